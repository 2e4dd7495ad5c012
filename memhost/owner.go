package memhost

import (
	"cmp"
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// Affiliations and aliases at their owner.

// An alias is one that we own, with its holders in each service.
type alias struct {
	directory.Alias
	held [len(services)]registration.Alias
}

func (h *Host) loadAliases() {
	for _, a := range h.site.Aliases {
		owned := &alias{Alias: a}
		for _, service := range services {
			held := registration.Alias{Service: service, ID: a.ID}
			for _, user := range a.Holders {
				held.Holders = append(held.Holders, registration.Holder{User: user})
			}
			for _, watcher := range h.watchers[a.ID.Key()] {
				held.Subscriptions = append(held.Subscriptions, h.startingSubscription(watcher, a.ID, registration.OfAliases))
			}
			owned.held[service] = held
		}
		h.aliases[a.ID.Key()] = owned
	}
}

func (h *Host) startingSubscription(user, to identity.URI, topic registration.Topic) registration.Subscription {
	function := h.functionOf(user)
	return registration.Subscription{Dialog: claimedDialog(to, user), Topic: topic, Subscriber: decide.Recipient{ID: function}, Address: function, User: user}
}

func (r *room) loadMembers() {
	for _, service := range services {
		members := map[identity.Key]registration.Membership{}
		for _, a := range r.Affiliated {
			members[a.User.Key()] = registration.Membership{Service: service, Group: r.ID, User: a.User, Clients: a.Clients}
		}
		for _, user := range r.host.watchers[r.ID.Key()] {
			members[user.Key()] = registration.Membership{
				Service: service, Group: r.ID, User: user, Clients: members[user.Key()].Clients,
				Subscriptions: []registration.Subscription{r.host.startingSubscription(user, r.ID, registration.OfAffiliations)},
			}
		}
		r.members[service] = members
	}
}

func (e *event) own() {
	request, err := registration.ReadPresence(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	id := e.in.id()
	if e.msg.InDialog() { // a stand-in takes it for the one that the directory speaks of
		id = claimedDialog(request.Target(), request.Sender())
	}
	e.ownFor(request, subscriber{request.Service(), mcmsg.Detached(request.Target()), mcmsg.Detached(request.Sender()), id})
}

// A subscriber is who a request at the owner is for, and what it is about.
type subscriber struct {
	service  mcx.Service
	to, user identity.URI
	dialog   procedure.DialogID
}

func (e *event) ownFor(request *registration.Presence, s subscriber) {
	r := e.room(s.to)
	facts := registration.OwnerFacts{
		Now: e.clock.Now, Seed: e.newID(), Dialog: s.dialog, Membership: r.members[s.service][s.user.Key()], Profiles: e.account(s.user).profiles(),
	}
	if r.Unavailable == 0 {
		facts.Group = r.Document
	}
	if a := e.aliases[s.to.Key()]; a != nil {
		facts.AliasRules, facts.Alias = &a.Rules, a.held[s.service]
	}
	for _, a := range e.keepers[s.to.Key()] {
		facts.KeptIn = facts.KeptIn || slices.ContainsFunc(e.aliases[a].held[s.service].HeldBy(e.clock.Now), s.user.Equal)
	}
	out := e.owner.Owner(request, facts)
	if out.Verdict.Allowed && e.msg.Method == sipmsg.SUBSCRIBE && !e.msg.InDialog() {
		e.accept(decide.Recipient{}, &handler{procedure: e.procedure, onRequest: s.again, onEnd: s.forget})
	}
	e.carry(out, nil)
}

func (s subscriber) again(e *event) {
	if request, err := registration.ReadPresence(e.msg, e.hop); !e.failed(err) {
		e.ownFor(request, s)
	}
}

func (s subscriber) forget(e *event, _ sip.Ending) {
	if a := e.aliases[s.to.Key()]; a != nil {
		e.storeAlias(a.held[s.service].WithoutDialog(s.dialog))
	} else if m, known := e.room(s.to).members[s.service][s.user.Key()]; known {
		e.storeMembership(registration.MembershipChange{Membership: m.WithoutDialog(s.dialog)})
	}
}

// storeMembership also tells the group's call of a user who has come, come back or gone.
func (e *event) storeMembership(c registration.MembershipChange) {
	m := c.Membership
	r := e.room(m.Group)
	r.keepMember(m)
	if m.Service != mcx.MCPTT || !c.CatchUp && !c.Left {
		return
	}
	e.clock.Later(func() {
		r.handle(e.sequel(), m.User, func(records controlling.Records) controlling.Result {
			if c.Left {
				return e.controlling.Deaffiliated(m.User, records)
			}
			return e.controlling.Affiliated(r.member(mcx.MCPTT, m.User), records)
		})
	})
}

func (r *room) keepMember(m registration.Membership) {
	h, key := r.host, checkKey{m.Service, m.Group.Key(), m.User.Key()}
	r.members[m.Service][key.user] = m
	if m.IsZero() {
		delete(r.members[m.Service], key.user)
	}
	h.checkAt(key, m.Due(), func() registration.OwnerFacts {
		m := r.members[key.service][key.user]
		m.Function = cmp.Or(m.Function, h.functionOf(m.User))
		return registration.OwnerFacts{Membership: m}
	})
}

func (h *Host) storeAlias(held registration.Alias) {
	a, service := h.aliases[held.ID.Key()], held.Service
	a.held[service] = held
	h.checkAt(checkKey{service: service, of: held.ID.Key()}, held.Due(), func() registration.OwnerFacts {
		return registration.OwnerFacts{Alias: a.held[service]}
	})
}

// A checkKey names a membership, or with no user an alias.
type checkKey struct {
	service  mcx.Service
	of, user identity.Key
}

// checkAt sets the timer by which we ask a silent participating function whether a record still holds.
func (h *Host) checkAt(key checkKey, due time.Time, stored func() registration.OwnerFacts) {
	h.checks[key].Stop()
	delete(h.checks, key)
	if due.IsZero() || h.standIn || h.stopping {
		return
	}
	facts := func(dialog procedure.DialogID) registration.OwnerFacts {
		f := stored()
		f.Now, f.Seed, f.Dialog = h.clock.Now, h.newID(), dialog
		return f
	}
	h.checks[key] = h.clock.Schedule(max(due.Sub(h.clock.Now), 0), func() {
		e := h.as(Controlling, decide.ForAffiliation)
		out := h.owner.Check(facts(""))
		e.settle(out)
		for _, request := range out.Send {
			if request.Method == sipmsg.NOTIFY {
				e.send(request, nil)
				continue
			}
			d := e.open(request, &handler{procedure: e.procedure, onRequest: func(n *event) {
				if notify, err := registration.ReadPresence(n.msg, n.hop); !n.failed(err) {
					n.carry(h.owner.Owner(notify, facts(request.Dialog)), nil)
				}
				n.in.dialog().end()
			}}, nil)
			d.EndWithin(2 * sip.TransactionLimit)
		}
	})
}

// called notes that a user's call or alert has come, which no older withdrawal may undo, and then
// carries it out.
func (r *room) called(e *event, user identity.URI, carry func()) {
	members, key := r.members[mcx.MCPTT], user.Key()
	if members != nil {
		members[key] = members[key].Called(e.msg.Header)
	}
	carry()
	if members[key].IsZero() {
		delete(members, key)
	}
}

// affiliateImplicitly stores what a call or an alert has decided, which has reported it already.
func (r *room) affiliateImplicitly(c controlling.AffiliationChange) {
	m := r.members[mcx.MCPTT][c.User.Key()]
	m.Group, m.User = c.Group, c.User
	out := r.host.owner.SetClients(m, c.Clients, r.host.clock.Now)
	for _, change := range out.Old {
		r.keepMember(change.(registration.MembershipChange).Membership)
	}
	for _, notify := range out.Send {
		r.host.as(Controlling, decide.ForAffiliation).send(notify, nil)
	}
}
