package memhost

import (
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/fault"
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

			decide.ForPrearrangedCall: (*event).admitToGroup, decide.ForChatCall: (*event).admitToGroup,
			decide.ForPrivateCall: (*event).admitPrivate, decide.ForFirstToAnswerCall: (*event).admitPrivate, decide.ForAmbientListening: (*event).admitPrivate,
			decide.ForPriorityChange: (*event).inClaimedLeg, decide.ForLeaving: (*event).inClaimedLeg,

			decide.ForEmergencyAlert: (*event).controlAlert, decide.ForRelayedMessage: (*event).controlRelayed,
			decide.ForShortData: (*event).controlData, decide.ForFileDistribution: (*event).controlData, decide.ForDataNotification: (*event).controlData,
		},
	}
}

// decide takes a new request to its procedure, or to the keeper of its dialog.
func (h *Host) decide(in *incoming, unreadable error) {
	e := h.as(in.role, decide.ForUnknown)
	e.msg, e.in = in.msg, in
	if in.msg.Method == sipmsg.REGISTER && in.role == h.config.RegisterFrom {
		e.role = Client
	}
	if in.msg.InDialog() {
		in.dialog = h.dialogOf(in.role, in.msg)
	}
	if d := in.dialog; d != nil && d.publicID != "" && !h.standIn {
		in.msg = inDialogOf(d, in.msg)
		e.msg = in.msg
	}
	if e.failed(unreadable) || !e.passesSIP() {
		return
	}
	if e.role == GatewayExit || e.role == GatewayEntry {
		e.passGateway()
		return
	}
	e.hop = e.hopFrom()
	in.hop = e.hop
	var err error
	e.procedure, err = decide.Classify(e.msg, e.hop)
	switch d, handle := in.dialog, procedures[e.role][e.procedure]; {
	case e.failed(err):
	case d != nil && e.msg.Method != sipmsg.REFER:
		d.keeper.onRequest(e)
	case handle != nil:
		handle(e)
	case e.procedure == decide.ForRegistration:
		e.failed(engine.OtherProcedure("a REGISTER, which is taken only from the SIP core"))
	default:
		e.failed(engine.OtherProcedure("the role %s has none for this %s", e.role, fault.Name(string(e.msg.Method))))
	}
}

// hopFrom returns the keys of a request's sender. A client who is not logged in has none.
func (e *event) hopFrom() *xmlsec.Hop {
	switch {
	case e.in.dialog != nil:
		return e.in.dialog.hop
	case e.role != Client:
		return e.hopOf(e.role, decide.Recipient{}, uriOf(e.msg.Header.Get("From")))
	}
	public := e.msg.AssertedIdentities()
	if e.msg.Method == sipmsg.REGISTER {
		public = []identity.URI{uriOf(e.msg.Header.Get("To"))}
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

// passesSIP answers what SIP itself can, and reports whether the request goes on to a procedure.
func (e *event) passesSIP() bool {
	msg, in := e.msg, e.in
	if e.standIn {
		return !msg.InDialog() || e.role == GatewayExit || e.role == GatewayEntry || e.requiresNothingElse()
	}
	_, method := sequenceOf(msg)
	switch {
	case method != msg.Method || msg.Header.Get("Call-ID") == "" || msg.Header.Get("From") == "" || msg.Header.Get("To") == "":
		e.refuse(sipmsg.StatusBadRequest, "the request lacks From, To, Call-ID, or a CSeq with its method")
	case msg.Method == sipmsg.INVITE && !msg.InDialog() && uriOf(msg.Header.Get("Contact")) == "":
		e.refuse(sipmsg.StatusBadRequest, "the INVITE has no Contact")
	case msg.Method == sipmsg.CANCEL:
		e.cancel()
	case !e.requiresNothingElse():
	case msg.InDialog() && in.dialog == nil:
		in.reply(sipmsg.StatusCallDoesNotExist)
	case msg.Method == sipmsg.OPTIONS:
		in.reply(sipmsg.StatusOK, sipmsg.Field{Name: "Allow", Value: allowedMethods}, sipmsg.Field{Name: "Supported", Value: supportedTags})
	case in.dialog != nil:
		return in.dialog.admits(in)
	case forwardsLeft(msg) == 0:
		e.refuse(sipmsg.StatusTooManyHops, "Max-Forwards is 0")
	case e.stopping:
		in.reply(sipmsg.StatusServiceUnavailable)
	default:
		return true
	}
	return false
}

// requiresNothingElse refuses a request that requires an extension which we lack.
func (e *event) requiresNothingElse() bool {
	v := e.policy.CheckRequire(e.msg)
	if !v.Allowed {
		e.settle(decide.Outcome{Verdict: v})
	}
	return v.Allowed
}

func (e *event) cancel() {
	target := e.incoming[transactionKeyOf(e.in.role, e.msg, sipmsg.INVITE)]
	if target == nil {
		e.in.reply(sipmsg.StatusCallDoesNotExist)
		return
	}
	e.in.tag = target.tag // RFC 3261 9.2
	e.in.reply(sipmsg.StatusOK)
	target.cancel()
}

// admits is passesSIP for a request within the dialog (RFC 3261 12.2.2 and 14.2).
func (d *dialog) admits(in *incoming) bool {
	number, method := sequenceOf(in.msg)
	late := number < d.remoteSequence
	d.remoteSequence = max(number, d.remoteSequence)
	switch {
	case late || method == sipmsg.INVITE && d.offered != nil:
		in.reply(sipmsg.StatusServerInternalError, sipmsg.Field{Name: "Retry-After", Value: "1"})
	case method == sipmsg.INVITE && d.inviting != nil:
		in.reply(sipmsg.StatusRequestPending)
	case method == sipmsg.PRACK && (d.offered == nil || !d.offered.awaitPrack):
		in.reply(sipmsg.StatusCallDoesNotExist)
	case method == sipmsg.PRACK:
		in.reply(sipmsg.StatusOK)
		d.offered.pracked(true)
	case (method == sipmsg.INVITE || method == sipmsg.UPDATE) && intervalTooSmall(in.msg):
		in.reply(sipmsg.StatusSessionIntervalTooSmall, sipmsg.Field{Name: "Min-SE", Value: formatInterval(leastInterval)})
	case method == sipmsg.UPDATE && len(in.msg.Body) == 0 && in.msg.Header.Get("Resource-Priority") == "":
		in.reply(sipmsg.StatusOK) // it only refreshes the session
	default:
		if method == sipmsg.INVITE {
			d.offered = in
			if d.unacked != nil { // its ACK has been lost or overtaken
				d.unacked.acknowledged()
			}
		}
		return true
	}
	return false
}
