package registration

import (
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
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

// An Alias is all that the owner of a functional alias knows of it in one service, for [Policy.Restore].
type Alias struct {
	Service mcx.Service
	ID      identity.URI
	Holders []identity.URI // the oldest first

	rest wholeAlias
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

func (a Alias) whole() wholeAlias {
	w, ends := a.rest, map[identity.URI]time.Time{}
	for _, h := range w.Holders {
		ends[h.User] = h.Expires
	}
	w.Service, w.ID, w.Holders = a.Service, a.ID, nil
	for _, user := range a.Holders {
		w.Holders = append(w.Holders, aliasHolder{user, ends[user]})
	}
	return w
}

func (a Alias) restore(r *run) {
	if a.ID == "" {
		return
	}
	w, byUser, all := a.whole(), map[identity.Key]*member{}, []*member(nil)
	of := func(user identity.URI) *member {
		key := user.Key()
		if byUser[key] == nil {
			byUser[key] = &member{Service: a.Service, Of: a.ID, User: user, Source: w.Source, topic: OfAliases}
			all = append(all, byUser[key])
		}
		return byUser[key]
	}
	for _, old := range holders.of(a.Service).List(&r.Run, a.ID.Key()) {
		of(old.User) // which goes, unless it is listed
	}
	tallies.Delete(&r.Run, a.ID.Key(), a.Service.String())
	for _, h := range w.Holders {
		if m := of(h.User); !lapsed(h.Expires, r.now) {
			r.setHolds(m, true)
			m.Expires = h.Expires
		}
	}
	for _, s := range w.Subscriptions {
		of(s.User).Subscriptions = append(of(s.User).Subscriptions, s)
	}
	for _, c := range w.Contacts {
		of(c.User).Contact = c.contact
	}
	for _, m := range all {
		r.storeMember(*m)
	}
}
