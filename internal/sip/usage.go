package sip

import (
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/clock"
	"github.com/mcx/mcx/sipmsg"
)

// A Usage is a dialog in use: a session or a subscription, with the transactions and timers that
// run in it. A request outside any dialog has one that is not kept.
type Usage struct {
	Dialog
	Owner Owner // may be nil

	agent       *Agent
	kept, ended bool
	unheard     bool         // a 2xx of ours has never had its ACK
	expiry      *clock.Timer // of the session, or of a subscription that waits for its last NOTIFY

	inviting  *Outgoing   // our INVITE that has no final response
	updating  *Outgoing   // our UPDATE with an offer that has none
	notifying *Outgoing   // our NOTIFY that has none
	invited   *Incoming   // their INVITE that has none
	updated   *Incoming   // their UPDATE with an offer that has none
	unacked   *Incoming   // their INVITE whose 2xx has no ACK
	rack      string      // that the PRACK of our last reliable response must have
	queue     []*Outgoing // our requests that wait for their turn
	referrals []*Referral
}

// An Owner is whoever a [Usage] belongs to.
type Owner interface {
	// Over tells that the dialog is over without a BYE from the far end.
	Over(Ending)
	// Forgotten tells that no request can find the dialog any more, however it has ended.
	Forgotten()
	// Pracked tells whether a reliable provisional response was acknowledged in time.
	Pracked(acknowledged bool)
	// Ways returns the peers to try for a request with no route, or nil to follow its URI.
	Ways() []Peer
	// OfferAgain returns the SDP that is in force, for a re-INVITE that refreshes the session.
	OfferAgain() string
}

// An Ending is why a dialog is over.
type Ending uint8

// The endings.
const (
	Lost      Ending = iota // the far end has vanished, or we are stopping
	Cancelled               // its first request was
)

// Dial returns the usage that a request of ours starts: see [Usage.Open].
func (a *Agent) Dial(side Side, from, to identity.URI) *Usage {
	tag := a.config.NewID()
	return a.Resume(Dialog{
		Side: side, Initiator: true, CallID: a.config.NewID(), LocalTag: tag, Target: to,
		Local: "<" + string(from) + ">;tag=" + tag, Remote: "<" + string(to.Without("transport")) + ">",
	})
}

// Resume takes up a dialog, such as one that was stored. Call [Usage.Keep] to take requests in it.
func (a *Agent) Resume(d Dialog) *Usage { return &Usage{Dialog: d, agent: a} }

// Keep lets the requests in the dialog find it, until it ends. A session's timer starts afresh.
func (u *Usage) Keep() {
	u.kept, u.agent.dialogs[u.agent.dialogKey(u.LocalTag, u.CallID)] = true, u
	if u.Interval > 0 {
		u.runTimer()
	}
}

func (a *Agent) dialogKey(tag, callID string) string {
	if a.config.StandIn {
		return callID
	}
	return tag
}

// usageOf returns the dialog that a request is in, if it has arrived at that
// dialog's address. Until a dialog is confirmed, any fork may send in it.
func (a *Agent) usageOf(arrived Envelope) *Usage {
	request := arrived.Message
	callID := request.Header.Get("Call-ID")
	u := a.dialogs[a.dialogKey(TagOf(request.Header.Get("To")), callID)]
	if u == nil || u.Side != arrived.Side || u.CallID != callID {
		return nil
	}
	if u.RemoteTag != TagOf(request.Header.Get("From")) && (u.Confirmed || !u.Initiator) {
		return nil
	}
	if u.Event != "" && u.Initiator && !u.Confirmed && request.Method == sipmsg.NOTIFY { // it has overtaken the 200
		u.Remote = strings.Clone(request.Header.Get("From"))
		u.RemoteTag, u.Routes = TagOf(u.Remote), recordedRoutes(request)
		u.retarget(request)
	}
	return u
}

// Ended reports whether the dialog is over.
func (u *Usage) Ended() bool { return u.ended }

// Invited returns the far end's INVITE that has no final response yet, or nil.
func (u *Usage) Invited() *Incoming { return u.invited }

// Updated returns the far end's UPDATE whose offer has no answer yet, or nil.
func (u *Usage) Updated() *Incoming { return u.updated }

// Inviting returns our INVITE that has no final response yet, or nil.
func (u *Usage) Inviting() *Outgoing { return u.inviting }

// Negotiating reports whether an offer of either end waits for its answer, so that no other may
// be made (RFC 3264 4).
func (u *Usage) Negotiating() bool {
	return u.inviting != nil || u.invited != nil || u.updating != nil || u.updated != nil
}

// Open sends the request that starts the dialog, or one outside any.
func (u *Usage) Open(o *Outgoing) {
	o.usage, o.initial = u, true
	o.start()
}

