package decide

import (
	"bytes"
	"cmp"
	"encoding/json"
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A CallState is what the messages after an INVITE need to know of its call. The
// zero CallState is no call.
//
// Store it as JSON, and any node can take the next message. The JSON has a format
// version, and every later release reads it. It holds no key and no access token,
// but has identities in clear, and for a chat call by REFER the INVITE's bodies.
type CallState struct {
	stored storedCall
}

const stateVersion = 1

// storedCall is the stored format. Change it only with a new stateVersion, and
// a migration from each older one.
type storedCall struct {
	Version int   `json:"version"`
	Phase   phase `json:"phase,omitempty"`

	Terminating bool                  `json:"terminating,omitempty"`
	Refer       bool                  `json:"refer,omitempty"`
	Kind        mcpttinfo.SessionType `json:"session_type,omitempty"` // as the call arrived
	Caller      Recipient             `json:"caller,omitzero"`        // who gets the responses
	Callee      Recipient             `json:"callee,omitzero"`        // on the terminating side
	PublicID    identity.URI          `json:"public_id,omitempty"`    // of our client
	Secret      bool                  `json:"secret,omitempty"`       // the call came over a hop with a key

	SessionTimer int `json:"session_timer,omitempty"` // in seconds

	// For the re-INVITE after a REFER.
	Emergency  bool                 `json:"emergency,omitempty"`
	Alert      optional.Value[bool] `json:"alert,omitzero"`
	Priority   Priority             `json:"resource_priority,omitempty"`
	SessionSDP []byte               `json:"session_sdp,omitempty"`
	Answer     []byte               `json:"answer_sdp,omitempty"` // of the 2xx, until the re-INVITE is done

	// Invite is the wire text of the INVITE that a 302 may redirect, once.
	Invite []byte `json:"invite,omitempty"`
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

// Pending reports whether the call still waits for a response or an INFO. After
// that the host needs the state only for an INFO that nobody has announced.
func (s CallState) Pending() bool {
	return s.stored.Phase == inviting || s.stored.Phase == awaitingInfo || s.stored.Phase == reinviting
}

// String returns the kind of the call and what it waits for.
func (s CallState) String() string {
	if s.stored.Phase == "" {
		return "no call"
	}
	return string(s.stored.Kind) + " call, " + string(s.stored.Phase)
}

// MarshalJSON writes the state with its format version.
func (s CallState) MarshalJSON() ([]byte, error) {
	s.stored.Version = stateVersion
	return json.Marshal(s.stored)
}

// UnmarshalJSON reads a state that this release or an earlier one wrote. Any other
// is an error that wraps mcx.ErrMalformed.
func (s *CallState) UnmarshalJSON(data []byte) error {
	if string(data) == "null" {
		return nil
	}
	var head struct{ Version int }
	if json.Unmarshal(data, &head) == nil && head.Version != stateVersion {
		return fault.Malformed("the call state has format version %d, and this release reads version %d", head.Version, stateVersion)
	}
	var stored storedCall
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&stored); err != nil {
		return fault.Malformed("the call state: %v", err)
	}
	if !slices.Contains([]phase{"", inviting, awaitingInfo, reinviting, established, failed}, stored.Phase) {
		return fault.Malformed("the call state has an unknown phase")
	}
	stored.Version = 0
	s.stored = stored
	return nil
}

// state returns the state of an allowed call.
func (o *origination) state() CallState {
	s := storedCall{
		Phase: inviting, Refer: o.call.Refer != nil, Kind: o.info.SessionType, Caller: Recipient{o.facts.Caller.ID, true},
		PublicID: o.facts.Caller.PublicID, Secret: o.call.reception.Secret, SessionTimer: engine.Seconds(o.timer().Interval),
	}
	switch {
	case s.Refer && isOneToOne(s.Kind):
		s.Emergency, s.Priority = engine.IsTrue(o.info.Emergency), o.call.Priority
		if !o.info.Alert.IsZero() {
			s.Alert = optional.Of(engine.IsTrue(o.info.Alert))
		}
		if (s.Emergency || s.Kind == mcpttinfo.FirstToAnswer) && o.facts.Session.SDP != "" {
			s.SessionSDP = []byte(o.facts.Session.SDP)
		}
	case s.Refer && s.Kind == mcpttinfo.Chat:
		s.Invite = storeInvite(*o.invite)
	}
	return CallState{s}
}

var atRest = (*xmlsec.Hop)(xmlenc.AtRest())

// storeInvite returns nil for an INVITE that cannot be written. The host learns
// why when it encodes it, and no 302 follows.
func storeInvite(invite Request) (wire []byte) {
	invite.Contact = Contact{}
	if msg, err := invite.Encode(atRest); err == nil {
		wire, _ = msg.Marshal() // Encode has checked it
	}
	return wire
}

// storedInvite returns the stored INVITE, addressed anew.
func (s *storedCall) storedInvite(to identity.URI, contact Contact) (*Request, error) {
	msg, err := sipmsg.Parse(s.Invite)
	if err != nil {
		return nil, err
	}
	var r reader
	info, err := r.invite(msg, atRest)
	if err := cmp.Or(err, r.Locked); err != nil {
		return nil, err
	}
	msg.Header.Delete("Content-Type")
	invite := s.source().NewRequest(sipmsg.INVITE, to, Recipient{ID: to})
	invite.Contact, invite.Header, invite.Info = contact, msg.Header, info
	invite.SDP, invite.Location, invite.Other = r.Rest(engine.IsInfoOrList)
	return invite, nil
}

func (s *storedCall) source() Source { return Source{s.Secret} }
