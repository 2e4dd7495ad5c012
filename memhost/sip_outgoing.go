package memhost

import (
	"hash/crc32"
	"strconv"
	"strings"
	"time"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/sipmsg"
)

// An outgoing is a request of ours, until it has its final response: a client
// transaction (RFC 3261 17.1).
type outgoing struct {
	dialog   *dialog // a request outside any has one that is not kept
	request  *decide.Request
	initial  bool // not within the dialog
	forwards int

	procedure decide.Procedure
	then      func(*event)          // gets each response, up to the final one; may be nil
	onFinal   func(*sipmsg.Message) // hears of the final response before then does; may be nil
	retries   int
	minSE     string // from a 422

	key        branchKey
	sent       Envelope
	ack        *sipmsg.Message // for a failure that may come again
	rseq       uint64          // of the last reliable provisional response
	proceeding bool            // a provisional response has come
	cancelled  bool
	reported   bool // the keeper has had a final response

	again, limit *timer
}

const maxRetries = 5

// start encodes the request and sends it.
func (o *outgoing) start() {
	d, h := o.dialog, o.dialog.host
	d.sequence++
	sent, err := d.build(o.request, d.sequence, o.forwards)
	if err != nil {
		h.observe(Record{Role: d.role, Procedure: o.procedure, Err: err})
		h.later(func() { o.fail(sipmsg.StatusServerInternalError) })
		return
	}
	d.askForTimer(o, sent.Message)
	o.await(sent)
	switch {
	case o.request.Method == sipmsg.INVITE:
		d.inviting = o
	case o.request.Method == sipmsg.BYE, o.request.Method == sipmsg.NOTIFY && d.subscription && engine.Terminates(sent.Message.Header):
		d.end()
	case o.request.Method == sipmsg.NOTIFY && !h.standIn:
		d.notifying = o
	}
}

// await sends a request until a response comes, or the time is up.
func (o *outgoing) await(sent Envelope) {
	h, longest := o.dialog.host, t2
	if sent.Message.Method == sipmsg.INVITE {
		longest = transactionLimit
	}
	o.sent, o.key, o.proceeding = sent, branchKeyOf(sent.Message), false
	h.awaited[o.key] = o
	h.emit(sent)
	if !sent.Peer.Reliable {
		h.repeat(&o.again, longest, func() { h.emit(o.sent) })
	}
	o.limitTo(transactionLimit, func() { o.fail(sipmsg.StatusRequestTimeout) })
}

func (o *outgoing) limitTo(limit time.Duration, expired func()) {
	o.limit.stop()
	o.limit = o.dialog.host.schedule(limit, expired)
}

func (o *outgoing) forget() {
	o.again.stop()
	o.limit.stop()
	delete(o.dialog.host.awaited, o.key)
	if o.dialog.inviting == o {
		o.dialog.inviting = nil
	}
	if o.dialog.notifying == o {
		o.dialog.notifying = nil
	}
}

func (h *Host) receiveResponse(arrived Envelope) {
	msg, key := arrived.Message, branchKeyOf(arrived.Message)
	switch o := h.awaited[key]; {
	case o == nil:
		if key.method == sipmsg.INVITE && msg.Status.IsSuccess() && strings.HasPrefix(key.branch, h.branchPrefix) {
			h.furtherSuccess(arrived)
		}
	case h.side(o.dialog.role) != arrived.Role:
	case o.ack != nil && msg.Status.IsSuccess():
		h.furtherSuccess(arrived)
	case o.ack != nil:
		if !msg.Status.IsProvisional() {
			h.emit(o.beside(o.ack))
		}
	case msg.Status.IsProvisional():
		o.provisional(msg)
	case msg.Status.IsSuccess():
		o.success(msg)
	default:
		o.failure(msg)
	}
}

func (o *outgoing) provisional(msg *sipmsg.Message) {
	if o.key.method != sipmsg.INVITE {
		return
	}
	d := o.dialog
	if !o.proceeding {
		o.proceeding = true
		o.again.stop()
		o.limitTo(d.host.config.RingLimit, o.ringsTooLong)
		if o.cancelled {
			o.sendCancel()
		}
	}
	if msg.Status == sipmsg.StatusTrying {
		return
	}
	if o.initial {
		d.learn(msg)
	}
	if msg.Header.Has("Require", "100rel") && !o.prack(msg) {
		return
	}
	o.report(msg)
}

