package sip

import (
	"errors"
	"hash/crc32"
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx/sipmsg"
)

// An Outgoing is a request of ours, until it has its final response: a client
// transaction (RFC 3261 17.1).
type Outgoing struct {
	Method sipmsg.Method `json:"method"`
	// Encode makes the request with this SDP, and with no header of the transaction or the dialog.
	// If it fails, the request gets a 500.
	Encode func(sdp string) (*sipmsg.Message, error) `json:"-"`
	// Offer is the SDP as the owner has it, or nil. It is fitted to the dialog when the request's turn has come.
	Offer []byte `json:"offer,omitempty"`
	// Purpose is zero if the owner does not want the responses.
	Purpose Purpose `json:"purpose,omitzero"`
	// NoRetry leaves a 491 or a 422 to the owner. Two hops that both waited could wait for each other.
	NoRetry bool `json:"no_retry,omitempty"`
	// Hops is how many the request that this one follows from has made, so that one which is routed in a circle ends.
	Hops int `json:"hops,omitempty"`

	ID      uint32 `json:"id"`
	Stage   stage  `json:"stage,omitempty"`
	Initial bool   `json:"initial,omitempty"` // it is not within the dialog
	Refresh bool   `json:"refresh,omitempty"` // it is the session timer's
	Stray   bool   `json:"stray,omitempty"`   // it says nothing of the usage's dialog
	Retries int    `json:"retries,omitempty"`
	MinSE   string `json:"min_se,omitempty"` // from a 422

	// Sent has the request as it has gone, or before that as it was encoded, or in the end its ACK.
	Sent       Envelope   `json:"sent"`
	Branch     string     `json:"branch,omitempty"`
	Ways       []Peer     `json:"ways,omitempty"`       // that are still to try
	RSeqs      []forkRSeq `json:"rseqs,omitempty"`      // of the last reliable provisional response of each fork
	Answered   bool       `json:"answered,omitempty"`   // such a response has had the answer to its offer
	Proceeding bool       `json:"proceeding,omitempty"` // a provisional response has come
	Cancelled  bool       `json:"cancelled,omitempty"`
	Reported   bool       `json:"reported,omitempty"` // the owner has had a final response

	Again repetition `json:"again,omitzero"`
	Limit time.Time  `json:"limit,omitzero"`

	usage *Usage
}

// A Purpose is what the owner wants to know again when a response comes. The agent only keeps it.
type Purpose struct {
	Owner string `json:"owner,omitempty"`
	Kind  string `json:"kind,omitempty"`
	ID    string `json:"id,omitempty"`
	// The response may answer the request with this key, in the usage with this tag.
	Tag string         `json:"tag,omitempty"`
	Key TransactionKey `json:"key,omitzero"`
	How uint8          `json:"how,omitempty"`
}

// A Ref names an [Outgoing] in another usage.
type Ref struct {
	Tag string `json:"tag"`
	ID  uint32 `json:"id"`
}

// Ref returns the name of a request that has been given to a usage.
func (o *Outgoing) Ref() Ref { return Ref{o.usage.LocalTag, o.ID} }

type stage string

const (
	queued    stage = "queued" // it waits for its turn
	paused    stage = "paused" // after a 491
	sent      stage = "sent"
	completed stage = "completed" // an INVITE has failed, and the response may come again
)

const maxRetries = 5

// Plain returns a request that has no body.
func Plain(method sipmsg.Method, header ...sipmsg.Field) *Outgoing {
	return &Outgoing{Method: method, Sent: Envelope{Message: Wire{&sipmsg.Message{Method: method, RequestURI: noURI, Header: header}}}}
}

// HopsAfter returns the Hops of a request that follows from this one.
func HopsAfter(cause *sipmsg.Message) int { return maxForwards + 1 - max(forwardsLeft(cause), 1) }

// queue keeps the request until its turn has come, which may be in a later event.
func (o *Outgoing) queue() {
	o.Stage = queued
	if o.Encode == nil {
		return
	}
	msg, err := o.Encode(string(o.Offer))
	o.Encode, o.Sent.Message = nil, Wire{msg}
	if err != nil {
		o.failLater(sipmsg.StatusServerInternalError)
	}
}

// ofTheDialog are the headers that a request gets anew each time it starts.
var ofTheDialog = []string{"Via", "Max-Forwards", "From", "To", "Call-ID", "CSeq", "Route"}

func (o *Outgoing) encode() (*sipmsg.Message, error) {
	offer := o.nextOffer()
	if o.Encode != nil {
		return o.Encode(offer)
	}
	msg := *o.Sent.Message.Message
	msg.Header = slices.DeleteFunc(slices.Clone(msg.Header), func(f sipmsg.Field) bool { return slices.ContainsFunc(ofTheDialog, f.Is) })
	msg.RequestURI = o.usage.Target
	if offer == "" {
		return &msg, msg.Check()
	}
	return &msg, errors.Join(withSDP(&msg, offer), msg.Check())
}

