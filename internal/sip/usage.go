package sip

import (
	"cmp"
	"slices"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/sdp"
	"github.com/mcx/mcx/sipmsg"
)

// A Usage is a dialog in use, with the transactions and timers that run in it. A request outside any dialog
// has one too, which is never kept as a dialog. Each has a tag of its own. It is plain data, which can be
// stored as JSON. Get one to work on from [Agent.Resume] or [Agent.Dial].
type Usage struct {
	Dialog

	Kept    bool `json:"kept,omitempty"`    // requests in the dialog find it
	Ended   bool `json:"ended,omitempty"`   // and no longer do
	Unheard bool `json:"unheard,omitempty"` // a 2xx of ours has never had its ACK

	// Expiry is that of the session, or of a subscription that waits for its last NOTIFY.
	Expiry    time.Time `json:"expiry,omitzero"`
	Refreshes int       `json:"refreshes,omitempty"` // that we may still try then
	RAck      string    `json:"rack,omitempty"`      // that the PRACK of our last reliable response must have

	Media  sdp.Dialog `json:"media,omitzero"`
	Theirs []byte     `json:"theirs,omitempty"` // the far end's SDP that is in force, if WantsTheirs
	// WantsTheirs is for an owner that reads Theirs. To keep it, each answer must be read a second time.
	WantsTheirs bool `json:"wants_theirs,omitempty"`

	In        []*Incoming `json:"in,omitempty"`
	Out       []*Outgoing `json:"out,omitempty"`
	Referrals []Referral  `json:"referrals,omitempty"`
	Answers   []Answer    `json:"answers,omitempty"`

	// Exact has the bytes of the usage's strings while it is stored, if one is not UTF-8, which JSON would change.
	Exact [][]byte `json:"exact,omitempty"`

	agent *Agent
}

// crowd bounds each list in a usage that its far end can make grow. Every event loads and stores all of them.
const crowd = 64

// Dial makes u the usage that a request of ours starts: see [Usage.Open].
func (a *Agent) Dial(u *Usage, side Side, tag string, from, to identity.URI) {
	*u = Usage{agent: a, Dialog: Dialog{
		Side: side, Initiator: true, CallID: a.NewID(), LocalTag: tag, Target: to,
		Local: "<" + string(from) + ">;tag=" + tag, Remote: "<" + string(to.Without("transport")) + ">",
	}}
}

// IsOver reports whether nothing but its Answers is left of the usage.
func (u *Usage) IsOver() bool { return !u.isLive() && len(u.In)+len(u.Out) == 0 }

func (u *Usage) isLive() bool { return u.Kept && !u.Ended }

// IsParting reports whether the dialog is over, or its BYE only waits for its turn.
func (u *Usage) IsParting() bool {
	return !u.isLive() || slices.ContainsFunc(u.Out, func(o *Outgoing) bool { return o.Method == sipmsg.BYE && !o.Stray || o.Initial && o.Cancelled })
}

// Takes reports whether a request is in the usage's dialog. Until that is confirmed, any fork may send in it.
func (u *Usage) Takes(request *sipmsg.Message) bool {
	return u.isLive() && u.CallID == request.Header.Get("Call-ID") && (u.RemoteTag == TagOf(request.Header.Get("From")) || !u.Confirmed && u.Initiator)
}

// Waiting returns the far end's oldest request with one of these methods that has no final response, or nil.
func (u *Usage) Waiting(methods ...sipmsg.Method) *Incoming {
	return find(u.In, func(in *Incoming) bool {
		return in.Admitted && !in.Final && slices.Contains(methods, in.Message.Method)
	})
}

func find[T any](all []*T, is func(*T) bool) *T {
	if i := slices.IndexFunc(all, is); i >= 0 {
		return all[i]
	}
	return nil
}

// updated returns the far end's UPDATE whose offer has no answer, and unacked its INVITE whose 2xx has no ACK.
func (u *Usage) updated() *Incoming {
	return find(u.In, func(in *Incoming) bool {
		return in.Admitted && !in.Final && in.Message.Method == sipmsg.UPDATE && len(in.offer()) > 0
	})
}

func (u *Usage) unacked() *Incoming {
	return find(u.In, (*Incoming).hasSucceeded)
}

// sending returns our request of this method that has no final response. An UPDATE counts only if it has an offer.
func (u *Usage) sending(method sipmsg.Method) *Outgoing {
	return find(u.Out, func(o *Outgoing) bool {
		return o.Stage == sent && o.Method == method && !o.Stray && (method != sipmsg.UPDATE || o.Offer != nil)
	})
}

// Negotiating reports whether an offer of either end waits for its answer, so that no other may
// be made (RFC 3264 4).
func (u *Usage) Negotiating() bool {
	return u.sending(sipmsg.INVITE) != nil || u.sending(sipmsg.UPDATE) != nil || u.Waiting(sipmsg.INVITE) != nil || u.updated() != nil
}

// Open sends the request that starts the dialog, or one outside any.
func (u *Usage) Open(o *Outgoing) {
	o.Initial = true
	u.add(o)
	o.start()
}

func (u *Usage) add(o *Outgoing) {
	for _, other := range u.Out {
		o.ID = max(o.ID, other.ID+1)
	}
	o.usage, o.ID, u.Out = u, max(o.ID, u.Sequence+1), append(u.Out, o)
}

// Send sends a request within the dialog, when its turn has come. If the dialog is over, the
// request gets a 481.
func (u *Usage) Send(o *Outgoing) {
	if o.Method == sipmsg.NOTIFY && u.Event != "" && o.Purpose == (Purpose{}) { // each has the whole state, so only the last counts
		u.Out = slices.DeleteFunc(u.Out, func(old *Outgoing) bool {
			return old.Stage == queued && old.Method == sipmsg.NOTIFY && old.Purpose == o.Purpose
		})
	}
	u.enqueue(o)
}

