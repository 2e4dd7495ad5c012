package profile

import (
	"maps"
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/optional"
)

// A Profile is one user's rights, lists and limits for MCPTT, the voice service.
// The nil and the zero Profile grant no right and have no limit: such a user can
// make and take no private call, but may join any number of group calls, which
// need no right.
type Profile struct {
	User identity.URI // MCPTTUserID, or else XUI-URI

	// A user may have several profiles. [Active] chooses one by these.
	Index       optional.Value[uint8] // user-profile-index
	PreSelected bool                  // Pre-selected-indication

	// Organization is MissionCriticalOrganization, which the user's alerts carry.
	Organization string

	// Disabled is a Status of false. Such a profile grants no right. Its limits
	// stand as they are, so check Disabled before a group call.
	Disabled bool

	// Rights are those that are granted without conditions. [Profile.At] adds those of
	// the Conditional rules that hold.
	Rights      Rights
	Conditional []Rule `json:",omitempty"`

	CallList     List // whom the user may call in private
	IncomingList List // who may call the user in private
	Aliases      Aliases

	// AnyAlias has the lists that the document holds outside any alias. They hold
	// for each alias that has no such list. Its URI is empty.
	AnyAlias Alias

	// If a limit is absent there is none. Zero allows nothing.
	MaxGroupCalls   optional.Value[uint] // N6: the group calls that the user is in at once
	MaxAffiliations optional.Value[uint] // N2: the groups that the user is affiliated to at once
	MaxLogIns       optional.Value[uint] // the clients at which the user is logged in at once

	// Where the user's emergency calls, imminent peril calls and alerts go.
	EmergencyRecipient Entry
	EmergencyGroup     Entry
	ImminentPerilGroup Entry
	GroupAlert         Entry // EmergencyAlert
	PrivateAlert       Entry // PrivateEmergencyAlert

	// Groups is MCPTTGroupInfo, the groups that the user's client shows. No decision
	// reads it: a group's own document says who its members are.
	Groups identity.Set

	// ImplicitAffiliations are the groups that logging in affiliates the user to.
	ImplicitAffiliations identity.Set

	// Unlike a List, each of these allows nobody if it is empty.
	RemoteGroupSelection identity.Set // the users whose selected group this one may change
	TransferUsers        identity.Set // the users to whom this one may transfer a call
	TransferAliases      identity.Set // and the functional aliases

	Forwarding Forwarding

	// Problems are the elements that were not read as they stand, up to 20. The
	// package comment says how they were read.
	Problems []Problem
}

// Clone returns a copy that can be changed without changing p. That of nil is nil.
// It shares the lists, which are immutable, so their length costs nothing.
func (p *Profile) Clone() *Profile {
	if p == nil {
		return nil
	}
	c := *p
	c.Rights, c.Conditional, c.Problems = maps.Clone(p.Rights), cloneRules(p.Conditional), slices.Clone(p.Problems)
	return &c
}

// An Entry is the target that a profile gives for an emergency call, an imminent
// peril call or an alert. The zero Entry leaves the choice to the user.
type Entry struct {
	URI identity.URI
	Use Use
}

// Use is an entry's entry-info: how the client picks the target. The empty Use,
// and one that has no constant, leave the choice to the user.
type Use string

// The uses. The first two fix the target: no other than the entry's URI is allowed.
const (
	UsePreConfigured          Use = "UsePreConfigured" // for a private call
	DedicatedGroup            Use = "DedicatedGroup"   // for a group call
	LocallyDetermined         Use = "LocallyDetermined"
	UseCurrentlySelectedGroup Use = "UseCurrentlySelectedGroup"
)

// permits reports whether a call to the targets keeps to the entry.
func (e Entry) permits(pin Use, targets ...identity.URI) bool {
	if !sipsyntax.EqualFold(string(e.Use), string(pin)) {
		return true
	}
	pinned := e.URI.Key()
	for _, target := range targets {
		if target == "" || target.Key() != pinned {
			return false
		}
	}
	return len(targets) > 0
}

// Allows reports whether the profile grants a right. An absent one is not granted.
func (p *Profile) Allows(right Right) bool { return p != nil && !p.Disabled && p.Rights[right] }

// IsDisabled reports whether there is a profile, and its Status is false.
func (p *Profile) IsDisabled() bool { return p != nil && p.Disabled }

