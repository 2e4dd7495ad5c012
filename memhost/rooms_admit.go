package memhost

import (
	"cmp"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/mcmsg"
)

// The requests that reach the controlling function outside a dialog.

func (e *event) admitToGroup() {
	request, err := controlling.ReadInvite(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	r, decideIt := e.room(request.Group()), e.controlling.GroupCall
	if e.procedure == decide.ForPrearrangedCall && !request.URI.Equal(e.controlling.PSI) && !e.isRouteTo(request) {
		r, decideIt = cmp.Or(e.roomsBySession[sessionKey(request.URI)], e.room("")), e.controlling.Rejoin
	}
	facts := controlling.GroupCallFacts{
		SenderFacts: r.senderFacts(request.Sender()), Unavailable: r.Unavailable, Dialog: e.in.id(), Session: e.newURI("session"), Answer: e.ownAnswer(request.SDP),
	}
	r.admit(e, request, r.decide(request.Sender(), func(records controlling.Records) controlling.Result {
		facts.Records = records
		return decideIt(request, facts)
	}))
}

// isRouteTo reports a Request-URI that the directory gives as the group's controlling function.
func (e *event) isRouteTo(request *controlling.Request) bool {
	return !e.standIn && request.URI.Equal(e.routes[request.Group().Key()])
}

func (e *event) admitPrivate() {
	request, err := controlling.ReadInvite(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	facts := controlling.PrivateCallFacts{
		Now: e.clock.Now, Profile: e.account(request.Sender()).Profile, Dialog: e.in.id(), Session: e.newURI("session"),
		Calls: e.privateCalls[request.Sender().Key()], Functions: map[identity.Key]identity.URI{}, Holders: map[identity.Key][]identity.URI{},
	}
	users := append(request.Callees(), request.Sender())
	if request.ToAliases() {
		for _, alias := range request.Callees() {
			facts.Holders[alias.Key()] = e.holdersOf(mcx.MCPTT, alias)
			users = append(users, facts.Holders[alias.Key()]...)
		}
	}
	for _, user := range users {
		facts.Functions[user.Key()] = e.functionOf(user)
	}
	decideIt := e.controlling.PrivateCall
	if e.procedure == decide.ForAmbientListening {
		decideIt = e.controlling.AmbientListening
	}
	e.room("").admit(e, request, decideIt(request, facts))
}

func (r *room) admit(e *event, request *controlling.Request, result controlling.Result) {
	if !e.writable(result.Send...) {
		return
	}
	if result.Verdict.Allowed {
		e.accept(decide.Recipient{}, leg{room: r, user: mcmsg.Detached(request.Sender()), dialog: e.in.id()}.handler(e.procedure))
	}
	r.called(e, request.Sender(), "", e.msg.Header)
	r.carry(e, result)
}

func (e *event) controlAlert() {
	request, err := controlling.ReadAlert(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	r := e.room(request.Group())
	result := r.decide(request.Sender(), func(records controlling.Records) controlling.Result {
		return e.controlling.Alert(request, controlling.AlertFacts{Records: records, SenderFacts: r.senderFacts(request.Sender()), Unavailable: r.Unavailable})
	})
	r.called(e, request.Sender(), "", e.msg.Header)
	r.carry(e, result)
}

func (e *event) controlRelayed() {
	request, err := controlling.ReadRelayed(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	r := e.room(request.Target())
	facts := controlling.RelayedFacts{Overloaded: e.overloaded(), Holders: e.holdersOf(mcx.MCPTT, request.Target())}
	if r.Unavailable == 0 {
		facts.Group = r.Document
	}
	if callees := request.Callees(); len(callees) > 0 {
		facts.Recipient = r.member(mcx.MCPTT, callees[0].Without("method"))
	}
	e.carry(e.controlling.Relayed(request, facts).Outcome, e.controlling.PassBack)
}
