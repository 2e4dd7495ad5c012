package sip

import (
	"cmp"
	"errors"
	"hash/crc32"
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx/internal/clock"
	"github.com/mcx/mcx/sipmsg"
)

// An Outgoing is a request of ours, until it has its final response: a client
// transaction (RFC 3261 17.1).
type Outgoing struct {
	Method sipmsg.Method
	// Encode makes the request when its turn has come, with no header of the transaction or the
	// dialog. If it fails, Then gets a 500.
	Encode func() (*sipmsg.Message, error)
	// Cause is the request that this one follows from, or nil. Max-Forwards counts down from
	// that, so that a request which is routed in a circle ends.
	Cause *sipmsg.Message
	// Then gets each response up to the first final one, or a made-up one such as 408. It may be nil.
	Then func(*sipmsg.Message)
	// NoRetry leaves a 491 or a 422 to Then. Two hops that both waited could wait for each other.
	NoRetry bool

	header sipmsg.Header // with part, what a request without Encode has
	part   sipmsg.Part

	usage    *Usage
	initial  bool // not within the dialog
	forwards int
	retries  int
	minSE    string // from a 422

	key        branchKey
	sent       Envelope
	ways       []Peer            // that are still to try
	ack        *sipmsg.Message   // for a failure that may come again
	rseqs      map[string]uint64 // of the last reliable provisional response, by the tag of each fork
	answered   bool              // such a response has had the answer to its offer
	proceeding bool              // a provisional response has come
	cancelled  bool
	reported   bool // Then has had a final response

	again, limit *clock.Timer
}

const maxRetries = 5

// Plain returns a request that has no body.
func Plain(method sipmsg.Method, header ...sipmsg.Field) *Outgoing {
	return &Outgoing{Method: method, header: header}
}

func (o *Outgoing) encode() (*sipmsg.Message, error) {
	if o.Encode != nil {
		return o.Encode()
	}
	msg := &sipmsg.Message{Method: o.Method, RequestURI: o.usage.Target, Header: slices.Clone(o.header)}
	if len(o.part.Body) == 0 {
		return msg, msg.Check()
	}
	return msg, errors.Join(msg.SetParts(o.part), msg.Check())
}

// build encodes the request, and addresses it for the first of its ways.
func (o *Outgoing) build(number uint32) (Envelope, error) {
	u, a := o.usage, o.usage.agent
	msg, err := o.encode()
	if err != nil {
		return Envelope{}, err
	}
	if o.forwards = cmp.Or(o.forwards, maxForwards+1); o.Cause != nil {
		o.forwards, o.Cause = max(forwardsLeft(o.Cause), 1), nil
	}
	sent := Envelope{Side: u.Side, Message: msg, NextHop: u.address(msg, number, o.forwards-1)}
	o.ways = u.ways(sent.NextHop)
	sent.Peer, o.ways = o.ways[0], o.ways[1:]
	msg.Header.Set("Via", a.via(u.Side, sent.Peer, a.branchPrefix+a.config.NewID()))
	if RefreshesTarget(o.Method) {
		u.addContact(msg, sent.Peer)
	}
	switch {
	case o.Method == sipmsg.SUBSCRIBE && o.initial:
		u.Event = eventOf(msg)
	case o.Method == sipmsg.INVITE && !a.config.StandIn:
		msg.Header.Set(allow.Name, allow.Value) // RFC 3261 13.2.1
	case o.Method == sipmsg.NOTIFY && u.Event != "" && EventType(msg) != "refer":
		msg.Header.Set("Event", u.Event)
	}
	u.askForTimer(o, msg)
	return sent, nil
}

