package memhost

import (
	"slices"
	"strconv"
	"strings"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// An incoming is a request that has arrived, until it has its final response and,
// for an INVITE, the ACK: a server transaction (RFC 3261 17.2).
type incoming struct {
	host *Host
	key  transactionKey
	role Role
	peer Peer
	msg  *sipmsg.Message
	hop  *xmlsec.Hop

	tag    string          // that our responses add to To; empty if it has one
	id     decide.DialogID // what an answer calls the request
	dialog *dialog         // that it is in, or has made
	onward *outgoing       // the re-INVITE that passes this one on

	last       *sipmsg.Message // response
	final      bool
	cancelled  bool
	probed     bool   // a log-in has waited for the source whose identity it takes
	rseq       uint32 // of the last reliable provisional response
	awaitPrack bool

	again, limit *timer
}

// receiveRequest starts a transaction, unless the request is a repeat. With an
// error of parsing it refuses the request.
func (h *Host) receiveRequest(arrived Envelope, unreadable error) {
	msg := arrived.Message
	if msg.Method == sipmsg.ACK {
		h.receiveACK(arrived)
		return
	}
	key := transactionKeyOf(arrived.Role, msg, msg.Method)
	if !h.answerAgain(key, arrived) && (unreadable != nil || !h.shed(key, arrived)) {
		h.begin(key, arrived, unreadable)
	}
}

// shed refuses an ordinary call while the host is overloaded, and reports whether it has. It
// starts no transaction: the client repeats its INVITE until it has the response (RFC 3261 8.2.7).
func (h *Host) shed(key transactionKey, arrived Envelope) bool {
	if !h.busy.Load() || arrived.Role != Client || h.standIn || h.stopping {
		return false
	}
	refusal, ordinary := h.policy.Shed(arrived.Message)
	if !ordinary {
		return false
	}
	h.observe(Record{Role: Client, Request: arrived.Message, Outcome: decide.Outcome{Verdict: refusal}, Shed: true})
	reply := refusal.Reply(arrived.Message)
	h.emit(Envelope{Role: Client, Peer: arrived.Peer, Message: reply})
	if !arrived.Peer.Reliable { // or a late repeat could start the call that its client has given up
		if h.answered.shed == nil {
			h.answered.shed = keep(reply, "")
		}
		h.keepAnswer(key, h.answered.shed)
	}
	return true
}

func (h *Host) begin(key transactionKey, arrived Envelope, unreadable error) {
	msg := arrived.Message
	if old := h.incoming[key]; old != nil { // only a stand-in decides a request twice
		old.forget()
	}
	in := &incoming{host: h, key: key, role: arrived.Role, peer: arrived.Peer, msg: msg}
	if msg.InDialog() {
		in.id = decide.DialogID(strings.Clone(tagOf(msg.Header.Get("To"))))
	} else {
		in.tag = h.newID()
		in.id = decide.DialogID(in.tag)
	}
	h.incoming[key] = in
	h.decide(in, unreadable)
	if !in.final {
		in.wait()
	}
}

// answerAgain reports whether a request is a repeat, and repeats its last response.
func (h *Host) answerAgain(key transactionKey, arrived Envelope) bool {
	if in := h.incoming[key]; in != nil {
		in.disconnect()
		in.peer = arrived.Peer
		in.connect()
		in.transmit()
		return true
	}
	kept, known := h.answered.byKey[key]
	if kept != nil {
		h.emit(Envelope{Role: arrived.Role, Peer: arrived.Peer, Message: kept.to(arrived.Message)})
	}
	return known
}

// wait is for a request whose answer comes from further on. Each request of ours has
// a time limit of its own, so the limit here is only for a handler that forgets.
func (in *incoming) wait() {
	limit := 2*transactionLimit + t2
	if in.msg.Method == sipmsg.INVITE {
		limit += in.host.config.RingLimit
		in.connect()
		if in.last == nil {
			in.reply(sipmsg.StatusTrying)
		}
	}
	if in.awaitPrack {
		return // its limit is the earlier
	}
	in.limit = in.host.schedule(limit, func() {
		d := in.starts()
		in.reply(sipmsg.StatusRequestTimeout)
		if d != nil {
			d.report(lost)
		}
	})
}

// starts returns the dialog that the request makes, or nil.
func (in *incoming) starts() *dialog {
	if in.tag == "" {
		return nil
	}
	return in.dialog
}

func (in *incoming) connect() {
	if !in.peer.Reliable || in.final || in.msg.Method != sipmsg.INVITE {
		return
	}
	if in.host.connections[in.peer.Address] == nil {
		in.host.connections[in.peer.Address] = map[*incoming]bool{}
	}
	in.host.connections[in.peer.Address][in] = true
}

func (in *incoming) disconnect() {
	waiting := in.host.connections[in.peer.Address]
	delete(waiting, in)
	if len(waiting) == 0 {
		delete(in.host.connections, in.peer.Address)
	}
}

// reply sends a response that has no body.
func (in *incoming) reply(status sipmsg.Status, header ...sipmsg.Field) {
	msg := in.msg.Response(status)
	msg.Header = append(msg.Header, header...)
	in.respond(msg)
}

// answer encodes a response for the hop that the request came over, and sends it.
// If that fails, so does the request.
func (in *incoming) answer(response *decide.Response) error {
	if in.final {
		return nil
	}
	addressed, d := *response, in.dialog
	if d != nil && response.Status < 300 && refreshesTarget(in.msg.Method) {
		addressed.Contact = d.ourContact(response.Contact)
	}
	msg, err := addressed.Encode(in.msg, in.hop)
	if err != nil {
		if !response.Status.IsProvisional() {
			in.abort(sipmsg.StatusServerInternalError)
		}
		return err
	}
	if d != nil && response.SDP != "" && response.Status < 300 {
		d.sdp = strings.Clone(response.SDP)
	}
	in.respond(msg)
	return nil
}

// abort refuses a request that its keeper has allowed, and tells the keeper.
func (in *incoming) abort(status sipmsg.Status) {
	if d := in.starts(); d != nil {
		in.host.later(func() { d.report(lost) })
	}
	in.reply(status)
}

// respond sends a response, unless the request has had its final one.
func (in *incoming) respond(msg *sipmsg.Message) {
	if in.final || msg == nil {
		return
	}
	if in.tag != "" && msg.Status != sipmsg.StatusTrying {
		setTag(msg, in.msg, in.tag)
	}
	in.last, in.final = msg, !msg.Status.IsProvisional()
	if in.dialog != nil {
		in.dialog.responding(in, msg)
	}
	switch {
	case in.final:
		in.transmit()
		in.complete()
	case msg.Header.Has("Require", "100rel"):
		in.sendReliably(msg)
	default:
		in.transmit()
	}
}

func setTag(response, request *sipmsg.Message, tag string) {
	if i := slices.IndexFunc(response.Header, func(f sipmsg.Field) bool { return f.Is("To") }); i >= 0 {
		response.Header[i].Value = request.Header.Get("To") + ";tag=" + tag
	}
}

func (in *incoming) transmit() {
	if in.last != nil {
		in.host.emit(Envelope{Role: in.role, Peer: in.peer, Message: in.last})
	}
}

// sendReliably repeats a provisional response until its PRACK comes (RFC 3262 3).
func (in *incoming) sendReliably(msg *sipmsg.Message) {
	in.rseq++
	in.awaitPrack = true
	msg.Header.Set("RSeq", strconv.FormatUint(uint64(in.rseq), 10))
	in.transmit()
	in.host.repeat(&in.again, transactionLimit, in.transmit)
	in.limit.stop()
	in.limit = in.host.schedule(transactionLimit, func() { in.pracked(false) })
}

func (in *incoming) pracked(ok bool) {
	in.awaitPrack = false
	in.again.stop()
	in.limit.stop()
	in.wait()
	if k := in.dialog.keeper; k.onPrack != nil {
		k.onPrack(in.host.as(in.role, k.procedure), ok)
	}
}

// complete follows the final response. That to an INVITE is repeated until its ACK
// comes, and a 2xx over any transport (RFC 3261 13.3.1.4).
func (in *incoming) complete() {
	in.again.stop()
	in.limit.stop()
	in.disconnect()
	in.awaitPrack, in.onward = false, nil
	switch {
	case in.msg.Method != sipmsg.INVITE:
		in.retire(in.last)
	case in.host.standIn:
		in.acknowledged()
	default:
		if in.last.Status.IsSuccess() || !in.peer.Reliable {
			in.host.repeat(&in.again, t2, in.transmit)
		}
		in.limit = in.host.schedule(transactionLimit, in.neverAcknowledged)
	}
}

func (h *Host) receiveACK(arrived Envelope) {
	ack := arrived.Message
	if d := h.dialogOf(arrived.Role, ack); d != nil && d.unacked != nil {
		number, _ := sequenceOf(ack)
		if awaited, _ := sequenceOf(d.unacked.msg); number == awaited {
			d.unacked.acknowledged()
			return
		}
	}
	if in := h.incoming[transactionKeyOf(arrived.Role, ack, sipmsg.INVITE)]; in != nil && in.final {
		in.acknowledged()
	}
}

func (in *incoming) acknowledged() {
	in.retire(nil)
	if d := in.dialog; d != nil && d.unacked == in {
		d.unacked, d.holdBack = nil, false
		d.resume()
	}
}

func (in *incoming) neverAcknowledged() {
	in.forget()
	if d := in.dialog; d != nil && d.unacked == in {
		d.unacked, d.unheard = nil, true
		d.lose()
	}
}

// cancel is for a CANCEL (RFC 3261 9.2). A re-INVITE that has been passed on gets
// the answer that comes back, so that both dialogs agree on the outcome.
func (in *incoming) cancel() {
	switch d := in.starts(); {
	case in.final:
	case d != nil:
		in.cancelled = true
		d.report(cancelled)
		in.reply(sipmsg.StatusRequestTerminated)
	case in.onward != nil:
		in.onward.cancel()
	}
}

func (in *incoming) forget() {
	in.again.stop()
	in.limit.stop()
	in.disconnect()
	delete(in.host.incoming, in.key)
}

// retire ends the transaction. A repeat of its request gets this response, or none.
func (in *incoming) retire(response *sipmsg.Message) {
	in.forget()
	if !in.peer.Reliable {
		in.host.keepAnswer(in.key, keep(response, in.tag))
	}
}