// prack acknowledges a reliable provisional response, and reports whether it is new
// (RFC 3262 4).
func (o *outgoing) prack(msg *sipmsg.Message) bool {
	rseq, _ := strconv.ParseUint(msg.Header.Get("RSeq"), 10, 32)
	if rseq == 0 || o.dialog.remoteTag == "" {
		return true
	}
	if rseq <= o.rseq {
		return false
	}
	o.rseq = rseq
	o.dialog.sendOwn(sipmsg.PRACK, sipmsg.Field{Name: "RAck", Value: strconv.FormatUint(rseq, 10) + " " + o.sent.Message.Header.Get("CSeq")})
	return true
}

func (o *outgoing) ringsTooLong() {
	o.cancel()
	o.report(o.madeUp(sipmsg.StatusRequestTimeout))
}

func (o *outgoing) success(msg *sipmsg.Message) {
	d, method := o.dialog, o.key.method
	o.forget()
	switch {
	case o.initial && d.kept && !d.confirmed:
		d.learn(msg)
		d.confirmed = true
	case refreshesTarget(method):
		d.retarget(msg)
	}
	if method == sipmsg.INVITE {
		d.acknowledge(msg)
	}
	if method == sipmsg.INVITE || method == sipmsg.UPDATE {
		d.startTimer(msg.Header, "uac")
	}
	o.report(msg)
	if o.initial && o.cancelled { // the 2xx has crossed our CANCEL
		d.hangUp()
	}
	d.resume()
}

// furtherSuccess takes a 2xx to an INVITE that has had its final response. A repeat
// gets the ACK again. One from another fork, or one that comes too late, has made a
// dialog that nobody wants (RFC 3261 13.2.2.4).
func (h *Host) furtherSuccess(arrived Envelope) {
	msg := arrived.Message
	from := msg.Header.Get("From")
	if d := h.dialogs[tagOf(from)]; d != nil && d.confirmed && d.remoteTag == tagOf(msg.Header.Get("To")) {
		d.acknowledge(msg)
		return
	}
	d := &dialog{host: h, role: arrived.Role, reliable: arrived.Peer.Reliable, callID: msg.Header.Get("Call-ID"), local: from}
	d.learn(msg)
	d.sequence, _ = sequenceOf(msg)
	if d.target != "" {
		d.acknowledge(msg)
		d.sendOwn(sipmsg.BYE)
	}
}

func (o *outgoing) failure(msg *sipmsg.Message) {
	o.forget()
	if o.key.method == sipmsg.INVITE {
		o.acknowledgeFailure(msg)
	}
	if o.retry(msg) {
		return
	}
	if o.initial {
		o.dialog.end()
	}
	o.conclude(msg)
}

// acknowledgeFailure leaves only the ACK behind, for as long as the response may
// come again (RFC 3261 17.1.1.3).
func (o *outgoing) acknowledgeFailure(response *sipmsg.Message) {
	h, ack := o.dialog.host, o.sibling(sipmsg.ACK)
	ack.Header.Set("To", strings.Clone(response.Header.Get("To")))
	h.emit(o.beside(ack))
	if !o.sent.Peer.Reliable {
		left := &outgoing{dialog: &dialog{host: h, role: o.dialog.role}, key: o.key, sent: o.beside(nil), ack: ack}
		h.awaited[o.key] = left
		left.limitTo(transactionLimit, left.forget)
	}
}