// RestrictsCalls reports whether the call list counts: it has entries, and
// [PrivateCallToAnyUser] is not granted.
func (p *Profile) RestrictsCalls() bool {
	return p != nil && p.CallList.Restricts() && !p.Allows(PrivateCallToAnyUser)
}

// MayCall reports whether the user has [PrivateCall], and the call list has the
// target or does not count.
func (p *Profile) MayCall(target identity.URI) bool {
	return p.Allows(PrivateCall) && (!p.RestrictsCalls() || p.CallList.URIs.Contains(target))
}

// MayBeCalledBy reports whether the user has [PrivateCallParticipation], and the
// incoming list permits the caller or [PrivateCallFromAnyUser] is granted.
func (p *Profile) MayBeCalledBy(caller identity.URI) bool {
	return p.Allows(PrivateCallParticipation) && (p.IncomingList.Permits(caller) || p.Allows(PrivateCallFromAnyUser))
}

// Alias returns what the profile says of one of the user's functional aliases.
// For one that it lacks the URI is empty, and only AnyAlias restricts it.
func (p *Profile) Alias(uri identity.URI) Alias {
	if p == nil {
		return Alias{}
	}
	alias := p.Aliases.get(uri)
	if !alias.ToCall.Restricts() {
		alias.ToCall = p.AnyAlias.ToCall
	}
	if !alias.CalledFrom.Restricts() {
		alias.CalledFrom = p.AnyAlias.CalledFrom
	}
	return alias
}

// HasAlias reports whether the user may take a functional alias: the profile lists
// it, and is not disabled.
func (p *Profile) HasAlias(uri identity.URI) bool {
	return p != nil && !p.Disabled && p.Aliases.get(uri).URI != ""
}

// BelowGroupCallLimit reports whether a user who is in this many other group calls
// may join one more.
func (p *Profile) BelowGroupCallLimit(others int) bool {
	return p == nil || below(others, p.MaxGroupCalls)
}

// BelowAffiliationLimit reports whether a user who is affiliated to this many other
// groups may affiliate to one more.
func (p *Profile) BelowAffiliationLimit(others int) bool {
	return p == nil || below(others, p.MaxAffiliations)
}

// BelowLogInLimit reports whether a user who is logged in at this many other clients
// may log in at one more. The limit is the profile's, or else the service's.
func (p *Profile) BelowLogInLimit(others int, service optional.Value[uint]) bool {
	if p == nil || p.MaxLogIns.IsZero() {
		return below(others, service)
	}
	return below(others, p.MaxLogIns)
}

func below(count int, limit optional.Value[uint]) bool {
	n, _ := limit.Get()
	return limit.IsZero() || uint(max(count, 0)) < n
}

// MayMakeEmergencyPrivateCall reports whether the user has the right, and the
// profile's fixed recipient, if there is one, is the only target.
func (p *Profile) MayMakeEmergencyPrivateCall(targets ...identity.URI) bool {
	return p.Allows(EmergencyPrivateCall) && p.EmergencyRecipient.permits(UsePreConfigured, targets...)
}

// MayMakeEmergencyGroupCall reports whether the user has the right, and the group
// is the profile's dedicated one, if there is one.
func (p *Profile) MayMakeEmergencyGroupCall(group identity.URI) bool {
	return p.Allows(EmergencyGroupCall) && p.EmergencyGroup.permits(DedicatedGroup, group)
}

// MayMakeImminentPerilCall is [Profile.MayMakeEmergencyGroupCall] for imminent peril.
func (p *Profile) MayMakeImminentPerilCall(group identity.URI) bool {
	return p.Allows(ImminentPerilCall) && p.ImminentPerilGroup.permits(DedicatedGroup, group)
}

// MayAlertGroup reports whether the user has [ActivateEmergencyAlert], and the group
// is the one that the profile fixes for alerts, if it fixes one.
func (p *Profile) MayAlertGroup(group identity.URI) bool {
	return p.Allows(ActivateEmergencyAlert) && p.GroupAlert.permits(DedicatedGroup, group)
}

// MayAlertUser is [Profile.MayAlertGroup] for the alert that comes with a private
// call. A fixed recipient must be the only target.
func (p *Profile) MayAlertUser(targets ...identity.URI) bool {
	return p.Allows(ActivateEmergencyAlert) && p.PrivateAlert.permits(UsePreConfigured, targets...)
}
