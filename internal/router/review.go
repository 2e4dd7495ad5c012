package router

import (
	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
)

// What an administrator does, and what follows from a change of a user or a group.

const administration decide.Procedure = "administration"

// ReviewUser takes from a user what the user's entry no longer allows.
func (e *Event) ReviewUser(service mcx.Service, user identity.Key) procedure.Outcome {
	e.Role, e.Procedure = Client, administration
	return e.Registration.Review(service, user, e.User(user).LogInBarred, e.factsAbout(user))
}

// IsDisabled reports whether a user is so in either service. The owners of groups and aliases ask that too.
func (e *Event) IsDisabled(user identity.Key) bool {
	return isDisabled(e.User(user), mcx.MCPTT) || isDisabled(e.User(user), mcx.MCData)
}

// ReviewGroup does to a group's call and state what its document asks for.
func (e *Event) ReviewGroup(group identity.Key) procedure.Outcome {
	e.Role, e.Procedure = Controlling, administration
	return e.Controlling.Review(group, e.ControllingFacts(group))
}

// Members returns the users who have a group or an alias of ours. While a group's document cannot be
// fetched it has none, since an outage takes nothing away.
func (e *Event) Members(service mcx.Service, of identity.Key) []identity.URI {
	if e.group(of).Unavailable != 0 {
		return nil
	}
	users, _ := registration.FindHolders(e.Stored, service, of, e.Now) // the host has seen any error
	members, _ := registration.FindMembers(e.Stored, service, of)
	for _, m := range members {
		users = append(users, m.User)
	}
	return users
}

// ReviewMember takes a group or an alias from a user who may no longer have it.
func (e *Event) ReviewMember(service mcx.Service, of identity.Key, user identity.URI) procedure.Outcome {
	e.Role, e.Procedure = Controlling, administration
	if e.group(of).Unavailable != 0 {
		return procedure.Outcome{}
	}
	return e.Owner.ReviewMember(service, of, user, e.ownerFacts(of, user.Key()))
}

// Owns reports whether a key is that of a group or an alias of ours.
func (e *Event) Owns(id identity.Key) bool {
	return e.group(id).Document != nil || e.group(id).Unavailable != 0 || e.aliases[id] != nil
}

// Release ends a call that we control.
func (e *Event) Release(owner identity.Key) procedure.Outcome {
	e.Role, e.Procedure = Controlling, administration
	return e.Controlling.Release(owner, "", e.ControllingFacts(owner))
}

// ReleaseUser ends the private calls of one of our users.
func (e *Event) ReleaseUser(user identity.Key) procedure.Outcome {
	e.Role, e.Procedure = Client, administration
	return e.Policy.Release(user, e.factsFor(user))
}

// Alias returns the rules of one that we own, or nil.
func (s *Site) Alias(id identity.Key) *registration.AliasRules { return s.aliases[id] }
