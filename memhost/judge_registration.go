package memhost

import (
	"encoding/json"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
)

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

func subscribedBy[T any](h *Host, value T, to identity.URI, topic registration.Topic, users ...identity.URI) T {
	var all []object
	for _, user := range users {
		function := h.functionOf(user)
		all = append(all, object{"dialog": statedDialog(to, user), "topic": topic, "subscriber": object{"id": function}, "address": function, "user": user})
	}
	if all == nil {
		return value
	}
	return amended(value, func(fields object) { fields["subscriptions"] = all })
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
				restore(subscribedBy(h, m, g.ID, registration.OfAffiliations, user))
			}
		}
	}
	for _, a := range h.site.Aliases {
		h.aliases[a.ID.Key()] = &a.Rules
		for group := range a.KeepsIn.All() {
			h.keptInBy[group.Key()] = append(h.keptInBy[group.Key()], a.ID.Key())
		}
		for _, service := range services {
			restore(subscribedBy(h, registration.Alias{Service: service, ID: a.ID, Holders: a.Holders}, a.ID, registration.OfAliases, watchers[a.ID.Key()]...))
		}
	}
}

func claimedMember(e *event, request *registration.Presence) (procedure.Key, procedure.DialogID) {
	key := procedure.Key{Owner: request.Target().Key(), Kind: "owner.member", ID: string(request.Sender().Key())}
	if e.aliases[key.Owner] != nil {
		key.Kind = "owner.holder"
	}
	if request.Service() == mcx.MCData {
		key.Kind += "-data"
	}
	return key, statedDialog(request.Target(), request.Sender())
}
