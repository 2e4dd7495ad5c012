package controlling

import (
	"errors"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
)

// A Call is the stored value of one call. It counts its users and does not list them, so it is as small
// for 10,000 as for two: each user has a [Leg]. The zero Call is no call. The type is needed only
// to give [Policy.Restore] a value that the host has stored under a key of its own.
//
// Its JSON has a format version, and every later release reads it. It holds no key and no access
// token, but has identities and the caller's offer in clear.
type Call struct{ v storedCall }

// storedCall is the stored format. What it points to is shared between copies, so
// it is replaced and never changed.
type storedCall struct {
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
	Setup storedSetup `json:"setup,omitzero"`

	// Invitation is kept by a prearranged call, for members who affiliate late.
	Invitation *storedInvitation `json:"invitation,omitempty"`

	// A private call has an emergency of its own, which ends with it.
	Private privateState `json:"private,omitzero"`

	Heard identity.URI `json:"heard,omitempty"` // in ambient listening
}

// A storedSetup is what decides the caller's answer. It is zero once that is given.
type storedSetup struct {
	// Caller is a copy of the caller's leg, which another leg's event may answer.
	Caller *storedLeg `json:"caller"`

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

func (c *storedCall) exists() bool    { return c.Session != "" }
func (c *storedCall) settingUp() bool { return c.Setup.Caller != nil }
func (c *storedCall) oneToOne() bool  { return c.exists() && c.Group == "" }

// owner returns the key of the group's ID, or for a call without a group that of its session identity.
func (c *storedCall) owner() identity.Key {
	if c.Group != "" {
		return c.Group.Key()
	}
	return mcmsg.SessionKey(c.Session)
}

// MarshalJSON writes the call with its format version.
func (c Call) MarshalJSON() ([]byte, error) { return calls.Marshal(c.v) }

// UnmarshalJSON reads a call that this release or an earlier one wrote. Any other
// is an error that wraps mcx.ErrMalformed.
func (c *Call) UnmarshalJSON(data []byte) error { return calls.Unmarshal(data, &c.v) }

func (c *storedCall) check() error {
	isGroup := c.Kind == mcpttinfo.Prearranged || c.Kind == mcpttinfo.Chat
	switch s := c.Setup; {
	case min(c.In, c.Pending, c.Invited, c.Starts, s.Needed, s.Answered, s.Missing) < 0:
		return errors.New("a count is negative")
	case c.exists() != mcmsg.IsCall(c.Kind) || !c.exists() && c.Kind != "" || isGroup != (c.Group != ""):
		return errors.New("the session, its type and its group do not fit together")
	case (c.Kind == mcpttinfo.AmbientSession) != (c.Heard != ""):
		return errors.New("a user is heard in ambient listening, and in no other call")
	case !c.exists() && (c.In > 0 || c.Pending > 0 || c.Limit.runs()) || (!c.exists() || c.Kind == mcpttinfo.Chat) && s.Caller != nil:
		return errors.New("it has users, a timer or a set-up that it cannot have")
	case c.Invitation != nil && !c.Invitation.Timer.possible():
		return errors.New("its session interval cannot be")
	case s.Caller == nil && s != storedSetup{}:
		return errors.New("its set-up has no caller")
	case s.Caller == nil:
		return nil
	case s.Caller.State != legPending || s.Caller.Waiting == nil || s.Caller.Dialog == "" || c.Pending == 0:
		return errors.New("the caller does not wait for the set-up")
	}
	return c.Setup.Caller.check()
}