func (o *Outgoing) start() {
	u, a := o.usage, o.usage.agent
	u.Sequence++
	sent, err := o.build(u.Sequence)
	if err != nil {
		a.Later(func() { o.fail(sipmsg.StatusServerInternalError) })
		return
	}
	o.await(sent)
	switch {
	case o.Method == sipmsg.INVITE:
		u.inviting = o
	case o.Method == sipmsg.UPDATE && hasSDP(sent.Message):
		u.updating = o
	case o.Method == sipmsg.BYE, o.Method == sipmsg.NOTIFY && u.Event != "" && terminates(sent.Message):
		u.End()
	case o.Method == sipmsg.NOTIFY && !a.config.StandIn:
		u.notifying = o
	}
}

func (o *Outgoing) tryNextWay() {
	if len(o.ways) == 0 || o.proceeding {
		o.fail(sipmsg.StatusServiceUnavailable)
		return
	}
	way := o.ways[0]
	o.ways = o.ways[1:]
	o.again.Stop()
	o.await(o.usage.agent.rerouted(o.sent, way))
}

// StopRepeating is for a request that should not arrive any more. It still waits for its response.
func (o *Outgoing) StopRepeating() { o.again.Stop() }

// await sends a request until a response comes, or the time is up.
func (o *Outgoing) await(sent Envelope) {
	a, longest := o.usage.agent, t2
	if sent.Message.Method == sipmsg.INVITE {
		longest = TransactionLimit
	}
	o.sent, o.key, o.proceeding = sent, branchKeyOf(sent.Message), false
	a.awaited[o.key] = o
	a.config.Send(sent)
	if !sent.Peer.Reliable {
		a.repeat(&o.again, longest, func() { a.config.Send(o.sent) })
	}
	o.limitTo(TransactionLimit, func() { o.fail(sipmsg.StatusRequestTimeout) })
}

func (o *Outgoing) limitTo(limit time.Duration, expired func()) {
	o.limit.Stop()
	o.limit = o.usage.agent.Schedule(limit, expired)
}

// Forget ends the transaction, and tells nobody.
func (o *Outgoing) Forget() {
	u := o.usage
	o.again.Stop()
	o.limit.Stop()
	delete(u.agent.awaited, o.key)
	for _, waiting := range [...]**Outgoing{&u.inviting, &u.updating, &u.notifying} {
		if *waiting == o {
			*waiting = nil
		}
	}
}

func (a *Agent) receiveResponse(arrived Envelope) {
	msg, key := arrived.Message, branchKeyOf(arrived.Message)
	switch o := a.awaited[key]; {
	case o == nil:
		if key.method == sipmsg.INVITE && msg.Status.IsSuccess() && strings.HasPrefix(key.branch, a.branchPrefix) {
			a.furtherSuccess(arrived)
		}
	case o.usage.Side != arrived.Side:
	case o.ack != nil && msg.Status.IsSuccess():
		a.furtherSuccess(arrived)
	case o.ack != nil:
		if !msg.Status.IsProvisional() {
			a.config.Send(o.beside(o.ack))
		}
	case msg.Status.IsProvisional():
		o.provisional(msg)
	case msg.Status.IsSuccess():
		o.success(msg)
	default:
		o.failure(msg)
	}
}

func (o *Outgoing) provisional(msg *sipmsg.Message) {
	if o.key.method != sipmsg.INVITE {
		return
	}
	u := o.usage
	if !o.proceeding {
		o.proceeding = true
		o.again.Stop()
		o.limitTo(u.agent.config.RingLimit, o.ringsTooLong)
		if o.cancelled {
			o.sendCancel()
		}
	}
	if msg.Status == sipmsg.StatusTrying {
		return
	}
	if o.initial {
		u.learn(msg)
	}
	if msg.Header.Has("Require", "100rel") && !o.prack(msg) {
		return
	}
	o.report(msg)
}

func (o *Outgoing) ringsTooLong() {
	o.Cancel()
	o.report(o.madeUp(sipmsg.StatusRequestTimeout))
}

