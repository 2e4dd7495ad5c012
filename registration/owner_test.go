package registration_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

func TestTheOwnersRefusalRemovesTheGroupAtEveryClient(t *testing.T) {
	for _, service := range services {
		t.Run(service.String(), func(t *testing.T) {
			s := newServer(t, service)
			first, second := s.loggedIn(ann, "a1"), s.loggedIn(ann, "a2")
			s.settle(s.presence(first, first.Affiliate(fire, police)))
			publish := only(t, s.presence(second, second.Affiliate(fire)), sipmsg.PUBLISH)
			assert.Empty(t, s.answered(publish, sipmsg.StatusTrying).Changes)
			assert.Empty(t, s.answered(publish, sipmsg.StatusForbidden).Send)
			assert.Equal(t, state{police: pidf.Affiliated}, s.groups(first))
			assert.Empty(t, s.groups(second))
			assert.Empty(t, s.answered(publish, sipmsg.StatusOK).Changes, "nothing waits any more")
		})
	}
}

func TestLeavingEndsAfterTwiceTimerF(t *testing.T) {
	s := newServer(t, mcx.MCPTT)
	d := s.loggedIn(ann, "a1")
	s.settle(s.presence(d, d.Affiliate(fire)))
	s.presence(d, d.Affiliate())
	s.wait(63 * time.Second)
	assert.Equal(t, state{fire: pidf.Deaffiliating}, s.groups(d))
	s.wait(time.Second)
	assert.Empty(t, s.groups(d))
}

// A client joins, leaves and joins again before the owner's first NOTIFY has come.
func TestSlowNotifiesLeaveTheAffiliationAtBoth(t *testing.T) {
	s := newServer(t, mcx.MCPTT)
	d := s.loggedIn(ann, "a1")
	var slow procedure.Outcome
	for _, r := range []*procedure.Request{d.Affiliate(fire), d.Affiliate(), d.Affiliate(fire)} {
		for next := s.presence(d, r).Send; len(next) > 0; next = s.answered(next[0], sipmsg.StatusOK).Send {
			slow.Send = append(slow.Send, s.own(next[0]).Send...)
		}
	}
	s.settle(slow)
	s.pass(time.Minute)
	assert.Equal(t, state{fire: pidf.Affiliated}, s.groups(d))
	assert.Len(t, s.member(fire).Clients, 1)
}

func TestTheOwnerEndsAnAffiliation(t *testing.T) {
	s := newServer(t, mcx.MCPTT)
	d := s.loggedIn(ann, "a1")
	s.settle(s.presence(d, d.Affiliate(fire)))
	out := s.deaffiliate()
	assert.Equal(t, []procedure.EventName{engine.Deaffiliated}, told(out, engine.MemberKey(fire, ann)))
	s.settle(out)
	assert.Empty(t, s.groups(d))
	refused(t, s.peer(only(t, out, sipmsg.NOTIFY)), sipmsg.StatusCallDoesNotExist, 0)
}

func TestOwnerRefusals(t *testing.T) {
	s := newServer(t, mcx.MCPTT)
	d, stranger := s.loggedIn(ann, "a1"), s.loggedIn(eve, "e1")
	sent := s.settle(s.presence(d, d.Affiliate(fire)))
	join, subscribe := sent[0], sent[1]
	leave := only(t, s.presence(d, d.Affiliate()), sipmsg.PUBLISH)

	refused(t, s.own(only(t, s.presence(stranger, stranger.Affiliate(fire)), sipmsg.PUBLISH)), sipmsg.StatusForbidden, 0)
	refused(t, s.own(join, func(f *registration.OwnerFacts) { f.Group = nil }), sipmsg.StatusForbidden, 0)
	s.settle(s.presence(d, d.TakeAliases(chief)))
	refused(t, s.own(leave, func(f *registration.OwnerFacts) { f.KeptInBy = []identity.Key{medic.Key(), chief.Key()} }), sipmsg.StatusForbidden, 0)
	s.lose(s.cf, subscribe.Dialog)
	refused(t, s.own(inDialog(subscribe)), sipmsg.StatusCallDoesNotExist, 0)

	document(leave).Entity = police
	assert.Empty(t, accepted(t, s.own(leave)).Changes)
	for i := range registration.MaxClients {
		tuple := &document(join).Tuples[0]
		tuple.Items = append(tuple.Items, pidf.Item{Client: pidf.ClientID(fmt.Sprint("urn:radio:", i))})
	}
	refused(t, s.own(join), sipmsg.StatusRequestEntityTooLarge, 0)
	refused(t, s.own(with(join, "Expires", "60")), sipmsg.StatusIntervalTooBrief, 0)
}

