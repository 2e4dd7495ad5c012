package floor

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/mcx/mcx/identity"
)

// A Type says which message a packet is. The zero Type is no message.
type Type uint8

// A Type is the packet's subtype, with one of these bits for its name.
const (
	mcpt Type = 0x20
	mcpc Type = 0x40
)

// The messages of floor control, whose packets are named MCPT (8.2.2).
const (
	Request              = mcpt
	Granted              = mcpt + 1
	Taken                = mcpt + 2
	Deny                 = mcpt + 3
	Release              = mcpt + 4
	Idle                 = mcpt + 5
	Revoke               = mcpt + 6
	RevokeRequest        = mcpt + 7
	QueuePositionRequest = mcpt + 8
	QueuePositionInfo    = mcpt + 9
	Ack                  = mcpt + 10
	MediaFlowControl     = mcpt + 11
	QueuedRequests       = mcpt + 14
	ReleaseMultiTalker   = mcpt + 15
)

// The messages of a pre-established session, whose packets are named MCPC (8.3.2).
const (
	Connect         = mcpc
	Disconnect      = mcpc + 1
	Acknowledgement = mcpc + 2
)

// A layout is what the standard says of one type of message.
type layout struct {
	name     string
	mayAsk   bool     // for an acknowledgement
	required fieldSet // only MCPC requires a field
	order    []Field  // any other field follows these, by its number
}

var layouts = [Acknowledgement + 1]layout{
	Request:              {"Floor Request", false, 0, []Field{FieldPriority, FieldUserID, FieldTrack, FieldIndicator, FieldFunctionalAlias, FieldLocation, FieldLocations}},
	Granted:              {"Floor Granted", true, 0, []Field{FieldDuration, FieldAudioSSRC, FieldPriority, FieldUserID, FieldQueueSize, FieldQueuedUserID, FieldQueueInfo, FieldTrack, FieldIndicator}},
	Taken:                {"Floor Taken", true, 0, []Field{FieldGrantedParty, FieldMayRequest, FieldUserID, FieldSequence, FieldTrack, FieldIndicator, FieldAudioSSRC, FieldFunctionalAlias, FieldLocation}},
	Deny:                 {"Floor Deny", true, 0, []Field{FieldCause}},
	Release:              {"Floor Release", true, 0, nil},
	Idle:                 {"Floor Idle", true, 0, []Field{FieldSequence}},
	Revoke:               {"Floor Revoke", false, 0, []Field{FieldCause}},
	RevokeRequest:        {"Floor Revoke Request", false, 0, []Field{FieldRevokeUserID}},
	QueuePositionRequest: {"Floor Queue Position Request", false, 0, nil},
	QueuePositionInfo:    {"Floor Queue Position Info", true, 0, []Field{FieldUserID, FieldAudioSSRC, FieldQueuedUserID, FieldQueueInfo}},
	Ack:                  {"Floor Ack", false, 0, []Field{FieldSource, FieldAcknowledged}},
	MediaFlowControl:     {"Unicast Media Flow Control", true, 0, []Field{FieldResumeMedia}},
	QueuedRequests:       {"Queued Floor Requests", true, 0, []Field{FieldQueuePurpose, FieldQueuedUsers, FieldQueueResult}},
	ReleaseMultiTalker:   {"Floor Release Multi Talker", false, 0, []Field{FieldAudioSSRC, FieldUserID, FieldIndicator}},
	Connect:              {"Connect", true, 1 << FieldSession, []Field{FieldSession, FieldGroup, FieldStreams}},
	Disconnect:           {"Disconnect", true, 1 << FieldSession, []Field{FieldSession}},
	Acknowledgement:      {"Acknowledgement", false, 1 << FieldReasonCode, nil},
}

func (t Type) known() bool { return int(t) < len(layouts) && layouts[t].name != "" }

// String returns the standard's name for the message, such as "Floor Request".
func (t Type) String() string {
	if !t.known() {
		return fmt.Sprintf("Type(%#x)", uint8(t))
	}
	return layouts[t].name
}

// IsSession reports whether the message belongs to a pre-established session
// (MCPC), and so is for a [Session] or a [ClientSession].
func (t Type) IsSession() bool { return t&mcpc != 0 }

// A Message is one packet of floor control or of a pre-established session.
//
// A field is part of the message if its value is not zero, if it was read, or
// if [Message.Include] names it. [Message.Has] tells an absent field from a
// zero one. Identities are kept as they were sent, and are not checked.
type Message struct {
	Type Type
	// WantsAck asks the receiver for an acknowledgement. Not every type may.
	WantsAck bool
	// SSRC is the number in the packet's header: the receiver's mc_floor_ssrc
	// if its SDP has one, and otherwise the sender's own.
	SSRC uint32

	// The fields of floor control (8.2.3).

	Priority          uint8  // 0 is the default and the lowest
	Duration          uint16 // the seconds for which the talker may talk
	Cause             Cause
	Phrase            string // an optional text that goes with Cause
	QueueInfo         QueueInfo
	GrantedParty      identity.URI // the talker
	MayRequest        bool         // whether listeners may ask for the floor
	UserID            identity.URI
	QueueSize         uint16
	Sequence          uint16 // counts the announcements of a call, and wraps
	QueuedUserID      identity.URI
	Source            Source
	Track             Track
	Acknowledged      Type // the message that a Floor Ack answers
	Indicator         Indicator
	AudioSSRC         uint32 // of the talker's RTP
	GrantedUsers      []identity.URI
	SSRCs             []uint32 // in the order of GrantedUsers
	FunctionalAlias   identity.URI
	FunctionalAliases []identity.URI
	Location          Location
	Locations         []Location
	QueuePurpose      QueuePurpose
	QueuedUsers       []identity.URI
	QueueResult       QueueResult
	ResumeMedia       bool // false stops the sender's downlink media
	RevokeUserID      identity.URI

	// The fields of a pre-established session (8.3.3).

	Streams      Streams
	SessionType  SessionType
	Session      identity.URI // names the call; it shares a field with SessionType
	Warning      string
	Group        identity.URI
	AnswerState  AnswerState // an absent field means Confirmed
	InvitingUser identity.URI
	ReasonCode   ReasonCode
	ReasonCause  ReasonCause
	InvitedUser  identity.URI
	KeyMessage   []byte // the MIKEY I_MESSAGE with a private call's key

	// Unknown has the fields that this package does not know, in their order.
	Unknown []RawField

	included fieldSet
}

