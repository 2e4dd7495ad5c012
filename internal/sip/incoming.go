package sip

import (
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx/sipmsg"
)

// An Incoming is a request that has arrived, until it has its final response and,
// for an INVITE, the ACK: a server transaction (RFC 3261 17.2).
type Incoming struct {
	Envelope
	Usage *Usage         `json:"-"`
	Key   TransactionKey `json:"key"`

	InDialog bool `json:"in_dialog,omitempty"` // it is in the usage's
	Admitted bool `json:"admitted,omitempty"`  // SIP has left it to the owner
	// Shrunk means that Message has only what the responses need, and Offer the request's SDP.
	Shrunk bool   `json:"shrunk,omitempty"`
	Offer  []byte `json:"offer,omitempty"`

	// Onward is the re-INVITE that passes this one on, and is cancelled with it. PassedOn is the
	// owner's count of the requests whose response may answer this one.
	Onward   Ref `json:"onward,omitzero"`
	PassedOn int `json:"passed_on,omitempty"`

	Last      Wire `json:"last,omitzero"` // response
	Final     bool `json:"final,omitempty"`
	Cancelled bool `json:"cancelled,omitempty"`

	RSeq       uint32 `json:"rseq,omitempty"`        // of the last reliable provisional response
	Answered   bool   `json:"answered,omitempty"`    // such a response has had the answer to its offer
	AwaitPrack bool   `json:"await_prack,omitempty"` // for that one
	Next       Wire   `json:"next,omitzero"`         // the provisional response that waits for the PRACK

	Again repetition `json:"again,omitzero"`
	Limit time.Time  `json:"limit,omitzero"`
}

func (u *Usage) incoming(key TransactionKey) *Incoming {
	return find(u.In, func(in *Incoming) bool { return in.Key == key })
}

// Incoming returns the request with this key, if it has no final response yet, or nil.
func (u *Usage) Incoming(key TransactionKey) *Incoming {
	return find(u.In, func(in *Incoming) bool { return in.Key == key && !in.Final })
}

// receiveRequest starts a transaction, unless the request is a repeat.
func (u *Usage) receiveRequest(arrived Envelope, unreadable error) {
	msg := arrived.Message.Message
	key := transactionKeyOf(arrived.Side, msg, msg.Method)
	if u.repeats(key, arrived) {
		return
	}
	in := &Incoming{Envelope: arrived, Usage: u, Key: key, InDialog: msg.InDialog() && u.Takes(msg)}
	merged := !msg.InDialog() && u.hasBegun()
	if in.InDialog && u.Event != "" && u.Initiator && !u.Confirmed && msg.Method == sipmsg.NOTIFY { // it has overtaken the 200
		u.Remote = strings.Clone(msg.Header.Get("From"))
		u.RemoteTag, u.Routes = TagOf(u.Remote), recordedRoutes(msg)
		u.retarget(msg)
	}
	u.In = append(u.In, in)
	if unreadable != nil || in.passes(merged) {
		in.Admitted = unreadable == nil
		u.agent.Owner.Request(in, unreadable)
	}
	if !in.Final {
		in.wait()
	}
}

// hasBegun reports whether a request outside a dialog has come already, and has not failed. A usage's tag is
// made from what such a request keeps on any path, so a second one is a copy that a proxy has forked (RFC 3261 8.2.2.2).
func (u *Usage) hasBegun() bool {
	return u.isLive() || len(u.In) > 0 || slices.ContainsFunc(u.Answers, func(a Answer) bool { return a.Status.IsSuccess() })
}

// wait is for a request whose answer comes from further on. Each request of ours has
// a time limit of its own, so the limit here is only for an owner that forgets.
func (in *Incoming) wait() {
	a, limit := in.Usage.agent, 2*TransactionLimit+t2
	if in.Message.Method == sipmsg.INVITE {
		limit += a.RingLimit
		if in.Last.Message == nil {
			in.Reply(sipmsg.StatusTrying)
		}
	}
	if !in.AwaitPrack { // whose limit is the earlier
		in.Limit = a.Now.Add(limit)
	}
}

