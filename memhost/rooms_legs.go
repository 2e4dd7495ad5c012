package memhost

import (
	"cmp"

	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// A leg ties one dialog of the controlling function to its user and its room.
type leg struct {
	*room
	user     identity.URI
	dialog   procedure.DialogID
	function identity.URI
}

func (l leg) handler(procedure decide.Procedure) *handler {
	return &handler{procedure: procedure, onRequest: l.request, onEnd: l.ended, onPrack: l.pracked}
}

// in decides an event in the leg's dialog.
func (l leg) in(e *event, decideIt func(controlling.DialogFacts) controlling.Result) {
	l.handle(e, l.user, func(records controlling.Records) controlling.Result {
		return decideIt(controlling.DialogFacts{Records: records, Dialog: l.dialog, Function: l.function})
	})
}

// send sends one of a result's requests. The user is that of an INVITE's or an UPDATE's leg.
func (r *room) send(e *event, request *decide.Request, user identity.URI, byeAnswered func(*event)) {
	l := leg{r, user, request.Dialog, request.URI}
	switch {
	case request.Method == sipmsg.INVITE && !request.InDialog:
		e.open(request, l.handler(e.procedure), l.hears(e.controlling.InviteResponse))
	case request.Method == sipmsg.INVITE:
		o := e.send(request, l.hears(e.controlling.ReInviteResponse))
		if e.in != nil && e.msg.InDialog() && !e.in.Answered() { // its sender waits for the other user, and may give up
			e.in.Onward = o
		}
	case request.Method == sipmsg.UPDATE:
		e.send(request, final(func(n *event) { l.in(n, n.controlling.EndCorrection) }))
	case request.Method == sipmsg.BYE:
		e.send(request, byeAnswered)
	default:
		e.send(request, nil)
	}
}

func (l leg) hears(decideIt func(*decide.Response, controlling.DialogFacts) controlling.Result) func(*event) {
	return func(e *event) {
		response := e.response(e.named[l.dialog])
		l.in(e, func(facts controlling.DialogFacts) controlling.Result { return decideIt(response, facts) })
	}
}

func (l leg) request(e *event) {
	switch e.procedure {
	case decide.ForLeaving:
		bye, err := controlling.ReadBye(e.msg, e.hop)
		if e.in.dialog() == nil && e.failed(err) { // in a dialog of ours a call can end whatever the body is
			return
		}
		l.in(e, func(facts controlling.DialogFacts) controlling.Result { return e.controlling.Bye(bye, facts) })
		e.in.dialog().end()
	case decide.ForPriorityChange:
		if request, err := controlling.ReadReInvite(e.msg, e.hop); !e.failed(err) {
			l.reInvite(e, request, e.controlling.ReInvite)
		}
	case decide.ForSessionChange:
		l.changeSession(e)
	default:
		e.failed(mcmsg.OtherProcedure("a %s within a call", fault.Name(string(e.msg.Method))))
	}
}

func (l leg) reInvite(e *event, request *controlling.Request, decideIt func(*controlling.Request, controlling.ReInviteFacts) controlling.Result) {
	facts := controlling.ReInviteFacts{SenderFacts: l.senderFacts(l.user), Dialog: l.dialog}
	if l.kept.Call.Group() != "" || e.standIn {
		facts.Answer = e.ownAnswer(request.SDP)
	}
	l.handle(e, l.user, func(records controlling.Records) controlling.Result {
		facts.Records = records
		return decideIt(request, facts)
	})
}

func (l leg) ended(e *event, why sip.Ending) {
	switch {
	case why == sip.Cancelled:
		l.in(e, e.controlling.Cancel)
	case l.kept.Legs[l.user.Key()].Dialog() == l.dialog:
		l.handle(e, l.user, e.controlling.Remove)
	}
}

func (l leg) pracked(e *event, acknowledged bool) {
	if acknowledged {
		l.in(e, e.controlling.Prack)
	} else {
		l.in(e, e.controlling.EndCorrection)
	}
}

// inClaimedLeg finds the leg of a re-INVITE or a BYE by what the request claims. Only a stand-in
// gets here: a server has the dialog.
func (e *event) inClaimedLeg() {
	if !e.standIn {
		e.refuse(sipmsg.StatusCallDoesNotExist, "the request is in no dialog")
		return
	}
	l := leg{room: cmp.Or(e.roomsBySession[sessionKey(e.msg.RequestURI)], e.room(""))}
	if e.procedure == decide.ForLeaving {
		for _, id := range e.msg.AssertedIdentities() {
			l.user = cmp.Or(l.user, cmp.Or(e.knownAt[id.BindingKey()], new(account)).Binding.ID)
		}
	} else if request, err := controlling.ReadReInvite(e.msg, e.hop); err == nil {
		l.user = request.Sender()
	}
	l.dialog = l.kept.Legs[l.user.Key()].Dialog()
	l.request(e)
}
