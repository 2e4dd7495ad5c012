package registration

import (
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
)

// What is stored was allowed once. A review takes away what would not be allowed now.

// Review follows a change of a user. It logs off each client that could not log in now, because the user is
// unknown, disabled or served elsewhere, or is barred as in [Bearer.NotServed]. It also gives up each alias
// that the profile no longer lists. If there is nothing to take away, the outcome has only its verdict.
func (p Policy) Review(service mcx.Service, user identity.Key, barred bool, facts Facts) procedure.Outcome {
	r := p.runFor(user, &facts)
	r.Begin("local policy", 1)
	stored, err := FindUser(facts.Stored, service, user)
	r.Adopt(err)
	gone := slices.DeleteFunc(slices.Clone(stored.Clients), func(c Client) bool {
		active, _ := facts.User.Profiles.active(service, stored.ID, c.Settings, r.now)
		return !barred && facts.User.ID.Key() == user && facts.User.ServedBy == "" && !active.IsDisabled()
	})
	var kept []identity.URI
	losesAlias := false
	for _, alias := range stored.Aliases {
		if service != mcx.MCPTT || slices.ContainsFunc(stored.Clients, func(c Client) bool {
			return profile.Active(facts.User.Profiles.MCPTT, c.Settings.ProfileIndex).HasAlias(alias.ID)
		}) {
			kept = append(kept, alias.ID)
		} else if isWanted(alias.Status) {
			losesAlias = true
		}
	}
	if len(gone) == 0 && !losesAlias {
		r.Record(engine.Unnumbered, engine.Passed("the user may keep everything"))
		return r.finish()
	}
	e := r.edit(service, stored.ID, procedure.Source{})
	for _, c := range gone {
		if e.client(c.ID) != nil {
			e.logOff(c.ID)
			e.did("a client is logged off, since the user is unknown, barred, disabled or served elsewhere")
		}
	}
	if losesAlias && len(e.Clients) > 0 {
		e.keepOnly(OfAliases, "", identity.NewSet(kept...))
		e.did("an alias is given up, since it is not on the profile's FunctionalAliasList")
	}
	return e.finish()
}

// ReviewMember follows a change of a group or an alias that we own, or of a user who has it. If the user
// would be refused now, it takes the affiliation or the alias away, and notifies the user's participating function.
// With neither facts.Group nor facts.Alias there is no such group or alias any more, so do not call it while the
// document cannot be fetched. [FindMembers] and [FindHolders] name the users.
func (p Policy) ReviewMember(service mcx.Service, of identity.Key, user identity.URI, facts OwnerFacts) procedure.Outcome {
	r := p.newRun(facts.HostFacts)
	r.Begin("local policy", 1)
	active, _ := facts.Profiles.active(service, user, Settings{}, r.now)
	for _, topic := range ownedTopics {
		entitled := facts.Group.HasIn(service, user)
		if topic == OfAliases {
			entitled = facts.Alias != nil && facts.Alias.Users.Contains(user)
		}
		if m, _ := r.memberAt(owned.of(topic, service).Key(of, string(user.Key()))); m.has() && (!entitled || active.IsDisabled()) {
			r.release(&m)
			r.storeMember(m)
			r.did("the user loses the group or the alias, being disabled or not on its list")
		}
	}
	r.Record(engine.Unnumbered, engine.Passed("the user may keep whatever is left"))
	return r.finish()
}