func (in *Incoming) tick(now time.Time) {
	longest := t2
	if in.AwaitPrack {
		longest = TransactionLimit
	}
	switch {
	case !passed(in.Limit, now):
		if in.Again.isDue(now, longest) {
			in.transmit()
		}
	case in.Final:
		in.neverAcknowledged()
	case in.AwaitPrack:
		in.pracked(Unpracked)
	default:
		in.Abort(sipmsg.StatusRequestTimeout)
	}
}

// Dialog returns the one that a 2xx to the request makes.
func (in *Incoming) Dialog() Dialog {
	if in.Message.InDialog() {
		return dialogOf(in.Envelope, "")
	}
	return dialogOf(in.Envelope, in.Usage.LocalTag)
}

// Accept makes and keeps the dialog that the request starts. A failure ends it again.
func (in *Incoming) Accept() {
	u := in.Usage
	u.Dialog, u.Kept, u.Ended = in.Dialog(), true, false
}

// starts reports whether the request makes the usage's dialog.
func (in *Incoming) starts() bool { return in.Usage.Kept && in.Admitted && !in.InDialog }

// HasDialog reports whether the request is in the usage's dialog, or makes it.
func (in *Incoming) HasDialog() bool { return in.InDialog || in.starts() }

func (in *Incoming) hasSucceeded() bool { return in.Final && in.Last.Status.IsSuccess() }

// Sequence returns the number in the request's CSeq.
func (in *Incoming) Sequence() uint32 {
	number, _ := sequenceOf(in.Message.Message)
	return number
}

// Reply sends a response that has no body.
func (in *Incoming) Reply(status sipmsg.Status, header ...sipmsg.Field) {
	msg := in.Message.Response(status)
	msg.Header = append(msg.Header, header...)
	in.Respond(msg)
}

// Abort refuses a request that has been accepted, and tells its dialog's owner.
func (in *Incoming) Abort(status sipmsg.Status) {
	if u := in.Usage; in.starts() {
		u.agent.Later(func() { u.report(Lost) })
	}
	in.Reply(status)
}

// Respond completes a response and sends it, unless the request has had its final one.
func (in *Incoming) Respond(msg *sipmsg.Message) {
	if in.Final {
		return
	}
	in.addHeaders(msg)
	switch {
	case !msg.Status.IsProvisional():
		in.Last, in.Final = Wire{msg}, true
		in.Usage.responding(in, msg)
		in.transmit()
		in.complete()
	case in.mustBeReliable(msg):
		in.sendReliably(msg)
	case !in.AwaitPrack:
		in.Last = Wire{msg}
		in.transmit()
	}
}

func (in *Incoming) addHeaders(response *sipmsg.Message) {
	u, a, method, status := in.Usage, in.Usage.agent, in.Message.Method, response.Status
	if status == sipmsg.StatusTrying {
		return
	}
	if !in.Message.InDialog() {
		setTag(response, in.Message.Message, u.LocalTag)
	}
	switch {
	case status >= sipmsg.StatusMultipleChoices || !RefreshesTarget(method):
	case !in.HasDialog():
		response.Header.Set("Contact", a.ContactAt(in.Side, in.Peer, response.Header.Get("Contact")))
	case method == sipmsg.REFER: // it must not move the session that it is in
		response.Header.Set("Contact", a.ContactAt(in.Side, in.Peer, u.Contact))
	default:
		u.addContact(response, in.Side, in.Peer)
	}
	if method == sipmsg.REGISTER && status.IsSuccess() && response.Header.Get("Contact") == "" {
		listBindings(response, in.Message.Message)
	}
	if status == sipmsg.StatusMethodNotAllowed || status == sipmsg.StatusNotImplemented || method == sipmsg.INVITE && status < sipmsg.StatusMultipleChoices {
		setOwn(response, allow) // RFC 3261 13.3.1.4 and 21.4.6
	}
}

