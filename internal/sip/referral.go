package sip

import (
	"fmt"
	"slices"
	"time"

	"github.com/mcx/mcx/internal/clock"
	"github.com/mcx/mcx/sipmsg"
)

// A Referral is the subscription that a REFER makes, unless its sender declines that
// (RFC 3515 2.4.4).
type Referral struct {
	usage  *Usage
	event  string
	last   sipmsg.Part // the last report
	until  time.Time
	expiry *clock.Timer
}

// Refer starts the subscription of a REFER that has had its 2xx. If the REFER has made a dialog,
// adopt gets that first.
func (in *Incoming) Refer(adopt func(*Usage)) *Referral {
	u := in.Usage
	if u == nil {
		u = in.agent.Resume(in.Dialog())
		u.Event, u.Confirmed = "refer", true
		adopt(u)
		u.Keep()
	}
	number, _ := sequenceOf(in.Message)
	r := &Referral{usage: u, event: fmt.Sprint("refer;id=", number)}
	u.referrals = append(u.referrals, r)
	r.extend(r.longest())
	return r
}

// Referral returns the dialog's subscription with this Event, or nil.
func (u *Usage) Referral(event string) *Referral {
	if i := slices.IndexFunc(u.referrals, func(r *Referral) bool { return event == r.event || event == "refer" }); i >= 0 {
		return u.referrals[i]
	}
	return nil
}

// longest outlasts the INVITE that the REFER has asked for.
func (r *Referral) longest() time.Duration {
	return r.usage.agent.config.RingLimit + 2*TransactionLimit
}

func (r *Referral) extend(lasts time.Duration) {
	r.expiry.Stop()
	r.until, r.expiry = r.usage.agent.Now.Add(lasts), r.usage.agent.Schedule(lasts, func() { r.end("timeout") })
}

// Report tells the subscriber how the request that it has asked for fares.
func (r *Referral) Report(fragment sipmsg.Part, last bool) {
	switch r.last = fragment; {
	case !r.expiry.Running():
	case last:
		r.end("noresource")
	default:
		r.notify("active;expires=" + formatInterval(r.until.Sub(r.usage.agent.Now)))
	}
}

func (r *Referral) end(reason string) {
	r.forget()
	r.notify("terminated;reason=" + reason)
}

func (r *Referral) forget() {
	r.expiry.Stop()
	r.usage.referrals = slices.DeleteFunc(r.usage.referrals, func(other *Referral) bool { return other == r })
}

func (r *Referral) notify(state string) {
	o := Plain(sipmsg.NOTIFY, sipmsg.Field{Name: "Event", Value: r.event}, sipmsg.Field{Name: "Subscription-State", Value: state})
	o.part = r.last
	o.Then = func(response *sipmsg.Message) {
		if endsSubscription(response.Status) {
			r.forget()
		}
	}
	r.usage.Send(o)
}

// refreshReferral takes a SUBSCRIBE that extends or ends one. The dialog's first may be named with no id.
func (u *Usage) refreshReferral(in *Incoming) {
	r := u.Referral(eventOf(in.Message))
	if r == nil {
		in.Reply(sipmsg.StatusForbidden) // RFC 3515 2.4.4
		return
	}
	lasts := r.longest()
	if asked := in.Message.Header.Get("Expires"); asked != "" {
		lasts = min(lasts, readInterval(asked))
	}
	in.Reply(sipmsg.StatusOK, sipmsg.Field{Name: "Expires", Value: formatInterval(lasts)})
	if lasts == 0 {
		r.end("timeout")
		return
	}
	r.extend(lasts)
	r.Report(r.last, false)
}

// endsSubscription reports whether a response to a NOTIFY does (RFC 6665 4.2.2).
func endsSubscription(s sipmsg.Status) bool {
	return slices.Contains([]sipmsg.Status{404, 405, 410, 416, 480, 481, 482, 483, 484, 485, 489, 501, 604}, s)
}