func (o *Outgoing) success(msg *sipmsg.Message) {
	u, method := o.usage, o.key.method
	o.Forget()
	switch {
	case o.initial && u.kept && !u.Confirmed:
		u.learn(msg)
		u.Confirmed = true
	case RefreshesTarget(method):
		u.retarget(msg)
	}
	if method == sipmsg.INVITE {
		u.acknowledge(msg)
	}
	if method == sipmsg.INVITE || method == sipmsg.UPDATE {
		u.startTimer(msg.Header, "uac")
	}
	o.report(msg)
	if o.initial && o.cancelled { // the 2xx has crossed our CANCEL
		u.HangUp()
	}
	u.resume()
}

// furtherSuccess takes a 2xx to an INVITE that has had its final response. A repeat
// gets the ACK again. One from another fork, or one that comes too late, has made a
// dialog that nobody wants (RFC 3261 13.2.2.4).
func (a *Agent) furtherSuccess(arrived Envelope) {
	msg := arrived.Message
	from := msg.Header.Get("From")
	if u := a.dialogs[TagOf(from)]; u != nil && u.Confirmed && u.RemoteTag == TagOf(msg.Header.Get("To")) {
		u.acknowledge(msg)
		return
	}
	u := a.Resume(Dialog{Side: arrived.Side, CallID: msg.Header.Get("Call-ID"), Local: from})
	u.learn(msg)
	u.Sequence, _ = sequenceOf(msg)
	if u.Target != "" {
		u.Owner = answeredFrom(arrived.Peer)
		u.acknowledge(msg)
		u.Send(Plain(sipmsg.BYE))
	}
}

// answeredFrom owns a dialog that nobody wants, and ends it where its 2xx came from.
type answeredFrom Peer

func (answeredFrom) Over(Ending)        {}
func (answeredFrom) Forgotten()         {}
func (answeredFrom) Pracked(bool)       {}
func (answeredFrom) OfferAgain() string { return "" }
func (p answeredFrom) Ways() []Peer     { return []Peer{Peer(p)} }

// acknowledge sends the ACK for a 2xx to an INVITE.
func (u *Usage) acknowledge(response *sipmsg.Message) {
	number, _ := sequenceOf(response)
	if ack, err := (&Outgoing{Method: sipmsg.ACK, usage: u}).build(number); err == nil { // else the far end gives up, with a BYE
		u.agent.config.Send(ack)
	}
}

func (o *Outgoing) failure(msg *sipmsg.Message) {
	o.Forget()
	if o.key.method == sipmsg.INVITE {
		o.acknowledgeFailure(msg)
	}
	if o.retry(msg) {
		return
	}
	if o.initial {
		o.usage.End()
	}
	o.conclude(msg)
}

// acknowledgeFailure leaves only the ACK behind, for as long as the response may
// come again (RFC 3261 17.1.1.3).
func (o *Outgoing) acknowledgeFailure(response *sipmsg.Message) {
	a, ack := o.usage.agent, o.sibling(sipmsg.ACK)
	ack.Header.Set("To", strings.Clone(response.Header.Get("To")))
	a.config.Send(o.beside(ack))
	if !o.sent.Peer.Reliable {
		left := &Outgoing{usage: a.Resume(Dialog{Side: o.usage.Side}), key: o.key, sent: o.beside(nil), ack: ack}
		a.awaited[o.key] = left
		left.limitTo(TransactionLimit, left.Forget)
	}
}

// retry sends a request again after a 491 (RFC 3261 14.1) or a 422 (RFC 4028 7.3),
// and reports whether it will.
func (o *Outgoing) retry(response *sipmsg.Message) bool {
	u := o.usage
	if o.NoRetry || o.cancelled || u.ended || o.retries == maxRetries || o.key.method != sipmsg.INVITE && o.key.method != sipmsg.UPDATE {
		return false
	}
	o.retries++
	switch least := readInterval(response.Header.Get("Min-SE")); {
	case response.Status == sipmsg.StatusRequestPending && !o.initial:
		wait := time.Duration(crc32.ChecksumIEEE([]byte(o.key.branch))%190) * 10 * time.Millisecond
		if u.Initiator {
			wait += 2100 * time.Millisecond
		}
		o.limitTo(wait, func() { u.Send(o) })
	case response.Status == sipmsg.StatusSessionIntervalTooSmall && least > 0 && o.minSE == "":
		o.minSE = formatInterval(least)
		if o.initial {
			u.Remote, u.RemoteTag, u.Target, u.Routes = o.sent.Message.Header.Get("To"), "", o.sent.Message.RequestURI, nil
		}
		o.start()
	default:
		return false
	}
	return true
}

