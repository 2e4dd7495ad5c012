package sip

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"

	"github.com/mcx/mcx/internal/clock"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/sipmsg"
)

// An Incoming is a request that has arrived, until it has its final response and,
// for an INVITE, the ACK: a server transaction (RFC 3261 17.2).
type Incoming struct {
	Envelope
	Tag    string    // that our responses add to To; empty if it has one
	Usage  *Usage    // that it is in, or has made; or nil
	Onward *Outgoing // the re-INVITE that passes this one on, and is cancelled with it

	// OnACK gets the ACK of a 2xx, which has the answer if the 2xx had the offer. It may be nil.
	OnACK func(*sipmsg.Message)
	// OnOver is called when the transaction ends. It may be nil.
	OnOver func()

	agent     *Agent
	key, path transactionKey

	last       *sipmsg.Message // response
	final      bool
	cancelled  bool
	rseq       uint32 // of the last reliable provisional response
	answered   bool   // such a response has had the answer to its offer
	awaitPrack bool
	next       *sipmsg.Message // the provisional response that waits for that PRACK

	again, limit *clock.Timer
}

// receiveRequest starts a transaction, unless the request is a repeat.
func (a *Agent) receiveRequest(arrived Envelope, unreadable error) {
	msg := arrived.Message
	key := transactionKeyOf(arrived.Side, msg, msg.Method)
	if !a.config.StandIn && (a.answerAgain(key, arrived) || unreadable == nil && a.shed(key, arrived)) {
		return
	}
	if old := a.incoming[key]; old != nil { // only a stand-in takes a request twice
		old.forget()
	}
	in := &Incoming{Envelope: arrived, agent: a, key: key}
	if msg.InDialog() {
		in.Usage = a.usageOf(arrived)
	} else {
		in.Tag = a.config.NewID()
	}
	a.incoming[key] = in
	if unreadable != nil || a.config.StandIn || in.passes() {
		a.config.Handle(in, unreadable)
	}
	if !in.final {
		in.wait()
	}
}

// shed starts no transaction: the sender repeats its request until it has the response (RFC 3261 8.2.7).
func (a *Agent) shed(key transactionKey, arrived Envelope) bool {
	if a.config.Shed == nil || a.stopping {
		return false
	}
	refusal := a.config.Shed(arrived)
	if refusal == nil {
		return false
	}
	a.config.Send(Envelope{Side: arrived.Side, Peer: arrived.Peer, Message: refusal})
	if !arrived.Peer.Reliable { // or a late repeat could start the call that its sender has given up
		if a.answered.shed == nil {
			a.answered.shed = keep(refusal, "")
		}
		a.keepAnswer(key, a.answered.shed)
	}
	return true
}

// answerAgain reports whether a request is a repeat, and repeats its last response.
func (a *Agent) answerAgain(key transactionKey, arrived Envelope) bool {
	if in := a.incoming[key]; in != nil {
		if arrived.Peer.Secure || !in.Peer.Secure {
			in.Peer = arrived.Peer
		}
		in.transmit()
		return true
	}
	kept, known := a.answered.byKey[key]
	if kept != nil {
		a.config.Send(Envelope{Side: arrived.Side, Peer: arrived.Peer, Message: kept.to(arrived.Message)})
	}
	return known
}

// wait is for a request whose answer comes from further on. Each request of ours has
// a time limit of its own, so the limit here is only for a handler that forgets.
func (in *Incoming) wait() {
	limit := 2*TransactionLimit + t2
	if in.Message.Method == sipmsg.INVITE {
		limit += in.agent.config.RingLimit
		if in.last == nil {
			in.Reply(sipmsg.StatusTrying)
		}
	}
	if !in.awaitPrack { // whose limit is the earlier
		in.limit = in.agent.Schedule(limit, func() { in.Abort(sipmsg.StatusRequestTimeout) })
	}
}

