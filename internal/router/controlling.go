package router

import (
	"cmp"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// Calls, alerts and relayed messages at the controlling function.

// ControllingFacts returns those of a group, or of a call that has none.
func (e *Event) ControllingFacts(owner identity.Key) controlling.Facts {
	g := e.group(owner)
	return controlling.Facts{HostFacts: e.hostFacts(), Functions: e.functionsOf(), Group: g.Document, Unavailable: g.Unavailable, Talking: g.Talking}
}

func (e *Event) controllingEvent(happened procedure.Event) procedure.Outcome {
	return e.Controlling.Event(happened, e.ControllingFacts(happened.Key.Owner))
}

// control plans a decision at the controlling function. Complete adds what only that kind of request needs.
func (e *Event) control(owner identity.Key, request *controlling.Incoming, decideIt func(*controlling.Incoming, controlling.Facts) procedure.Outcome, complete func(*controlling.Facts)) Plan {
	return e.plan(owner, func() procedure.Outcome {
		facts := e.ControllingFacts(owner)
		facts.Profile = e.User(request.Sender().Key()).Profile
		if talking, anchors := e.Host.Talking(owner); anchors {
			facts.Talking = talking
		}
		facts = amended(facts, complete)
		named := append([]identity.URI{request.Sender(), request.Target()}, request.Callees()...)
		for _, holders := range facts.Holders {
			named = append(named, holders...)
		}
		facts.Functions = e.functionsOf(named...)
		return decideIt(request, amended(facts, e.Amend.Controlling))
	})
}

func (e *Event) holdersOfEach(aliases ...identity.URI) map[identity.Key][]identity.URI {
	holders := map[identity.Key][]identity.URI{}
	for _, alias := range aliases {
		holders[alias.Key()] = e.holdersOf(mcx.MCPTT, alias)
	}
	return holders
}

func (e *Event) controlInvite() Plan {
	return with(e, controlling.ReadInvite, func(request *controlling.Incoming) Plan {
		route, session := e.route(request.Group()), e.Host.NewURI(Controlling, "session")
		group, err := e.Controlling.FindGroup(request, amended(controlling.Facts{HostFacts: procedure.HostFacts{Stored: e.Stored}, Route: route}, e.Amend.Controlling))
		if err != nil {
			return e.Failed(err)
		}
		e.Info, e.Session, e.Urgent = request.Info, session, isUrgent(request.Info)
		return e.control(cmp.Or(group, session.Key()), request, e.Controlling.Invite, func(facts *controlling.Facts) {
			if facts.Route, facts.Session = route, session; group != "" {
				facts.Answer = e.Host.Answer(request.SDP)
			} else if request.ToAliases() {
				facts.Holders = e.holdersOfEach(request.Callees()...)
			}
		})
	})
}

func (e *Event) controlAlert() Plan {
	return with(e, controlling.ReadAlert, func(request *controlling.Incoming) Plan {
		return e.control(request.Group().Key(), request, e.Controlling.Alert, nil)
	})
}

func (e *Event) controlRelayed() Plan {
	return with(e, controlling.ReadRelayed, func(request *controlling.Incoming) Plan {
		return e.control(request.Target().Key(), request, e.Controlling.Relayed, func(facts *controlling.Facts) { facts.Holders = e.holdersOfEach(request.Target()) })
	})
}

func (e *Event) controlInDialog() Plan {
	read, decideIt := controlling.ReadReInvite, e.Controlling.ReInvite
	switch e.Procedure {
	case decide.ForLeaving:
		bye, _ := controlling.ReadBye(e.Msg, e.Hop) // in a dialog of ours a call can end whatever the body is
		return e.plan(e.Key.Owner, func() procedure.Outcome { return e.Controlling.Bye(bye, e.ControllingFacts(e.Key.Owner)) })
	case decide.ForPriorityChange:
	case decide.ForSessionChange:
		if sip.SDPIn(e.Msg) == "" {
			return with(e, procedure.Open, e.keepSession)
		}
		read, decideIt = controlling.ReadSessionChange, e.Controlling.ChangeSession
	default:
		return e.otherInCall()
	}
	return with(e, read, func(request *controlling.Incoming) Plan {
		e.Info = request.Info
		return e.control(e.Key.Owner, request, decideIt, func(facts *controlling.Facts) {
			if _, anchors := e.Host.Talking(e.Key.Owner); anchors || facts.Group != nil {
				facts.Answer = e.Host.Answer(request.SDP)
			}
		})
	})
}

// keepSession answers a re-INVITE or an UPDATE that only refreshes the session. The SIP stack adds the SDP that is in force.
func (e *Event) keepSession(received *procedure.Received) Plan {
	return e.plan(e.Key.Owner, func() procedure.Outcome {
		return procedure.Outcome{Verdict: procedure.Verdict{Allowed: true, Status: sipmsg.StatusOK}, Response: received.Source().NewResponse(sipmsg.StatusOK, procedure.Recipient{})}
	})
}