// fail ends a transaction that no response will end.
func (o *Outgoing) fail(status sipmsg.Status) {
	o.Forget()
	if o.ack != nil {
		return
	}
	o.conclude(o.madeUp(status))
	if o.initial {
		o.usage.End() // only now, so that the owner may send a BYE in the early dialog
	}
}

// conclude reports a failure. A 408 or a 481 means that the dialog is gone (RFC 3261
// 12.2.1.2).
func (o *Outgoing) conclude(response *sipmsg.Message) {
	u := o.usage
	o.report(response)
	switch {
	case o.initial || !u.Confirmed || u.ended:
	case o.Method == sipmsg.PRACK: // it may have gone to another fork than the one that has answered
	case o.Method == sipmsg.NOTIFY && u.Event == "": // a REFER's subscription is not the session that it shares a dialog with (RFC 5057 5.1)
		u.resume()
	case response.Status == sipmsg.StatusCallDoesNotExist, o.Method == sipmsg.NOTIFY && endsSubscription(response.Status):
		u.End()
		u.report(Lost)
	case response.Status == sipmsg.StatusRequestTimeout, response.Status == sipmsg.StatusServiceUnavailable && u.Event != "":
		u.Lose()
	default:
		u.resume()
	}
}

func (o *Outgoing) madeUp(status sipmsg.Status) *sipmsg.Message {
	return &sipmsg.Message{Status: status, Header: sipmsg.Header{{Name: "CSeq", Value: formatSequence(o.usage.Sequence, o.Method)}}}
}

// report gives the owner a response, up to the first final one.
func (o *Outgoing) report(response *sipmsg.Message) {
	if o.reported {
		return
	}
	o.reported = !response.Status.IsProvisional()
	if o.Then != nil {
		o.Then(response)
	}
}

// Cancel cancels an INVITE. The CANCEL must wait for a provisional response (RFC 3261 9.1). One that
// still waits for its turn is not sent.
func (o *Outgoing) Cancel() {
	if i := slices.Index(o.usage.queue, o); i >= 0 {
		o.usage.queue = slices.Delete(o.usage.queue, i, i+1)
		o.usage.agent.Later(func() { o.report(o.madeUp(sipmsg.StatusRequestTerminated)) })
	}
	if o.cancelled || o.usage.inviting != o {
		return
	}
	o.cancelled = true
	if o.proceeding || o.usage.agent.config.StandIn {
		o.sendCancel()
	}
}

// CancelInvite cancels our latest INVITE in the dialog, if that has no final response.
func (u *Usage) CancelInvite() {
	latest := u.inviting
	for _, o := range u.queue {
		if o.Method == sipmsg.INVITE {
			latest = o
		}
	}
	if latest != nil {
		latest.Cancel()
	}
}

func (o *Outgoing) sendCancel() {
	cancel := &Outgoing{Method: sipmsg.CANCEL, usage: o.usage.agent.Resume(Dialog{Side: o.usage.Side}), ways: o.ways}
	cancel.await(o.beside(o.sibling(sipmsg.CANCEL)))
	o.limitTo(TransactionLimit, func() { o.fail(sipmsg.StatusRequestTimeout) })
}

// sibling returns the CANCEL or the ACK that shares an INVITE's branch.
func (o *Outgoing) sibling(method sipmsg.Method) *sipmsg.Message {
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
func (o *Outgoing) beside(msg *sipmsg.Message) Envelope {
	sent := o.sent
	sent.Message = msg
	return sent
}
