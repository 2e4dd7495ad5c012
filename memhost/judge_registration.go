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
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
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

// statedUser gives the directory's binding to a service. With the time, each client's token is as old as stated.
func (h *Host) statedUser(u *directory.User, service mcx.Service) registration.User {
	entries := func(ids identity.Set, status pidf.Status) (list []registration.Entry) {
		for id := range ids.All() {
			list = append(list, registration.Entry{ID: id, Status: status})
		}
		return list
	}
	notAfter := h.clock.Now.Add(cmp.Or(h.config.MaxBinding, registration.DefaultMaxBinding))
	user := registration.User{Service: service, ID: u.Binding.ID, Aliases: entries(u.ActiveAliases, pidf.Activated)}
	for _, c := range slices.Backward(u.OtherClients) { // the newest client comes last
		user.Clients = append(user.Clients, registration.Client{
			ID: c.ID, PublicID: c.PublicID, NotAfter: notAfter, Settings: registration.Settings{AnswerMode: c.AnswerMode}, Groups: entries(c.Affiliations, pidf.Affiliated),
		})
	}
	own := registration.Client{
		ID: u.ClientID, PublicID: u.Binding.PublicID, Expires: u.Binding.Expires, NotAfter: notAfter.Add(-u.TokenAge), Settings: registration.Settings{AnswerMode: u.AnswerMode},
		Registered: u.RegistrationToken != "", RegistrationToken: u.RegistrationToken, Groups: entries(u.Affiliations, pidf.Affiliated),
	}
	for _, pending := range u.Pending {
		if pending.Status == pidf.Activating || pending.Status == pidf.Deactivating {
			user.Aliases = append(user.Aliases, pending)
		} else {
			own.Groups = append(own.Groups, pending)
		}
	}
	var tags, subscriptions []object
	if own.PublicID != "" && (u.Binding.ValidAt(h.clock.Now) || !h.standIn) { // for a judge, a binding that has expired is long gone
		user.Clients = append(user.Clients, own)
		for _, topic := range slices.Sorted(maps.Keys(u.Tags)) {
			tags = append(tags, object{"sender": user.ID, "topic": topic, "value": u.Tags[topic]})
		}
	}
	for _, topic := range u.Watches {
		subscriptions = append(subscriptions, object{
			"dialog": statedDialog(identity.URI(topic), user.ID), "topic": topic, "subscriber": object{"id": user.ID, "client": true}, "address": own.PublicID, "user": user.ID, "client": own.ID,
		})
	}
	if tags == nil && subscriptions == nil {
		return user
	}
	return amended(user, func(fields object) {
		if fields["subscriptions"] = subscriptions; tags != nil {
			fields["clients"].([]any)[len(user.Clients)-1].(object)["tags"] = tags
		}
	})
}

// restoreUsers stores the log-ins, affiliations and aliases that the directory lists. With timers, the
// host makes sure that the owners have the same, for one user after another.
func (h *Host) restoreUsers(timers bool) {
	const gap = 2 * time.Millisecond
	now, wait := h.clock.Now, time.Duration(0)
	for stated := range h.dir.Users() {
		now = now.Add(time.Nanosecond) // which puts an alias's users in the directory's order
		for _, service := range services {
			out := h.registration.Restore(h.statedUser(&h.account(stated.Binding.ID).User, service), procedure.HostFacts{Now: now, Stored: h.stored})
			if h.stored.Apply(out.Changes...); !timers {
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

// claimRegistration prepares what a judge takes for granted about a request, and returns what undoes it.
func (e *event) claimRegistration() (undo func()) {
	if e.msg.Method == sipmsg.REGISTER {
		return e.claimOneBinding()
	}
	request, err := registration.ReadPresence(e.msg, e.hop)
	switch {
	case err != nil || e.in.dialog() != nil:
	case e.role == Controlling && e.msg.InDialog():
		e.key = procedure.Key{Owner: request.Target().Key(), Kind: kindIn(request.Service(), "owner.member"), ID: string(request.Sender().Key())}
		if e.claimed = statedDialog(request.Target(), request.Sender()); e.aliases[e.key.Owner] != nil {
			e.key.Kind = kindIn(request.Service(), "owner.holder")
		}
	case e.role == Server && e.msg.Method == sipmsg.NOTIFY:
		e.claimNotify(request)
	case e.msg.Method != sipmsg.NOTIFY && e.msg.InDialog():
		service, _, _ := request.FindUser(procedure.HostFacts{Stored: e.stored})
		user := e.sender(service).logIns(service)
		e.key = engine.UserKey(service, user.ID.Key())
		amended(user, func(fields object) {
			if known, _ := fields["subscriptions"].([]any); len(known) > 0 {
				e.claimed = procedure.DialogID(fmt.Sprint(known[0].(object)["dialog"]))
			}
		})
	}
	return func() {}
}

func kindIn(service mcx.Service, kind procedure.Kind) procedure.Kind {
	if service == mcx.MCData {
		return kind + "-data"
	}
	return kind
}

// claimNotify takes an owner's NOTIFY to be in a subscription of ours.
func (e *event) claimNotify(notify *registration.Presence) {
	user, of := e.account(notify.Sender()).user(notify.Service()), cmp.Or(notify.Target(), "sip:nothing.invalid")
	topic, kind := registration.OfAffiliations, procedure.Kind("registration.group")
	if slices.ContainsFunc(user.Aliases, func(alias registration.Entry) bool { return alias.ID.Equal(of) }) {
		topic, kind = registration.OfAliases, "registration.alias"
	}
	user.ID, e.claimed = cmp.Or(user.ID, "sip:nobody.invalid"), "claimed"
	user = amended(user, func(fields object) { fields["owners"] = []object{{"topic": topic, "id": of, "dialog": e.claimed}} })
	e.stored.Apply(e.registration.Restore(user, procedure.HostFacts{Now: e.clock.Now, Stored: e.stored}).Changes...)
	e.key = procedure.Key{Owner: user.ID.Key(), Kind: kindIn(user.Service, kind), ID: string(of.Key())}
}

// claimOneBinding hides the other service from a REGISTER. In a directory one binding serves both,
// so the feature tag of either keeps it.
func (e *event) claimOneBinding() (undo func()) {
	var hidden []procedure.Change
	if request, err := registration.ReadLogIn(e.msg, e.hop); err == nil {
		_, voice := request.Token(mcx.MCPTT)
		_, data := request.Token(mcx.MCData)
		other := mcx.MCData
		if request.Service() == mcx.MCData || !voice && request.Withdraws(mcx.MCPTT) && !request.Withdraws(mcx.MCData) {
			other = mcx.MCPTT
		}
		if !voice || !data {
			hidden, _ = e.stored.List(request.PublicIDs()[0].BindingKey(), kindIn(other, "registration.by-identity"))
		}
	}
	for _, c := range hidden {
		e.stored.Apply(procedure.Change{Key: c.Key})
	}
	return func() { e.stored.Apply(hidden...) }
}

// onceEach leaves out the notes that a REGISTER for both services has made twice.
func onceEach(notes []procedure.Note) []procedure.Note {
	said := map[string]bool{}
	return slices.DeleteFunc(slices.Clone(notes), func(n procedure.Note) bool {
		repeated := said[n.String()]
		said[n.String()] = true
		return repeated
	})
}