// retry sends a request again after a 491 (RFC 3261 14.1) or a 422 (RFC 4028 7.3),
// and reports whether it will. A re-INVITE that a procedure has made is left to that
// procedure, or to its sender: two hops that both waited could wait for each other.
func (o *outgoing) retry(response *sipmsg.Message) bool {
	d := o.dialog
	passedOn := o.then != nil && (!o.initial || d.role != Controlling)
	if passedOn || o.cancelled || d.ended || o.retries == maxRetries || o.key.method != sipmsg.INVITE && o.key.method != sipmsg.UPDATE {
		return false
	}
	o.retries++
	switch least := readInterval(response.Header.Get("Min-SE")); {
	case response.Status == sipmsg.StatusRequestPending && !o.initial:
		wait := time.Duration(crc32.ChecksumIEEE([]byte(o.key.branch))%190) * 10 * time.Millisecond
		if d.initiator {
			wait += 2100 * time.Millisecond
		}
		o.limitTo(wait, func() { d.submit(o) })
	case response.Status == sipmsg.StatusSessionIntervalTooSmall && least > 0 && o.minSE == "":
		o.minSE = formatInterval(least)
		if o.initial {
			d.remote, d.remoteTag, d.target, d.routes = o.sent.Message.Header.Get("To"), "", o.request.URI, nil
		}
		o.start()
	default:
		return false
	}
	return true
}

// fail ends a transaction that no response will end.
func (o *outgoing) fail(status sipmsg.Status) {
	o.forget()
	if o.ack != nil {
		return
	}
	o.conclude(o.madeUp(status))
	if o.initial {
		o.dialog.end() // only now, so that the keeper may send a BYE in the early dialog
	}
}

// conclude reports a failure. A 408 or a 481 means that the dialog is gone (RFC 3261
// 12.2.1.2).
func (o *outgoing) conclude(response *sipmsg.Message) {
	d := o.dialog
	o.report(response)
	switch {
	case o.initial || !d.confirmed || d.ended:
	case response.Status == sipmsg.StatusCallDoesNotExist:
		d.end()
		d.report(lost)
	case response.Status == sipmsg.StatusRequestTimeout, response.Status == sipmsg.StatusServiceUnavailable && d.subscription:
		d.lose()
	default:
		d.resume()
	}
}

func (o *outgoing) madeUp(status sipmsg.Status) *sipmsg.Message {
	return &sipmsg.Message{Status: status, Header: sipmsg.Header{{Name: "CSeq", Value: formatSequence(o.dialog.sequence, o.request.Method)}}}
}

// report gives the keeper a response, up to the first final one.
func (o *outgoing) report(response *sipmsg.Message) {
	if o.reported {
		return
	}
	o.reported = !response.Status.IsProvisional()
	if o.reported && o.onFinal != nil {
		o.onFinal(response)
	}
	if d := o.dialog; o.then != nil {
		e := d.host.as(d.role, o.procedure)
		e.msg, e.hop = response, d.hop
		o.then(e)
	}
}

// cancel cancels an INVITE. The CANCEL must wait for a provisional response (RFC 3261 9.1).
func (o *outgoing) cancel() {
	if o.cancelled || o.dialog.inviting != o {
		return
	}
	o.cancelled = true
	if o.proceeding || o.dialog.host.standIn {
		o.sendCancel()
	}
}

func (o *outgoing) sendCancel() {
	cancel := &outgoing{dialog: &dialog{host: o.dialog.host, role: o.dialog.role}, request: ownRequest(sipmsg.CANCEL)}
	cancel.await(o.beside(o.sibling(sipmsg.CANCEL)))
	o.limitTo(transactionLimit, func() { o.fail(sipmsg.StatusRequestTimeout) })
}

// sibling returns the CANCEL or the ACK that shares an INVITE's branch.
func (o *outgoing) sibling(method sipmsg.Method) *sipmsg.Message {
	invite := o.sent.Message
	msg := &sipmsg.Message{Method: method, RequestURI: invite.RequestURI}
	for _, name := range [...]string{"Via", "Max-Forwards", "Route", "From", "To", "Call-ID"} {
		for value := range invite.Header.Values(name) {
			msg.Header.Add(name, value)
		}
	}
	number, _ := sequenceOf(invite)
	msg.Header.Add("CSeq", formatSequence(number, method))
	return msg
}

// beside addresses a message as the request is.
func (o *outgoing) beside(msg *sipmsg.Message) Envelope {
	sent := o.sent
	sent.Message = msg
	return sent
}
