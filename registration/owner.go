package registration

import (
	"cmp"
	"log/slog"
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

// OwnerFacts are what an owner knows of [Presence.Target] and of [Presence.Sender]. In a dialog,
// those two are the Owner and the ID of its Key. Fill in Group or Alias: with neither, the request gets 403.
type OwnerFacts struct {
	procedure.HostFacts

	Group *group.Document
	// KeptInBy are the aliases whose holders may not leave the group.
	KeptInBy []identity.Key

	Alias *AliasRules

	// Function is the user's participating function, if the host knows it.
	Function identity.URI
	// Profiles are the user's. They are asked for their Status, and the right to take an alias over.
	Profiles Profiles
}

// AliasRules are an alias's entry in the service configuration.
type AliasRules struct {
	Users identity.Set // who may hold it

	// MaxHolders is max-simultaneous-activations. If it is absent there is no limit.
	MaxHolders optional.Value[uint]

	// AllowTakeOver lets a user with the right to do so displace the oldest holder.
	AllowTakeOver bool
}

// Owner decides a participating function's PUBLISH or SUBSCRIBE, at the owner of a group
// (TS 24.379 9.2.2.3) or of an alias (9A.2.2.3). It believes what that function wrote, so
// the host must have authenticated it. An event tells the group's call of a user who has come or gone.
//
// It also takes every request in a dialog whose key has the area "owner".
func (p Policy) Owner(request *Presence, facts OwnerFacts) procedure.Outcome {
	r := request
	o := &owning{run: p.newRun(facts.HostFacts), request: r, facts: &facts}
	steps := &ownGroup
	stored, known := o.memberAt(facts.Key)
	switch o.member = stored; {
	case r.method == sipmsg.NOTIFY:
		return o.fetched()
	case known && findDialog(o.Subscriptions, facts.Dialog) != nil:
	case r.inDialog && r.method == sipmsg.SUBSCRIBE:
		o.Begin("RFC 6665 4.2.1", 1)
		o.Record(engine.Unnumbered, noSuchDialog.Because("the dialog is no subscription"))
		return o.finish()
	default:
		of := subject{cmp.Or(r.topic(), OfAffiliations), mcmsg.Detached(r.Target())}
		if r.topic() == "" && facts.Alias != nil {
			of.topic = OfAliases
		}
		o.member = member{Service: r.service(), Of: of.id, topic: of.topic}
		if user := mcmsg.Detached(r.Sender()); user != "" {
			o.member = findMember(&o.Run, r.service(), of, user)
			o.Of, o.User = of.id, user
		}
	}
	if o.topic == OfAliases {
		steps = &ownAlias
	}
	o.Source, o.Function = o.Source.And(r.reception.Source), cmp.Or(facts.Function, o.Function)
	if o.Admit(&r.reception, nil, true) {
		steps.Follow(o)
	}
	return o.finish()
}

// An owning is one decision on a request at an owner.
type owning struct {
	*run
	member
	request  *Presence
	facts    *OwnerFacts
	takeOver bool
}

var ownGroup = engine.Procedure[*owning]{Clause: "TS 24.379 9.2.2.3", Steps: engine.Table[*owning]{
	{"3", (*owning).asksForever},
	{"4", (*owning).isMember},
	{engine.Unnumbered, (*owning).userEnabled},
	{"10a0", (*owning).mayLeave},
	{engine.Unnumbered, (*owning).carryOut},
}}

var ownAlias = engine.Procedure[*owning]{Clause: "TS 24.379 9A.2.2.3", Steps: engine.Table[*owning]{
	{"3", (*owning).asksForever},
	{"4", (*owning).mayHold},
	{engine.Unnumbered, (*owning).userEnabled},
	{"5", (*owning).belowHolderLimit},
	{engine.Unnumbered, (*owning).carryOut},
}}

func (o *owning) asksForever() engine.Finding { return o.checkForever(&o.request.arrival) }

func (o *owning) publishes() bool { return o.request.method == sipmsg.PUBLISH }
func (o *owning) asks() bool      { return o.publishes() && o.request.lasts() > 0 }
func (o *owning) withdraws() bool { return o.publishes() && o.request.lasts() == 0 }

// tuple returns what a PUBLISH says of its user, if it is about this group or alias.
func (o *owning) tuple() (pidf.Tuple, bool) {
	if doc := o.request.document; doc != nil && doc.Entity.Equal(o.Of) {
		return doc.OfUser(o.User)
	}
	return pidf.Tuple{}, false
}

func (o *owning) isMember() engine.Finding {
	switch g := o.facts.Group; {
	case g == nil || !g.ID.Equal(o.Of):
		return engine.Forbidden(0).Because("the group is unknown")
	case !g.HasIn(o.Service, o.User):
		return engine.Forbidden(0).Because("the user is no member of the group")
	}
	return engine.Passed("the user is a member")
}

func (o *owning) profile() rules {
	active, _ := o.facts.Profiles.active(o.Service, o.User, Settings{}, o.now)
	return active
}

func (o *owning) userEnabled() engine.Finding {
	if o.asks() && o.profile().IsDisabled() {
		return engine.Forbidden(0).Because("the Status of the user's profile is false")
	}
	return engine.Passed("nothing is asked for a user who is out of the service")
}

// mayLeave comes before the 200, though the text prints it after.
func (o *owning) mayLeave() engine.Finding {
	if _, named := o.tuple(); named && o.withdraws() {
		kept := false
		for _, alias := range o.facts.KeptInBy { // all of them, so that one outcome names every value that is needed
			holder, _ := holders.of(o.Service).Get(&o.Run, alias, string(o.User.Key()))
			kept = kept || holder.holds(o.now)
		}
		if kept {
			return engine.Forbidden(0).Because("an alias that the user holds forbids leaving the group")
		}
	}
	return engine.Passed("nothing keeps the user in the group")
}

func (o *owning) keepSubscription() engine.Finding {
	s, before := serverSubscription(o.facts.Dialog, o.topic, o.request.from(), o.User), len(o.Subscriptions)
	finding := o.subscribe(&o.Subscriptions, s, o.key(), o.request, func(s subscription, echo string) { o.notifyMember(&o.member, s, echo) })
	switch {
	case o.request.lasts() > 0:
		o.Contact.hear(o.now)
	case len(o.Subscriptions) < before: // a mere fetch says nothing of the function
		o.Contact.unsubscribed(len(o.Subscriptions))
	}
	// A function that subscribes after a call has taken that call for the user's affiliation. Our
	// record is then one that it had forgotten, and its client knows nothing of the group.
	if o.Contact.Called && !o.request.inDialog && o.request.lasts() > 0 {
		o.Contact.Called = false
		o.tellCall(&o.member, engine.Affiliated)
	}
	o.storeMember(o.member)
	return finding
}

// heardPublish notes who has spoken for the user, and reports whether a later request has come first.
func (o *owning) heardPublish() (overtaken bool) {
	o.Contact.Function = o.request.from()
	o.Function = cmp.Or(o.facts.Function, o.Contact.Function)
	return o.Contact.overtaken(o.request.header)
}

func (o *owning) carryOut() engine.Finding {
	if !o.publishes() {
		return o.keepSubscription()
	}
	o.accept(o.request.lasts())
	switch tuple, named := o.tuple(); {
	case !named && o.topic == OfAliases:
		return engine.Skipped("the pidf is not about this alias and user, so nothing changes")
	case !named:
		return engine.Skipped("the pidf is not about this group and user, so nothing changes")
	case o.topic == OfAliases:
		return o.changeHolder(tuple)
	default:
		return o.changeMembership(tuple)
	}
}

func (o *owning) changeMembership(tuple pidf.Tuple) engine.Finding {
	var clients []pidf.ClientID
	for _, item := range tuple.Items {
		if o.asks() && item.Client != "" && !slices.Contains(clients, item.Client) {
			clients = append(clients, item.Client)
		}
		if len(clients) > MaxClients {
			o.Header = nil
			return engine.Failure(fault.TooLarge("more than %d clients of one user", MaxClients))
		}
	}
	if len(clients) > 0 { // a client that has come, or come back, may have missed a call or an alert
		o.tellCall(&o.member, engine.Affiliated)
	}
	if o.heardPublish() {
		o.did("a later request for the user has come first, so this one removes no client")
		old := o.affiliated(o.now)
		clients = slices.Concat(old, slices.DeleteFunc(clients, func(c pidf.ClientID) bool { return slices.Contains(old, c) }))
	}
	o.replaceClients(&o.member, clients, o.request.document.PID)
	o.announceMember(&o.member)
	o.storeMember(o.member)
	return engine.Done("the list of the user's clients is replaced")
}

func (r *run) replaceClients(m *member, clients []pidf.ClientID, echo string) {
	if len(m.affiliated(r.now)) > 0 && len(clients) == 0 {
		r.tellCall(m, engine.Deaffiliated)
	}
	m.Clients, m.Expires, m.Contact.Called = clients, r.now.Add(Forever), false
	m.Contact.published(r.now, len(m.Subscriptions))
	r.notifyAllOf(m, echo)
}

func (r *run) tellCall(m *member, name procedure.EventName) {
	if m.Service == mcx.MCPTT {
		r.Tell(engine.MemberKey(m.Of, m.User), name)
	}
}

func (r *run) announceMember(m *member) {
	user := engine.Text("user", m.User)
	switch {
	case m.topic == OfAffiliations:
		r.Announce("owner-affiliation", user, engine.Text("group", m.Of), slog.Any("clients", append([]pidf.ClientID{}, m.Clients...)))
	case m.Place > 0:
		r.Announce("owner-alias", user, engine.Text("alias", m.Of), engine.Text("status", pidf.Activated))
	default:
		r.Announce("owner-alias", user, engine.Text("alias", m.Of), engine.Text("status", "none"))
	}
}

func (r *run) notifyAllOf(m *member, echo string) {
	m.Subscriptions = r.notifyEach(m.Subscriptions, func(subscription) bool { return true }, func(s subscription) { r.notifyMember(m, s, echo) })
}

func (r *run) notifyMember(m *member, s subscription, echo string) {
	doc := ownersDocument(m.Service, subject{m.topic, m.Of}, m.User, m.affiliated(r.now), m.holds(r.now), r.until(m.Expires))
	doc.PID = echo
	r.sendNotify(m.Source, s, doc)
}

// An Admission is an MCPTT call or alert that has reached a group's owner.
type Admission struct {
	Group, User identity.URI
	Function    identity.URI  // as in [OwnerFacts]
	Client      pidf.ClientID // that the request affiliates, or ""
	Header      sipmsg.Header // the request's
}

// Called notes that a user's call or alert has come, whatever its verdict, so that no withdrawal with an
// older Timestamp can end it. If it affiliates a client (TS 24.379 9.2.2.3.7), the user's function is
// notified. The decisions of package controlling include this one, and make the note that tells of it.
func (p Policy) Called(call Admission, facts procedure.HostFacts) procedure.Outcome {
	r := p.newRun(facts)
	r.Begin("TS 24.379 9.2.2.3.7", 1)
	r.did("the owner knows of the user's request")
	if call.Group == "" || call.User == "" {
		return r.Outcome()
	}
	m := findMember(&r.Run, mcx.MCPTT, subject{OfAffiliations, mcmsg.Detached(call.Group)}, mcmsg.Detached(call.User))
	if !m.has() && len(m.Subscriptions) == 0 && call.Client == "" {
		return r.Outcome()
	}
	m.Contact.overtaken(call.Header)
	m.Function, m.Contact.Called = cmp.Or(mcmsg.Detached(call.Function), m.Function), m.has()
	m.Contact.Dialog = "" // the answer to an open question may be older than the call
	if clients := m.affiliated(r.now); call.Client == "" || slices.Contains(clients, call.Client) || len(clients) >= MaxClients {
		members.of(mcx.MCPTT).Put(&r.Run, m.Of.Key(), string(m.User.Key()), m) // its timer runs on
	} else {
		r.replaceClients(&m, append(slices.Clip(clients), mcmsg.Detached(call.Client)), "")
		r.storeMember(m)
	}
	return r.Outcome()
}

// Deaffiliate ends an affiliation on the owner's own word, as for a user who is no member any more.
// It notifies the user's participating function.
func (p Policy) Deaffiliate(service mcx.Service, group, user identity.URI, facts procedure.HostFacts) procedure.Outcome {
	r := p.newRun(facts)
	r.Begin("TS 24.379 9.2.2.3.7", 1)
	if m := findMember(&r.Run, service, subject{OfAffiliations, group}, user); m.has() {
		r.replaceClients(&m, nil, "")
		r.announceMember(&m)
		r.storeMember(m)
	}
	r.did("the user has no client in the group")
	return r.finish()
}

func (o *owning) mayHold() engine.Finding {
	switch rules := o.facts.Alias; {
	case rules == nil || o.Of == "" || o.User == "":
		return engine.Forbidden(0).Because("the alias or the user is unknown")
	case o.withdraws():
		return engine.Skipped("anyone may give an alias up")
	case !rules.Users.Contains(o.User):
		return engine.Forbidden(0).Because("the user is not on the alias's list of users")
	}
	return engine.Passed("the user is on the alias's list of users")
}

func (o *owning) belowHolderLimit() engine.Finding {
	t, _ := tallies.Get(&o.Run, o.Of.Key(), o.Service.String())
	limit, err := o.facts.Alias.MaxHolders.Get()
	doc := cmp.Or(o.request.document, new(pidf.Document))
	switch others := max(t.Holders-min(o.Place, 1), 0); {
	case !o.asks() || err != nil || uint(others) < limit:
		return engine.Passed("the alias has room, or none is asked for")
	case !slices.ContainsFunc(doc.Tuples, func(t pidf.Tuple) bool { return t.TakeOver }):
		return engine.Forbidden(0).Because("as many others hold the alias as it allows")
	case limit == 0 || !o.facts.Alias.AllowTakeOver:
		return engine.Forbidden(0).Because("the alias is full, and cannot be taken over")
	case !o.profile().Allows(profile.TakeOverAlias):
		return engine.Forbidden(0).Because("the alias is full, and the user's profile does not grant " + string(profile.TakeOverAlias))
	}
	o.takeOver = true
	return engine.Passed("the alias is full, and the user may take it over")
}

func (o *owning) changeHolder(tuple pidf.Tuple) engine.Finding {
	holds := o.heardPublish() && o.Place > 0 || o.asks() && len(tuple.Items) > 0
	if o.setHolds(&o.member, holds); holds {
		o.Expires = o.now.Add(Forever)
	}
	o.announceMember(&o.member)
	if holds && o.takeOver {
		o.displaceOldest()
	}
	o.Contact.published(o.now, len(o.Subscriptions))
	o.notifyAllOf(&o.member, o.request.document.PID)
	o.storeMember(o.member)
	return engine.Done("the alias's holders are changed")
}

func (o *owning) displaceOldest() {
	for _, m := range listHolders(&o.Run, o.Service, o.Of.Key(), o.now) {
		if !m.User.Equal(o.User) {
			m.topic = OfAliases
			o.release(&m)
			o.storeMember(m)
			return
		}
	}
}

// release takes a group or an alias from a user who has not asked for that.
func (r *run) release(m *member) {
	if m.topic == OfAffiliations {
		r.replaceClients(m, nil, "")
	} else {
		r.setHolds(m, false)
		r.notifyAllOf(m, "")
	}
	r.announceMember(m)
}
