package controlling

import (
	"encoding/json"
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/warning"
)

// A Leg is one user's part in a call: a SIP dialog with that user's participating
// function. A user has at most one. The zero Leg is none.
//
// Store it under the call's key and [Leg.User]. Its JSON is like a [Call]'s.
type Leg struct{ r legRecord }

// A LegState says how far a user is in a call.
type LegState string

// The states of a leg.
const (
	// Pending is a leg whose INVITE, ours or the user's, has no final response yet.
	Pending LegState = "pending"

	// In is a user who takes part.
	In LegState = "in"

	// Failed is an invitee who dropped out while the caller was waiting. The dialog
	// is over. The leg is kept so that the user counts again after joining.
	Failed LegState = "failed"

	// Out is a leg that the host forgets.
	Out LegState = "out"
)

func (s LegState) live() bool { return s == Pending || s == In }

// legRecord is the stored format. What it points to is shared between copies, so
// it is replaced and never changed.
type legRecord struct {
	Version  int                `json:"version,omitempty"`
	User     identity.URI       `json:"user,omitempty"`
	Function identity.URI       `json:"function,omitempty"`
	Dialog   procedure.DialogID `json:"dialog,omitempty"`
	State    LegState           `json:"state,omitempty"`

	Ours     bool `json:"ours,omitempty"`     // we sent the INVITE
	Invitee  bool `json:"invitee,omitempty"`  // the set-up counts this user
	Required bool `json:"required,omitempty"` // and waits for this one

	SDP  octets    `json:"sdp,omitempty"`  // the last that we sent in the dialog
	Told Condition `json:"told,omitempty"` // what the dialog knows of the group's state

	// Next is the peer's offer in a private call, while this dialog cannot take a re-INVITE.
	Next octets `json:"next_sdp,omitempty"`

	Interval int `json:"session_interval,omitempty"` // in seconds

	// News is what a pending INVITE, ours or the user's, has to say of the group's state.
	// If the INVITE fails, a MESSAGE says it.
	News *notice `json:"news,omitempty"`

	Waiting *waitingRecord `json:"waiting,omitempty"`
	Update  *updateRecord  `json:"update,omitempty"`
}

// A waitingRecord is an INVITE or a re-INVITE that waits for our 200.
type waitingRecord struct {
	Timer      timerRecord    `json:"session_timer"`
	Answer     octets         `json:"answer,omitempty"`
	Warnings   []warning.Code `json:"warnings,omitempty"`
	Info       indicators     `json:"info,omitzero"` // of the INFO that follows
	Floor      bool           `json:"floor,omitempty"`
	Correction correction     `json:"correction,omitempty"`
}

// An updateRecord is a re-INVITE of ours that has not been answered for good.
type updateRecord struct {
	Condition Condition    `json:"condition,omitempty"` // that it tells of
	Notice    notice       `json:"notice,omitzero"`
	Relay     *relayRecord `json:"relay,omitempty"`  // in place of a notice, in a private call
	Tries     int          `json:"tries,omitempty"`  // how many have met 491
	Pause     start        `json:"paused,omitempty"` // of the RetryTimer
	Offer     octets       `json:"offer,omitempty"`  // the peer's, which becomes the leg's SDP if it is accepted
}

func (u *updateRecord) onlyRelaysOffer() bool { return u.Relay != nil && u.Relay.Info == "" }

// IsZero reports whether there is no leg.
func (l Leg) IsZero() bool { return l.r.User == "" }

// User returns the user's MCPTT ID.
func (l Leg) User() identity.URI { return l.r.User }

// Function returns the user's participating function.
func (l Leg) Function() identity.URI { return l.r.Function }

// Dialog returns the name of the leg's dialog.
func (l Leg) Dialog() procedure.DialogID { return l.r.Dialog }

// State returns how far the user is in the call. It is Out for the zero Leg.
func (l Leg) State() LegState {
	if l.IsZero() {
		return Out
	}
	return l.r.State
}

// String returns the user and the state.
func (l Leg) String() string {
	if l.IsZero() {
		return "no leg"
	}
	return string(l.r.User) + " is " + string(l.r.State)
}

// MarshalJSON writes the leg with its format version.
func (l Leg) MarshalJSON() ([]byte, error) {
	l.r.Version = formatVersion
	return json.Marshal(l.r)
}

// UnmarshalJSON reads a leg that this release or an earlier one wrote. Any other is
// an error that wraps mcx.ErrMalformed.
func (l *Leg) UnmarshalJSON(data []byte) error {
	return unmarshal(data, "the leg", formatVersion, &l.r)
}

func (l *legRecord) loaded() error {
	l.Version = 0
	switch {
	case *l == legRecord{}:
	case l.User == "" || !slices.Contains([]LegState{Pending, In, Failed, Out}, l.State):
		return fault.Malformed("it has no user, or an unknown state")
	case l.State == Pending && l.Ours == (l.Waiting != nil):
		return fault.Malformed("it is pending, and not for one INVITE")
	case l.Waiting != nil && !l.State.live() || l.Update != nil && (l.State != In || l.Update.Tries < 0):
		return fault.Malformed("it has a request under way that it cannot have")
	case !(timerRecord{Interval: l.Interval}).possible() || l.Waiting != nil && !l.Waiting.Timer.possible():
		return fault.Malformed("its session interval cannot be")
	case l.Waiting != nil && !slices.Contains([]correction{"", awaitingPRACK, awaitingUpdate}, l.Waiting.Correction):
		return fault.Malformed("its correction has an unknown step")
	}
	return nil
}