// build encodes the request, and addresses it for the first of its ways.
func (o *Outgoing) build(number uint32) (Envelope, error) {
	u, a := o.usage, o.usage.agent
	msg, err := o.encode()
	o.Encode = nil
	if err != nil {
		return Envelope{}, err
	}
	out := Envelope{Side: u.Side, Message: Wire{msg}, NextHop: u.address(msg, number, maxForwards-o.Hops)}
	o.Ways = u.ways(out.NextHop)
	out.Peer, o.Ways, o.Branch = o.Ways[0], o.Ways[1:], "z9hG4bK"+a.Mark+"."+a.NewID()
	msg.Header[0].Value = a.via(u.Side, out.Peer, o.Branch)
	if RefreshesTarget(o.Method) {
		u.addContact(msg, u.Side, out.Peer)
	}
	switch {
	case o.Method == sipmsg.SUBSCRIBE && o.Initial:
		u.Event = eventOf(msg)
	case o.Method == sipmsg.INVITE:
		setOwn(msg, allow) // RFC 3261 13.2.1
	case o.Method == sipmsg.NOTIFY && u.Event != "" && EventType(msg) != "refer":
		msg.Header.Set("Event", u.Event)
	}
	u.askForTimer(o, msg)
	return out, nil
}

func (o *Outgoing) start() {
	u := o.usage
	u.Sequence++
	out, err := o.build(u.Sequence)
	if err != nil {
		o.failLater(sipmsg.StatusServerInternalError)
		return
	}
	o.await(out)
	if o.Method == sipmsg.BYE || o.Method == sipmsg.NOTIFY && u.Event != "" && terminates(out.Message.Message) {
		u.End()
	}
}

func (o *Outgoing) tryNextWay() {
	if len(o.Ways) == 0 && o.insists() {
		return
	}
	if len(o.Ways) == 0 || o.Proceeding || o.Stage != sent {
		o.fail(sipmsg.StatusServiceUnavailable)
		return
	}
	way := o.Ways[0]
	o.Ways = o.Ways[1:]
	o.await(o.usage.agent.Rerouted(o.Sent, way))
}

// insists is true of a BYE that makes its own connection. It is repeated as if it went by UDP, since its next hop may
// only be starting again, and nothing else would end the far side of the call.
func (o *Outgoing) insists() bool {
	return o.Method == sipmsg.BYE && o.Sent.Peer.Reliable && o.Sent.Peer.Address == ""
}

// await sends a request until a response comes, or the time is up.
func (o *Outgoing) await(out Envelope) {
	a := o.usage.agent
	o.Stage, o.Sent, o.Proceeding, o.Again, o.Limit = sent, out, false, repetition{}, a.Now.Add(TransactionLimit)
	a.send(out)
	if !out.Peer.Reliable || o.insists() {
		o.Again = a.repeat()
	}
}

func (o *Outgoing) tick(now time.Time) {
	longest := t2
	if o.Method == sipmsg.INVITE {
		longest = TransactionLimit
	} else if late := now.Sub(o.Again.At); !o.Again.At.IsZero() && late > t2 {
		// No node has been running, so the far end has had no chance. An INVITE's caller has given up by now.
		o.Limit = o.Limit.Add(late)
	}
	switch {
	case !passed(o.Limit, now):
		if o.Again.isDue(now, longest) {
			o.usage.agent.send(o.Sent)
		}
	case o.Stage == paused:
		o.Limit = time.Time{}
		o.usage.takeTurn(o)
	case o.Stage == sent && o.Proceeding && !o.Cancelled: // it has rung for too long
		o.cancel()
		o.report(o.madeUp(sipmsg.StatusRequestTimeout))
	default:
		o.fail(sipmsg.StatusRequestTimeout)
	}
}

// forget ends the transaction, and tells nobody.
func (o *Outgoing) forget() {
	o.Again, o.Limit = repetition{}, time.Time{}
	o.usage.Out = slices.DeleteFunc(o.usage.Out, func(other *Outgoing) bool { return other == o })
}

// awaiting returns the transaction that a message belongs to (RFC 3261 17.1.3), or nil.
func (u *Usage) awaiting(msg *sipmsg.Message) *Outgoing {
	_, branch := TopVia(msg)
	_, method := sequenceOf(msg)
	return find(u.Out, func(o *Outgoing) bool {
		return o.Branch == branch && o.Method == method && (o.Stage == sent || o.Stage == completed)
	})
}

