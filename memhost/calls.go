package memhost

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// Calls, sessions, alerts and relayed messages at the participating function.

func init() {
	areas["decide"] = area{role: Client, procedure: "event in a call", request: (*event).inCall, event: func(e *event, happened procedure.Event) procedure.Outcome {
		return e.policy.Event(happened, e.callFacts(cmp.Or(e.byID[happened.Key.Owner], new(account)), e.site.Private))
	}}
}

// callFacts returns those of a user, who need not be the sender.
func (e *event) callFacts(a *account, controlling identity.URI) decide.Facts {
	facts := decide.Facts{
		HostFacts: e.hostFacts(), AnswerMode: a.AnswerMode, Profile: a.Profile, Controlling: controlling, Dialogs: e.dialogsOf(a.Binding.ID.Key()),
		MaxImmediateForwardings: e.site.MaxImmediateForwardings, ChatBarred: a.ChatBarred, PrearrangedBarred: a.PrearrangedBarred,
		Unstored: decide.Unstored{GroupCalls: a.GroupCalls, InCallWith: a.PrivateCalls, RingingFrom: a.Ringing, Session: a.Session, SessionDialog: claimedName(a)},
	}
	user := a.user(mcx.MCPTT)
	clients := user.ClientsFor(e.clock.Now, "")
	for _, c := range clients {
		client := decide.Client{Binding: user.Binding(c), ClientID: c.ID, AnswerMode: c.Settings.AnswerMode}
		if slices.ContainsFunc(clients, func(other registration.Client) bool {
			return other.PublicID.Equal(c.PublicID) && e.apart(a, mcx.MCPTT, c, other)
		}) {
			first := slices.IndexFunc(clients, func(other registration.Client) bool {
				return other.PublicID.Equal(c.PublicID) && !e.apart(a, mcx.MCPTT, c, other)
			})
			client.PublicID = withClient(c.PublicID, clients[first].ID)
		}
		if e.msg != nil {
			client.Groups = registration.User{Clients: []registration.Client{c}}.Affiliations(e.clock.Now)
		}
		facts.Clients = append(facts.Clients, client)
	}
	if e.msg != nil {
		facts.RequestURI = e.msg.RequestURI
	}
	return facts
}

func (e *event) senderFacts(controlling identity.URI) decide.Facts {
	sender := e.sender(mcx.MCPTT)
	facts, user := e.callFacts(sender.account, controlling), sender.user(mcx.MCPTT)
	if i := slices.IndexFunc(facts.Clients, func(c decide.Client) bool { return c.ClientID == sender.client.ID }); i >= 0 {
		facts.Sender = facts.Clients[i]
	}
	facts.ActiveAliases, e.party = user.ActiveAliases(e.clock.Now), sender.asRecipient()
	if !e.standIn {
		var h sipmsg.Header
		user.StampOn(&h, e.clock.Now)
		facts.Timestamp = h.Get("Timestamp")
	}
	return facts
}

