package router

import (
	"cmp"
	"encoding/json"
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

// A Seed stores a part of the state that a directory lists. Of its outcome only the changes and the timers count.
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
			return procedure.Outcome{Changes: s.Owner.Restore(value, procedure.HostFacts{Stored: facts.Stored}).Changes}
		})
	}
	for _, g := range s.Config.Controlled {
		for _, service := range Services {
			members := map[identity.Key]registration.Membership{}
			for _, a := range g.Affiliated {
				members[a.User.Key()] = registration.Membership{Service: service, Group: g.ID, User: a.User, Function: s.FunctionOf(a.User), Clients: a.Clients}
				restore(members[a.User.Key()])
			}
			for _, user := range watchers[g.ID.Key()] {
				m := registration.Membership{Service: service, Group: g.ID, User: user, Function: s.FunctionOf(user), Clients: members[user.Key()].Clients}
				restore(subscribedBy(s, m, g.ID, registration.OfAffiliations, user))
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
		var holders []Object
		for _, user := range a.Holders {
			holders = append(holders, Object{"user": user})
		}
		for _, service := range Services {
			if len(a.Holders)+len(watchers[a.ID.Key()]) > 0 {
				alias := Amended(registration.Alias{}, func(fields Object) { maps.Copy(fields, Object{"service": service, "id": a.ID, "holders": holders}) })
				restore(subscribedBy(s, alias, a.ID, registration.OfAliases, watchers[a.ID.Key()]...))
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
	var groups, aliases, tags, subscriptions []any
	for _, p := range u.Pending {
		if entry := (Object{"id": p.ID, "status": p.Status, "p_id": p.PID}); p.Status == pidf.Activating || p.Status == pidf.Deactivating {
			aliases = append(aliases, entry)
		} else {
			groups = append(groups, entry)
		}
	}
	if own.PublicID != "" {
		user.Clients = append(user.Clients, own)
		for _, topic := range slices.Sorted(maps.Keys(u.Tags)) {
			if u.Tags[topic] != "" {
				tags = append(tags, Object{"sender": user.ID, "topic": topic, "value": u.Tags[topic]})
			}
		}
	}
	for _, topic := range u.Watches {
		subscriptions = append(subscriptions, Object{
			"dialog": StatedDialog(identity.URI(topic), user.ID), "topic": topic, "subscriber": Object{"id": user.ID, "client": true}, "address": own.PublicID, "user": user.ID, "client": own.ID,
		})
	}
	if len(groups)+len(aliases)+len(tags)+len(subscriptions) == 0 {
		return user
	}
	add := func(to Object, field string, more []any) {
		old, _ := to[field].([]any)
		to[field] = append(old, more...)
	}
	return Amended(user, func(fields Object) {
		add(fields, "aliases", aliases)
		if add(fields, "subscriptions", subscriptions); own.PublicID != "" {
			client := fields["clients"].([]any)[len(user.Clients)-1].(Object)
			add(client, "groups", groups)
			add(client, "tags", tags)
		}
	})
}

// An Object is one of JSON.
type Object = map[string]any

// Amended returns a value with its JSON changed. Only that can state a dialog or a tag which no request has made.
func Amended[T any](value T, amend func(Object)) (changed T) {
	var fields Object
	data, _ := json.Marshal(value) // the directory has checked what these hold
	_ = json.Unmarshal(data, &fields)
	amend(fields)
	data, _ = json.Marshal(fields)
	if json.Unmarshal(data, &changed) != nil {
		return value
	}
	return changed
}

// StatedDialog is the name of a dialog that only the directory speaks of.
func StatedDialog(to, user identity.URI) procedure.DialogID {
	return procedure.DialogID(string(to.Key()) + " " + string(user.Key()))
}

func subscribedBy[T any](s *Site, value T, to identity.URI, topic registration.Topic, users ...identity.URI) T {
	var all []Object
	for _, user := range users {
		function := s.FunctionOf(user)
		all = append(all, Object{"dialog": StatedDialog(to, user), "topic": topic, "subscriber": Object{"id": function}, "address": function, "user": user})
	}
	if all == nil {
		return value
	}
	return Amended(value, func(fields Object) { fields["subscriptions"] = all })
}
