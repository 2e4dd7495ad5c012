package memhost

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
)

// The log-ins, affiliations and aliases that the directory states.

type object = map[string]any

// amended returns a value with its JSON changed. Only that can state a dialog or a tag which no request has made.
func amended[T any](value T, amend func(object)) (changed T) {
	var fields object
	data, _ := json.Marshal(value) // the directory has checked what these hold
	_ = json.Unmarshal(data, &fields)
	amend(fields)
	data, _ = json.Marshal(fields)
	if json.Unmarshal(data, &changed) != nil {
		return value
	}
	return changed
}

func statedDialog(to, user identity.URI) procedure.DialogID {
	return procedure.DialogID(string(to.Key()) + " " + string(user.Key()))
}

// subscribed returns the subscriptions that these users' functions have at an owner.
func (h *Host) subscribed(to identity.URI, topic registration.Topic, users ...identity.URI) (all []object) {
	for _, user := range users {
		function := h.functionOf(user)
		all = append(all, object{"dialog": statedDialog(to, user), "topic": topic, "subscriber": object{"id": function}, "address": function, "user": user})
	}
	return all
}

// loadOwned stores the affiliations, holders and subscriptions that the directory lists for our groups and aliases.
func (h *Host) loadOwned() {
	h.groups, h.aliases, h.keptInBy = map[identity.Key]*directory.Group{}, map[identity.Key]*registration.AliasRules{}, map[identity.Key][]identity.Key{}
	watchers := map[identity.Key][]identity.URI{}
	for _, user := range h.site.Users {
		for id := range user.WatchedAtOwner.All() {
			watchers[id.Key()] = append(watchers[id.Key()], user.Binding.ID)
		}
	}
	restore := func(value registration.Restorable) {
		h.stored.Apply(h.owner.Restore(value, procedure.HostFacts{Stored: h.stored}).Changes...)
	}
	for _, g := range h.site.Controlled {
		h.groups[g.ID.Key()] = &g
		for _, service := range services {
			for _, a := range g.Affiliated {
				restore(registration.Membership{Service: service, Group: g.ID, User: a.User, Function: h.functionOf(a.User), Clients: a.Clients})
			}
			for _, user := range watchers[g.ID.Key()] {
				m, _ := registration.FindMembership(h.stored, service, g.ID.Key(), user)
				m.Group, m.Function = g.ID, h.functionOf(user)
				restore(amended(m, func(fields object) { fields["subscriptions"] = h.subscribed(g.ID, registration.OfAffiliations, user) }))
			}
		}
	}
	for _, a := range h.site.Aliases {
		h.aliases[a.ID.Key()] = &a.Rules
		for group := range a.KeepsIn.All() {
			h.keptInBy[group.Key()] = append(h.keptInBy[group.Key()], a.ID.Key())
		}
		var holders []object
		for _, user := range a.Holders {
			holders = append(holders, object{"user": user})
		}
		for _, service := range services {
			restore(amended(registration.Alias{}, func(fields object) {
				maps.Copy(fields, object{"service": service, "id": a.ID, "holders": holders, "subscriptions": h.subscribed(a.ID, registration.OfAliases, watchers[a.ID.Key()]...)})
			}))
		}
	}
}

// statedUser gives the directory's binding to a service. One that has expired is long gone, unless the host is live.
func (h *Host) statedUser(u *directory.User, service mcx.Service, live bool) registration.User {
	entries := func(ids identity.Set, status pidf.Status) (list []registration.Entry) {
		for id := range ids.All() {
			list = append(list, registration.Entry{ID: id, Status: status})
		}
		return list
	}
	notAfter := h.clock.Now.Add(cmp.Or(h.config.MaxBinding, registration.DefaultMaxBinding))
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
		if entry := (object{"id": p.ID, "status": p.Status, "p_id": p.PID}); p.Status == pidf.Activating || p.Status == pidf.Deactivating {
			aliases = append(aliases, entry)
		} else {
			groups = append(groups, entry)
		}
	}
	bound := own.PublicID != "" && (live || u.Binding.ValidAt(h.clock.Now))
	if bound {
		user.Clients = append(user.Clients, own)
	}
	for _, topic := range slices.Sorted(maps.Keys(u.Tags)) {
		if u.Tags[topic] != "" {
			tags = append(tags, object{"sender": user.ID, "topic": topic, "value": u.Tags[topic]})
		}
	}
	for _, topic := range u.Watches {
		subscriptions = append(subscriptions, object{
			"dialog": statedDialog(identity.URI(topic), user.ID), "topic": topic, "subscriber": object{"id": user.ID, "client": true}, "address": own.PublicID, "user": user.ID, "client": own.ID,
		})
	}
	if len(groups)+len(aliases)+len(tags)+len(subscriptions) == 0 {
		return user
	}
	add := func(to object, field string, more []any) {
		old, _ := to[field].([]any)
		to[field] = append(old, more...)
	}
	return amended(user, func(fields object) {
		add(fields, "aliases", aliases)
		if add(fields, "subscriptions", subscriptions); bound {
			client := fields["clients"].([]any)[len(user.Clients)-1].(object)
			add(client, "groups", groups)
			add(client, "tags", tags)
		}
	})
}

// restoreUsers stores the log-ins, affiliations and aliases that the directory lists. A live
// host sets their timers, and so makes sure that the owners have the same, for one user after another.
func (h *Host) restoreUsers(live bool) {
	const gap = 2 * time.Millisecond
	now, wait := h.clock.Now, time.Duration(0)
	for stated := range h.dir.Users() {
		now = now.Add(time.Nanosecond) // which puts an alias's users in the directory's order
		for _, service := range services {
			out := h.registration.Restore(h.statedUser(&h.account(stated.Binding.ID).User, service, live), procedure.HostFacts{Now: now, Stored: h.stored})
			if h.stored.Apply(out.Changes...); !live {
				continue
			}
			for i, t := range out.Timers {
				if t.After == time.Nanosecond {
					wait += gap
					out.Timers[i].After = wait
				} else if t.After > 0 {
					out.Timers[i].After += now.Sub(h.clock.Now)
				}
			}
			h.seed(procedure.Outcome{Timers: out.Timers})
		}
	}
}
