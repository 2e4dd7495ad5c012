package controlling

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
)

// A Call is the record of one call. It counts its users and does not list them, so
// it is as small for 10,000 as for two: each user has a [Leg]. The zero Call is no
// call.
//
// Store it under [Call.Key], as JSON if you like. The JSON has a format version,
// and every later release reads it. It holds no key and no access token, but has
// identities and the caller's offer in clear.
type Call struct{ r callRecord }

// callRecord is the stored format. What it points to is shared between copies, so
// it is replaced and never changed.
type callRecord struct {
	Version   int                   `json:"version"`
	Session   identity.URI          `json:"session,omitempty"`
	Kind      mcpttinfo.SessionType `json:"session_type,omitempty"`
	Group     identity.URI          `json:"group,omitempty"`
	Initiator identity.URI          `json:"initiator,omitempty"`
	Source    procedure.Source      `json:"source,omitzero"`

	In      int `json:"in,omitempty"`
	Pending int `json:"pending,omitempty"`
	Invited int `json:"invited,omitempty"`      // numbers the dialogs that we start
	Starts  int `json:"timer_starts,omitempty"` // and the timers

	Limit start       `json:"limited,omitempty"` // of TNG3 or the private call timer
	Setup setupRecord `json:"setup,omitzero"`

	// Invitation is kept by a prearranged call, for members who affiliate late.
	Invitation *invitationRecord `json:"invitation,omitempty"`

	// A private call has an emergency of its own, which ends with it.
	Private privateState `json:"private,omitzero"`

	Heard identity.URI `json:"heard,omitempty"` // in ambient listening
}

// A setupRecord is what decides the caller's answer. It is zero once that is given.
type setupRecord struct {
	// Caller is a copy of the caller's leg, which another leg's event may answer.
	Caller *legRecord `json:"caller"`

	Needed   int `json:"needed,omitempty"`   // how many invitees are enough
	Answered int `json:"answered,omitempty"` // how many are in
	Missing  int `json:"missing,omitempty"`  // how many required ones are not

	Proceed     bool  `json:"proceed,omitempty"` // even without a required member
	TNG1        start `json:"tng1_running,omitempty"`
	Expired     bool  `json:"tng1_expired,omitempty"`
	Cut         bool  `json:"cut,omitempty"`         // the participant limit left members out
	Ringing     bool  `json:"ringing,omitempty"`     // the caller has been told so
	Unconfirmed bool  `json:"unconfirmed,omitempty"` // an early 200 waits for a correction
}

type privateState struct {
	Emergency bool           `json:"emergency,omitempty"`
	Alerts    []identity.URI `json:"alerts,omitempty"`
}

func (c *callRecord) exists() bool    { return c.Session != "" }
func (c *callRecord) settingUp() bool { return c.Setup.Caller != nil }
func (c *callRecord) oneToOne() bool  { return c.exists() && c.Group == "" }

// IsZero reports whether there is no call.
func (c Call) IsZero() bool { return !c.r.exists() }

// Key returns what the call and its legs are stored under: the group's ID, or for
// a private or first-to-answer call its session identity. The events of one key
// must be decided one at a time.
func (c Call) Key() identity.Key {
	if c.r.Group != "" {
		return c.r.Group.Key()
	}
	return c.r.Session.Key()
}

// Session returns the session identity, which is the address in our Contact.
func (c Call) Session() identity.URI { return c.r.Session }

// Type returns the kind of the call.
func (c Call) Type() mcpttinfo.SessionType { return c.r.Kind }

// Group returns the group's ID, or "" for a call that has none.
func (c Call) Group() identity.URI { return c.r.Group }

// Initiator returns the user who started the call.
func (c Call) Initiator() identity.URI { return c.r.Initiator }

// Heard returns the user who is listened to, or "" if this is no ambient listening.
// The media plane must carry that user's speech, and nobody else's.
func (c Call) Heard() identity.URI { return c.r.Heard }

// Count returns how many users are in the call, and how many are on their way.
func (c Call) Count() (in, pending int) { return c.r.In, c.r.Pending }

// PrivateEmergency reports whether this is a private or first-to-answer call in an
// emergency. That of a group is in its [GroupState].
func (c Call) PrivateEmergency() bool { return c.r.Private.Emergency }

// PrivateAlerts returns the owners of the outstanding alerts in a private or
// first-to-answer call.
func (c Call) PrivateAlerts() []identity.URI { return slices.Clone(c.r.Private.Alerts) }

// String returns the kind of the call, and its counts.
func (c Call) String() string {
	if c.IsZero() {
		return "no call"
	}
	return fmt.Sprintf("%s call, %d in, %d pending", c.r.Kind, c.r.In, c.r.Pending)
}

// MarshalJSON writes the call with its format version.
func (c Call) MarshalJSON() ([]byte, error) {
	c.r.Version = formatVersion
	return json.Marshal(c.r)
}

// UnmarshalJSON reads a call that this release or an earlier one wrote. Any other
// is an error that wraps mcx.ErrMalformed.
func (c *Call) UnmarshalJSON(data []byte) error {
	return unmarshal(data, "the call", formatVersion, &c.r)
}

func (c *callRecord) loaded() error {
	c.Version = 0
	isGroup := c.Kind == mcpttinfo.Prearranged || c.Kind == mcpttinfo.Chat
	switch s := c.Setup; {
	case min(c.In, c.Pending, c.Invited, c.Starts, s.Needed, s.Answered, s.Missing) < 0:
		return fault.Malformed("a count is negative")
	case c.exists() != mcmsg.IsCall(c.Kind) || !c.exists() && c.Kind != "" || isGroup != (c.Group != ""):
		return fault.Malformed("the session, its type and its group do not fit together")
	case (c.Kind == mcpttinfo.AmbientSession) != (c.Heard != ""):
		return fault.Malformed("a user is heard in ambient listening, and in no other call")
	case !c.exists() && (c.In > 0 || c.Pending > 0 || c.Limit.runs()) || (!c.exists() || c.Kind == mcpttinfo.Chat) && s.Caller != nil:
		return fault.Malformed("it has users, a timer or a set-up that it cannot have")
	case c.Invitation != nil && !c.Invitation.Timer.possible():
		return fault.Malformed("its session interval cannot be")
	case s.Caller == nil && s != setupRecord{}:
		return fault.Malformed("its set-up has no caller")
	case s.Caller == nil:
		return nil
	case s.Caller.State != Pending || s.Caller.Waiting == nil || s.Caller.Dialog == "" || c.Pending == 0:
		return fault.Malformed("the caller does not wait for the set-up")
	}
	return c.Setup.Caller.loaded()
}
