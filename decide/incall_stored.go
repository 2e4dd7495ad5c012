package decide

import (
	"errors"
	"math"
	"reflect"
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/stored"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
)

var callStates = stored.Codec[storedCall]{Name: "the call state", Version: 2, Migrate: fromVersion1, Check: (*storedCall).check}

// fromVersion1 changes nothing, since version 2 only has more. It refuses what version 1 could not hold.
func fromVersion1(_ int, fields stored.Fields) error {
	later := []string{"min_se", "we_refresh", "no_timer", "told", "unconfirmed", "on_session", "forwarding"}
	if string(fields["phase"]) == `"established"` {
		later = append(later, "session_sdp")
	}
	if slices.ContainsFunc(later, func(name string) bool { return fields[name] != nil }) {
		return errors.New("it has more than its format version can hold")
	}
	return nil
}

// storedCall is the stored format. A field may be added only with a new version,
// and its zero value must mean what its absence meant before.
type storedCall struct {
	Phase phase `json:"phase,omitempty"`

	Terminating bool                  `json:"terminating,omitempty"`
	Refer       bool                  `json:"refer,omitempty"`
	Kind        mcpttinfo.SessionType `json:"session_type,omitempty"` // as the call arrived
	Caller      Recipient             `json:"caller,omitzero"`        // who gets the responses
	Callee      Recipient             `json:"callee,omitzero"`        // on the terminating side
	PublicID    identity.URI          `json:"public_id,omitempty"`    // of our client
	Source      Source                `json:"secret,omitzero"`

	SessionTimer int `json:"session_timer,omitempty"` // in seconds

	// For the re-INVITE after a REFER.
	Emergency  bool                 `json:"emergency,omitempty"`
	Alert      optional.Value[bool] `json:"alert,omitzero"`
	Priority   Priority             `json:"resource_priority,omitempty"`
	SessionSDP []byte               `json:"session_sdp,omitempty"`
	Answer     []byte               `json:"answer_sdp,omitempty"` // of the 2xx, until the re-INVITE is done

	// Invite is the wire text of the INVITE that a 302 may redirect, once.
	Invite []byte `json:"invite,omitempty"`

	// What the caller said of the session timer, until the 200.
	MinInterval int  `json:"min_se,omitempty"` // in seconds
	WeRefresh   bool `json:"we_refresh,omitempty"`
	NoTimer     bool `json:"no_timer,omitempty"` // the caller does not support one

	// Told marks a first-to-answer call that the media plane knows of already, while
	// it waits for an INFO or a re-INVITE.
	Told bool `json:"told,omitempty"`

	// On the terminating side.
	Unconfirmed bool              `json:"unconfirmed,omitempty"` // a group call's 183 has said so
	OnSession   bool              `json:"on_session,omitempty"`  // the call uses a pre-established session
	Forwarding  *storedForwarding `json:"forwarding,omitempty"`  // while TNP1 runs
}

// A phase is what a call waits for.
type phase string

const (
	inviting     phase = "inviting"      // the INVITE's final response
	awaitingInfo phase = "awaiting-info" // the INFO that warning 149 announced
	reinviting   phase = "reinviting"    // the re-INVITE's final response
	established  phase = "established"
	failed       phase = "failed"
)

// MarshalJSON writes the state with its format version.
func (s CallState) MarshalJSON() ([]byte, error) { return callStates.Marshal(s.stored) }

// UnmarshalJSON reads a state that this release or an earlier one wrote. Any other
// is an error that wraps mcx.ErrMalformed.
func (s *CallState) UnmarshalJSON(data []byte) error { return callStates.Unmarshal(data, &s.stored) }

// check refuses a state that no release can have written.
func (s *storedCall) check() error {
	oneToOneByRefer := s.Refer && isOneToOne(s.Kind)
	forReInvite := s.Emergency || !s.Alert.IsZero() || s.Priority != "" || s.SessionSDP != nil || s.Answer != nil || s.Told
	switch {
	case !slices.Contains([]phase{"", inviting, awaitingInfo, reinviting, established, failed}, s.Phase):
		return errors.New("it has an unknown phase")
	case s.Phase == "" && !reflect.DeepEqual(*s, storedCall{}):
		return errors.New("it has no phase")
	case s.Phase != "" && !mcmsg.IsCall(s.Kind):
		return errors.New("it has no known session type")
	case s.SessionTimer < 0 || s.MinInterval < 0 || max(s.SessionTimer, s.MinInterval) > math.MaxInt32:
		return errors.New("it has a session interval that is out of range")
	case s.Terminating && s.Refer || !s.Terminating && (s.Callee != Recipient{} || s.Unconfirmed || s.OnSession || s.Forwarding != nil):
		return errors.New("it mixes the originating and the terminating side")
	case !oneToOneByRefer && (forReInvite || s.Phase == awaitingInfo || s.Phase == reinviting):
		return errors.New("it prepares a re-INVITE, which only a private or first-to-answer call by REFER has")
	case !s.Emergency && (s.Phase == awaitingInfo || s.Phase == reinviting && s.Kind == mcpttinfo.Private):
		return errors.New("it waits for what only an emergency call has")
	case s.Invite != nil && (!s.Refer || s.Kind != mcpttinfo.Chat):
		return errors.New("it keeps an INVITE, which only a chat call by REFER does")
	}
	return nil
}
