package router

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
)

// A Seed stores a part of the state that a directory lists. Of its outcome only the changes and the timers count, unless that is a refusal.
type Seed func(*procedure.Stored) procedure.Outcome

// Seeds returns all that the directory says of these users, and of our groups and aliases. A server has
// no dialogs for the calls in it, so those are left out.
func (s *Site) Seeds(now time.Time, users []directory.User) (seeds []Seed) {
	add := func(restore func(procedure.HostFacts) procedure.Outcome) {
		at := now.Add(time.Duration(len(seeds))) // which puts an alias's users in the directory's order
		seeds = append(seeds, func(stored *procedure.Stored) procedure.Outcome {
			return restore(procedure.HostFacts{Now: at, Stored: stored})
		})
	}
	var wait time.Duration
	for i := range users {
		if u := &users[i]; u.Binding.PublicID != "" || u.OtherClients != nil || u.ActiveAliases.Len()+len(u.Pending)+len(u.Watches) > 0 {
			for _, service := range Services {
				add(func(facts procedure.HostFacts) procedure.Outcome {
					return spread(s.Registration.Restore(s.statedUser(u, service, now), facts), facts.Now.Sub(now), &wait)
				})
			}
		}
		for _, permit := range users[i].Permits {
			add(func(procedure.HostFacts) procedure.Outcome { return permit.Restore(now) })
		}
		if u := &users[i]; u.LastLocation != nil || u.LocationRequests != nil {
			add(func(procedure.HostFacts) procedure.Outcome { return statedPosition(u, now) })
		}
	}
	for _, message := range s.Config.Sent {
		add(func(facts procedure.HostFacts) procedure.Outcome { return mcdata.Restore(message, 0, facts) })
	}
	s.seedOwned(add)
	return seeds
}

// spread has the host make sure that the owners agree with one user after another, and not with all at once.
func spread(out procedure.Outcome, late time.Duration, wait *time.Duration) procedure.Outcome {
	const gap = 2 * time.Millisecond
	for i, t := range out.Timers {
		if t.After == time.Nanosecond {
			*wait += gap
			out.Timers[i].After = *wait
		} else if t.After > 0 {
			out.Timers[i].After += late
		}
	}
	return out
}

