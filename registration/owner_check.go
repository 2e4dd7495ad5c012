package registration

import (
	"cmp"
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// An owner's records have no end of their own. So it finds out for itself when a participating
// function has forgotten a user, as after a crash.

// A Contact is when an owner has last heard from one user's participating function, and when
// it will ask. With the zero Contact it never asks.
type Contact struct {
	Heard time.Time `json:"heard,omitzero"`
	Due   time.Time `json:"due,omitzero"`

	// Dialog is that of our question, while it has no answer.
	Dialog procedure.DialogID `json:"dialog,omitempty"`

	// Stamp is the latest Timestamp among the user's requests, in microseconds.
	Stamp int64 `json:"stamp,omitempty"`

	// Called means that a call or an alert has found the user affiliated already, and so was
	// not followed by the group's news. It lasts until the user is next brought up to date.
	Called bool `json:"called,omitempty"`
}

// An AliasContact is the [Contact] for one user of an alias.
type AliasContact struct {
	User     identity.URI `json:"user"`
	Function identity.URI `json:"function,omitempty"`
	Contact
}

const (
	// checkEvery is longer than refreshEvery, so a function that refreshes is never asked.
	checkEvery = refreshEvery + time.Minute

	// longestSilence is how long a record outlives a function that answers nothing.
	longestSilence = DefaultMaxBinding
)

func (c *Contact) hear(now time.Time) { c.Heard, c.Due, c.Dialog = now, now.Add(checkEvery), "" }

// published brings the check forward if the function has no subscription and makes none, as
// when the request has come late, and nobody waits for it.
func (c *Contact) published(now time.Time, subscriptions int) {
	if c.hear(now); subscriptions == 0 {
		c.Due = now.Add(2 * answerTime)
	}
}

// unsubscribed makes the check due at once when the function's last subscription has ended.
func (c *Contact) unsubscribed(left int) {
	if left == 0 {
		c.Due = c.Heard
	}
}

func (a *Alias) contact(user identity.URI) AliasContact {
	if i := slices.IndexFunc(a.Contacts, func(c AliasContact) bool { return c.User.Equal(user) }); i >= 0 {
		return a.Contacts[i]
	}
	return AliasContact{User: user}
}

// setContact keeps a contact while its user holds the alias or is subscribed.
func (a *Alias) setContact(c AliasContact) {
	a.Contacts = slices.DeleteFunc(slices.Clone(a.Contacts), func(old AliasContact) bool { return old.User.Equal(c.User) })
	if a.holds(c.User) || countOf(a.Subscriptions, c.User) > 0 {
		a.Contacts = append(a.Contacts, c)
	}
}

// Due returns when [Policy.Check] next has something to do, which may be past, or the zero
// time for never.
func (m Membership) Due() time.Time {
	if m.IsZero() {
		return time.Time{}
	}
	return m.Contact.Due
}

// Due is [Membership.Due] for an alias.
func (a Alias) Due() (due time.Time) {
	for _, c := range a.Contacts {
		due = earlier(due, c.Due)
	}
	return due
}

// Check makes sure that the participating functions still have what facts.Membership or
// facts.Alias says. Of the other facts it needs Now and Seed.
//
// A function that has been silent for six minutes gets a NOTIFY in each of its subscriptions.
// If that fails, drop the subscription with WithoutDialog. A function that has lost its
// subscription, or makes none within 64 seconds, gets a SUBSCRIBE that fetches the user's state
// (TS 24.379 9.2.2.2.4). Pass the NOTIFY that answers it to [Policy.Owner], which removes what
// is not listed. The response does not matter.
//
// Silence alone removes nothing, until it has lasted a day.
func (p Policy) Check(facts OwnerFacts) procedure.Outcome {
	r := p.newRun(&Facts{Now: facts.Now, Seed: facts.Seed})
	r.Begin("RFC 6665 4.2.2 and 4.4.3", 1)
	if m := facts.Membership; lapsed(m.Due(), r.now) {
		r.checkMember(m)
	}
	if a := facts.Alias; lapsed(a.Due(), r.now) {
		for _, c := range facts.Alias.Contacts {
			if lapsed(c.Due, r.now) {
				r.checkHolder(&a, c)
			}
		}
		r.OldChange(AliasChange{a})
	}
	r.did("the functions that have been silent are asked")
	return r.finish()
}

func (r *run) checkMember(m Membership) {
	m.Subscriptions = r.notifyEach(m.Subscriptions, func(Subscription) bool { return true }, func(s Subscription) { r.notifyMember(m, s, "") })
	switch {
	case len(m.Subscriptions) > 0 || len(m.Clients) == 0:
		m.Contact.hear(r.now)
	case lapsed(m.Contact.Heard.Add(longestSilence), r.now):
		r.OldChange(r.replaceClients(m, nil, ""))
		return
	default:
		r.fetch(&m.Contact, m.Source, Account{Service: m.Service, User: m.User, Server: m.Function}, OfAffiliations)
	}
	r.OldChange(MembershipChange{Membership: m})
}

func (r *run) checkHolder(a *Alias, c AliasContact) {
	a.Subscriptions = r.notifyEach(a.Subscriptions, func(s Subscription) bool { return s.User.Equal(c.User) }, func(s Subscription) { r.notifyHolder(*a, s, "") })
	switch {
	case countOf(a.Subscriptions, c.User) > 0 || !a.holds(c.User):
		c.hear(r.now)
	case lapsed(c.Heard.Add(longestSilence), r.now):
		r.release(a, c.User)
	default:
		r.fetch(&c.Contact, a.Source, Account{Service: a.Service, User: c.User, Server: c.Function}, OfAliases)
	}
	a.setContact(c)
}

func (r *run) release(a *Alias, user identity.URI) {
	a.Holders = slices.DeleteFunc(slices.Clone(a.Holders), func(h Holder) bool { return h.User.Equal(user) })
	r.OldChange(HolderChange{a.ID, user, false})
}

// fetch asks a user's function, on that user's behalf, for all of the user's groups or aliases.
func (r *run) fetch(c *Contact, from procedure.Source, of Account, topic Topic) {
	c.Due = r.now.Add(min(max(checkEvery, r.now.Sub(c.Heard)/8), time.Hour)) // ever more rarely while it is silent
	if of.Server == "" {
		return
	}
	c.Dialog = procedure.DialogID(r.fresh())
	request := from.NewRequest(sipmsg.SUBSCRIBE, of.Server, procedure.Recipient{ID: of.Server})
	r.fillPresence(request, of.Service, subject{topic, of.User}, of.User, 0)
	request.Dialog = c.Dialog
	r.Send(request)
}

// checked takes the answer to a fetch. Whatever the function has said since then is newer, and
// has ended the wait for it.
func (p Policy) checked(request *Presence, facts *OwnerFacts) procedure.Outcome {
	r := p.newRun(&Facts{Now: facts.Now, Seed: facts.Seed})
	if !r.Admit(&request.reception, nil, true) {
		return r.finish()
	}
	r.Begin("RFC 6665 4.4.3", 1)
	r.Status = sipmsg.StatusOK
	m, a, doc := facts.Membership, facts.Alias, cmp.Or(request.document, new(pidf.Document))
	answers := func(c Contact, service mcx.Service, user identity.URI) bool {
		return c.Dialog != "" && c.Dialog == facts.Dialog && doc.Entity.Equal(user) && !request.namesOtherService(service)
	}
	switch i := slices.IndexFunc(a.Contacts, func(c AliasContact) bool { return answers(c.Contact, a.Service, c.User) }); {
	case answers(m.Contact, m.Service, m.User):
		wanting := clientsWanting(doc, m.Group)
		kept := slices.DeleteFunc(slices.Clone(m.Clients), func(c pidf.ClientID) bool { return !wanting[c] })
		change := r.replaceClients(m, kept, "")
		change.Membership.Contact.hear(r.now)
		change.Published = len(kept) < len(m.Clients)
		r.OldChange(change)
	case i >= 0:
		c := a.Contacts[i]
		if len(clientsWanting(doc, a.ID)) == 0 {
			r.release(&a, c.User)
		}
		c.hear(r.now)
		a.setContact(c)
		r.OldChange(AliasChange{a})
	default:
		r.Record(engine.Unnumbered, engine.Skipped("the NOTIFY answers no question that is still open"))
		return r.finish()
	}
	r.did("what the user's function does not list is removed")
	return r.finish()
}

// clientsWanting returns the clients that a user's pidf lists with this group or alias.
func clientsWanting(doc *pidf.Document, id identity.URI) map[pidf.ClientID]bool {
	clients := map[pidf.ClientID]bool{}
	for _, tuple := range doc.Tuples {
		for _, item := range tuple.Items {
			if cmp.Or(item.Group, item.Alias).Equal(id) && (item.Status == "" || Record{Status: item.Status}.wanted()) {
				clients[tuple.Client()] = true
			}
		}
	}
	return clients
}