// Dialog returns the one that a 2xx to the request makes.
func (in *Incoming) Dialog() Dialog { return dialogOf(in.Envelope, in.Tag) }

// Accept makes and keeps the dialog that the request starts. A failure ends it again.
func (in *Incoming) Accept() *Usage {
	in.Usage = in.agent.Resume(in.Dialog())
	in.Usage.Keep()
	if in.Message.Method == sipmsg.INVITE {
		in.Usage.invited = in
	}
	return in.Usage
}

// starts returns the dialog that the request makes, or nil.
func (in *Incoming) starts() *Usage {
	if in.Tag == "" {
		return nil
	}
	return in.Usage
}

// Sequence returns the number in the request's CSeq.
func (in *Incoming) Sequence() string {
	number, _ := sequenceOf(in.Message)
	return strconv.FormatUint(uint64(number), 10)
}

// Answered reports whether the request has had its final response.
func (in *Incoming) Answered() bool { return in.final }

// Over reports whether the transaction has ended, which for an INVITE is with its ACK.
func (in *Incoming) Over() bool { return in.agent.incoming[in.key] != in }

// Reply sends a response that has no body.
func (in *Incoming) Reply(status sipmsg.Status, header ...sipmsg.Field) {
	msg := in.Message.Response(status)
	msg.Header = append(msg.Header, header...)
	in.Respond(msg)
}

// Abort refuses a request that has been accepted, and tells its dialog's owner.
func (in *Incoming) Abort(status sipmsg.Status) {
	if u := in.starts(); u != nil {
		in.agent.Later(func() { u.report(Lost) })
	}
	in.Reply(status)
}

// Respond completes a response and sends it, unless the request has had its final one.
func (in *Incoming) Respond(msg *sipmsg.Message) {
	if in.final {
		return
	}
	in.addHeaders(msg)
	switch {
	case !msg.Status.IsProvisional():
		in.last, in.final = msg, true
		if in.Usage != nil {
			in.Usage.responding(in, msg)
		}
		in.transmit()
		in.complete()
	case in.mustBeReliable(msg):
		in.sendReliably(msg)
	case !in.awaitPrack:
		in.last = msg
		in.transmit()
	}
}

func (in *Incoming) addHeaders(response *sipmsg.Message) {
	a, method, status := in.agent, in.Message.Method, response.Status
	if status == sipmsg.StatusTrying {
		return
	}
	if in.Tag != "" {
		setTag(response, in.Message, in.Tag)
	}
	switch u := in.Usage; {
	case status >= sipmsg.StatusMultipleChoices || !RefreshesTarget(method):
	case u != nil && method == sipmsg.REFER: // it must not move the session that it is in
		response.Header.Set("Contact", a.ContactAt(in.Side, in.Peer, u.Contact))
	case u != nil:
		u.addContact(response, in.Peer)
	case !a.config.StandIn:
		response.Header.Set("Contact", a.ContactAt(in.Side, in.Peer, response.Header.Get("Contact")))
	}
	if method == sipmsg.REGISTER && status.IsSuccess() && !a.config.StandIn && response.Header.Get("Contact") == "" {
		listBindings(response, in.Message)
	}
	listsMethods := status == sipmsg.StatusMethodNotAllowed || status == sipmsg.StatusNotImplemented || method == sipmsg.INVITE && status < sipmsg.StatusMultipleChoices
	if listsMethods && !a.config.StandIn {
		response.Header.Set(allow.Name, allow.Value) // RFC 3261 13.3.1.4 and 21.4.6
	}
}