// statedPosition lets the requests of the directory wait for ever. A position with no age is fresh enough
// for a call, and too old for a location request.
func statedPosition(user *directory.User, now time.Time) procedure.Outcome {
	age, _ := user.LastLocationAge.Or(30 * time.Second)
	waits := slices.Clone(user.LocationRequests)
	for i := range waits {
		waits[i].Expires = time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	return positioning.Restore(now, user.Binding.ID, positioning.Position{Report: user.LastLocation, At: now.Add(-age)}, waits...)
}

func (s *Site) seedOwned(add func(func(procedure.HostFacts) procedure.Outcome)) {
	watchers := map[identity.Key][]identity.URI{}
	for _, user := range s.Config.Users {
		for id := range user.WatchedAtOwner.All() {
			watchers[id.Key()] = append(watchers[id.Key()], user.Binding.ID)
		}
	}
	restore := func(value registration.Restorable) { // with no time, so that the owner never asks about it
		add(func(facts procedure.HostFacts) procedure.Outcome {
			out := s.Owner.Restore(value, procedure.HostFacts{Stored: facts.Stored})
			return procedure.Outcome{Verdict: out.Verdict, Changes: out.Changes}
		})
	}
	for _, g := range s.Config.Controlled {
		for _, service := range Services {
			clients := map[identity.Key][]pidf.ClientID{}
			member := func(user identity.URI) registration.Membership {
				return registration.Membership{Service: service, Group: g.ID, User: user, Function: s.FunctionOf(user), Clients: clients[user.Key()]}
			}
			for _, a := range g.Affiliated {
				clients[a.User.Key()] = a.Clients
				restore(member(a.User))
			}
			for _, user := range watchers[g.ID.Key()] {
				restore(member(user).WithSubscription(StatedDialog(g.ID, user)))
			}
		}
		state := controlling.Snapshot{Condition: controlling.Emergency, DeclaredBy: g.Emergency, Alerts: g.Alerts}
		if len(g.Emergency) == 0 {
			state.Condition, state.DeclaredBy = controlling.ImminentPeril, g.ImminentPeril
		}
		if len(state.DeclaredBy)+len(state.Alerts) > 0 {
			add(func(facts procedure.HostFacts) procedure.Outcome {
				return s.Controlling.Restore(state, controlling.Facts{HostFacts: facts, Group: g.Document})
			})
		}
	}
	for _, a := range s.Config.Aliases {
		for _, service := range Services {
			alias := registration.NewAlias(service, a.ID, a.Holders...)
			for _, user := range watchers[a.ID.Key()] {
				alias = alias.WithSubscription(StatedDialog(a.ID, user), s.FunctionOf(user), user)
			}
			if len(a.Holders)+len(watchers[a.ID.Key()]) > 0 {
				restore(alias)
			}
		}
	}
}

// FunctionOf returns a user's participating function, or "" for one who is not in the directory.
func (s *Site) FunctionOf(user identity.URI) identity.URI { return s.functions[user.Key()] }

// statedUser gives the directory's binding to a service. Each client's token is as old as stated.
func (s *Site) statedUser(u *directory.User, service mcx.Service, now time.Time) registration.User {
	entries := func(ids identity.Set, status pidf.Status) (list []registration.Entry) {
		for id := range ids.All() {
			list = append(list, registration.Entry{ID: id, Status: status})
		}
		return list
	}
	notAfter := now.Add(cmp.Or(s.Registration.MaxBinding, registration.DefaultMaxBinding))
	user := registration.User{Service: service, ID: u.Binding.ID, Aliases: entries(u.ActiveAliases, pidf.Activated)}
	named := map[pidf.ClientID]bool{u.ClientID: u.Binding.PublicID != ""}
	for i, c := range slices.Backward(u.OtherClients) { // the newest client comes last
		if named[c.ID] { // a directory need not name its clients
			c.ID = pidf.ClientID(fmt.Sprint("urn:unnamed:", i))
		}
		named[c.ID] = true
		user.Clients = append(user.Clients, registration.Client{
			ID: c.ID, PublicID: c.PublicID, NotAfter: notAfter, Settings: registration.Settings{AnswerMode: c.AnswerMode}, Groups: entries(c.Affiliations, pidf.Affiliated),
		})
	}
	own := registration.Client{
		ID: u.ClientID, PublicID: u.Binding.PublicID, Expires: u.Binding.Expires, NotAfter: notAfter.Add(-u.TokenAge), Settings: registration.Settings{AnswerMode: u.AnswerMode},
		Registered: u.RegistrationToken != "", RegistrationToken: u.RegistrationToken, Groups: entries(u.Affiliations, pidf.Affiliated),
	}
	for _, p := range u.Pending {
		if entry := (registration.Entry{ID: p.ID, Status: p.Status, PID: p.PID}); p.Status == pidf.Activating || p.Status == pidf.Deactivating {
			user.Aliases = append(user.Aliases, entry)
		} else {
			own.Groups = append(own.Groups, entry)
		}
	}
	for _, topic := range slices.Sorted(maps.Keys(u.Tags)) {
		if u.Tags[topic] != "" {
			own.Tags = append(own.Tags, registration.Tag{Sender: user.ID, Topic: topic, Value: u.Tags[topic]})
		}
	}
	if own.PublicID != "" {
		user.Clients = append(user.Clients, own)
	}
	for _, topic := range u.Watches {
		user = user.WithSubscription(StatedDialog(identity.URI(topic), user.ID), topic, own)
	}
	return user
}

// StatedDialog is the name of a dialog that only the directory speaks of.
func StatedDialog(to, user identity.URI) procedure.DialogID {
	return procedure.DialogID(string(to.Key()) + " " + string(user.Key()))
}