func (u *Usage) receiveResponse(arrived Envelope) {
	msg := arrived.Message.Message
	switch o := u.awaiting(msg); {
	case (o == nil || o.Stage == completed) && msg.Status.IsSuccess():
		_, branch := TopVia(msg)
		if _, method := sequenceOf(msg); method == sipmsg.INVITE && strings.HasPrefix(branch, "z9hG4bK"+u.agent.Mark+".") {
			u.furtherSuccess(arrived)
		}
	case o == nil:
	case o.Stage == completed:
		if !msg.Status.IsProvisional() {
			u.agent.send(o.Sent)
		}
	case msg.Status.IsProvisional():
		o.provisional(msg)
	case o.Stray:
		o.forget()
	case msg.Status.IsSuccess():
		o.success(msg)
	default:
		o.failure(msg)
	}
}

func (o *Outgoing) provisional(msg *sipmsg.Message) {
	if o.Method != sipmsg.INVITE {
		return
	}
	u := o.usage
	if !o.Proceeding {
		o.Proceeding, o.Again, o.Limit = true, repetition{}, u.agent.Now.Add(u.agent.RingLimit)
		if o.NoRetry { // nothing needs its body again
			o.Sent.Message, o.Offer = Wire{o.sibling(sipmsg.INVITE)}, nil
		}
		if o.Cancelled {
			o.sendCancel()
		}
	}
	if msg.Status == sipmsg.StatusTrying {
		return
	}
	if o.Initial {
		u.learn(msg)
	}
	if msg.Header.Has("Require", "100rel") && !o.prack(msg) {
		return
	}
	o.report(msg)
}

func (o *Outgoing) success(msg *sipmsg.Message) {
	u := o.usage
	o.forget()
	switch {
	case o.Initial && u.Kept && !u.Confirmed:
		u.learn(msg)
		u.Confirmed = true
	case RefreshesTarget(o.Method):
		u.retarget(msg)
	}
	if o.Method == sipmsg.INVITE {
		u.acknowledge(msg)
	}
	if o.Method == sipmsg.INVITE || o.Method == sipmsg.UPDATE {
		u.startTimer(msg.Header, "uac")
	}
	o.answeredBy(msg)
	o.report(msg)
	if o.Initial && o.Cancelled { // the 2xx has crossed our CANCEL
		u.HangUp()
	}
	u.resume()
}

// furtherSuccess takes a 2xx to an INVITE that has had its final response. A repeat gets the ACK again. One
// from another fork, or one that comes too late, has made a dialog that nobody wants (RFC 3261 13.2.2.4).
// That is ended where its 2xx came from.
func (u *Usage) furtherSuccess(arrived Envelope) {
	msg := arrived.Message.Message
	if (u.isLive() || u.sending(sipmsg.BYE) != nil) && u.Confirmed && u.RemoteTag == TagOf(msg.Header.Get("To")) {
		u.acknowledge(msg)
		return
	}
	unwanted := &Usage{agent: u.agent, Dialog: Dialog{Side: arrived.Side, CallID: msg.Header.Get("Call-ID"), Local: msg.Header.Get("From"), Peer: arrived.Peer}}
	unwanted.learn(msg)
	unwanted.Sequence, _ = sequenceOf(msg)
	if unwanted.Target == "" {
		return
	}
	unwanted.acknowledge(msg)
	bye := Plain(sipmsg.BYE)
	unwanted.Send(bye)
	if bye.Stage == sent && len(u.Out) < maxStrays {
		bye.Stray = true
		u.add(bye)
	}
}

// maxStrays bounds the BYEs that one usage repeats for such dialogs.
const maxStrays = 8

// acknowledge sends the ACK for a 2xx to an INVITE.
func (u *Usage) acknowledge(response *sipmsg.Message) {
	number, _ := sequenceOf(response)
	ack := Plain(sipmsg.ACK)
	ack.usage = u
	if out, err := ack.build(number); err == nil { // else the far end gives up, with a BYE
		u.agent.send(out)
	}
}

func (o *Outgoing) failure(msg *sipmsg.Message) {
	o.forget()
	if o.Method == sipmsg.INVITE {
		o.acknowledgeFailure(msg)
	}
	if o.retry(msg) {
		return
	}
	if o.Initial {
		o.usage.End()
	}
	o.conclude(msg)
}

