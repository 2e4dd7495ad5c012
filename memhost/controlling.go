package memhost

import (
	"github.com/mcx/mcx"
	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// Calls, alerts and relayed messages at the controlling function.

func init() {
	areas["controlling"] = area{
		role: Controlling, procedure: "event of a call or an alert",
		event: func(e *event, happened procedure.Event) procedure.Outcome {
			return e.controlling.Event(happened, e.controllingFacts(happened.Key.Owner))
		},
		request: func(e *event) { e.controlInDialog(e.controllingFacts(e.key.Owner)) },
	}
}

// callFacts are what the controlling function's calls take from the directory and the media plane.
type callFacts struct {
	groupRoutes map[identity.Key]identity.URI

	// anchorsPrivateCalls means that we answer a new offer in a call without a group ourselves.
	anchorsPrivateCalls bool
	// inUnknownDialog takes a re-INVITE or a BYE whose dialog we do not have.
	inUnknownDialog func(*event)
}

// loadControlled stores the condition and the alerts that the directory lists. A server
// has no dialogs for the calls in it.
func (h *Host) loadControlled() {
	h.callFacts = callFacts{groupRoutes: h.routes, inUnknownDialog: func(e *event) {
		e.refuse(sipmsg.StatusCallDoesNotExist, "the request is in no dialog")
	}}
	for _, g := range h.site.Controlled {
		s := controlling.Snapshot{Condition: controlling.Emergency, DeclaredBy: g.Emergency, Alerts: g.Alerts}
		if len(g.Emergency) == 0 {
			s.Condition, s.DeclaredBy = controlling.ImminentPeril, g.ImminentPeril
		}
		h.seed(h.controlling.Restore(s, controlling.Facts{HostFacts: procedure.HostFacts{Stored: h.stored}, Group: g.Document}))
	}
}

func (e *event) controllingFacts(owner identity.Key) controlling.Facts {
	facts := controlling.Facts{HostFacts: e.hostFacts(), Functions: e.functions}
	if g := e.groups[owner]; g != nil {
		facts.Group, facts.Unavailable, facts.Talking = g.Document, g.Unavailable, g.Talking
	}
	return facts
}

func (e *event) holdersOfEach(aliases ...identity.URI) map[identity.Key][]identity.URI {
	holders := map[identity.Key][]identity.URI{}
	for _, alias := range aliases {
		holders[alias.Key()] = e.holdersOf(mcx.MCPTT, alias)
	}
	return holders
}

func (e *event) controlInvite() {
	request, err := controlling.ReadInvite(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	route := e.groupRoutes[request.Group().Key()]
	group, err := e.controlling.FindGroup(request, controlling.Facts{HostFacts: procedure.HostFacts{Stored: e.stored}, Route: route})
	if e.failed(err) {
		return
	}
	facts := e.controllingFacts(group)
	facts.Profile, facts.Route, facts.Session = e.account(request.Sender()).Profile, route, e.newURI("session")
	if group != "" {
		facts.Answer = e.ownAnswer(request.SDP)
	} else if request.ToAliases() {
		facts.Holders = e.holdersOfEach(request.Callees()...)
	}
	e.do(e.controlling.Invite(request, facts))
}

func (e *event) controlAlert() {
	if request, err := controlling.ReadAlert(e.msg, e.hop); !e.failed(err) {
		facts := e.controllingFacts(request.Group().Key())
		facts.Profile = e.account(request.Sender()).Profile
		e.do(e.controlling.Alert(request, facts))
	}
}

func (e *event) controlRelayed() {
	if request, err := controlling.ReadRelayed(e.msg, e.hop); !e.failed(err) {
		facts := e.controllingFacts(request.Target().Key())
		facts.Holders = e.holdersOfEach(request.Target())
		e.do(e.controlling.Relayed(request, facts))
	}
}

func (e *event) controlOutsideDialog() { e.inUnknownDialog(e) }

func (e *event) controlInDialog(facts controlling.Facts) {
	read, decideIt := controlling.ReadReInvite, e.controlling.ReInvite
	switch e.procedure {
	case decide.ForLeaving:
		bye, _ := controlling.ReadBye(e.msg, e.hop) // in a dialog of ours a call can end whatever the body is
		e.do(e.controlling.Bye(bye, facts))
		return
	case decide.ForPriorityChange:
	case decide.ForSessionChange:
		if e.keptSession() {
			return
		}
		read, decideIt = controlling.ReadSessionChange, e.controlling.ChangeSession
	default:
		e.failed(mcmsg.OtherProcedure("a %s within a call", fault.Name(string(e.msg.Method))))
		return
	}
	if request, err := read(e.msg, e.hop); !e.failed(err) {
		if facts.Profile = e.account(request.Sender()).Profile; facts.Group != nil || e.anchorsPrivateCalls {
			facts.Answer = e.ownAnswer(request.SDP)
		}
		e.do(decideIt(request, facts))
	}
}
