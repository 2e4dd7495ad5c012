package memhost

import (
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// procedures is the one switch from a request to what decides it.
var procedures map[Role]map[decide.Procedure]func(*event)

func init() {
	procedures = map[Role]map[decide.Procedure]func(*event){
		Client: {
			decide.ForLogIn: (*event).logIn, decide.ForRegistration: (*event).logIn,
			decide.ForAffiliation: (*event).presence, decide.ForFunctionalAlias: (*event).presence,
			decide.ForPreEstablishedSession: (*event).openSession,

			decide.ForPrivateCall: (*event).originate, decide.ForFirstToAnswerCall: (*event).originate,
			decide.ForPrearrangedCall: (*event).originate, decide.ForChatCall: (*event).originate,
			decide.ForAmbientListening: (*event).originate, decide.ForUnclearRefer: (*event).originate,
			decide.ForLeavingByRefer: (*event).leave,

			decide.ForEmergencyAlert: (*event).alert, decide.ForRelayedMessage: (*event).relay,
			decide.ForLocationConfiguration: (*event).configure, decide.ForDataLocationConfiguration: (*event).configure,
			decide.ForLocationRequest: (*event).locate, decide.ForLocationReport: (*event).report,
			decide.ForShortData: (*event).sendData, decide.ForFileDistribution: (*event).sendData, decide.ForDataNotification: (*event).sendData,
		},
		Server: {
			decide.ForAffiliation: (*event).presence, decide.ForFunctionalAlias: (*event).presence,

			decide.ForPrivateCall: (*event).terminate, decide.ForFirstToAnswerCall: (*event).terminate,
			decide.ForPrearrangedCall: (*event).terminate, decide.ForChatCall: (*event).terminate, decide.ForAmbientListening: (*event).terminate,

			decide.ForEmergencyAlert: (*event).deliverAlert, decide.ForRelayedMessage: (*event).deliverRelayed,
			decide.ForLocationConfiguration: (*event).configure, decide.ForDataLocationConfiguration: (*event).configure,
			decide.ForLocationRequest: (*event).locate, decide.ForLocationReport: (*event).report,
			decide.ForShortData: (*event).deliverData, decide.ForFileDistribution: (*event).deliverData, decide.ForDataNotification: (*event).deliverData,
		},
		Controlling: {
			decide.ForAffiliation: (*event).own, decide.ForFunctionalAlias: (*event).own,

			decide.ForPrearrangedCall: (*event).controlInvite, decide.ForChatCall: (*event).controlInvite,
			decide.ForPrivateCall: (*event).controlInvite, decide.ForFirstToAnswerCall: (*event).controlInvite, decide.ForAmbientListening: (*event).controlInvite,
			decide.ForPriorityChange: (*event).controlOutsideDialog, decide.ForLeaving: (*event).controlOutsideDialog,

			decide.ForEmergencyAlert: (*event).controlAlert, decide.ForRelayedMessage: (*event).controlRelayed,
			decide.ForShortData: (*event).controlData, decide.ForFileDistribution: (*event).controlData, decide.ForDataNotification: (*event).controlData,
		},
	}
}

// decide takes a new request to its procedure, or to the handler of its dialog.
func (h *Host) decide(in *incoming, unreadable error) {
	e := h.as(in.role(), decide.ForUnknown)
	e.msg, e.in = in.Message, in
	in.Message = e.asserted()
	if e.msg = in.Message; e.msg.Method == sipmsg.REGISTER && e.role == h.config.RegisterFrom {
		e.role = Client
	}
	switch {
	case e.failed(unreadable):
		return
	case e.role == GatewayExit || e.role == GatewayEntry:
		e.passGateway()
		return
	case h.standIn && e.msg.InDialog() && !e.requiresNothingElse(), !h.standIn && !e.knowsEvent():
		return
	}
	if d := in.dialog(); d != nil && d.source != nil {
		e.heardFrom(h.account(d.party.ID))
	}
	e.hop = e.hopFrom()
	in.hop = e.hop
	var err error
	e.procedure, err = decide.Classify(e.msg, e.hop)
	if h.standIn {
		defer e.claimRegistration()()
	}
	switch d, handle := in.dialog(), procedures[e.role][e.procedure]; {
	case e.failed(err):
	case d != nil && e.msg.Method != sipmsg.REFER:
		if d.handler.onRequest(e); e.msg.Method == sipmsg.NOTIFY && d.Event != "" && d.Initiator && mcmsg.Terminates(e.msg.Header) {
			d.end()
		}
		if id := in.id(); e.msg.Method == sipmsg.BYE && !in.Answered() {
			h.byes[id] = in
			in.OnOver = func() { delete(h.byes, id) }
		}
	case handle != nil:
		if d != nil && d.handler != nil {
			e.key = d.handler.key
		}
		handle(e)
	case e.procedure == decide.ForRegistration:
		e.failed(mcmsg.OtherProcedure("a REGISTER, which is taken only from the SIP core"))
	default:
		e.failed(mcmsg.OtherProcedure("the role %s has none for this %s", e.role, fault.Name(string(e.msg.Method))))
	}
}

// optionTags are the SIP extensions that a request may require, beside those of the procedures.
var optionTags = []decide.OptionTag{"pref", "path"}

// requiresNothingElse refuses a request that requires an extension which we lack.
func (e *event) requiresNothingElse() bool {
	v := e.policyOf(e.role).CheckRequire(e.msg)
	if !v.Allowed {
		e.settle(decide.Outcome{Verdict: v})
	}
	return v.Allowed
}

// knowsEvent refuses a SUBSCRIBE or a PUBLISH of an event that we do not serve (RFC 6665 4.2.1.1, RFC 3903 6).
func (e *event) knowsEvent() bool {
	method := e.msg.Method
	if method != sipmsg.SUBSCRIBE && method != sipmsg.PUBLISH {
		return true
	}
	name := sip.EventType(e.msg)
	if name == "presence" || name == "poc-settings" && method == sipmsg.PUBLISH {
		return true
	}
	e.refused(e.in.Incoming, sipmsg.StatusBadEvent, "we do not serve the event "+fault.Name(name))
	e.in.Reply(sipmsg.StatusBadEvent, sipmsg.Field{Name: "Allow-Events", Value: "presence, poc-settings"})
	return false
}

// refused records a refusal that no procedure has made.
func (h *Host) refused(in *sip.Incoming, status sipmsg.Status, reason string) {
	role := Role(in.Side)
	h.observe(Record{Role: role, Request: in.Message, Outcome: decide.Outcome{Verdict: h.policyOf(role).Refuse(status, 0, reason)}})
}

// shed returns the refusal of an ordinary call while the host is overloaded, or nil.
func (h *Host) shed(arrived sip.Envelope) *sipmsg.Message {
	if !h.busy.Load() || Role(arrived.Side) != Client {
		return nil
	}
	refusal, ordinary := h.policy.Shed(arrived.Message)
	if !ordinary {
		return nil
	}
	h.observe(Record{Role: Client, Request: arrived.Message, Outcome: decide.Outcome{Verdict: refusal}, Shed: true})
	return refusal.Reply(arrived.Message)
}

// hopFrom returns the keys of a request's sender. A client who is not logged in has none.
func (e *event) hopFrom() *xmlsec.Hop {
	switch {
	case e.in.dialog() != nil:
		return e.in.dialog().hop
	case e.role != Client:
		return e.hopOf(e.role, decide.Recipient{}, sip.URIOf(e.msg.Header.Get("From")))
	}
	public := e.msg.AssertedIdentities()
	if e.msg.Method == sipmsg.REGISTER {
		public = []identity.URI{sip.URIOf(e.msg.Header.Get("To"))}
	}
	mayBeLogIn := e.msg.Method == sipmsg.PUBLISH || e.msg.Method == sipmsg.REGISTER
	for _, service := range services {
		if a, client := e.boundAt(service, public); a != nil && (mayBeLogIn || e.believes(a, service, client) || e.senderAt(service, public).account == a) {
			return a.Hop
		}
	}
	if !mayBeLogIn {
		return nil
	}
	for _, id := range public { // we read no MIKEY, so the directory must say whose identity this is
		if a := e.knownAt[id.BindingKey()]; a != nil {
			return a.Hop
		}
	}
	return nil
}
