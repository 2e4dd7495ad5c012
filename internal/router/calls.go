package router

import (
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// Calls, sessions, alerts and relayed messages at the participating function.

// StatedSession is the name of the dialog of a pre-established session that only the directory speaks of.
func StatedSession(user identity.URI) procedure.DialogID {
	return procedure.DialogID("session of " + user)
}

// callFacts returns those of a user, who need not be the sender.
func (e *Event) callFacts(u *directory.User, user *registration.User, controlling identity.URI) decide.Facts {
	facts := decide.Facts{
		HostFacts: e.hostFacts(), AnswerMode: u.AnswerMode, Profile: u.Profile, Controlling: controlling,
		MaxImmediateForwardings: e.Config.MaxImmediateForwardings, ChatBarred: u.ChatBarred, PrearrangedBarred: u.PrearrangedBarred,
		Unstored: decide.Unstored{GroupCalls: u.GroupCalls, InCallWith: u.PrivateCalls, RingingFrom: u.Ringing, Session: u.Session},
	}
	for _, c := range user.ClientsFor(e.Now, "") {
		facts.Clients = append(facts.Clients, decide.Client{
			Binding: e.addressOf(user, c), ClientID: c.ID, AnswerMode: c.Settings.AnswerMode, Groups: registration.User{Clients: []registration.Client{c}}.Affiliations(e.Now),
		})
	}
	return facts
}

// factsFor returns those of the user whom a server's request or an event is for.
func (e *Event) factsFor(id identity.Key) decide.Facts {
	u := e.User(id)
	user := e.LogIns(u.Binding.ID, mcx.MCPTT)
	if len(user.Clients) > 1 && e.Msg != nil { // their groups say which of them it goes to
		user = e.stored(user.ID, mcx.MCPTT)
	}
	return amended(e.callFacts(u, &user, e.Config.Private), e.Amend.Call)
}

// fromClient plans a decision on the sender's facts.
func (e *Event) fromClient(controlling identity.URI, decideIt func(decide.Facts) procedure.Outcome) Plan {
	return e.plan(e.sender(mcx.MCPTT).key(), func() procedure.Outcome {
		sender := e.sender(mcx.MCPTT)
		user := e.stored(sender.binding.ID, mcx.MCPTT)
		facts := e.callFacts(sender.User, &user, controlling)
		if i := slices.IndexFunc(facts.Clients, func(c decide.Client) bool { return c.ClientID == sender.client.ID }); i >= 0 {
			facts.Sender = facts.Clients[i]
		}
		var stamped sipmsg.Header
		user.StampOn(&stamped, e.Now)
		facts.ActiveAliases, facts.Timestamp, facts.RequestURI = user.ActiveAliases(e.Now), stamped.Get("Timestamp"), e.Msg.RequestURI
		if e.Msg.Method == sipmsg.REFER {
			facts.Unstored.SessionDialog = StatedSession(sender.binding.ID)
		}
		e.Party = procedure.Recipient{ID: sender.binding.ID, Client: true}
		return decideIt(amended(facts, e.Amend.Call))
	})
}

func (e *Event) callEvent(happened procedure.Event) procedure.Outcome {
	facts := e.factsFor(happened.Key.Owner)
	if happened.Name == procedure.Acked && happened.Response != nil {
		facts.Dialogs = e.Host.Dialogs(happened.Key.Owner)
	}
	return e.Policy.Event(happened, facts)
}

func (e *Event) originate() Plan {
	return with(e, decide.ReadCall, func(call *decide.Call) Plan {
		e.Urgent = isUrgent(call.Info)
		return e.fromClient(e.controllerOf(call), func(facts decide.Facts) procedure.Outcome {
			last, _ := positioning.FindPosition(e.Stored, facts.Sender.ID) // a position is not worth a call
			facts.SessionIdentity, facts.LastLocation, facts.LastLocationAt = e.Host.NewURI(Client, "call"), last.Report, last.At
			return e.Policy.Call(call, facts)
		})
	})
}

func (e *Event) controllerOf(call *decide.Call) identity.URI {
	switch call.SessionType() {
	case mcpttinfo.Private:
		return e.Config.Private
	case mcpttinfo.FirstToAnswer:
		return e.Config.FirstToAnswer
	case mcpttinfo.AmbientSession:
		return e.Config.AmbientListening
	}
	return e.route(call.Group())
}

func (e *Event) terminate() Plan {
	return with(e, decide.ReadInvitation, func(call *decide.IncomingCall) Plan {
		callee := call.Callee().Key()
		e.Urgent = isUrgent(call.Info)
		return e.plan(callee, func() procedure.Outcome {
			facts := e.factsFor(callee)
			facts.SessionIdentity = e.Host.NewURI(Client, "call")
			if sessions, _ := registration.FindSessions(e.Stored, callee); len(sessions) > 0 {
				var names []procedure.DialogID
				for _, s := range sessions {
					names = append(names, s.Dialog)
				}
				facts.Dialogs, facts.Answer = e.Host.Dialogs(callee, names...), e.Host.Answer(call.SDP)
			}
			return e.Policy.Invitation(call, facts)
		})
	})
}

// toUser plans a decision on the facts of the user whom a request is for.
func toUser[R any](e *Event, user identity.Key, request R, decideIt func(R, decide.Facts) procedure.Outcome) Plan {
	return e.plan(user, func() procedure.Outcome { return decideIt(request, e.factsFor(user)) })
}

func (e *Event) inCall() Plan {
	user := e.Key.Owner
	switch e.Procedure {
	case decide.ForLeaving:
		return with(e, decide.ReadBye, func(bye *decide.Bye) Plan { return toUser(e, user, bye, e.Policy.Bye) })
	case decide.ForCallInfo:
		return with(e, decide.ReadInfo, func(info *mcpttinfo.Info) Plan { return toUser(e, user, info, e.Policy.Info) })
	case decide.ForPriorityChange, decide.ForSessionChange:
		return with(e, decide.ReadReInvite, func(request *decide.ReInvite) Plan {
			decideIt := func(facts decide.Facts) procedure.Outcome {
				facts.Dialogs, facts.Answer = e.Host.Dialogs(user), e.Host.Answer(request.SDP)
				return e.Policy.ReInvite(request, facts)
			}
			if e.Role == Client {
				return e.plan(user, e.fromClient("", decideIt).decide)
			}
			return e.plan(user, func() procedure.Outcome { return decideIt(e.factsFor(user)) })
		})
	}
	return e.otherInCall()
}

func (e *Event) leave() Plan {
	return with(e, decide.ReadLeave, func(request *decide.Leave) Plan {
		return e.fromClient("", func(facts decide.Facts) procedure.Outcome {
			if e.Amend.Leave != nil {
				e.Amend.Leave(request, &facts)
			}
			return e.Policy.Leave(request, facts)
		})
	})
}

func (e *Event) alert() Plan {
	return with(e, decide.ReadAlert, func(alert *decide.Alert) Plan {
		return e.fromClient(e.route(alert.Target()), func(facts decide.Facts) procedure.Outcome { return e.Policy.Alert(alert, facts) })
	})
}

func (e *Event) deliverAlert() Plan {
	return with(e, decide.ReadAlert, func(alert *decide.Alert) Plan { return toUser(e, alert.Target().Key(), alert, e.Policy.DeliverAlert) })
}

func (e *Event) relay() Plan {
	return with(e, decide.ReadRelayed, func(message *decide.Relayed) Plan {
		controlling := e.Config.Private
		if message.Service().AboutGroup() {
			controlling = e.route(message.Target())
		}
		return e.fromClient(controlling, func(facts decide.Facts) procedure.Outcome { return e.Policy.Relayed(message, facts) })
	})
}

func (e *Event) deliverRelayed() Plan {
	return with(e, decide.ReadRelayed, func(message *decide.Relayed) Plan {
		return toUser(e, message.Addressee().Key(), message, e.Policy.DeliverRelayed)
	})
}