// A RawField is a field whose ID this package does not know.
type RawField struct {
	ID    uint8
	Value []byte
}

// Clone returns a copy that shares no memory with m, and so outlasts the next
// [Message.Unmarshal] into m.
func (m *Message) Clone() Message {
	c := *m
	c.Track.References, c.SSRCs = slices.Clone(m.Track.References), slices.Clone(m.SSRCs)
	c.GrantedUsers, c.QueuedUsers = slices.Clone(m.GrantedUsers), slices.Clone(m.QueuedUsers)
	c.FunctionalAliases, c.KeyMessage = slices.Clone(m.FunctionalAliases), bytes.Clone(m.KeyMessage)
	c.Location, c.Locations, c.Unknown = m.Location.clone(), nil, nil
	for _, l := range m.Locations {
		c.Locations = append(c.Locations, l.clone())
	}
	for _, f := range m.Unknown {
		c.Unknown = append(c.Unknown, RawField{f.ID, bytes.Clone(f.Value)})
	}
	return c
}

// Reason returns the Cause of a Floor Deny or a Floor Revoke in words, followed
// by the sender's Phrase if there is one. For any other message it is empty.
func (m *Message) Reason() string {
	if m.Type != Deny && m.Type != Revoke {
		return ""
	}
	text, known := causeTexts[m.Type][m.Cause]
	if !known {
		text = fmt.Sprintf("cause %d", m.Cause)
	}
	if m.Phrase != "" {
		text += fmt.Sprintf(": %q", m.Phrase)
	}
	return text
}

// Include makes fields part of the message even if their values are zero.
func (m *Message) Include(fields ...Field) {
	for _, f := range fields {
		m.included |= 1 << f
	}
}

// Has reports whether a field is part of the message.
func (m *Message) Has(f Field) bool { return m.fields().has(f) }

// IsModern reports whether a floor control message has a field above 14, which
// shows that its sender is no old client. See [Receiver].
func (m *Message) IsModern() bool {
	if m.Type.IsSession() {
		return false
	}
	for _, f := range m.Unknown {
		if f.ID < firstV13 || f.ID > lastV13 {
			return true
		}
	}
	return m.fields()&modernFields != 0
}

func (m *Message) fields() fieldSet {
	return m.included |
		FieldPriority.when(m.Priority != 0) |
		FieldDuration.when(m.Duration != 0) |
		FieldCause.when(m.Cause != 0 || m.Phrase != "") |
		FieldQueueInfo.when(m.QueueInfo != QueueInfo{}) |
		FieldGrantedParty.when(m.GrantedParty != "") |
		FieldMayRequest.when(m.MayRequest) |
		FieldUserID.when(m.UserID != "") |
		FieldQueueSize.when(m.QueueSize != 0) |
		FieldSequence.when(m.Sequence != 0) |
		FieldQueuedUserID.when(m.QueuedUserID != "") |
		FieldSource.when(m.Source != 0) |
		FieldTrack.when(m.Track.Queueing || m.Track.ParticipantType != "" || len(m.Track.References) > 0) |
		FieldAcknowledged.when(m.Acknowledged != 0) |
		FieldIndicator.when(m.Indicator != 0) |
		FieldAudioSSRC.when(m.AudioSSRC != 0) |
		FieldGrantedUsers.when(len(m.GrantedUsers) > 0) |
		FieldSSRCs.when(len(m.SSRCs) > 0) |
		FieldFunctionalAlias.when(m.FunctionalAlias != "") |
		FieldFunctionalAliases.when(len(m.FunctionalAliases) > 0) |
		FieldLocation.when(m.Location.Type != 0 || len(m.Location.Value) > 0) |
		FieldLocations.when(len(m.Locations) > 0) |
		FieldQueuePurpose.when(m.QueuePurpose != 0) |
		FieldQueuedUsers.when(len(m.QueuedUsers) > 0) |
		FieldQueueResult.when(m.QueueResult != 0) |
		FieldResumeMedia.when(m.ResumeMedia) |
		FieldRevokeUserID.when(m.RevokeUserID != "") |
		FieldStreams.when(m.Streams != Streams{}) |
		FieldSession.when(m.SessionType != 0 || m.Session != "") |
		FieldWarning.when(m.Warning != "") |
		FieldGroup.when(m.Group != "") |
		FieldAnswerState.when(m.AnswerState != 0) |
		FieldInvitingUser.when(m.InvitingUser != "") |
		FieldReasonCode.when(m.ReasonCode != 0) |
		FieldReasonCause.when(m.ReasonCause != 0) |
		FieldInvitedUser.when(m.InvitedUser != "") |
		FieldKeyMessage.when(len(m.KeyMessage) > 0)
}