// enqueue lets a request take its turn. If too many of its method are unanswered, the oldest of them fails, and one
// that still waits before one that has gone.
func (u *Usage) enqueue(o *Outgoing) {
	alike := slices.DeleteFunc(slices.Clone(u.Out), func(old *Outgoing) bool { return old.Method != o.Method || old.Stray })
	if len(alike) >= crowd {
		cmp.Or(find(alike, func(old *Outgoing) bool { return old.Stage == queued }), alike[0]).failLater(sipmsg.StatusServerInternalError)
	}
	u.add(o)
	u.takeTurn(o)
}

func (u *Usage) takeTurn(o *Outgoing) {
	switch {
	case u.Ended:
		o.failLater(sipmsg.StatusCallDoesNotExist)
	case u.mustWait(o):
		o.queue()
	default:
		o.start()
	}
}

// mustWait is true of an INVITE while another is under way (RFC 3261 14.1), and of any other request
// until our 2xx is acknowledged (15). If the 2xx was lost, the request would get 481 and end the call.
func (u *Usage) mustWait(o *Outgoing) bool {
	switch o.Method {
	case sipmsg.INVITE:
		return u.Negotiating() || u.unacked() != nil
	case sipmsg.NOTIFY: // RFC 6665 4.2.2: one at a time, so that none overtakes another
		return u.sending(sipmsg.NOTIFY) != nil
	case sipmsg.INFO: // it speaks of the 2xx that is still to come
		return u.Waiting(sipmsg.INVITE) != nil || u.unacked() != nil || u.Unheard
	case sipmsg.PRACK:
		return false
	}
	return u.unacked() != nil
}

// resume sends the requests whose turn has come.
func (u *Usage) resume() {
	for _, o := range slices.Clone(u.Out) {
		if o.Stage == queued {
			u.takeTurn(o)
		}
	}
}

// responding notes what a final response of ours does to the dialog.
func (u *Usage) responding(in *Incoming, response *sipmsg.Message) {
	method := in.Message.Method
	if in.Admitted && (method == sipmsg.INVITE || method == sipmsg.UPDATE) {
		u.agent.Later(u.resume)
	}
	switch {
	case !response.Status.IsSuccess():
		if in.starts() {
			u.End()
		}
		return
	case in.starts():
		u.Confirmed = true
	case !in.InDialog:
		return
	case RefreshesTarget(method):
		u.retarget(in.Message.Message)
	}
	if method == sipmsg.INVITE || method == sipmsg.UPDATE {
		u.grantTimer(in, response)
	}
}

// HangUp ends a dialog in the way that its state allows. A request outside any dialog is not sent again.
func (u *Usage) HangUp() {
	inviting, invited := u.sending(sipmsg.INVITE), u.Waiting(sipmsg.INVITE)
	switch {
	case u.Ended:
	case !u.Kept && !u.Confirmed:
		for _, o := range u.Out {
			o.Again = repetition{}
		}
	case u.Event != "" && u.agent.Stopping && !u.Initiator:
		u.Terminate("deactivated")
	case u.Event != "":
		u.End() // the next request in it gets 481
	case u.Confirmed:
		if !slices.ContainsFunc(u.Out, func(o *Outgoing) bool { return o.Method == sipmsg.BYE && !o.Stray }) {
			u.Send(Plain(sipmsg.BYE))
		}
	case inviting != nil:
		inviting.cancel()
	case invited != nil && !invited.Cancelled:
		invited.Reply(sipmsg.StatusTemporarilyUnavailable)
	default:
		u.End()
	}
}

// Terminate ends a subscription that we serve with a last NOTIFY, which waits for no other.
func (u *Usage) Terminate(reason string) {
	if !u.Ended && u.Confirmed {
		last := Plain(sipmsg.NOTIFY, sipmsg.Field{Name: "Subscription-State", Value: "terminated;reason=" + reason})
		u.add(last)
		last.start()
	}
	u.End()
}

// Lose ends a dialog that its owner still wants, and tells the owner.
func (u *Usage) Lose() {
	if u.Ended {
		return
	}
	if inviting := u.sending(sipmsg.INVITE); inviting != nil && !u.Confirmed {
		inviting.cancel() // the owner hears of it by the response
		return
	}
	u.resume()
	u.agent.Later(func() {
		u.report(Lost)
		u.HangUp()
	})
}

func (u *Usage) report(what Happening) { u.agent.Owner.Happened(u, what, "") }

// EndWithin ends a subscription after this time, if its last NOTIFY has not come by then.
func (u *Usage) EndWithin(limit time.Duration) {
	if !u.Ended {
		u.Expiry = u.agent.Now.Add(limit)
	}
}

// Ending reports whether a subscription only waits for its last NOTIFY.
func (u *Usage) Ending() bool { return u.Event != "" && !u.Expiry.IsZero() }

// End forgets the dialog. A request of ours that is under way runs to its own end.
func (u *Usage) End() {
	if u.Ended {
		return
	}
	u.Ended, u.Expiry, u.Referrals, u.Media, u.Theirs = true, time.Time{}, nil, sdp.Dialog{}, nil
	u.resume()
	if in := u.unacked(); in != nil {
		in.acknowledged()
	}
	if in := u.Waiting(sipmsg.INVITE); in != nil {
		in.Reply(sipmsg.StatusRequestTerminated) // RFC 3261 15.1.2
	}
}