// acknowledgeFailure leaves only the ACK behind, for as long as the response may
// come again (RFC 3261 17.1.1.3).
func (o *Outgoing) acknowledgeFailure(response *sipmsg.Message) {
	u, ack := o.usage, o.sibling(sipmsg.ACK)
	ack.Header.Set("To", strings.Clone(response.Header.Get("To")))
	u.agent.send(o.beside(ack))
	if !o.Sent.Peer.Reliable {
		u.add(&Outgoing{Method: sipmsg.INVITE, Stage: completed, Stray: true, Branch: o.Branch, Sent: o.beside(ack), Limit: u.agent.Now.Add(TransactionLimit)})
	}
}

// retry sends a request again after a 491 (RFC 3261 14.1) or a 422 (RFC 4028 7.3),
// and reports whether it will.
func (o *Outgoing) retry(response *sipmsg.Message) bool {
	u := o.usage
	if o.NoRetry || o.Cancelled || u.Ended || o.Retries == maxRetries || o.Method != sipmsg.INVITE && o.Method != sipmsg.UPDATE {
		return false
	}
	o.Retries++
	switch least := readInterval(response.Header.Get("Min-SE")); {
	case response.Status == sipmsg.StatusRequestPending && !o.Initial:
		wait := time.Duration(crc32.ChecksumIEEE([]byte(o.Branch))%190+1) * 10 * time.Millisecond
		if u.Initiator {
			wait += 2100 * time.Millisecond
		}
		o.Stage, o.Limit, u.Out = paused, u.agent.Now.Add(wait), append(u.Out, o)
	case response.Status == sipmsg.StatusSessionIntervalTooSmall && least > 0 && o.MinSE == "":
		o.MinSE, u.Out = formatInterval(least), append(u.Out, o)
		if o.Initial {
			u.Remote, u.RemoteTag, u.Target, u.Routes = o.Sent.Message.Header.Get("To"), "", o.Sent.Message.RequestURI, nil
		}
		o.start()
	default:
		return false
	}
	return true
}

// failLater is for a request that cannot start, while its owner is still deciding.
func (o *Outgoing) failLater(status sipmsg.Status) {
	o.forget()
	o.Stage = ""
	o.usage.agent.Later(func() { o.fail(status) })
}

// fail ends a transaction that no response will end.
func (o *Outgoing) fail(status sipmsg.Status) {
	o.forget()
	if o.Stray {
		return
	}
	o.conclude(o.madeUp(status))
	if o.Initial {
		o.usage.End() // only now, so that the owner may send a BYE in the early dialog
	}
}

// conclude reports a failure. A 408 or a 481 means that the dialog is gone (RFC 3261
// 12.2.1.2).
func (o *Outgoing) conclude(response *sipmsg.Message) {
	u := o.usage
	o.report(response)
	if o.Refresh {
		u.refreshFailed(response.Status)
	}
	if notify := o.Sent.Message.Message; o.Method == sipmsg.NOTIFY && notify != nil && endsSubscription(response.Status) {
		u.forgetReferral(notify.Header.Get("Event"))
	}
	switch {
	case o.Initial || !u.Confirmed || u.Ended:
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
	if o.Reported {
		return
	}
	o.Reported = !response.Status.IsProvisional()
	if o.Purpose != (Purpose{}) {
		o.usage.agent.Owner.Response(o.usage, o, response)
	}
}

// cancel cancels an INVITE. The CANCEL must wait for a provisional response (RFC 3261 9.1). One that
// still waits for its turn is not sent.
func (o *Outgoing) cancel() {
	switch {
	case o.Stage == queued || o.Stage == paused:
		o.forget()
		o.usage.agent.Later(func() { o.report(o.madeUp(sipmsg.StatusRequestTerminated)) })
	case o.Stage == sent && !o.Cancelled:
		o.Cancelled = true
		if o.Proceeding {
			o.sendCancel()
		}
	}
}

// CancelInvite cancels the owner's latest INVITE in the dialog, if that has no final response.
func (u *Usage) CancelInvite() {
	for _, o := range slices.Backward(u.Out) {
		if o.Method == sipmsg.INVITE && !o.Stray && !o.Refresh {
			o.cancel()
			return
		}
	}
}

func (o *Outgoing) sendCancel() {
	cancel := &Outgoing{Method: sipmsg.CANCEL, Stray: true, Branch: o.Branch, Ways: o.Ways}
	o.usage.add(cancel)
	cancel.await(o.beside(o.sibling(sipmsg.CANCEL)))
	o.Limit = o.usage.agent.Now.Add(TransactionLimit)
}

// sibling returns the CANCEL or the ACK that shares an INVITE's branch.
func (o *Outgoing) sibling(method sipmsg.Method) *sipmsg.Message {
	invite := o.Sent.Message.Message
	msg := &sipmsg.Message{Method: method, RequestURI: invite.RequestURI, Header: make(sipmsg.Header, 0, 7)}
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
	out := o.Sent
	out.Message = Wire{msg}
	return out
}
