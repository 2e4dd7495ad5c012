package registration

import (
	"cmp"
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// An exchange is how far we are with the owner of one group or alias. It says what we
// wait for and until when, so that a timer can mend whatever was lost.
type exchange struct {
	// Our PUBLISHes go one at a time, so that none overtakes another (RFC 3903 4).
	Awaited  string `json:"awaited,omitempty"`  // the p-id of one that has no answer yet, which is also its name
	Outdated bool   `json:"outdated,omitempty"` // another must follow
	Accepted bool   `json:"accepted,omitempty"` // the last one got a 2xx

	// The last one has asked for something, and has asked to take an alias over.
	Asked    bool `json:"asked,omitempty"`
	TakeOver bool `json:"take_over,omitempty"`

	// PublishAt is the deadline of the awaited PUBLISH, or else when the next one goes.
	PublishAt time.Time `json:"publish_at,omitzero"`

	// Dialog is that of our subscription, or empty.
	Dialog    procedure.DialogID `json:"dialog,omitempty"`
	Listening bool               `json:"listening,omitempty"` // our last SUBSCRIBE has had no NOTIFY yet
	Differs   bool               `json:"differs,omitempty"`   // the last NOTIFY disagreed with our entries

	// PID is the p-id of our last PUBLISH. Unheard means that the subscription has yet to
	// echo it, so a NOTIFY may be older than our entries.
	PID     string `json:"p_id,omitempty"`
	Unheard bool   `json:"unheard,omitempty"`

	// SubscribeAt is the deadline of the NOTIFY that we listen for, or else when the next
	// SUBSCRIBE goes.
	SubscribeAt time.Time `json:"subscribe_at,omitzero"`

	// Failures counts what has gone wrong since the exchange was last found sound.
	Failures int `json:"failures,omitempty"`
}

const (
	// answerTime is how long a response or a NOTIFY may take: SIP's timers F and N.
	answerTime = 32 * time.Second

	// refreshEvery is how often a subscription is refreshed, which finds out an owner that
	// has lost its records.
	refreshEvery = 5 * time.Minute

	longestBackOff = time.Minute

	// An owner is told that a user has left for about a quarter of an hour at that pace, and
	// then once an hour for a day.
	promptTries, withdrawalTries = 16, 16 + 24
)

// backOff counts a failure, and returns how long to wait after it: not at all after the
// first, then a second, and twice as long each time.
func (x *exchange) backOff() time.Duration {
	x.Failures++
	if x.Failures == 1 {
		return 0
	}
	return min(time.Second<<min(x.Failures-2, 6), longestBackOff)
}

// tryAgain has the owner told once more what is true by then.
func (x *exchange) tryAgain(now time.Time) {
	if x.Awaited == "" {
		x.Outdated, x.PublishAt = true, now.Add(x.backOff())
	}
}

// mendDifference does the same, unless a NOTIFY that agrees comes first.
func (x *exchange) mendDifference(now time.Time) {
	switch {
	case x.Awaited != "" || x.Outdated:
	case !x.Differs:
		x.PublishAt = time.Time{}
	case x.PublishAt.IsZero():
		x.PublishAt = now.Add(max(x.backOff(), time.Second))
	}
}

func (e *edit) dropSubscription(l *openLink) {
	if l.Dialog != "" {
		e.end(l.Dialog)
	}
	l.Dialog, l.Listening, l.Differs, l.Unheard, l.SubscribeAt = "", false, false, false, time.Time{}
}

// subscriptionLost starts again with a PUBLISH, since the owner may have lost our records too.
func (e *edit) subscriptionLost(l *openLink) {
	e.dropSubscription(l)
	l.tryAgain(e.now)
}

// refreshEarly opens every link, and brings forward the refreshes of the next minute. So the user's
// timer runs out a few times in each period, however many links there are.
func (e *edit) refreshEarly() {
	e.openAll()
	for _, l := range e.links {
		if l.Dialog != "" && !l.Listening && lapsed(l.SubscribeAt, e.now.Add(time.Minute)) {
			l.SubscribeAt = e.now
		}
	}
}

// tell has a link's owner told what is true at the end of the decision.
func (e *edit) tell(l *openLink) {
	if l.untold = true; l.Place == 0 && e.ownerOf(l.key) != "" {
		l.Place = e.nextPlace()
	}
}

// tendLinks sends the owners what is due on the open links, and returns the topics that have changed.
func (e *edit) tendLinks() map[Topic]bool {
	changed := map[Topic]bool{e.published: true}
	for done := 0; ; {
		for _, l := range e.links[done:] {
			e.prepare(l)
			l.eachChange(func(entry) { changed[l.topic] = true })
		}
		done = len(e.links)
		for _, s := range slices.Concat(e.ended, e.Subscriptions) {
			if !e.listed[s.Topic] && (changed[s.Topic] || lapsed(s.Expires, e.now)) {
				e.linksOf(s.Topic) // which its NOTIFY lists
			}
		}
		if done == len(e.links) {
			break
		}
	}
	slices.SortStableFunc(e.links, func(a, b *openLink) int { return cmp.Compare(a.Place, b.Place) })
	for _, l := range e.links {
		if l.Place > 0 && !e.tend(l) {
			l.Place, l.exchange = 0, exchange{}
		}
	}
	return changed
}

// prepare works out what is due on a link. What has no known owner cannot be asked for.
func (e *edit) prepare(l *openLink) {
	owned := e.ownerOf(l.key) != ""
	switch {
	case l.untold && !owned:
		l.Entries = nil
	case l.untold:
		if l.Outdated, l.Failures = true, 0; l.Awaited == "" {
			l.PublishAt = e.now
		}
	}
	if l.Awaited != "" && l.PublishAt.IsZero() { // format version 1 had no deadline
		l.PublishAt = e.now.Add(answerTime)
	}
	if l.Awaited != "" && lapsed(l.PublishAt, e.now) {
		e.publishFailed(l)
	}
	if l.Listening && lapsed(l.SubscribeAt, e.now) {
		e.subscriptionLost(l)
	}
	// We subscribe to what the user holds without a PUBLISH of ours: by a call, or because
	// the host has put it there. The NOTIFY shows whether the owner agrees.
	held := func(of entry) bool {
		return of.Status == pidf.Activated || of.Status == pidf.Affiliated && of.Client != ""
	}
	if l.Place == 0 && owned && slices.ContainsFunc(l.Entries, held) {
		if l.Place, l.SubscribeAt = e.nextPlace(), e.now; !l.admitted {
			l.SubscribeAt = e.now.Add(time.Second)
		}
	}
}

// publishFailed is for a PUBLISH that the owner may or may not have stored. What only asked
// is removed (TS 24.379 9.2.2.2.6), but an outage does not cost a user what was granted.
func (e *edit) publishFailed(l *openLink) {
	l.Awaited = ""
	if l.Outdated { // the user has asked again since
		l.PublishAt = e.now
		return
	}
	coming, _, _ := l.topic.statuses()
	left := len(l.Entries) == 0
	l.keep(func(of *entry) bool { return of.Status != coming || of.ByCall })
	if l.tryAgain(e.now); left && l.Failures > promptTries {
		l.PublishAt = e.now.Add(time.Hour)
	}
}

// tend sends what is due on one link, and reports whether its exchange goes on.
func (e *edit) tend(l *openLink) bool {
	owned, idle := e.ownerOf(l.key) != "", l.Awaited == ""
	left := !slices.ContainsFunc(l.Entries, func(of entry) bool { return of.Status != pidf.TakeOverPossible })
	if left && idle && (l.PublishAt.IsZero() || l.Failures > withdrawalTries || !owned) {
		if l.Dialog != "" && l.Accepted && owned {
			last := e.toOwner(sipmsg.SUBSCRIBE, l, 0)
			last.InDialog, last.Key = true, procedure.Key{}
		} else {
			e.dropSubscription(l)
		}
		return false
	}
	if !owned { // there is nobody to ask, unless the host learns of an owner
		l.SubscribeAt = e.now.Add(refreshEvery)
		if lapsed(l.PublishAt, e.now) {
			l.PublishAt = l.SubscribeAt
		}
		return true
	}
	if idle && lapsed(l.PublishAt, e.now) && !e.mustWait(l) {
		e.publish(l)
	}
	if lapsed(l.SubscribeAt, e.now) {
		e.subscribeTo(l)
	}
	if l.PublishAt.IsZero() && l.SubscribeAt.IsZero() {
		l.SubscribeAt = e.now.Add(refreshEvery)
	}
	return true
}

// mustWait holds a PUBLISH back while the old call of a client that has come back is ending in that
// group. The owner would find the user still in the call, and not invite it.
func (e *edit) mustWait(l *openLink) bool {
	return l.topic == OfAffiliations && e.Service == mcx.MCPTT && (e.holdsBack() || e.Has(engine.DepartureKey(e.user, l.key)))
}
