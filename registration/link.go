package registration

import (
	"cmp"
	"reflect"
	"slices"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
)

// A link is all that a user has of one group or alias: the entries, and how far we are with its owner.
// It is a stored value with a timer for its deadlines, so that an owner's answer touches no other.
type link struct {
	ID      identity.URI `json:"id"`
	Entries []entry      `json:"entries,omitempty"` // at most one for each client

	// Place is above zero while there is an exchange. The owners are told in this order.
	Place int `json:"place,omitempty"`
	exchange
}

// An entry is an [Entry] within its link.
type entry struct {
	Entry
	Client pidf.ClientID `json:"client,omitempty"` // empty for an alias
	Place  int           `json:"place,omitempty"`  // orders a client's list
}

func (e *Entry) become(status pidf.Status, expires time.Time) {
	*e = Entry{ID: e.ID, Status: status, Expires: expires}
}

// A subject is a group or an alias.
type subject struct {
	topic Topic
	id    identity.URI
}

type subjectKey struct {
	topic Topic
	key   identity.Key
}

// An openLink is a link in an edit.
type openLink struct {
	link
	subjectKey
	before link

	untold   bool // its owner must hear
	admitted bool // a call has just affiliated a client
}

func (l *link) isZero() bool { return len(l.Entries) == 0 && l.Place == 0 }

func (l *link) entry(client pidf.ClientID) *entry {
	if i := slices.IndexFunc(l.Entries, func(e entry) bool { return e.Client == client }); i >= 0 {
		return &l.Entries[i]
	}
	return nil
}

// keep removes the entries for which a function, which may change them, returns false.
func (l *link) keep(keeps func(*entry) bool) {
	kept := []entry(nil)
	for _, e := range l.Entries {
		if keeps(&e) {
			kept = append(kept, e)
		}
	}
	l.Entries = kept
}

func (l *link) remove(client pidf.ClientID) {
	l.keep(func(e *entry) bool { return e.Client != client })
}

// set replaces a client's entry in its place, or adds it to the end of that client's list.
func (e *edit) set(l *openLink, client pidf.ClientID, to Entry) {
	if old := l.entry(client); old != nil {
		old.Entry = to
	} else {
		l.Entries = append(l.Entries, entry{to, client, e.nextPlace()})
	}
}

// eachChange visits the entries that have a new status. One that is gone has none.
func (l *openLink) eachChange(visit func(entry)) {
	for _, e := range l.Entries {
		if old := l.before.entry(e.Client); old == nil || old.Status != e.Status {
			visit(e)
		}
	}
	for _, old := range l.before.Entries {
		if l.entry(old.Client) == nil {
			old.Status = ""
			visit(old)
		}
	}
}

func (e *edit) linkKey(l *openLink) procedure.Key {
	return links.of(l.topic, e.Service).Key(e.user, string(l.key))
}

// open starts a link's edit with what has expired.
func (e *edit) open(topic Topic, stored link) *openLink {
	key := subjectKey{topic, stored.ID.Key()}
	if l := e.byKey[key]; l != nil {
		return l
	}
	l := &openLink{link: stored, subjectKey: key, before: stored}
	e.byKey[key], e.links = l, append(e.links, l)
	l.keep(func(old *entry) bool {
		over := lapsed(old.Expires, e.now)
		if over && isWanted(old.Status) {
			e.tell(l)
		}
		return !over
	})
	return l
}

// linkTo returns the user's link to a group or an alias, which may have nothing yet.
func (e *edit) linkTo(topic Topic, id identity.URI) *openLink {
	stored, _ := links.of(topic, e.Service).Get(&e.Run, e.user, string(id.Key()))
	if stored.Place == 0 {
		stored.ID = id
	}
	return e.open(topic, stored)
}

// linkAt returns the one that is stored under a key, or nil.
func (e *edit) linkAt(key procedure.Key) *openLink {
	if stored, topic, found := links.at(&e.Run, key); e.ID != "" && found {
		return e.open(topic, stored)
	}
	return nil
}

// linksOf returns all of the user's groups, or aliases.
func (e *edit) linksOf(topic Topic) []*openLink {
	if !e.listed[topic] && e.before.Links > 0 {
		for _, stored := range links.of(topic, e.Service).List(&e.Run, e.user) {
			e.open(topic, stored)
		}
	}
	e.listed[topic] = true
	return slices.DeleteFunc(slices.Clone(e.links), func(l *openLink) bool { return l.topic != topic })
}

func (e *edit) openAll() {
	for _, topic := range ownedTopics {
		e.linksOf(topic)
	}
}

// listOf returns the links in which a client has an entry, in the order of its list. Aliases have the empty client.
func (e *edit) listOf(topic Topic, client pidf.ClientID) []*openLink {
	list := slices.DeleteFunc(e.linksOf(topic), func(l *openLink) bool { return l.entry(client) == nil })
	slices.SortFunc(list, func(a, b *openLink) int { return cmp.Compare(a.entry(client).Place, b.entry(client).Place) })
	return list
}

func (e *edit) storeLink(l *openLink) (changed bool) {
	key, was, is := e.linkKey(l), !l.before.isZero(), !l.isZero()
	changed = (was || is) && !reflect.DeepEqual(l.link, l.before)
	if changed {
		putOrDelete(e.run, &links.of(l.topic, e.Service).Codec, key, l.link, is)
	}
	switch {
	case is && !was:
		e.Links++
	case was && !is:
		e.Links--
	}
	due, refresh := e.dueOf(l)
	if e.RefreshAt = earlier(e.RefreshAt, refresh); changed || is && e.woken {
		e.wakeAt(key, due)
	}
	if index := byAlias.of(e.Service); l.topic == OfAliases {
		l.eachChange(func(of entry) {
			putOrDelete(e.run, &indexCodec, index.Key(l.key, string(e.ID.Key())), indexed{e.Service, e.ID, e.now}, of.Status == pidf.Activated)
		})
	}
	return changed
}

// dueOf returns when a link next has something to do. The refresh of its subscription is left to the
// user's timer, which sends all that are nearly due together.
func (e *edit) dueOf(l *openLink) (due, refresh time.Time) {
	if due = l.PublishAt; lapsed(due, e.now) { // it is held back; an event lets it go, and the timer only makes sure
		due = e.now.Add(answerTime)
	}
	for _, of := range l.Entries {
		due = earlier(due, of.Expires)
	}
	if l.SubscribeAt.After(e.now.Add(answerTime)) {
		return due, l.SubscribeAt
	}
	return earlier(due, l.SubscribeAt), time.Time{}
}