func (e *event) originate() {
	call, err := decide.ReadCall(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	sender := e.sender(mcx.MCPTT)
	facts := e.senderFacts(e.dir.OriginatingFacts(call, sender.User, e.clock.Now).Controlling)
	last, _ := positioning.FindPosition(e.stored, sender.binding.ID) // a position is not worth a call
	facts.SessionIdentity, facts.LastLocation, facts.LastLocationAt = e.newURI("call"), last.Report, last.At
	e.claimSession(&facts)
	out := e.policy.Call(call, facts)
	if call.Refer != nil && out.Verdict.Allowed && e.standIn {
		sender.referred = append(sender.referred, facts.SessionIdentity)
	}
	if call.Refer != nil && out.Verdict.Allowed && sender.Session != (decide.Session{}) && !e.standIn {
		e.claimedSession(sender, call.Refer.Dialog)
	}
	e.do(out)
}

func (e *event) terminate() {
	if call, err := decide.ReadInvitation(e.msg, e.hop); !e.failed(err) {
		callee := e.account(call.Callee())
		facts := e.callFacts(callee, e.site.Private)
		facts.SessionIdentity, facts.Answer = e.as(Client, "").newURI("call"), e.ownAnswer(call.SDP)
		e.claimIdleSession(callee, &facts)
		e.do(e.policy.Invitation(call, facts))
	}
}

func (e *event) inCall() {
	facts := e.callFacts(cmp.Or(e.byID[e.key.Owner], new(account)), "")
	switch e.procedure {
	case decide.ForLeaving:
		bye, _ := decide.ReadBye(e.msg, e.hop) // it is a BYE
		e.do(e.policy.Bye(bye, facts))
	case decide.ForCallInfo:
		if info, err := decide.ReadInfo(e.msg, e.hop); !e.failed(err) {
			e.do(e.policy.Info(info, facts))
		}
	default:
		e.failed(mcmsg.OtherProcedure("a %s within a call", fault.Name(string(e.msg.Method))))
	case decide.ForPriorityChange, decide.ForSessionChange:
		if request, err := decide.ReadReInvite(e.msg, e.hop); !e.failed(err) {
			if e.role == Client {
				sender := e.senderFacts("")
				facts.Sender, facts.ActiveAliases = sender.Sender, sender.ActiveAliases
			}
			facts.Answer = e.ownAnswer(request.SDP)
			e.do(e.policy.ReInvite(request, facts))
		}
	}
}

func (e *event) leave() {
	if request, err := decide.ReadLeave(e.msg, e.hop); !e.failed(err) {
		facts := e.senderFacts("")
		e.claimSession(&facts)
		e.claimCall(request, &facts)
		e.do(e.policy.Leave(request, facts))
	}
}

func (e *event) alert() {
	if alert, err := decide.ReadAlert(e.msg, e.hop); !e.failed(err) {
		e.do(e.policy.Alert(alert, e.senderFacts(e.routes[alert.Target().Key()])))
	}
}

func (e *event) deliverAlert() {
	if alert, err := decide.ReadAlert(e.msg, e.hop); !e.failed(err) {
		e.do(e.policy.DeliverAlert(alert, e.callFacts(e.account(alert.Target()), "")))
	}
}

func (e *event) relay() {
	if message, err := decide.ReadRelayed(e.msg, e.hop); !e.failed(err) {
		controlling := e.site.Private
		if message.Service().AboutGroup() {
			controlling = e.routes[message.Target().Key()]
		}
		e.do(e.policy.Relayed(message, e.senderFacts(controlling)))
	}
}

func (e *event) deliverRelayed() {
	if message, err := decide.ReadRelayed(e.msg, e.hop); !e.failed(err) {
		e.do(e.policy.DeliverRelayed(message, e.callFacts(e.account(message.Addressee()), "")))
	}
}

func (e *event) openSession() {
	request, err := registration.ReadSession(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	if sender := e.sender(request.Service()); !e.refusesImpostor(request.Service(), sender) {
		e.party = sender.asRecipient()
		e.do(e.registration.OpenSession(request, registration.SessionFacts{
			HostFacts: e.hostFacts(), Sender: sender.user(request.Service()), Profiles: sender.profiles(), Barred: sender.SessionBarred,
			URI: e.newURI("session"), Answer: e.ownAnswer(request.Offer()),
		}))
	}
}

func claimedName(a *account) procedure.DialogID {
	return procedure.DialogID("session of " + a.Binding.ID)
}

// claimedSession makes the dialog of a session that only the directory speaks of. For that
// it believes the REFER's Target-Dialog, and without one takes the REFER's own.
func (e *event) claimedSession(sender party, named refer.Dialog) {
	name := claimedName(sender.account)
	if d := e.named[name]; d != nil && d.CallID == named.CallID && !d.Ended() {
		return
	}
	d := e.in.Dialog()
	if named.CallID != "" { // the tags are as the recipient sees them (RFC 4538)
		d.CallID, d.Routes, d.Target = strings.Clone(named.CallID), nil, sender.binding.PublicID
		d.Local = "<" + string(sip.URIOf(d.Local)) + ">;tag=" + named.LocalTag
		d.Remote = "<" + string(sip.URIOf(d.Remote)) + ">;tag=" + named.RemoteTag
	}
	d.Confirmed = true
	claimed := e.adopt(e.sip.Resume(d), sender.asRecipient())
	claimed.id, claimed.handler = name, &handler{key: procedure.Key{Owner: sender.binding.ID.Key()}}
	e.name(claimed)
}
