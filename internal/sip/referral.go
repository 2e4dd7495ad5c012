package sip

import (
	"fmt"
	"slices"
	"time"

	"github.com/mcx/mcx/sipmsg"
)

// A Referral is the subscription that a REFER makes, unless its sender declines that
// (RFC 3515 2.4.4).
type Referral struct {
	Event    string    `json:"event"`
	Fragment []byte    `json:"fragment,omitempty"` // of the last report
	Until    time.Time `json:"until"`
}

// Refer starts the subscription of a REFER that has had its 2xx. One outside a dialog makes its own.
func (in *Incoming) Refer() {
	u := in.Usage
	if !in.InDialog {
		in.Accept()
		u.Event, u.Confirmed = "refer", true
	}
	if len(u.Referrals) >= crowd {
		u.endReferral(u.Referrals[0].Event, "noresource")
	}
	u.Referrals = append(u.Referrals, Referral{Event: fmt.Sprint("refer;id=", in.Sequence()), Until: u.agent.Now.Add(u.longestReferral())})
}

// referral returns the dialog's subscription with this Event, or nil. Its first may be named with no id.
func (u *Usage) referral(event string) *Referral {
	if i := slices.IndexFunc(u.Referrals, func(r Referral) bool { return event == r.Event || event == "refer" }); i >= 0 {
		return &u.Referrals[i]
	}
	return nil
}

// longestReferral outlasts the INVITE that a REFER has asked for.
func (u *Usage) longestReferral() time.Duration { return u.agent.RingLimit + 2*TransactionLimit }

// Report tells the subscriber to this Event, if it still is one, how the request that it has asked for fares.
func (u *Usage) Report(event string, fragment []byte, last bool) {
	r := u.referral(event)
	if r == nil {
		return
	}
	r.Fragment = fragment
	if last {
		u.endReferral(r.Event, "noresource")
	} else {
		u.notify(*r, "active;expires="+formatInterval(r.Until.Sub(u.agent.Now)))
	}
}

func (u *Usage) endReferral(event, reason string) {
	if r := u.referral(event); r != nil {
		ended := *r
		u.forgetReferral(event)
		u.notify(ended, "terminated;reason="+reason)
	}
}

func (u *Usage) forgetReferral(event string) {
	u.Referrals = slices.DeleteFunc(u.Referrals, func(r Referral) bool { return r.Event == event })
}

func (u *Usage) notify(r Referral, state string) {
	o := Plain(sipmsg.NOTIFY, sipmsg.Field{Name: "Event", Value: r.Event}, sipmsg.Field{Name: "Subscription-State", Value: state},
		sipmsg.Field{Name: "Content-Type", Value: string(sipmsg.TypeSIPFragment)})
	o.Sent.Message.Body = r.Fragment
	u.enqueue(o)
}

// refreshReferral takes a SUBSCRIBE that extends or ends one.
func (u *Usage) refreshReferral(in *Incoming) {
	r := u.referral(eventOf(in.Message.Message))
	if r == nil {
		in.Reply(sipmsg.StatusForbidden) // RFC 3515 2.4.4
		return
	}
	lasts := u.longestReferral()
	if asked := in.Message.Header.Get("Expires"); asked != "" {
		lasts = min(lasts, readInterval(asked))
	}
	in.Reply(sipmsg.StatusOK, sipmsg.Field{Name: "Expires", Value: formatInterval(lasts)})
	r.Until = u.agent.Now.Add(lasts)
	if lasts == 0 {
		u.endReferral(r.Event, "timeout")
	} else {
		u.Report(r.Event, r.Fragment, false)
	}
}

// endsSubscription reports whether a response to a NOTIFY does (RFC 6665 4.2.2).
func endsSubscription(s sipmsg.Status) bool {
	return slices.Contains([]sipmsg.Status{404, 405, 410, 416, 480, 481, 482, 483, 484, 485, 489, 501, 604}, s)
}
