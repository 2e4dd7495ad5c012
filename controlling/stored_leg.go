package controlling

import (
	"errors"
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/warning"
)

// A Leg is one user's part in a call: a SIP dialog with that user's participating
// function. A user has at most one. The zero Leg is none.
//
// Its use and its JSON are like a [Call]'s.
type Leg struct{ v storedLeg }

// A legState says how far a user is in a call.
type legState string

const (
	legPending legState = "pending" // the INVITE, ours or the user's, has no final response yet
	legIn      legState = "in"
	legOut     legState = "out" // the leg is deleted

	// legFailed is an invitee who dropped out while the caller was waiting. The dialog
	// is over. The leg is kept so that the user counts again after joining.
	legFailed legState = "failed"
)

func (s legState) live() bool { return s == legPending || s == legIn }

// storedLeg is the stored format. What it points to is shared between copies, so
// it is replaced and never changed.
type storedLeg struct {
	User     identity.URI       `json:"user,omitempty"`
	Function identity.URI       `json:"function,omitempty"`
	Dialog   procedure.DialogID `json:"dialog,omitempty"`
	State    legState           `json:"state,omitempty"`

	Ours     bool `json:"ours,omitempty"`     // we sent the INVITE
	Invitee  bool `json:"invitee,omitempty"`  // the set-up counts this user
	Required bool `json:"required,omitempty"` // and waits for this one

	SDP  octets    `json:"sdp,omitempty"`  // the last that we sent in the dialog
	Told Condition `json:"told,omitempty"` // what the dialog knows of the group's state

	// Next is the peer's offer in a private call, while this dialog cannot take a re-INVITE.
	Next octets `json:"next_sdp,omitempty"`

	Interval int `json:"session_interval,omitempty"` // in seconds
	Updates  int `json:"reinvites,omitempty"`        // how many we have sent

	// News is what a pending INVITE, ours or the user's, has to say of the group's state.
	// If the INVITE fails, a MESSAGE says it.
	News *notice `json:"news,omitempty"`

	Waiting *waitingInvite `json:"waiting,omitempty"`
	Update  *storedUpdate  `json:"update,omitempty"`
}

// A waitingInvite is an INVITE or a re-INVITE that waits for our 200.
type waitingInvite struct {
	Timer      sessionTimer   `json:"session_timer"`
	Answer     octets         `json:"answer,omitempty"`
	Warnings   []warning.Code `json:"warnings,omitempty"`
	Info       indicators     `json:"info,omitzero"` // of the INFO that follows
	Floor      bool           `json:"floor,omitempty"`
	Correction correction     `json:"correction,omitempty"`
}

// A storedUpdate is a re-INVITE of ours that has not been answered for good.
type storedUpdate struct {
	Condition Condition    `json:"condition,omitempty"` // that it tells of
	Notice    notice       `json:"notice,omitzero"`
	Relay     *storedRelay `json:"relay,omitempty"`  // in place of a notice, in a private call
	Tries     int          `json:"tries,omitempty"`  // how many have met 491
	Pause     start        `json:"paused,omitempty"` // of the retry timer
	Offer     octets       `json:"offer,omitempty"`  // the peer's, which becomes the leg's SDP if it is accepted
}

func (u *storedUpdate) onlyRelaysOffer() bool { return u.Relay != nil && u.Relay.Info == "" }

// MarshalJSON writes the leg with its format version.
func (l Leg) MarshalJSON() ([]byte, error) { return legs.Marshal(l.v) }

// UnmarshalJSON reads a leg that this release or an earlier one wrote. Any other is
// an error that wraps mcx.ErrMalformed.
func (l *Leg) UnmarshalJSON(data []byte) error { return legs.Unmarshal(data, &l.v) }

func (l *storedLeg) check() error {
	switch {
	case *l == storedLeg{}:
	case l.User == "" || !slices.Contains([]legState{legPending, legIn, legFailed, legOut}, l.State):
		return errors.New("it has no user, or an unknown state")
	case l.State == legPending && l.Ours == (l.Waiting != nil):
		return errors.New("it is pending, and not for one INVITE")
	case l.Waiting != nil && !l.State.live() || l.Update != nil && (l.State != legIn || l.Update.Tries < 0):
		return errors.New("it has a request under way that it cannot have")
	case !(sessionTimer{Interval: l.Interval}).possible() || l.Waiting != nil && !l.Waiting.Timer.possible():
		return errors.New("its session interval cannot be")
	case l.Waiting != nil && !slices.Contains([]correction{"", awaitingPRACK, awaitingUpdate}, l.Waiting.Correction):
		return errors.New("its correction has an unknown step")
	}
	return nil
}