// listBindings tells the sender of a REGISTER how long each of its contacts lasts (RFC 3261 10.3).
func listBindings(response, register *sipmsg.Message) {
	for contact := range register.Header.List("Contact") {
		uri, params, _ := sipsyntax.Address(contact)
		asked, _ := sipsyntax.Param(params, "expires")
		lasts := readInterval(cmp.Or(asked, register.Header.Get("Expires"), "3600"))
		if granted := response.Header.Get("Expires"); granted != "" {
			lasts = min(lasts, readInterval(granted))
		}
		if lasts > 0 && URIOf(contact) != "" {
			response.Header.Add("Contact", "<"+uri+">"+expiresParam.ReplaceAllString(params, "")+";expires="+formatInterval(lasts))
		}
	}
}

var expiresParam = regexp.MustCompile(`(?i);\s*expires\s*=\s*\d*`)

func setTag(response, request *sipmsg.Message, tag string) {
	if i := slices.IndexFunc(response.Header, func(f sipmsg.Field) bool { return f.Is("To") }); i >= 0 {
		response.Header[i].Value = request.Header.Get("To") + ";tag=" + tag
	}
}

func (in *Incoming) transmit() {
	if in.last != nil {
		in.agent.config.Send(Envelope{Side: in.Side, Peer: in.Peer, Message: in.last})
	}
}

// complete follows the final response. That to an INVITE is repeated until its ACK
// comes, and a 2xx over any transport (RFC 3261 13.3.1.4).
func (in *Incoming) complete() {
	in.again.Stop()
	in.limit.Stop()
	in.awaitPrack, in.next, in.Onward = false, nil, nil
	switch {
	case in.Message.Method != sipmsg.INVITE:
		in.retire(in.last)
	case in.agent.config.StandIn:
		in.acknowledged()
	default:
		if in.last.Status.IsSuccess() || !in.Peer.Reliable {
			in.agent.repeat(&in.again, t2, in.transmit)
		}
		in.limit = in.agent.Schedule(TransactionLimit, in.neverAcknowledged)
	}
}

func (a *Agent) receiveACK(arrived Envelope) {
	ack := arrived.Message
	if u := a.usageOf(arrived); u != nil && u.unacked != nil {
		number, _ := sequenceOf(ack)
		if awaited, _ := sequenceOf(u.unacked.Message); number == awaited {
			onACK := u.unacked.OnACK
			u.unacked.acknowledged()
			if onACK != nil {
				onACK(ack)
			}
			return
		}
	}
	if in := a.incoming[transactionKeyOf(arrived.Side, ack, sipmsg.INVITE)]; in != nil && in.final {
		in.acknowledged()
	}
}

func (in *Incoming) acknowledged() {
	in.retire(nil)
	if u := in.Usage; u != nil && u.unacked == in {
		u.unacked = nil
		u.resume()
	}
}

func (in *Incoming) neverAcknowledged() {
	in.forget()
	if u := in.Usage; u != nil && u.unacked == in {
		u.unacked, u.unheard = nil, true
		u.Lose()
	}
}

// cancel is for a CANCEL (RFC 3261 9.2). A re-INVITE that has been passed on gets
// the answer that comes back, so that both dialogs agree on the outcome.
func (in *Incoming) cancel() {
	switch u := in.starts(); {
	case in.final:
	case u != nil:
		in.cancelled = true
		u.report(Cancelled)
		in.Reply(sipmsg.StatusRequestTerminated)
	case in.Onward != nil:
		in.Onward.Cancel()
	}
}

func (in *Incoming) forget() {
	in.again.Stop()
	in.limit.Stop()
	delete(in.agent.incoming, in.key)
	delete(in.agent.paths, in.path)
	if in.OnOver != nil {
		in.OnOver()
	}
}

// retire ends the transaction. A repeat of its request gets this response, or none. A copy of one
// that has succeeded must not succeed again.
func (in *Incoming) retire(response *sipmsg.Message) {
	in.forget()
	if !in.Peer.Reliable {
		in.agent.keepAnswer(in.key, keep(response, in.Tag))
	}
	if in.path != (transactionKey{}) && in.last.Status.IsSuccess() {
		in.agent.keepAnswer(in.path, nil)
	}
}
