package profile

import (
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/optional"
)

// Forwarding says where the private calls to a user go instead. The zero
// Forwarding forwards none.
type Forwarding struct {
	On        bool             // call-forwarding-on
	Target    identity.URI     // call-forwarding-target
	ToAlias   bool             // forward-to-functional-alias: the target is an alias, not a user
	Condition ForwardCondition // call-forwarding-condition

	// NoAnswerTimeout is call-forwarding-no-answer-timeout. [Forwarding.Timeout]
	// knows its default.
	NoAnswerTimeout optional.Value[time.Duration]
}

// A ForwardCondition says when a call is forwarded. One that has no constant
// forwards nothing.
type ForwardCondition string

// The conditions of TS 24.379 11.1.1.3.2.
const (
	ForwardImmediate ForwardCondition = "immediate"
	ForwardNoAnswer  ForwardCondition = "no-answer" // also when the user is not logged in
)

// Timeout returns how long a call rings before it is forwarded, which is timer
// TNP1. If the profile gives no time, or zero, it is 20 seconds.
func (f Forwarding) Timeout() time.Duration {
	if timeout := orZero(f.NoAnswerTimeout); timeout > 0 {
		return timeout
	}
	return 20 * time.Second
}

// Forwards returns the user's forwarding, if it is in force: the user has
// [CallForwarding], and it is on, with a target and a known condition.
func (p *Profile) Forwards() (Forwarding, bool) {
	if !p.Allows(CallForwarding) {
		return Forwarding{}, false
	}
	f := p.Forwarding
	if !f.On || f.Target == "" || f.Condition != ForwardImmediate && f.Condition != ForwardNoAnswer {
		return Forwarding{}, false
	}
	return f, true
}

// MayTransferTo reports whether the user has [CallTransfer], and either
// [CallTransferToAnyUser] or the target among TransferUsers.
func (p *Profile) MayTransferTo(user identity.URI) bool {
	return p.Allows(CallTransfer) && (p.Allows(CallTransferToAnyUser) || p.TransferUsers.Contains(user))
}

// MayTransferToAlias is [Profile.MayTransferTo] for a functional alias, and looks in
// TransferAliases.
func (p *Profile) MayTransferToAlias(alias identity.URI) bool {
	return p.Allows(CallTransfer) && (p.Allows(CallTransferToAnyUser) || p.TransferAliases.Contains(alias))
}

// MaySelectGroupFor reports whether the user may change which group another user's
// radio has selected.
func (p *Profile) MaySelectGroupFor(recipient identity.URI) bool {
	return p != nil && !p.Disabled && p.RemoteGroupSelection.Contains(recipient)
}
