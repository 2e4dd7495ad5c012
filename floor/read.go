package floor

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
)

const (
	headerSize = 12
	version    = 2 << 6
	paddingBit = 0x20
	ackBit     = 0x10
	subtypeOf  = 0x0f
	rtcpApp    = 204
)

// The reasons for which a packet yields no message. One that is cut, or breaks
// a rule of 8.1, gives [github.com/mcx/mcx.ErrMalformed].
var (
	// ErrOtherRTCP is an RTCP packet of another kind, such as a receiver
	// report. A peer may send those beside its messages, so it is no fault.
	ErrOtherRTCP = errors.New("floor: the RTCP packet is not an APP packet")
	// ErrUnknown is an APP packet whose name or subtype is unknown.
	ErrUnknown = errors.New("floor: unknown message")
)

// These are made once, so that a flood of bad packets allocates nothing.
var (
	errCut      = fmt.Errorf("floor: %w: the packet is cut short", fault.ErrMalformed)
	errVersion  = fmt.Errorf("floor: %w: the packet's version is not 2", fault.ErrMalformed)
	errPadding  = fmt.Errorf("floor: %w: the packet's padding does not fit", fault.ErrMalformed)
	errAck      = fmt.Errorf("floor: %w: the packet's type may not ask for an acknowledgement", fault.ErrMalformed)
	errOverrun  = fmt.Errorf("floor: %w: a field runs past the packet's end", fault.ErrMalformed)
	errRequired = fmt.Errorf("floor: %w: the message lacks its required field", fault.ErrMalformed)
)

// Parse returns the messages of a UDP datagram, and skips whatever else is in
// it. If there is none, the error is that of the first packet.
func Parse(datagram []byte) ([]Message, error) {
	var messages []Message
	var first error
	for more := true; more; more = len(datagram) > 0 {
		var m Message
		var err error
		if datagram, err = m.Unmarshal(datagram); err == nil {
			messages = append(messages, m)
		} else if first == nil {
			first = err
		}
	}
	if messages == nil {
		return nil, first
	}
	return messages, nil
}

// Unmarshal reads the first packet of a datagram into m, and returns the bytes
// that follow it. It does so after an error too, since a good packet may follow
// a bad one, so call it until rest is empty. After an error m has no Type.
//
// A malformed or repeated field is skipped (8.1.4). The message never refers to
// the datagram, but it reuses the memory of m's slices. So reading a Floor
// Request into the same Message allocates only for a text, such as a functional
// alias, that differs from the one before.
func (m *Message) Unmarshal(datagram []byte) (rest []byte, err error) {
	m.Type = 0
	if len(datagram) < 4 {
		return nil, errCut
	}
	if datagram[0]&0xc0 != version {
		return nil, errVersion
	}
	size := 4 + 4*int(binary.BigEndian.Uint16(datagram[2:]))
	if size > len(datagram) {
		return nil, errCut
	}
	return datagram[size:], m.readPacket(datagram[:size])
}

// texts are those that a Floor Request can have, from the message before.
type texts struct {
	user, alias     identity.URI
	participantType string
}

func (m *Message) readPacket(p []byte) error {
	if p[1] != rtcpApp {
		return ErrOtherRTCP
	}
	if len(p) < headerSize {
		return errCut
	}
	t := Type(p[0] & subtypeOf)
	switch string(p[8:headerSize]) {
	case "MCPT":
		t |= mcpt
	case "MCPC":
		t |= mcpc
	}
	if !t.known() {
		return ErrUnknown
	}
	wantsAck := p[0]&ackBit != 0
	if wantsAck && !layouts[t].mayAsk {
		return errAck
	}
	body := p[headerSize:]
	if p[0]&paddingBit != 0 {
		padding := int(p[len(p)-1])
		if padding == 0 || padding > len(body) {
			return errPadding
		}
		body = body[:len(body)-padding]
	}

	before := texts{m.UserID, m.FunctionalAlias, m.Track.ParticipantType}
	location, locations, references, unknown := m.Location.Value, m.Locations, m.Track.References, m.Unknown
	*m = Message{}
	m.Location.Value, m.Locations, m.Track.References, m.Unknown = location[:0], locations[:0], references[:0], unknown[:0]
	m.WantsAck, m.SSRC = wantsAck, binary.BigEndian.Uint32(p[4:])

	for len(body) > 0 {
		id, start := body[0], 2
		if id >= firstLongID {
			start = 3
		}
		if len(body) < start {
			return errOverrun
		}
		end := start + int(body[start-1])
		if id >= firstLongID {
			end += int(body[1]) << 8
		}
		if end > len(body) {
			return errOverrun
		}
		value := body[start:end]
		body = body[min(padded(end), len(body)):]

		if f, known := fieldOf(t, id); !known {
			m.Unknown = extend(m.Unknown)
			raw := &m.Unknown[len(m.Unknown)-1]
			raw.ID, raw.Value = id, append(raw.Value[:0], value...)
		} else if !m.included.has(f) && len(value) > 0 && m.readField(f, value, &before) {
			m.included |= 1 << f
		}
	}
	if layouts[t].required&^m.included != 0 {
		return errRequired
	}
	m.Type = t
	return nil
}

