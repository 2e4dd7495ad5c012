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
)

// A member is what the owner of a group or an alias keeps of one user in one service. Each is a
// stored value of its own, with its own timer, so that no decision reads the others.
type member struct {
	Service  mcx.Service     `json:"service"`
	Of       identity.URI    `json:"group"` // or the alias
	User     identity.URI    `json:"user"`
	Function identity.URI    `json:"function,omitempty"`
	Clients  []pidf.ClientID `json:"clients,omitempty"`
	Place    int             `json:"place,omitempty"`  // above zero while the user holds the alias; the oldest has the lowest
	Expires  time.Time       `json:"expires,omitzero"` // zero is never

	Subscriptions []subscription   `json:"subscriptions,omitempty"`
	Contact       contact          `json:"contact,omitzero"`
	Source        procedure.Source `json:"source,omitzero"`

	topic Topic // follows from the kind of its key
}

// A tally lets an alias's limit be checked without a look at its holders.
type tally struct {
	Holders   int `json:"holders"`
	LastPlace int `json:"last_place"`
}

func (m *member) key() procedure.Key {
	return owned.of(m.topic, m.Service).Key(m.Of.Key(), string(m.User.Key()))
}

// has reports whether the user is affiliated or holds the alias, whatever the time.
func (m *member) has() bool { return len(m.Clients) > 0 || m.Place > 0 }

func (m *member) holds(now time.Time) bool { return m.Place > 0 && !lapsed(m.Expires, now) }

func (m *member) affiliated(now time.Time) []pidf.ClientID {
	if lapsed(m.Expires, now) {
		return nil
	}
	return m.Clients
}

// findMember returns one who has nothing, if none is stored.
func findMember(r *engine.Run, service mcx.Service, of subject, user identity.URI) member {
	m, found := owned.of(of.topic, service).Get(r, of.id.Key(), string(user.Key()))
	if !found {
		m = member{Service: service, Of: of.id, User: user}
	}
	m.topic = of.topic
	return m
}

// memberAt returns the one under the key of a dialog or a timer.
func (r *run) memberAt(key procedure.Key) (m member, found bool) {
	m, topic, found := owned.at(&r.Run, key)
	m.topic = topic
	return m, found
}

func (r *run) storeMember(m member) {
	kept := m.has() || len(m.Subscriptions) > 0
	if !kept {
		m.Contact.Due = time.Time{}
	}
	putOrDelete(r, &owned.of(m.topic, m.Service).Codec, m.key(), m, kept)
	r.wakeAt(m.key(), m.Contact.Due)
}

// setHolds gives the alias to its member, or takes it away.
func (r *run) setHolds(m *member, holds bool) {
	if holds == (m.Place > 0) {
		return
	}
	t, _ := tallies.Get(&r.Run, m.Of.Key(), m.Service.String())
	if holds {
		t = tally{t.Holders + 1, t.LastPlace + 1}
		m.Place = t.LastPlace
	} else {
		t.Holders, m.Place, m.Expires = t.Holders-1, 0, time.Time{}
	}
	putOrDelete(r, &tallies.Codec, tallies.Key(m.Of.Key(), m.Service.String()), t, t.Holders > 0)
}

// listHolders returns those who hold an alias now, the oldest first.
func listHolders(r *engine.Run, service mcx.Service, alias identity.Key, now time.Time) []member {
	all := slices.DeleteFunc(holders.of(service).List(r, alias), func(m member) bool { return !m.holds(now) })
	slices.SortFunc(all, func(a, b member) int { return cmp.Compare(a.Place, b.Place) })
	return all
}

// FindHolders returns the users to whom we, as the owner of an alias, have granted it, the oldest first.
func FindHolders(stored *procedure.Stored, service mcx.Service, alias identity.Key, now time.Time) (users []identity.URI, err error) {
	r := engine.Reading(stored)
	for _, m := range listHolders(r, service, alias, now) {
		users = append(users, m.User)
	}
	return users, r.Err()
}

// A Membership is what a group's owner knows of one user in one service. One with no Clients is a
// user who is not affiliated.
type Membership struct {
	Service     mcx.Service
	Group, User identity.URI
	// Function is the user's participating function: that of [OwnerFacts], or else the one that has
	// last spoken for the user.
	Function identity.URI
	// Clients may have expired: see [Membership.Affiliated].
	Clients []pidf.ClientID

	rest member
}

func (m member) public() Membership {
	return Membership{m.Service, m.Of, m.User, m.Function, m.Clients, m}
}

func (m Membership) whole() member {
	w := m.rest
	w.Service, w.Of, w.User, w.Function, w.Clients, w.topic = m.Service, m.Group, m.User, m.Function, m.Clients, OfAffiliations
	return w
}

// Affiliated returns the clients with which the user is affiliated now.
func (m Membership) Affiliated(now time.Time) []pidf.ClientID {
	if lapsed(m.rest.Expires, now) {
		return nil
	}
	return m.Clients
}

// FindMembership looks one user of a group up. For one who is not stored, it has only the Service
// and the User. Like that of every function Find, its error is [procedure.Needs] or a damaged value.
func FindMembership(stored *procedure.Stored, service mcx.Service, group identity.Key, user identity.URI) (Membership, error) {
	if user == "" {
		return Membership{Service: service}, nil
	}
	r := engine.Reading(stored)
	m, found := members.of(service).Get(r, group, string(user.Key()))
	if !found {
		m.Service, m.User = service, user
	}
	return m.public(), r.Err()
}

// FindMembers looks up every user who is affiliated or subscribed to a group, in the order of their keys.
func FindMembers(stored *procedure.Stored, service mcx.Service, group identity.Key) ([]Membership, error) {
	r := engine.Reading(stored)
	all := engine.ListAs(members.of(service), r, group, member.public)
	return all, r.Err()
}
