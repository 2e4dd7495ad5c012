package positioning_test

import (
	"slices"
	"testing"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/hosttest"
	"github.com/mcx/mcx/internal/wiretest"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/procedure"
)

const (
	ann, annRadio identity.URI = "sip:ann@mc.example", wiretest.AnnRadio
	bob, bobRadio identity.URI = "sip:bob@mc.example", "sip:radio2@ims.example"
	cat, dan      identity.URI = "sip:cat@mc.example", "sip:dan@mc.example"
	fire, driver  identity.URI = "sip:fire@mc.example", "sip:driver@alias.example"
	focus         identity.URI = "sip:focus@mc.example"
	token                      = "open-sesame-7f3a"
	psi                        = wiretest.PSI
)

var (
	annHop, bobHop = keyed(1, ann, ""), keyed(2, bob, "")
	annBound       = procedure.Binding{ID: ann, PublicID: annRadio}
	bobBound       = procedure.Binding{ID: bob, PublicID: bobRadio}

	now    = time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC)
	policy = positioning.Policy{Policy: procedure.Policy{PSI: psi}}
)

// A server is a host over JSON bytes, where Ann is the sender and may do anything.
type server struct {
	*hosttest.Host
	facts positioning.Facts
}

func newServer(tb testing.TB, users ...positioning.User) *server {
	tb.Helper()
	s := &server{hosttest.New(tb, now), annsFacts(users...)}
	s.Bytes = true
	return s
}

func annsFacts(users ...positioning.User) positioning.Facts {
	return positioning.Facts{
		HostFacts: procedure.HostFacts{Now: now, Seed: "one", Stored: procedure.NewMemory()}, Sender: positioning.User{Binding: annBound}, Permitted: true, Users: users,
	}
}

func consenting(id identity.URI) positioning.User {
	toAnn := identity.NewSet(ann)
	return positioning.User{Binding: procedure.Binding{ID: id, PublicID: id + ";transport=tcp"}, SharesLocationWith: toAnn, ConfigurableBy: toAnn}
}

func remote(id identity.URI) positioning.User {
	return positioning.User{Binding: procedure.Binding{ID: id}, ServedBy: otherServer}
}

func recipients(out procedure.Outcome) (ids []identity.URI) {
	for _, m := range out.Send {
		ids = append(ids, m.Recipient.ID)
	}
	return ids
}

func (s *server) ask(request *positioning.PositionRequest) procedure.Outcome {
	return s.Do(func(f procedure.HostFacts) procedure.Outcome {
		s.facts.HostFacts = f
		return policy.PositionRequest(request, s.facts)
	})
}

// take decides a report for which Ann may wait. One with no sender is from a server.
func (s *server) take(report *positioning.PositionReport, sender positioning.User) procedure.Outcome {
	out := s.Do(func(f procedure.HostFacts) procedure.Outcome {
		facts := positioning.Facts{HostFacts: f, Sender: sender, FromServer: sender.Binding.ID == "", Permitted: true}
		if requesters, _ := positioning.FindRequesters(report, facts); slices.Contains(requesters, ann) {
			facts.Users = []positioning.User{s.facts.Sender}
		}
		return policy.PositionReport(report, facts)
	})
	for _, event := range out.Events {
		s.deliver(event)
	}
	return out
}

func (s *server) deliver(event procedure.Event) {
	s.Do(func(f procedure.HostFacts) procedure.Outcome { return policy.Event(event, f) })
}

func (s *server) knows(user identity.URI, report *location.Document, at time.Time) {
	s.Apply(positioning.Restore(now, user, positioning.Position{Report: report, At: at}))
}
