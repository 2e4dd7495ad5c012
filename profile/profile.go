// Package profile holds the MCPTT user profile of TS 24.484, and answers the
// questions that a call asks of it.
//
//	p, err := profile.Parse(document)
//	p.MayCall("sip:bob@mc.example") && p.Allows(profile.ForceAutoAnswer)
//
// A [Profile] may be written as a literal too. No question scans a list, and any
// number of goroutines may ask them of one profile.
//
// Only what admission needs is read: off-network settings, display names and
// rule conditions are left out, and a profile is never written.
package profile

import (
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/optional"
)

// A Profile is one user's rights, lists and limits. The nil and the zero Profile
// grant no right and have no limit: such a user can make and take no private
// call, but may join any number of group calls, which need no right.
type Profile struct {
	User  identity.URI          // MCPTTUserID, or else XUI-URI
	Index optional.Value[uint8] // user-profile-index

	// Disabled is a Status of false. Such a profile grants no right. Its limits
	// stand as they are, so check Disabled before a group call.
	Disabled bool
	Rights   Rights

	CallList     List // whom the user may call in private
	IncomingList List // who may call the user in private
	Aliases      Aliases

	MaxGroupCalls   optional.Value[uint] // N6; absent is no limit, and 0 is one
	MaxAffiliations optional.Value[uint] // N2; likewise

	EmergencyRecipient Entry
	EmergencyGroup     Entry
	ImminentPerilGroup Entry

	Groups               identity.Set // MCPTTGroupInfo
	ImplicitAffiliations identity.Set
}

// An Entry is the target that a profile gives for a priority call. The zero
// Entry leaves the choice to the user.
type Entry struct {
	URI identity.URI
	Use Use
}

// Use is an entry's entry-info: how the client picks the target. The empty Use,
// and one that has no constant, pin nothing.
type Use string

// The uses. The first two pin the target to the entry's URI.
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
// For one that it lacks that is the zero Alias, which restricts nothing.
func (p *Profile) Alias(uri identity.URI) Alias {
	if p == nil {
		return Alias{}
	}
	return p.Aliases.get(uri)
}

// BelowGroupCallLimit reports whether a user who is in this many other group calls
// is below N6.
func (p *Profile) BelowGroupCallLimit(others int) bool {
	return p == nil || below(others, p.MaxGroupCalls)
}

// BelowAffiliationLimit reports whether a user with this many affiliations is below N2.
func (p *Profile) BelowAffiliationLimit(others int) bool {
	return p == nil || below(others, p.MaxAffiliations)
}

func below(count int, limit optional.Value[uint]) bool {
	n, _ := limit.Get()
	return limit.IsZero() || uint(max(count, 0)) < n
}

// MayMakeEmergencyPrivateCall reports whether the user has the right, and the
// profile's pinned recipient, if there is one, is the only target.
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
