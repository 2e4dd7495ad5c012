package registration

import (
	"cmp"
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

// OwnerFacts are what an owner knows of [Presence.Target] and of [Presence.Sender]. Fill in
// the part for a group, or that for an alias. With neither, the request gets 403.
type OwnerFacts struct {
	Now time.Time

	// Seed and Dialog are as in [PresenceFacts].
	Seed   string
	Dialog procedure.DialogID

	Group      *group.Document
	Membership Membership

	// KeptIn means that an alias which the user holds forbids leaving the group.
	KeptIn bool

	AliasRules *AliasRules
	Alias      Alias

	// Profiles are the user's. They are asked for their Status, and the right to take an alias over.
	Profiles Profiles
}

// Owner decides a participating function's PUBLISH or SUBSCRIBE, at the owner of a group
// (TS 24.379 9.2.2.3) or of an alias (9A.2.2.3). It believes what that function wrote, so
// the host must have authenticated it.
//
// It also takes the NOTIFY that answers a SUBSCRIBE of [Policy.Check].
func (p Policy) Owner(request *Presence, facts OwnerFacts) procedure.Outcome {
	r := request
	if r.method == sipmsg.NOTIFY {
		return p.checked(r, &facts)
	}
	o := &owning{run: p.newRun(&Facts{Now: facts.Now, Seed: facts.Seed}), request: r, facts: &facts}
	o.subject, o.user, o.service = subject{r.topic(), mcmsg.Detached(r.Target())}, mcmsg.Detached(r.Sender()), r.Service()
	switch old := cmp.Or(findDialog(facts.Membership.Subscriptions, facts.Dialog), findDialog(facts.Alias.Subscriptions, facts.Dialog)); {
	case old != nil && old.Topic == OfAliases:
		o.subject, o.user, o.service = subject{OfAliases, facts.Alias.ID}, old.User, facts.Alias.Service
	case old != nil:
		o.subject, o.user, o.service = subject{OfAffiliations, facts.Membership.Group}, old.User, facts.Membership.Service
	case r.inDialog && r.method == sipmsg.SUBSCRIBE:
		o.Begin("RFC 6665 4.2.1", 1)
		o.Record(engine.Unnumbered, noSuchDialog.Because("the dialog is no subscription"))
		return o.finish()
	}
	steps := &ownGroup
	if o.topic == OfAliases || o.topic == "" && facts.AliasRules != nil {
		steps, o.topic = &ownAlias, OfAliases
	} else {
		o.topic = OfAffiliations
	}
	if r.method != sipmsg.PUBLISH && r.method != sipmsg.SUBSCRIBE {
		o.RefuseError(mcmsg.OtherProcedure("no PUBLISH or SUBSCRIBE"))
	} else if o.Admit(&r.reception, nil, true) {
		steps.Follow(o)
	}
	return o.finish()
}

type owning struct {
	*run
	subject
	request *Presence
	facts   *OwnerFacts
	user    identity.URI
	service mcx.Service
}

var ownGroup = engine.Procedure[*owning]{Clause: "TS 24.379 9.2.2.3", Steps: engine.Table[*owning]{
	{"3", (*owning).asksForever},
	{"4", (*owning).isMember},
	{engine.Unnumbered, (*owning).userEnabled},
	{"10a0", (*owning).mayLeave},
	{engine.Unnumbered, (*owning).changeMembership},
}}

var ownAlias = engine.Procedure[*owning]{Clause: "TS 24.379 9A.2.2.3", Steps: engine.Table[*owning]{
	{"3", (*owning).asksForever},
	{"4", (*owning).mayHold},
	{engine.Unnumbered, (*owning).userEnabled},
	{"5", (*owning).aliasHasRoom},
	{engine.Unnumbered, (*owning).changeAlias},
}}

func (o *owning) asksForever() engine.Finding { return o.checkForever(&o.request.arrival) }

func (o *owning) publishes() bool { return o.request.method == sipmsg.PUBLISH }

// tuple returns what a PUBLISH says of its user, if it is about this group or alias.
func (o *owning) tuple() (pidf.Tuple, bool) {
	if doc := o.request.document; doc != nil && doc.Entity.Equal(o.id) {
		return doc.OfUser(o.user)
	}
	return pidf.Tuple{}, false
}

func (o *owning) subscription() Subscription {
	from := o.request.from()
	return Subscription{Dialog: o.facts.Dialog, Topic: o.topic, Subscriber: procedure.Recipient{ID: from}, Address: from, User: o.user}
}

func (o *owning) isMember() engine.Finding {
	switch g, m := o.facts.Group, o.facts.Membership; {
	case g == nil || !g.ID.Equal(o.id):
		return engine.Forbidden(0).Because("the group is unknown")
	case !g.HasIn(o.service, o.user):
		return engine.Forbidden(0).Because("the user is no member of the group")
	case !m.IsZero() && (!m.User.Equal(o.user) || !m.Group.Equal(o.id) || m.Service != o.service):
		return engine.Refuse(sipmsg.StatusServerInternalError, 0).Because("the facts have the membership of another user or group")
	}
	return engine.Passed("the user is a member")
}

func (o *owning) profile() rules {
	active, _ := o.facts.Profiles.active(o.service, o.user, Settings{}, o.now)
	return active
}

func (o *owning) userEnabled() engine.Finding {
	if o.publishes() && o.request.lasts() > 0 && o.profile().IsDisabled() {
		return engine.Forbidden(0).Because("the Status of the user's profile is false")
	}
	return engine.Passed("nothing is asked for a user who is out of the service")
}

// noteSubscribe notes what a SUBSCRIBE says of the user's function, given how many of its
// subscriptions there were and are. A mere fetch says nothing.
func (o *owning) noteSubscribe(c *Contact, before, after int) {
	switch {
	case o.request.lasts() > 0:
		c.hear(o.now)
	case after < before:
		c.unsubscribed(after)
	}
}

// mayLeave comes before the 200, though the text prints it after.
func (o *owning) mayLeave() engine.Finding {
	if _, named := o.tuple(); named && o.publishes() && o.request.lasts() == 0 && o.facts.KeptIn {
		return engine.Forbidden(0).Because("an alias that the user holds forbids leaving the group")
	}
	return engine.Passed("nothing keeps the user in the group")
}

func (o *owning) changeMembership() engine.Finding {
	m := o.facts.Membership
	m.Service, m.Group, m.User, m.Source = o.service, o.id, o.user, m.Source.And(o.request.reception.Source)
	if !o.publishes() {
		outcome := o.subscribe(&m.Subscriptions, o.subscription(), o.request, func(s Subscription, echo string) { o.notifyMember(m, s, echo) })
		o.noteSubscribe(&m.Contact, len(o.facts.Membership.Subscriptions), len(m.Subscriptions))
		// A function that subscribes after a call has taken that call for the user's affiliation. Our
		// record is then one that it had forgotten, and its client knows nothing of the group.
		catchUp := m.Contact.Called && !o.request.inDialog && o.request.lasts() > 0
		m.Contact.Called = m.Contact.Called && !catchUp
		o.OldChange(MembershipChange{Membership: m, CatchUp: catchUp})
		return outcome
	}
	o.accept(o.request.lasts(), nil, "", o.topic)
	tuple, named := o.tuple()
	if !named {
		return engine.Skipped("the pidf is not about this group and user, so nothing changes")
	}
	var clients []pidf.ClientID
	for _, item := range tuple.Items {
		if o.request.lasts() > 0 && item.Client != "" && !slices.Contains(clients, item.Client) {
			clients = append(clients, item.Client)
		}
		if len(clients) > MaxClients {
			o.Header = nil
			return engine.Failure(fault.TooLarge("more than %d clients of one user", MaxClients))
		}
	}
	m.Function = o.request.from()
	catchUp := len(clients) > 0
	if m.Contact.overtaken(o.request.header) {
		o.did("a later request for the user has come first, so this one removes no client")
		old := m.Affiliated(o.now)
		added := slices.DeleteFunc(clients, func(c pidf.ClientID) bool { return slices.Contains(old, c) })
		clients = slices.Concat(old, added)
	}
	change := o.replaceClients(m, clients, o.request.document.PID)
	change.CatchUp = catchUp
	o.OldChange(change)
	return engine.Done("the list of the user's clients is replaced")
}

func (r *run) replaceClients(m Membership, clients []pidf.ClientID, echo string) MembershipChange {
	was, is := len(m.Affiliated(r.now)) > 0, len(clients) > 0
	m.Clients, m.Expires, m.Contact.Called = clients, r.now.Add(Forever), false
	m.Contact.published(r.now, len(m.Subscriptions))
	m.Subscriptions = r.notifyEach(m.Subscriptions, func(Subscription) bool { return true }, func(s Subscription) { r.notifyMember(m, s, echo) })
	return MembershipChange{Membership: m, Published: true, Joined: is && !was, Left: was && !is}
}

func (r *run) notifyMember(m Membership, s Subscription, echo string) {
	doc := ownersDocument(m.Service, subject{OfAffiliations, m.Group}, m.User, m.Affiliated(r.now), false, r.until(m.Expires))
	doc.PID = echo
	r.sendNotify(m.Source, s, doc)
}

// SetClients replaces a user's clients in a group on the owner's own word, and notifies
// the user's participating function. Use it to carry out a controlling.AffiliationChange, or
// with no clients to end the affiliation of a user who is no member any more.
func (p Policy) SetClients(m Membership, clients []pidf.ClientID, now time.Time) procedure.Outcome {
	r := p.newRun(&Facts{Now: now, Seed: "unused"})
	r.Begin("TS 24.379 9.2.2.3.7", 1)
	r.OldChange(r.replaceClients(m, clients, ""))
	r.did("the list of the user's clients is replaced")
	return r.finish()
}

func (o *owning) mayHold() engine.Finding {
	switch rules, stored := o.facts.AliasRules, o.facts.Alias; {
	case rules == nil || o.id == "" || o.user == "":
		return engine.Forbidden(0).Because("the alias or the user is unknown")
	case !stored.IsZero() && (!stored.ID.Equal(o.id) || stored.Service != o.service):
		return engine.Refuse(sipmsg.StatusServerInternalError, 0).Because("the facts have another alias")
	case o.publishes() && o.request.lasts() == 0:
		return engine.Skipped("anyone may give an alias up")
	case !rules.Users.Contains(o.user):
		return engine.Forbidden(0).Because("the user is not on the alias's list of users")
	}
	return engine.Passed("the user is on the alias's list of users")
}

// full reports whether the other holders leave no room.
func (o *owning) full() bool {
	limit, err := o.facts.AliasRules.MaxHolders.Get()
	return err == nil && uint(len(slices.DeleteFunc(o.facts.Alias.HeldBy(o.now), o.user.Equal))) >= limit
}

func (o *owning) aliasHasRoom() engine.Finding {
	if !o.publishes() || o.request.lasts() == 0 || !o.full() {
		return engine.Passed("the alias has room, or none is asked for")
	}
	doc := cmp.Or(o.request.document, new(pidf.Document))
	limit, _ := o.facts.AliasRules.MaxHolders.Get()
	switch {
	case !slices.ContainsFunc(doc.Tuples, func(t pidf.Tuple) bool { return t.TakeOver }):
		return engine.Forbidden(0).Because("as many others hold the alias as it allows")
	case limit == 0 || !o.facts.AliasRules.AllowTakeOver:
		return engine.Forbidden(0).Because("the alias is full, and cannot be taken over")
	case !o.profile().Allows(profile.TakeOverAlias):
		return engine.Forbidden(0).Because("the alias is full, and the user's profile does not grant " + string(profile.TakeOverAlias))
	}
	return engine.Passed("the alias is full, and the user may take it over")
}

func (o *owning) changeAlias() engine.Finding {
	a := o.facts.Alias
	a.Service, a.ID, a.Source = o.service, o.id, a.Source.And(o.request.reception.Source)
	notify := func(s Subscription, echo string) { o.notifyHolder(a, s, echo) }
	contact := a.contact(o.user)
	if !o.publishes() {
		others := slices.DeleteFunc(slices.Clone(a.Subscriptions), func(s Subscription) bool { return s.User.Equal(o.user) })
		own := slices.DeleteFunc(slices.Clone(a.Subscriptions), func(s Subscription) bool { return !s.User.Equal(o.user) })
		outcome := o.subscribe(&own, o.subscription(), o.request, notify)
		o.noteSubscribe(&contact.Contact, len(a.Subscriptions)-len(others), len(own))
		a.Subscriptions = slices.Concat(others, own)
		a.setContact(contact)
		o.OldChange(AliasChange{a})
		return outcome
	}
	o.accept(o.request.lasts(), nil, "", o.topic)
	tuple, named := o.tuple()
	if !named {
		return engine.Skipped("the pidf is not about this alias and user, so nothing changes")
	}
	holds := o.request.lasts() > 0 && len(tuple.Items) > 0
	if contact.overtaken(o.request.header) {
		holds = holds || a.holds(o.user)
	}
	contact.Function = o.request.from()
	contact.published(o.now, countOf(a.Subscriptions, o.user))
	changes, displaced := []procedure.OldChange{HolderChange{o.id, o.user, holds}}, identity.URI("")
	if holds && o.full() && o.request.lasts() > 0 {
		displaced = slices.DeleteFunc(a.HeldBy(o.now), o.user.Equal)[0]
		changes = append(changes, HolderChange{o.id, displaced, false})
	}
	a.Holders = slices.DeleteFunc(slices.Clone(a.Holders), func(h Holder) bool {
		return lapsed(h.Expires, o.now) || h.User.Equal(displaced) || !holds && h.User.Equal(o.user)
	})
	if i := slices.IndexFunc(a.Holders, func(h Holder) bool { return h.User.Equal(o.user) }); i >= 0 {
		a.Holders[i].Expires = o.now.Add(Forever)
	} else if holds {
		a.Holders = append(a.Holders, Holder{o.user, o.now.Add(Forever)})
	}
	a.Subscriptions = o.notifyEach(a.Subscriptions, func(s Subscription) bool { return s.User.Equal(o.user) || s.User.Equal(displaced) }, func(s Subscription) {
		if s.User.Equal(o.user) {
			notify(s, o.request.document.PID)
		} else {
			notify(s, "")
		}
	})
	a.setContact(contact)
	if displaced != "" {
		a.setContact(a.contact(displaced))
	}
	o.OldChange(AliasChange{a})
	o.OldChange(changes...)
	return engine.Done("the alias's holders are changed")
}

func (r *run) notifyHolder(a Alias, s Subscription, echo string) {
	var expires time.Time
	i := slices.IndexFunc(a.Holders, func(h Holder) bool { return h.User.Equal(s.User) && !lapsed(h.Expires, r.now) })
	if i >= 0 {
		expires = r.until(a.Holders[i].Expires)
	}
	doc := ownersDocument(a.Service, subject{OfAliases, a.ID}, s.User, nil, i >= 0, expires)
	doc.PID = echo
	r.sendNotify(a.Source, s, doc)
}
