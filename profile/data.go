package profile

import (
	"maps"
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/optional"
)

// Data is one user's profile for MCData, the service of short data and files. The
// nil and the zero Data grant no right, and have no list and no limit. The fields
// that a [Profile] has too mean the same as there.
type Data struct {
	User         identity.URI // MCDataUserID, or else XUI-URI
	Index        optional.Value[uint8]
	PreSelected  bool
	Organization string

	Disabled bool

	// Rights are those that are granted without conditions. [Data.At] adds those of
	// the Conditional rules that hold.
	Rights      Rights
	Conditional []Rule `json:",omitempty"`

	SendList     List // One-to-One-Communication: to whom the user may send
	IncomingList List // IncomingOne-to-OneCommunicationList: who may send to the user
	Aliases      Aliases

	// If a limit is absent there is none. Zero is a limit.
	MaxOneToOneSize optional.Value[uint] // MaxData1To1: the bytes of one message or file to one user
	MaxAffiliations optional.Value[uint]
	MaxLogIns       optional.Value[uint]

	Groups               identity.Set // MCDataGroupInfo; no decision reads it
	ImplicitAffiliations identity.Set

	Problems []Problem
}

// Clone returns a copy that can be changed without changing d. That of nil is nil.
func (d *Data) Clone() *Data {
	if d == nil {
		return nil
	}
	c := *d
	c.Rights, c.Conditional, c.Problems = maps.Clone(d.Rights), cloneRules(d.Conditional), slices.Clone(d.Problems)
	return &c
}

// IsDisabled reports whether there is a profile, and its Status is false.
func (d *Data) IsDisabled() bool { return d != nil && d.Disabled }

// Allows reports whether the profile grants a right. An absent one is not granted.
func (d *Data) Allows(right Right) bool { return d != nil && !d.Disabled && d.Rights[right] }

// MaySendTo reports whether the send list is empty or has the target. To send at
// all the user needs [TransmitData] too, whose lack gets another refusal.
func (d *Data) MaySendTo(target identity.URI) bool { return d == nil || d.SendList.Permits(target) }

// MayReceiveFrom reports whether the incoming list permits the sender, or
// [OneToOneFromAnyUser] is granted.
func (d *Data) MayReceiveFrom(sender identity.URI) bool {
	return d == nil || d.IncomingList.Permits(sender) || d.Allows(OneToOneFromAnyUser)
}

// BelowAffiliationLimit is [Profile.BelowAffiliationLimit] for MCData.
func (d *Data) BelowAffiliationLimit(others int) bool {
	return d == nil || below(others, d.MaxAffiliations)
}

// BelowLogInLimit is [Profile.BelowLogInLimit] for MCData.
func (d *Data) BelowLogInLimit(others int, service optional.Value[uint]) bool {
	if d == nil || d.MaxLogIns.IsZero() {
		return below(others, service)
	}
	return below(others, d.MaxLogIns)
}