func TestAMembersFunctionIsTheOneThatTheHostKnows(t *testing.T) {
	for known, want := range map[identity.URI]identity.URI{"": mcxtest.Participating, elsewhere: elsewhere} {
		s := newServer(t, mcx.MCPTT)
		d := s.loggedIn(ann, "a1")
		s.own(only(t, s.presence(d, d.Affiliate(fire)), sipmsg.PUBLISH), func(f *registration.OwnerFacts) { f.Function = known })
		all, err := registration.FindMembers(s.cf.Stored, mcx.MCPTT, fire.Key())
		require.NoError(t, err)
		assert.Equal(t, []registration.Membership{s.member(fire)}, all)
		assert.Equal(t, want, all[0].Function)
		s.now = s.now.Add(64 * time.Second)
		assert.Equal(t, mcxtest.Participating, only(t, s.check(), sipmsg.SUBSCRIBE).URI, "the question goes to whoever has spoken")
	}
}

func TestWhatHasNotBeenLookedUpIsNotTakenForAbsent(t *testing.T) {
	_, member := registration.FindMembership(nil, mcx.MCPTT, fire.Key(), ann)
	_, user := registration.FindUser(nil, mcx.MCPTT, ann.Key())
	_, at := registration.FindUsersAt(nil, mcx.MCPTT, "sip:a1@ims.example")
	for _, err := range []error{member, user, at} {
		assert.ErrorAs(t, err, new(procedure.Needs))
	}
}

func TestSharingAnAliasCostsNoMoreThanItsHolders(t *testing.T) {
	cost := func(count int) [2]int {
		s, users := newServer(t, mcx.MCPTT), make([]identity.URI, count)
		for i := range users {
			users[i] = mcxtest.ID(fmt.Sprintf("driver-%03d", i))
		}
		s.rules = registration.AliasRules{Users: identity.NewSet(users...), MaxHolders: optional.Of(uint(count))}
		for i, user := range users {
			d := s.loggedIn(user, fmt.Sprintf("%03d", i))
			s.settle(s.presence(d, d.TakeAliases(chief)))
		}
		require.Equal(t, users, s.holders())
		return [2]int{s.pf.Read + s.cf.Read, s.pf.Written + s.cf.Written}
	}
	few, many := cost(20), cost(200)
	t.Log(few, many)
	assert.Less(t, many[0], 11*few[0])
	assert.Less(t, many[1], 11*few[1])
}

func TestTakeOver(t *testing.T) {
	for _, service := range services {
		t.Run(service.String(), func(t *testing.T) {
			s := newServer(t, service)
			s.rules.MaxHolders, s.rules.AllowTakeOver = optional.Of[uint](2), true
			s.grant(profile.TakeOverAlias)
			oldest, second, last := s.loggedIn(ann, "a1"), s.loggedIn(bob, "b1"), s.loggedIn(eve, "e1")
			for _, d := range []device{oldest, second, last} {
				s.presence(d, d.Watch(registration.OfAliases, d.User, time.Hour))
			}
			out := s.presence(oldest, oldest.TakeAliases(chief))
			assert.Zero(t, s.user(ann).ActiveAliases(s.now).Len(), "an alias counts only once it is granted")
			s.settle(out)
			s.settle(s.presence(second, second.TakeAliases(chief)))

			possible := []registration.StatusEntry{{ID: chief, Client: last.Client, Status: pidf.TakeOverPossible}}
			assert.Equal(t, possible, s.heard(last, s.settle(s.presence(last, last.TakeAliases(chief)))).Entries)
			assert.Zero(t, s.user(eve).ActiveAliases(s.now).Len())
			assert.Empty(t, s.heard(last, s.settle(s.presence(last, last.TakeAliases()))).Entries, "it lasts until the next PUBLISH")

			sent := s.settle(s.presence(last, last.TakeOverAliases(chief)))
			assert.True(t, s.heard(last, sent).Has(chief))
			assert.False(t, s.heard(oldest, sent).Has(chief))
			assert.Equal(t, []identity.URI{bob, eve}, s.holders())
			ours, err := registration.FindAliasUsers(s.pf.Stored, service, chief.Key())
			require.NoError(t, err)
			assert.Equal(t, s.holders(), ours)
		})
	}
}

func TestAnAliasIsRefused(t *testing.T) {
	for name, edit := range map[string]func(*server){
		"the user is not listed":        func(s *server) { s.rules.Users = identity.NewSet(bob) },
		"the limit is zero":             func(s *server) { s.rules.MaxHolders = optional.Of[uint](0) },
		"the alias allows no take-over": func(s *server) { s.rules.AllowTakeOver = false },
		"the user may not take over":    func(s *server) { s.grant() },
	} {
		t.Run(name, func(t *testing.T) {
			s := newServer(t, mcx.MCPTT)
			s.rules.MaxHolders, s.rules.AllowTakeOver = optional.Of[uint](1), true
			s.grant(profile.TakeOverAlias)
			holder, d := s.loggedIn(bob, "b1"), s.loggedIn(ann, "a1")
			s.settle(s.presence(holder, holder.TakeAliases(chief)))
			edit(s)
			s.settle(s.presence(d, d.TakeOverAliases(chief)))
			assert.Empty(t, s.user(ann).Aliases)
			assert.Equal(t, []identity.URI{bob}, s.holders())
			_, _, subscriptions := registration.Count(s.cf.Stored)
			assert.Equal(t, 1, subscriptions)
		})
	}
}
