package controlling

import (
	"cmp"
	"maps"
	"slices"

	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/procedure"
)

// A Memory holds the values that a host keeps under one key, for a host or a test that needs
// no database. It takes each result's changes, and gives the [Records] of the next event.
// A host with a database stores the value in each change on its own instead, so that an event
// about one user need not load every leg.
//
// The zero Memory is a quiet group with no call. It is not safe for concurrent use.
type Memory struct {
	State GroupState
	Call  Call
	Legs  map[identity.Key]Leg // by the key of [Leg.User]
}

// Apply stores each [CallChange], [LegChange] and [StateChange]. It passes over all other
// changes, so the host must still run the timers and store each [AffiliationChange].
func (m *Memory) Apply(changes ...procedure.OldChange) {
	for _, change := range changes {
		switch c := change.(type) {
		case StateChange:
			m.State = c.State
		case CallChange:
			m.Call = c.Call
			if c.Released {
				m.Call = Call{}
			}
		case LegChange:
			m.applyLeg(c.Leg)
		}
	}
}

func (m *Memory) applyLeg(leg Leg) {
	key := leg.User().Key()
	if leg.State() == Out {
		delete(m.Legs, key)
		return
	}
	if m.Legs == nil {
		m.Legs = map[identity.Key]Leg{}
	}
	m.Legs[key] = leg
}

// Records returns the records of an event about one user, with no roster. The document is nil
// for a call that has no group, and the user is "" for an event that is about nobody.
func (m Memory) Records(document *group.Document, user identity.URI) Records {
	return Records{Group: document, State: m.State, Call: m.Call, Leg: m.Legs[user.Key()]}
}

// Roster returns what [Result.NeedsRoster] asks for: these users, and every leg. The legs are
// in the order of their users' IDs, so that the same event always has the same result.
func (m Memory) Roster(affiliated ...UserFacts) *Roster {
	legs := slices.SortedFunc(maps.Values(m.Legs), func(a, b Leg) int { return cmp.Compare(a.User(), b.User()) })
	return &Roster{Affiliated: affiliated, Legs: legs}
}
