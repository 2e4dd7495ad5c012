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
	if whole := m.whole(); m.Group != "" && m.User != "" {
		r.Adopt(members.voice.Check(&whole))
		r.storeMember(whole)
	}
}

// WithSubscription returns the membership, for [Policy.Restore], with its Function subscribed to it.
func (m Membership) WithSubscription(dialog procedure.DialogID) Membership {
	m.rest.Subscriptions = append(slices.Clip(m.rest.Subscriptions), serverSubscription(dialog, OfAffiliations, m.Function, m.User))
	return m
}

// An Alias is all holders of a functional alias, for [Policy.Restore]. An earlier release has stored its JSON.
type Alias struct{ whole wholeAlias }

// NewAlias returns one that these users hold for ever, the oldest first.
func NewAlias(service mcx.Service, id identity.URI, holders ...identity.URI) Alias {
	a := wholeAlias{Service: service, ID: id}
	for _, user := range holders {
		a.Holders = append(a.Holders, aliasHolder{User: user})
	}
	return Alias{a}
}

// WithSubscription returns the alias with a participating function subscribed to whether its user holds it.
func (a Alias) WithSubscription(dialog procedure.DialogID, function, user identity.URI) Alias {
	a.whole.Subscriptions = append(slices.Clip(a.whole.Subscriptions), serverSubscription(dialog, OfAliases, function, user))
	return a
}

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

func (a Alias) restore(r *run) { a.whole.restore(r) }

func (a wholeAlias) restore(r *run) {
	if r.Adopt(wholeAliases.Check(&a)); a.ID == "" {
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
	Clients       []Client         `json:"clients,omitempty"`
	Aliases       []Entry          `json:"aliases,omitempty"`
	Subscriptions []subscription   `json:"subscriptions,omitempty"`
	Owners        []wholeLink      `json:"owners,omitempty"`
	Stamp         int64            `json:"stamp,omitempty"`
	Source        procedure.Source `json:"source,omitzero"`
}

type wholeLink struct {
	Topic Topic        `json:"topic"`
	ID    identity.URI `json:"id"`
	exchange
	Correcting bool `json:"correcting,omitempty"` // of format version 1, and of no use any more

	place int
}

func (u User) whole() wholeUser {
	return wholeUser{u.Service, u.ID, u.Clients, u.Aliases, u.logIns.Subscriptions, u.links, u.logIns.Stamp, u.logIns.Source}
}

func (w wholeUser) public() User {
	return User{w.Service, w.ID, w.Clients, w.Aliases, logIns{Subscriptions: w.Subscriptions, Stamp: w.Stamp, Source: w.Source}, w.Owners}
}

// WithSubscription returns the user, for [Policy.Restore], with one of its clients subscribed to its own groups or aliases.
func (u User) WithSubscription(dialog procedure.DialogID, topic Topic, c Client) User {
	u.logIns.Subscriptions = append(slices.Clip(u.logIns.Subscriptions), clientSubscription(dialog, topic, u.ID, c))
	return u
}

// WithOwnerDialog returns the user, for [Policy.Restore], with a subscription of ours at the owner of
// a group or an alias. It takes the place of all that is under way with the user's owners.
func (u User) WithOwnerDialog(dialog procedure.DialogID, topic Topic, id identity.URI) User {
	u.links = []wholeLink{{Topic: topic, ID: id, exchange: exchange{Dialog: dialog}}}
	return u
}

func (u User) restore(r *run) {
	whole := u.whole()
	if r.Adopt(wholeUsers.Check(&whole)); u.ID == "" {
		return
	}
	r.user = u.ID.Key()
	e := r.newEdit(findLogIns(&r.Run, u.Service, r.user))
	e.logIns = logIns{Service: u.Service, ID: u.ID, Subscriptions: whole.Subscriptions, Links: e.Links, Stamp: whole.Stamp, Source: whole.Source}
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
			e.set(e.open(topic, link{ID: of.ID}), client, of)
		}
	}
	for _, c := range u.Clients {
		setAll(OfAffiliations, c.ID, c.Groups)
		c.Groups, c.Tags = nil, slices.Clone(c.Tags)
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
