package registration

import (
	"cmp"
	"slices"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// An owner's records have no end of their own. So it finds out for itself when a participating
// function has forgotten a user, as after a crash.

// A contact is when an owner has last heard from one user's participating function, and when
// it will ask. With the zero contact it never asks.
type contact struct {
	Function identity.URI `json:"function,omitempty"` // that has last spoken for the user
	Heard    time.Time    `json:"heard,omitzero"`
	Due      time.Time    `json:"due,omitzero"`

	// Dialog is that of our question, while it has no answer.
	Dialog procedure.DialogID `json:"dialog,omitempty"`

	// Stamp is the latest Timestamp among the user's requests, in microseconds.
	Stamp int64 `json:"stamp,omitempty"`

	// Called means that a call or an alert has found the user affiliated already, and so was
	// not followed by the group's news. It lasts until the user is next brought up to date.
	Called bool `json:"called,omitempty"`
}

const (
	// checkEvery is longer than refreshEvery, so a function that refreshes is never asked.
	checkEvery = refreshEvery + time.Minute

	// longestSilence is how long a record outlives a function that answers nothing.
	longestSilence = DefaultMaxBinding
)

func (c *contact) hear(now time.Time) { c.Heard, c.Due, c.Dialog = now, now.Add(checkEvery), "" }

// published brings the check forward if the function has no subscription and makes none, as
// when the request has come late, and nobody waits for it.
func (c *contact) published(now time.Time, subscriptions int) {
	if c.hear(now); subscriptions == 0 {
		c.Due = now.Add(2 * answerTime)
	}
}

// unsubscribed makes the check due at once when the function's last subscription has ended.
func (c *contact) unsubscribed(left int) {
	if left == 0 {
		c.Due = c.Heard
	}
}

// OwnerEvent takes the events of the area "owner", by which an owner makes sure that the participating
// functions still have what it has stored.
//
// A function that has been silent for six minutes gets a NOTIFY in each of its subscriptions. One that has
// lost its subscription, or makes none within 64 seconds, gets a SUBSCRIBE that fetches the user's state
// (TS 24.379 9.2.2.2.4). What the answer does not list is removed. Silence alone removes nothing, until
// it has lasted a day.
func (p Policy) OwnerEvent(event procedure.Event, facts procedure.HostFacts) procedure.Outcome {
	r := p.newRun(facts)
	r.Begin("RFC 6665 4.2.2 and 4.4.3", 1)
	m, found := r.memberAt(event.Key)
	switch {
	case event.Name == engine.Forgotten:
		return r.mendOwned(event.Key.Owner)
	case found && event.Name == procedure.Expired:
		if lapsed(m.Contact.Due, r.now) {
			r.check(&m)
		}
		r.did("a function that has been silent is asked")
	case found && isEnd(event) && findDialog(m.Subscriptions, event.Dialog) != nil:
		m.Subscriptions = withoutDialog(m.Subscriptions, event.Dialog)
		m.Contact.unsubscribed(len(m.Subscriptions))
		r.did("the subscription is forgotten")
	default:
		return r.ignore()
	}
	r.storeMember(m)
	return r.finish()
}

func (r *run) check(m *member) {
	c := &m.Contact
	switch r.notifyAllOf(m, ""); {
	case len(m.Subscriptions) > 0 || !m.has():
		c.hear(r.now)
	case lapsed(c.Heard.Add(longestSilence), r.now):
		r.release(m)
	default:
		c.Due = r.now.Add(min(max(checkEvery, r.now.Sub(c.Heard)/8), time.Hour)) // ever more rarely while it is silent
		if function := cmp.Or(c.Function, m.Function); function != "" {
			c.Dialog = procedure.DialogID(r.fresh())
			fetch := m.Source.NewRequest(sipmsg.SUBSCRIBE, function, procedure.Recipient{ID: function})
			r.fillPresence(fetch, m.Service, subject{m.topic, m.User}, m.User, 0)
			fetch.Dialog, fetch.Key = c.Dialog, m.key()
			r.Send(fetch)
		}
	}
}

// fetched takes the answer to a fetch. Whatever the function has said since then is newer, and
// has ended the wait for it.
func (o *owning) fetched() procedure.Outcome {
	m, doc := &o.member, cmp.Or(o.request.document, new(pidf.Document))
	if !o.Admit(&o.request.reception, nil, true) {
		return o.finish()
	}
	o.Begin("RFC 6665 4.4.3", 1)
	o.Status = sipmsg.StatusOK
	if o.facts.Key != (procedure.Key{}) && findDialog(m.Subscriptions, o.facts.Dialog) == nil {
		o.end(o.facts.Dialog)
	}
	if m.Contact.Dialog == "" || m.Contact.Dialog != o.facts.Dialog || !doc.Entity.Equal(m.User) || o.request.namesOtherService(m.Service) {
		o.Record(engine.Unnumbered, engine.Skipped("the NOTIFY answers no question that is still open"))
		return o.finish()
	}
	wanting := clientsWanting(doc, m.Of)
	kept := slices.DeleteFunc(slices.Clone(m.Clients), func(c pidf.ClientID) bool { return !wanting[c] })
	if had := len(m.Clients); m.topic == OfAffiliations {
		if o.replaceClients(m, kept, ""); len(kept) < had {
			o.announceMember(m)
		}
	} else if len(wanting) == 0 {
		o.release(m)
	}
	m.Contact.hear(o.now)
	o.storeMember(*m)
	o.did("what the user's function does not list is removed")
	return o.finish()
}

// clientsWanting returns the clients that a user's pidf lists with this group or alias.
func clientsWanting(doc *pidf.Document, id identity.URI) map[pidf.ClientID]bool {
	clients := map[pidf.ClientID]bool{}
	for _, tuple := range doc.Tuples {
		for _, item := range tuple.Items {
			if cmp.Or(item.Group, item.Alias).Equal(id) && (item.Status == "" || isWanted(item.Status)) {
				clients[tuple.Client()] = true
			}
		}
	}
	return clients
}
