package registration

import (
	"cmp"
	"slices"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// An OwnerLink is how far we are with the owner of one group or alias. It says what we
// wait for and until when, so that [Policy.Expire] can mend whatever was lost.
type OwnerLink struct {
	Topic Topic        `json:"topic"`
	ID    identity.URI `json:"id"`

	// Our PUBLISHes go one at a time, so that none overtakes another (RFC 3903 4).
	Awaited  string `json:"awaited,omitempty"`  // the p-id of one that has no answer yet
	Outdated bool   `json:"outdated,omitempty"` // another must follow
	Accepted bool   `json:"accepted,omitempty"` // the last one got a 2xx

	// PublishAt is the deadline of the awaited PUBLISH, or else when the next one goes.
	PublishAt time.Time `json:"publish_at,omitzero"`

	// Dialog is that of our subscription, or empty.
	Dialog    procedure.DialogID `json:"dialog,omitempty"`
	Listening bool               `json:"listening,omitempty"` // our last SUBSCRIBE has had no NOTIFY yet
	Differs   bool               `json:"differs,omitempty"`   // the last NOTIFY disagreed with our records

	// PID is the p-id of our last PUBLISH. Unheard means that the subscription has yet to
	// echo it, so a NOTIFY may be older than our records.
	PID     string `json:"p_id,omitempty"`
	Unheard bool   `json:"unheard,omitempty"`

	// SubscribeAt is the deadline of the NOTIFY that we listen for, or else when the next
	// SUBSCRIBE goes.
	SubscribeAt time.Time `json:"subscribe_at,omitzero"`

	// Failures counts what has gone wrong since the link was last found sound.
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

func (l *OwnerLink) subject() subject { return subject{l.Topic, l.ID} }

// due takes a link that has no time, as format version 1 stored it, to be long overdue.
func (l *OwnerLink) due() time.Time {
	if due := earlier(l.PublishAt, l.SubscribeAt); !due.IsZero() {
		return due
	}
	return time.Unix(0, 0)
}

// backOff counts a failure, and returns how long to wait after it: not at all after the
// first, then a second, and twice as long each time.
func (l *OwnerLink) backOff() time.Duration {
	l.Failures++
	if l.Failures == 1 {
		return 0
	}
	return min(time.Second<<min(l.Failures-2, 6), longestBackOff)
}

// tryAgain has the owner told once more what is true by then.
func (l *OwnerLink) tryAgain(now time.Time) {
	if l.Awaited == "" {
		l.Outdated, l.PublishAt = true, now.Add(l.backOff())
	}
}

// mendDifference does the same, unless a NOTIFY that agrees comes first.
func (l *OwnerLink) mendDifference(now time.Time) {
	switch {
	case l.Awaited != "" || l.Outdated:
	case !l.Differs:
		l.PublishAt = time.Time{}
	case l.PublishAt.IsZero():
		l.PublishAt = now.Add(max(l.backOff(), time.Second))
	}
}

func (e *edit) dropSubscription(link *OwnerLink) {
	if link.Dialog != "" {
		e.OldChange(DialogChange{link.Dialog})
	}
	link.Dialog, link.Listening, link.Differs, link.Unheard, link.SubscribeAt = "", false, false, false, time.Time{}
}

// subscriptionLost starts again with a PUBLISH, since the owner may have lost our records too.
func (e *edit) subscriptionLost(link *OwnerLink) {
	e.dropSubscription(link)
	link.tryAgain(e.now)
}

// An intent is what a user wants of one group or alias.
type intent struct {
	subject
	clients  []pidf.ClientID // of a group
	waiting  []*Record       // those that wait for the owner's word
	wanted   bool
	takeOver bool
	held     bool // the owner should have a record
}

// intents has an entry for each group and alias that the user has any record of.
func (e *edit) intents() (byKey map[subjectKey]*intent, inOrder []*intent) {
	byKey = map[subjectKey]*intent{}
	for _, topic := range [...]Topic{OfAffiliations, OfAliases} {
		coming, there, _ := topic.statuses()
		e.eachList(topic, func(c *Client, list *[]Record) {
			for i := range *list {
				r := &(*list)[i]
				if r.Status == pidf.TakeOverPossible {
					continue
				}
				s := subject{topic, r.ID}
				key := s.key()
				w := byKey[key]
				if w == nil {
					w = &intent{subject: s}
					byKey[key], inOrder = w, append(inOrder, w)
				}
				w.wanted, w.takeOver = w.wanted || r.wanted(), w.takeOver || r.TakeOver && r.Status == coming
				w.held = w.held || r.Status == there && (c == nil || c.ID != "")
				if r.wanted() && c != nil && c.ID != "" {
					w.clients = append(w.clients, c.ID)
				}
				if r.Status == coming {
					w.waiting = append(w.waiting, r)
				}
			}
		})
	}
	return byKey, inOrder
}

// eachRecord visits the user's records of one group or alias, and removes those for which
// keep returns false. An alias has the empty client.
func (e *edit) eachRecord(s subject, keep func(pidf.ClientID, *Record) bool) {
	e.eachList(s.topic, func(c *Client, list *[]Record) {
		i := slices.IndexFunc(*list, func(r Record) bool { return r.ID.Equal(s.id) })
		if i >= 0 && !keep(cmp.Or(c, new(Client)).ID, &(*list)[i]) {
			*list = slices.Delete(*list, i, i+1)
		}
	})
}

func (e *edit) remove(s subject) { e.eachRecord(s, func(pidf.ClientID, *Record) bool { return false }) }

// tendLinks sends the owners what is due, and ends the links that have nothing left to do.
func (e *edit) tendLinks() {
	e.linkUntold()
	e.passDeadlines()
	intents, inOrder := e.intents()
	e.linkHeld(inOrder)
	var kept []OwnerLink
	for _, link := range e.user.Owners {
		if e.tend(&link, intents[link.subject().key()]) {
			kept = append(kept, link)
		}
	}
	if len(e.user.Owners) > 0 {
		e.user.Owners = kept
	}
}

func (e *edit) linkIndex() map[subjectKey]int {
	index := make(map[subjectKey]int, len(e.user.Owners))
	for i := range e.user.Owners {
		index[e.user.Owners[i].subject().key()] = i
	}
	return index
}

// linkUntold makes a PUBLISH due for each group or alias that has changed. One that has no
// known owner is removed.
func (e *edit) linkUntold() {
	if len(e.untold) == 0 {
		return
	}
	index, unowned := e.linkIndex(), map[subjectKey]bool{}
	for _, s := range e.untold {
		key := s.key()
		i, linked := index[key]
		if e.owners[key.key] == "" {
			unowned[key] = true
			continue
		}
		if !linked {
			i, index[key], e.user.Owners = len(e.user.Owners), len(e.user.Owners), append(e.user.Owners, OwnerLink{Topic: s.topic, ID: s.id})
		}
		link := &e.user.Owners[i]
		link.Outdated, link.Failures = true, 0
		if link.Awaited == "" {
			link.PublishAt = e.now
		}
	}
	for _, topic := range [...]Topic{OfAffiliations, OfAliases} {
		e.eachList(topic, func(_ *Client, list *[]Record) {
			*list = slices.DeleteFunc(*list, func(r Record) bool { return len(unowned) > 0 && unowned[subject{topic, r.ID}.key()] })
		})
	}
}

// linkHeld subscribes to what the user holds without a PUBLISH of ours: by a call, or
// because the host has put it there. The NOTIFY shows whether the owner agrees.
func (e *edit) linkHeld(intents []*intent) {
	index := e.linkIndex()
	for _, w := range intents {
		key := w.key()
		if _, linked := index[key]; w.held && !linked && e.owners[key.key] != "" {
			link := OwnerLink{Topic: w.topic, ID: w.id, SubscribeAt: e.now.Add(time.Second)}
			if w.subject == e.admitted {
				link.SubscribeAt = e.now
			}
			e.user.Owners = append(e.user.Owners, link)
		}
	}
}

func (e *edit) passDeadlines() {
	for i := range e.user.Owners {
		link := &e.user.Owners[i]
		if link.Awaited != "" && link.PublishAt.IsZero() { // format version 1 had no deadline
			link.PublishAt = e.now.Add(answerTime)
		}
		if link.Awaited != "" && lapsed(link.PublishAt, e.now) {
			e.publishFailed(link)
		}
		if link.Listening && lapsed(link.SubscribeAt, e.now) {
			e.subscriptionLost(link)
		}
	}
}

// publishFailed is for a PUBLISH that the owner may or may not have stored. What only asked
// is removed (TS 24.379 9.2.2.2.6), but an outage does not cost a user what was granted.
func (e *edit) publishFailed(link *OwnerLink) {
	link.Awaited = ""
	if link.Outdated { // the user has asked again since
		link.PublishAt = e.now
		return
	}
	coming, _, _ := link.Topic.statuses()
	left := true
	e.eachRecord(link.subject(), func(_ pidf.ClientID, r *Record) bool {
		left = false
		return r.Status != coming || r.ByCall
	})
	if link.tryAgain(e.now); left && link.Failures > promptTries {
		link.PublishAt = e.now.Add(time.Hour)
	}
}

// tend sends what is due on one link, and reports whether the link goes on. The intent is nil
// if the user has no record.
func (e *edit) tend(link *OwnerLink, w *intent) bool {
	owned, idle := e.owners[link.ID.Key()] != "", link.Awaited == ""
	if w == nil && idle && (link.PublishAt.IsZero() || link.Failures > withdrawalTries || !owned) {
		if link.Dialog != "" && link.Accepted && owned {
			e.toOwner(sipmsg.SUBSCRIBE, link, 0).InDialog = true
		} else {
			e.dropSubscription(link)
		}
		return false
	}
	if !owned { // there is nobody to ask, unless the host learns of an owner
		link.SubscribeAt = e.now.Add(refreshEvery)
		if lapsed(link.PublishAt, e.now) {
			link.PublishAt = link.SubscribeAt
		}
		return true
	}
	if idle && lapsed(link.PublishAt, e.now) {
		e.publish(link, cmp.Or(w, new(intent)))
	}
	if lapsed(link.SubscribeAt, e.now) {
		e.subscribeTo(link)
	}
	if link.PublishAt.IsZero() && link.SubscribeAt.IsZero() {
		link.SubscribeAt = e.now.Add(refreshEvery)
	}
	return true
}
