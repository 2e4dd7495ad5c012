package registration

import (
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
)

// A Restorable is a [User], a [Membership] or an [Alias].
type Restorable interface{ restore(*run) }

// Restore puts a whole value under its keys, with its timers and index entries, and sends nothing. Use it
// for the JSON that an earlier release has stored, and for state that you provision. It needs no Seed.
func (p Policy) Restore(value Restorable, facts procedure.HostFacts) procedure.Outcome {
	r := p.newRun(facts)
	r.Begin("local policy", 1)
	value.restore(r)
	r.did("the value is stored")
	return r.Outcome()
}

func (m Membership) restore(r *run) {
	if m.Group != "" && m.User != "" {
		r.storeMember(m.whole())
	}
}

// An Alias is the JSON in which an earlier release kept all holders of a functional alias, for [Policy.Restore].
type Alias struct{ whole wholeAlias }

type wholeAlias struct {
	Service       mcx.Service      `json:"service"`
	ID            identity.URI     `json:"id"`
	Holders       []aliasHolder    `json:"holders,omitempty"`
	Subscriptions []subscription   `json:"subscriptions,omitempty"`
	Contacts      []aliasContact   `json:"contacts,omitempty"`
	Source        procedure.Source `json:"source,omitzero"`
}

type aliasHolder struct {
	User    identity.URI `json:"user"`
	Expires time.Time    `json:"expires,omitzero"`
}

type aliasContact struct {
	User identity.URI `json:"user"`
	contact
}

func (alias Alias) restore(r *run) {
	a := alias.whole
	if a.ID == "" {
		return
	}
	byUser, all := map[identity.Key]*member{}, []*member(nil)
	of := func(user identity.URI) *member {
		key := user.Key()
		if byUser[key] == nil {
			byUser[key] = &member{Service: a.Service, Of: a.ID, User: user, Source: a.Source, topic: OfAliases}
			all = append(all, byUser[key])
		}
		return byUser[key]
	}
	for _, old := range holders.of(a.Service).List(&r.Run, a.ID.Key()) {
		of(old.User) // which goes, unless it is listed
	}
	tallies.Delete(&r.Run, a.ID.Key(), a.Service.String())
	for _, h := range a.Holders {
		if m := of(h.User); !lapsed(h.Expires, r.now) {
			r.setHolds(m, true)
			m.Expires = h.Expires
		}
	}
	for _, s := range a.Subscriptions {
		of(s.User).Subscriptions = append(of(s.User).Subscriptions, s)
	}
	for _, c := range a.Contacts {
		of(c.User).Contact = c.contact
	}
	for _, m := range all {
		r.storeMember(*m)
	}
}

// A wholeUser is the JSON of a [User].
type wholeUser struct {
	Service       mcx.Service      `json:"service"`
	ID            identity.URI     `json:"id"`
	Clients       []wholeClient    `json:"clients,omitempty"`
	Aliases       []entry          `json:"aliases,omitempty"`
	Subscriptions []subscription   `json:"subscriptions,omitempty"`
	Owners        []wholeLink      `json:"owners,omitempty"`
	Stamp         int64            `json:"stamp,omitempty"`
	Source        procedure.Source `json:"source,omitzero"`
}

type wholeClient struct {
	Client
	Groups []entry `json:"groups,omitempty"`
	Tags   []tag   `json:"tags,omitempty"`
}

type wholeLink struct {
	Topic Topic        `json:"topic"`
	ID    identity.URI `json:"id"`
	exchange
	Correcting bool `json:"correcting,omitempty"` // of format version 1, and of no use any more

	place int
}

func convert[From, To any](all []From, one func(From) To) (converted []To) {
	for _, v := range all {
		converted = append(converted, one(v))
	}
	return converted
}

func (u User) whole() wholeUser {
	w := wholeUser{u.Service, u.ID, nil, convert(u.Aliases, Entry.whole), u.logIns.Subscriptions, u.links, u.logIns.Stamp, u.logIns.Source}
	for _, c := range u.Clients {
		whole := wholeClient{Client: c, Groups: convert(c.Groups, Entry.whole)}
		for _, t := range u.logIns.Tags {
			if t.Client == c.ID {
				whole.Tags = append(whole.Tags, tag{"", t.Sender, t.Topic, t.Value})
			}
		}
		w.Clients = append(w.Clients, whole)
	}
	return w
}

func (w wholeUser) public() User {
	u := User{w.Service, w.ID, nil, convert(w.Aliases, entry.public), logIns{Subscriptions: w.Subscriptions, Stamp: w.Stamp, Source: w.Source}, slices.Clone(w.Owners)}
	for _, c := range w.Clients {
		c.Client.Groups = convert(c.Groups, entry.public)
		u.Clients = append(u.Clients, c.Client)
		for _, t := range c.Tags {
			u.logIns.Tags = append(u.logIns.Tags, tag{c.ID, t.Sender, t.Topic, t.Value})
		}
	}
	for i := range u.links {
		u.links[i].Correcting = false
	}
	return u
}

func (u User) restore(r *run) {
	whole := u.whole()
	if r.Adopt(wholeUsers.Check(&whole)); u.ID == "" {
		return
	}
	r.user = u.ID.Key()
	e := &edit{run: r, logIns: whole.public().logIns, before: findLogIns(&r.Run, u.Service, r.user), byKey: map[subjectKey]*openLink{}, listed: map[Topic]bool{}}
	e.Service, e.ID, e.Links = u.Service, u.ID, e.before.Links
	e.openAll()
	for _, old := range e.links {
		old.link = link{ID: old.ID}
	}
	for _, w := range u.links {
		l := e.open(w.Topic, link{ID: w.ID})
		l.Place, l.exchange = e.nextPlace(), w.exchange
	}
	setAll := func(topic Topic, client pidf.ClientID, entries []Entry) {
		for _, of := range entries {
			e.set(e.open(topic, link{ID: of.ID}), client, of.whole())
		}
	}
	for _, c := range u.Clients {
		setAll(OfAffiliations, c.ID, c.Groups)
		c.Groups = nil
		e.Clients = append(e.Clients, c)
	}
	setAll(OfAliases, "", u.Aliases)
	e.tellSubscribers()
	e.store()
	if r.Out.Timers = nil; e.Links > 0 { // the user's timer then tends each link, and sets the timer of each
		e.wakeAt(e.key(), time.Unix(0, 0))
	} else {
		e.wakeAt(e.key(), e.due())
	}
}