func (in *Incoming) transmit() {
	if in.Last.Message != nil {
		in.Usage.agent.send(Envelope{Side: in.Side, Peer: in.Peer, Message: in.Last})
	}
}

// complete follows the final response. That to an INVITE is repeated until its ACK
// comes, and a 2xx over any transport (RFC 3261 13.3.1.4).
func (in *Incoming) complete() {
	a := in.Usage.agent
	in.Again, in.AwaitPrack, in.Next, in.Onward = repetition{}, false, Wire{}, Ref{}
	// In a crowd a refusal is repeated only when its INVITE is.
	if in.Message.Method != sipmsg.INVITE || len(in.Usage.In) > crowd && !in.hasSucceeded() && !in.starts() {
		in.retire(false)
		return
	}
	if in.hasSucceeded() || !in.Peer.Reliable {
		in.Again = a.repeat()
	}
	in.Limit = a.Now.Add(TransactionLimit)
}

// receiveACK looks for the ACK's transaction first. That of a 482 has the tags and the CSeq of the 2xx to another copy.
func (u *Usage) receiveACK(arrived Envelope) {
	ack := arrived.Message.Message
	number, _ := sequenceOf(ack)
	in := u.incoming(KeyOf(arrived))
	if unacked := u.unacked(); in == nil && unacked != nil && unacked.Sequence() == number && u.Takes(ack) && u.answered(KeyOf(arrived)) == nil {
		in = unacked
	}
	if in == nil || !in.Final {
		return
	}
	answer := ""
	if in.hasSucceeded() && len(in.offer()) == 0 && u.Takes(ack) {
		answer = SDPIn(ack)
		u.takeAnswer(ack)
	}
	in.acknowledged()
	if answer != "" {
		u.agent.Owner.Happened(u, Acked, answer)
	}
}

func (in *Incoming) acknowledged() {
	in.retire(true)
	in.Usage.resume()
}

func (in *Incoming) neverAcknowledged() {
	in.forget()
	if u := in.Usage; in.HasDialog() && in.hasSucceeded() {
		u.Unheard = true
		u.Lose()
	}
}

// cancel is for a CANCEL (RFC 3261 9.2). A re-INVITE that has been passed on gets
// the answer that comes back, so that both dialogs agree on the outcome.
func (in *Incoming) cancel() {
	switch u := in.Usage; {
	case in.Final:
	case in.starts():
		in.Cancelled = true
		u.report(Cancelled)
		in.Reply(sipmsg.StatusRequestTerminated)
	case in.Onward != Ref{}:
		if other := u.agent.Owner.Usage(in.Onward.Tag); other != nil {
			if o := find(other.Out, func(o *Outgoing) bool { return o.ID == in.Onward.ID && o.Method == sipmsg.INVITE && !o.Stray }); o != nil {
				o.cancel()
			}
		}
	}
}

func (in *Incoming) forget() {
	u := in.Usage
	u.In = slices.DeleteFunc(u.In, func(other *Incoming) bool { return other == in })
	in.Again, in.Limit = repetition{}, time.Time{}
	if in.starts() && in.Message.Method == sipmsg.INVITE && !u.Confirmed {
		u.agent.Later(func() { u.report(Acked) })
	}
}

// retire ends the transaction. A repeat of its request gets the final response again, or in silence
// nothing. Even over a connection one may come, if that has broken before the response.
func (in *Incoming) retire(silent bool) {
	u := in.Usage
	in.forget()
	last := in.Last.Message
	if silent {
		last = &sipmsg.Message{Status: last.Status}
	}
	kept := Keep(in.Key, last, u.agent.Now)
	kept.Silent = silent
	u.Answers = append(u.Answers[max(0, len(u.Answers)-maxAnswers):], kept)
}

// maxAnswers bounds those of one dialog. A repeat of an older request gets 500, since its CSeq is late.
const maxAnswers = 32