// Send sends a request within the dialog, when its turn has come. If the dialog is over, the
// request gets a 481.
func (u *Usage) Send(o *Outgoing) {
	switch o.usage = u; {
	case u.ended:
		u.agent.Later(func() { o.fail(sipmsg.StatusCallDoesNotExist) })
	case u.mustWait(o):
		if o.Method == sipmsg.NOTIFY && u.Event != "" && o.Then == nil { // each has the whole state, so only the last counts
			u.queue = slices.DeleteFunc(u.queue, func(old *Outgoing) bool { return old.Method == sipmsg.NOTIFY })
		}
		u.queue = append(u.queue, o)
	default:
		o.start()
	}
}

// mustWait is true of an INVITE while another is under way (RFC 3261 14.1), and of any other request
// until our 2xx is acknowledged (15). If the 2xx was lost, the request would get 481 and end the call.
func (u *Usage) mustWait(o *Outgoing) bool {
	switch o.Method {
	case sipmsg.INVITE:
		return u.Negotiating() || u.unacked != nil
	case sipmsg.NOTIFY: // RFC 6665 4.2.2: one at a time, so that none overtakes another
		return u.notifying != nil
	case sipmsg.INFO: // it speaks of the 2xx that is still to come
		return u.invited != nil || u.unacked != nil || u.unheard
	case sipmsg.PRACK:
		return false
	}
	return u.unacked != nil
}

// resume sends the requests whose turn has come.
func (u *Usage) resume() {
	queue := u.queue
	u.queue = nil
	for _, o := range queue {
		u.Send(o)
	}
}

// responding notes what a final response of ours does to the dialog.
func (u *Usage) responding(in *Incoming, response *sipmsg.Message) {
	method := in.Message.Method
	for _, waiting := range [...]**Incoming{&u.invited, &u.updated} {
		if *waiting == in {
			*waiting = nil
			u.agent.Later(u.resume)
		}
	}
	if !response.Status.IsSuccess() {
		if in.starts() != nil {
			u.End()
		}
		return
	}
	if in.starts() != nil {
		u.Confirmed = true
	} else if RefreshesTarget(method) {
		u.retarget(in.Message)
	}
	if method == sipmsg.INVITE {
		u.unacked = in
	}
	if method == sipmsg.INVITE || method == sipmsg.UPDATE {
		u.grantTimer(in, response)
	}
}

// HangUp ends a dialog in the way that its state allows.
func (u *Usage) HangUp() {
	switch {
	case u.ended:
	case u.Event != "" && u.agent.stopping && !u.Initiator:
		u.Terminate("deactivated")
	case u.Event != "":
		u.End() // the next request in it gets 481
	case u.Confirmed:
		if !slices.ContainsFunc(u.queue, func(o *Outgoing) bool { return o.Method == sipmsg.BYE }) {
			u.Send(Plain(sipmsg.BYE))
		}
	case u.inviting != nil:
		u.inviting.Cancel()
	case u.invited != nil && !u.invited.cancelled:
		u.invited.Reply(sipmsg.StatusTemporarilyUnavailable)
	default:
		u.End()
	}
}

// Terminate ends a subscription that we serve with a last NOTIFY, which waits for no other.
func (u *Usage) Terminate(reason string) {
	if !u.ended && u.Confirmed {
		last := Plain(sipmsg.NOTIFY, sipmsg.Field{Name: "Subscription-State", Value: "terminated;reason=" + reason})
		last.usage = u
		last.start()
	}
	u.End()
}

// Lose ends a dialog that its owner still wants, and tells the owner.
func (u *Usage) Lose() {
	if u.ended {
		return
	}
	if u.inviting != nil && !u.Confirmed {
		u.inviting.Cancel() // the owner hears of it by the response
		return
	}
	u.resume()
	u.agent.Later(func() {
		u.report(Lost)
		u.HangUp()
	})
}

func (u *Usage) report(why Ending) {
	if u.Owner != nil {
		u.Owner.Over(why)
	}
}

// EndWithin ends a subscription after this time, if its last NOTIFY has not come by then.
func (u *Usage) EndWithin(limit time.Duration) {
	u.expiry.Stop()
	u.expiry = u.agent.Schedule(limit, u.End)
}

// Ending reports whether a subscription only waits for its last NOTIFY.
func (u *Usage) Ending() bool { return u.Event != "" && u.expiry.Running() }

// End forgets the dialog. A request of ours that is under way runs to its own end.
func (u *Usage) End() {
	if u.ended {
		return
	}
	u.ended = true
	u.expiry.Stop()
	for _, r := range slices.Clone(u.referrals) {
		r.forget()
	}
	if u.kept {
		delete(u.agent.dialogs, u.agent.dialogKey(u.LocalTag, u.CallID))
		if u.Owner != nil {
			u.Owner.Forgotten()
		}
	}
	u.resume()
	if u.unacked != nil {
		u.unacked.acknowledged()
	}
	if u.invited != nil {
		u.invited.Reply(sipmsg.StatusRequestTerminated) // RFC 3261 15.1.2
	}
}