// readField reports whether v, which is not empty, is well formed. If it is
// not, the field stays zero.
func (m *Message) readField(f Field, v []byte, before *texts) bool {
	switch f {
	case FieldCause:
		if len(v) < 2 {
			return false
		}
		m.Cause, m.Phrase = Cause(binary.BigEndian.Uint16(v)), string(v[2:])
	case FieldAudioSSRC:
		if len(v) != 6 && len(v) != 4 { // some senders leave the spare bytes out
			return false
		}
		m.AudioSSRC = binary.BigEndian.Uint32(v)
	case FieldTrack:
		return m.Track.read(v, before.participantType)
	case FieldSSRCs:
		spare := len(v) - 1 - 4*int(v[0])
		if spare != 1 && spare != 2 { // implementations disagree
			return false
		}
		m.SSRCs = readWords(nil, v[1+spare:])
	case FieldLocation:
		if !(Location{LocationType(v[0]), v[1:]}).fits() {
			return false
		}
		m.Location = Location{LocationType(v[0]), append(m.Location.Value, v[1:]...)}
	case FieldLocations:
		return m.readLocations(v)
	case FieldGrantedUsers:
		return readURIs(&m.GrantedUsers, v)
	case FieldFunctionalAliases:
		return readURIs(&m.FunctionalAliases, v)
	case FieldQueuedUsers:
		return readURIs(&m.QueuedUsers, v)
	case FieldUserID:
		m.UserID = reuse(before.user, v)
	case FieldFunctionalAlias:
		m.FunctionalAlias = reuse(before.alias, v)
	case FieldGrantedParty, FieldQueuedUserID, FieldRevokeUserID, FieldGroup, FieldInvitingUser, FieldInvitedUser:
		*m.uri(f) = identity.URI(v)
	case FieldSession:
		if len(v) < 2 {
			return false
		}
		m.SessionType, m.Session = SessionType(v[0]), identity.URI(v[1:])
	case FieldWarning:
		m.Warning = string(v)
	case FieldKeyMessage:
		m.KeyMessage = bytes.Clone(v)
	default:
		return len(v) == 2 && m.readShort(f, v[0], v[1])
	}
	return true
}

// readShort reads a field of two bytes.
func (m *Message) readShort(f Field, high, low byte) bool {
	n := uint16(high)<<8 | uint16(low)
	switch f {
	case FieldPriority:
		m.Priority = high
	case FieldQueueInfo:
		m.QueueInfo = QueueInfo{high, low}
	case FieldMayRequest:
		m.MayRequest = n == 1
		return n <= 1
	case FieldAcknowledged:
		m.Acknowledged = mcpt | Type(high&subtypeOf) // MCOP leaves the ack bit in
	case FieldResumeMedia:
		m.ResumeMedia = high&0x80 != 0
	case FieldStreams:
		m.Streams = Streams{high, low}
	default:
		*m.number(f) = n
	}
	return true
}

// number returns the place of a field that is one number of 16 bits.
func (m *Message) number(f Field) *uint16 {
	switch f {
	case FieldDuration:
		return &m.Duration
	case FieldQueueSize:
		return &m.QueueSize
	case FieldSequence:
		return &m.Sequence
	case FieldSource:
		return (*uint16)(&m.Source)
	case FieldIndicator:
		return (*uint16)(&m.Indicator)
	case FieldQueuePurpose:
		return (*uint16)(&m.QueuePurpose)
	case FieldQueueResult:
		return (*uint16)(&m.QueueResult)
	case FieldAnswerState:
		return (*uint16)(&m.AnswerState)
	case FieldReasonCode:
		return (*uint16)(&m.ReasonCode)
	case FieldReasonCause:
		return (*uint16)(&m.ReasonCause)
	}
	return nil
}

// uri returns the place of a field that is one URI.
func (m *Message) uri(f Field) *identity.URI {
	switch f {
	case FieldGrantedParty:
		return &m.GrantedParty
	case FieldUserID:
		return &m.UserID
	case FieldQueuedUserID:
		return &m.QueuedUserID
	case FieldFunctionalAlias:
		return &m.FunctionalAlias
	case FieldRevokeUserID:
		return &m.RevokeUserID
	case FieldGroup:
		return &m.Group
	case FieldInvitingUser:
		return &m.InvitingUser
	case FieldInvitedUser:
		return &m.InvitedUser
	}
	return nil
}

func (t *Track) read(v []byte, before string) bool {
	if len(v)%4 != 2 || 2+int(v[1]) > len(v) {
		return false
	}
	size := int(v[1])
	*t = Track{v[0] == 1, reuse(before, v[2:2+size]), readWords(t.References, v[2+padded(size):])}
	return true
}

func (m *Message) readLocations(v []byte) bool {
	list, count, v := m.Locations, int(v[0]), v[1:]
	for len(v) > 0 {
		t := LocationType(v[0])
		if !t.known() || 1+locationSizes[t] > len(v) {
			return false
		}
		end := 1 + locationSizes[t]
		list = extend(list)
		last := &list[len(list)-1]
		*last, v = Location{t, append(last.Value[:0], v[1:end]...)}, v[end:]
	}
	if len(list) != count {
		return false
	}
	m.Locations = list
	return true
}

func readURIs(into *[]identity.URI, v []byte) bool {
	var list []identity.URI
	count, v := int(v[0]), v[1:]
	for len(v) > 0 {
		end := 1 + int(v[0])
		if end > len(v) {
			return false
		}
		list, v = append(list, identity.URI(v[1:end])), v[end:]
	}
	if len(list) != count {
		return false
	}
	*into = list
	return true
}

func readWords(list []uint32, v []byte) []uint32 {
	for ; len(v) >= 4; v = v[4:] {
		list = append(list, binary.BigEndian.Uint32(v))
	}
	return list
}

// reuse returns v as a text, with no allocation if it is the one before.
func reuse[T ~string](before T, v []byte) T {
	if string(before) == string(v) {
		return before
	}
	return T(v)
}

// extend adds an element, which keeps the memory of an earlier one in its place.
func extend[T any](list []T) []T {
	if len(list) < cap(list) {
		return list[:len(list)+1]
	}
	return append(list, *new(T))
}

func padded(size int) int { return (size + 3) &^ 3 }
