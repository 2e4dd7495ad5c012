package sip

import (
	"slices"
	"strings"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/sipmsg"
)

// What SIP alone can answer (RFC 3261 8.2).

var (
	allow     = sipmsg.Field{Name: "Allow", Value: "INVITE, ACK, CANCEL, BYE, PRACK, UPDATE, INFO, REFER, MESSAGE, PUBLISH, SUBSCRIBE, NOTIFY, REGISTER, OPTIONS"}
	retrySoon = sipmsg.Field{Name: "Retry-After", Value: "1"}

	onlyInDialogs = []sipmsg.Method{sipmsg.BYE, sipmsg.PRACK, sipmsg.UPDATE, sipmsg.INFO, sipmsg.NOTIFY}
)

// passes answers what SIP itself can, and reports whether the request is still to be handled.
func (in *Incoming) passes(merged bool) bool {
	a, msg := in.Usage.agent, in.Message.Message
	_, method := sequenceOf(msg)
	switch unsupported := a.unsupported(msg); {
	case method != msg.Method || msg.Header.Get("Call-ID") == "" || msg.Header.Get("From") == "" || msg.Header.Get("To") == "":
		in.refuse(sipmsg.StatusBadRequest, "the request lacks From, To, Call-ID, or a CSeq with its method")
	case msg.Method == sipmsg.INVITE && !msg.InDialog() && URIOf(msg.Header.Get("Contact")) == "":
		in.refuse(sipmsg.StatusBadRequest, "the INVITE has no Contact")
	case msg.Method == sipmsg.CANCEL:
		in.cancelOther()
	case merged:
		in.refuse(sipmsg.StatusLoopDetected, "the same request has come by another path")
	case unsupported != "":
		in.refuse(sipmsg.StatusBadExtension, "we do not support "+fault.Name(unsupported), sipmsg.Field{Name: "Unsupported", Value: unsupported})
	case !in.InDialog && (msg.InDialog() || slices.Contains(onlyInDialogs, msg.Method)):
		in.Reply(sipmsg.StatusCallDoesNotExist)
	case msg.Method == sipmsg.OPTIONS:
		in.Reply(sipmsg.StatusOK, allow, sipmsg.Field{Name: "Supported", Value: strings.Join(a.Supported, ", ")})
	case in.InDialog:
		return in.Usage.admits(in)
	case msg.Method == sipmsg.SUBSCRIBE && EventType(msg) == "refer":
		in.refuse(sipmsg.StatusForbidden, "only a REFER makes such a subscription") // RFC 3515 2.4.4
	case forwardsLeft(msg) == 0:
		in.refuse(sipmsg.StatusTooManyHops, "Max-Forwards is 0")
	case a.Stopping:
		in.Reply(sipmsg.StatusServiceUnavailable)
	default:
		return true
	}
	return false
}

func (in *Incoming) refuse(status sipmsg.Status, reason string, header ...sipmsg.Field) {
	in.Usage.agent.Owner.Refused(in, status, reason)
	in.Reply(status, header...)
}

func (a *Agent) unsupported(request *sipmsg.Message) string {
	var lacking []string
	for tag := range request.Header.List("Require") {
		if !slices.ContainsFunc(a.Supported, func(known string) bool { return sipsyntax.EqualFold(known, tag) }) {
			lacking = append(lacking, tag)
		}
	}
	return strings.Join(lacking, ", ")
}

func (in *Incoming) cancelOther() {
	target := in.Usage.incoming(KeyOf(in.Envelope))
	if target == nil {
		in.Reply(sipmsg.StatusCallDoesNotExist)
		return
	}
	in.Reply(sipmsg.StatusOK)
	target.cancel()
}

// isBusy reports whether too many of the far end's requests wait for the owner.
func (u *Usage) isBusy() bool {
	waiting := 0
	for _, in := range u.In {
		if in.Admitted && !in.Final {
			waiting++
		}
	}
	return waiting >= crowd
}

// admits is passes for a request within the dialog (RFC 3261 12.2.2 and 14.2, RFC 3311 5.2).
func (u *Usage) admits(in *Incoming) bool {
	msg := in.Message.Message
	number, method := sequenceOf(msg)
	late, offers := number < u.RemoteSequence, method == sipmsg.INVITE || method == sipmsg.UPDATE && len(in.offer()) > 0
	u.RemoteSequence = max(number, u.RemoteSequence)
	invited, inviting := u.Waiting(sipmsg.INVITE), u.sending(sipmsg.INVITE)
	theirsWaits := u.updated() != nil || invited != nil && (method == sipmsg.INVITE || !invited.Answered)
	oursWaits := u.sending(sipmsg.UPDATE) != nil || inviting != nil && (method == sipmsg.INVITE || !inviting.Answered)
	switch {
	case late, offers && theirsWaits, method != sipmsg.BYE && method != sipmsg.PRACK && u.isBusy():
		in.Reply(sipmsg.StatusServerInternalError, retrySoon)
	case offers && oursWaits:
		in.Reply(sipmsg.StatusRequestPending)
	case method == sipmsg.PRACK:
		u.prack(in)
	case method == sipmsg.SUBSCRIBE && EventType(msg) == "refer":
		u.refreshReferral(in)
	case method == sipmsg.SUBSCRIBE && u.Event != "" && eventOf(msg) != u.Event:
		in.refuse(sipmsg.StatusForbidden, "the dialog has another subscription, and is not shared") // RFC 6665 4.5.2
	case u.Event == "refer", u.Event != "" && (method == sipmsg.INVITE || method == sipmsg.UPDATE || method == sipmsg.REFER):
		in.refuse(sipmsg.StatusMethodNotAllowed, "the dialog is only that of a subscription")
	case (method == sipmsg.INVITE || method == sipmsg.UPDATE) && intervalTooSmall(msg):
		in.Reply(sipmsg.StatusSessionIntervalTooSmall, sipmsg.Field{Name: "Min-SE", Value: formatInterval(leastInterval)})
	case method == sipmsg.UPDATE && len(msg.Body) == 0 && msg.Header.Get("Resource-Priority") == "":
		in.Reply(sipmsg.StatusOK) // it only refreshes the session
	default:
		if earlier := u.unacked(); earlier != nil && method == sipmsg.INVITE { // its ACK has been lost or overtaken
			in.Admitted = true
			earlier.acknowledged()
		}
		return true
	}
	return false
}
