package floor

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/bits"

	"github.com/mcx/mcx/identity"
)

// A Receiver is what the writing of a message depends on.
type Receiver struct {
	// SSRC goes in the packet's header. It is the receiver's mc_floor_ssrc if
	// its SDP has one, and otherwise the sender's own.
	SSRC uint32
	// Old leaves out what a client of Release 13, such as MCOP, drops a whole
	// message for: every floor control field above 14, the Indicator of a Floor
	// Deny or a Floor Revoke, a session's ReasonCause and InvitedUser, and
	// unknown fields. Take a client for old until its SDP has mc_floor_ssrc or
	// one of its messages [Message.IsModern].
	Old bool
}

// Marshal returns the message as a packet, which is a whole UDP datagram.
func (m *Message) Marshal() ([]byte, error) { return m.Append(nil, Receiver{SSRC: m.SSRC}) }

// Append appends the message to b as a packet for one receiver, whose SSRC
// takes the place of m.SSRC. It allocates only if b is too small. It refuses a
// message that a reader would drop or misread, and then returns b as it was.
func (m *Message) Append(b []byte, to Receiver) ([]byte, error) {
	packet, err := m.appendPacket(b, to)
	if err != nil {
		return b, fmt.Errorf("floor: writing %v: %w", m.Type, err)
	}
	return packet, nil
}

// SetSSRC changes the SSRC in the header of a packet that [Message.Append]
// wrote. With it an announcement is written twice, for old receivers and for
// the others, however many there are.
func SetSSRC(packet []byte, ssrc uint32) { binary.BigEndian.PutUint32(packet[4:], ssrc) }

func (m *Message) appendPacket(b []byte, to Receiver) ([]byte, error) {
	if !m.Type.known() {
		return nil, errors.New("the type is unknown")
	}
	layout := &layouts[m.Type]
	first, name, allowed := version|byte(m.Type&subtypeOf), "MCPT", floorFields
	if m.Type.IsSession() {
		name, allowed = "MCPC", sessionFields
	}
	if m.WantsAck {
		if !layout.mayAsk {
			return nil, errors.New("it may not ask for an acknowledgement")
		}
		first |= ackBit
	}
	fields, unknown := m.fields()|layout.required, m.Unknown
	if fields&^allowed != 0 {
		return nil, fmt.Errorf("it has a field that no %s message has", name)
	}
	if to.Old {
		fields, unknown = forOld(m.Type, fields), nil
	}

	start := len(b)
	b = append(b, first, rtcpApp, 0, 0)
	b = append(binary.BigEndian.AppendUint32(b, to.SSRC), name...)
	var err error
	for next := 0; fields != 0; next++ {
		f := Field(bits.TrailingZeros64(uint64(fields)))
		if next < len(layout.order) {
			f = layout.order[next]
		}
		if !fields.has(f) {
			continue
		}
		fields &^= 1 << f
		at := len(b)
		value, ok := m.appendValue(openField(b, f.id()), f)
		if !ok {
			return nil, fmt.Errorf("field %d is empty or malformed", f.id())
		}
		if b, err = closeField(value, at); err != nil {
			return nil, err
		}
	}
	for _, raw := range unknown {
		if _, known := fieldOf(m.Type, raw.ID); known {
			return nil, fmt.Errorf("field %d is among the unknown ones, but is known", raw.ID)
		}
		if b, err = closeField(append(openField(b, raw.ID), raw.Value...), len(b)); err != nil {
			return nil, err
		}
	}
	words := (len(b)-start)/4 - 1
	if words > math.MaxUint16 {
		return nil, errors.New("it is too long for an RTCP packet")
	}
	binary.BigEndian.PutUint16(b[start+2:], uint16(words))
	return b, nil
}

func forOld(t Type, fields fieldSet) fieldSet {
	fields &^= modernFields | 1<<FieldReasonCause | 1<<FieldInvitedUser
	if t == Deny || t == Revoke {
		fields &^= 1 << FieldIndicator
	}
	// MCOP hangs on a Floor Taken whose SSRC does not follow the permission.
	return fields | FieldMayRequest.when(t == Taken && fields.has(FieldAudioSSRC))
}

// openField appends an ID and room for the length.
func openField(b []byte, id uint8) []byte {
	if id >= firstLongID {
		return append(b, id, 0, 0)
	}
	return append(b, id, 0)
}

// closeField gives the field at b[at:] its length and its padding.
func closeField(b []byte, at int) ([]byte, error) {
	id, whole := b[at], len(b)-at
	size, limit := whole-2, math.MaxUint8
	if id >= firstLongID {
		size, limit = whole-3, math.MaxUint16
		binary.BigEndian.PutUint16(b[at+1:], uint16(size))
	} else {
		b[at+1] = byte(size)
	}
	if size > limit {
		return nil, fmt.Errorf("field %d has %d bytes, and the limit is %d", id, size, limit)
	}
	return appendPadding(b, whole), nil
}

func appendPadding(b []byte, size int) []byte {
	return append(b, "\x00\x00\x00"[:padded(size)-size]...)
}

// appendValue need not check a count or a length that overflows its byte, since
// the field is then too long for closeField.
func (m *Message) appendValue(b []byte, f Field) (_ []byte, ok bool) {
	switch f {
	case FieldPriority:
		return append(b, m.Priority, 0), true
	case FieldCause:
		return append(binary.BigEndian.AppendUint16(b, uint16(m.Cause)), m.Phrase...), true
	case FieldQueueInfo:
		return append(b, m.QueueInfo.Position, m.QueueInfo.Priority), true
	case FieldMayRequest:
		return append(b, 0, bit(m.MayRequest)), true
	case FieldTrack:
		text := m.Track.ParticipantType
		b = append(append(b, bit(m.Track.Queueing), byte(len(text))), text...)
		return appendWords(appendPadding(b, len(text)), m.Track.References), true
	case FieldAcknowledged:
		return append(b, byte(m.Acknowledged&subtypeOf), 0), m.Acknowledged&^subtypeOf == mcpt
	case FieldAudioSSRC:
		return append(binary.BigEndian.AppendUint32(b, m.AudioSSRC), 0, 0), true
	case FieldSSRCs:
		return appendWords(append(b, byte(len(m.SSRCs)), 0), m.SSRCs), true
	case FieldGrantedUsers:
		return appendURIs(b, m.GrantedUsers), true
	case FieldFunctionalAliases:
		return appendURIs(b, m.FunctionalAliases), true
	case FieldQueuedUsers:
		return appendURIs(b, m.QueuedUsers), true
	case FieldLocation:
		return append(append(b, byte(m.Location.Type)), m.Location.Value...), m.Location.fits()
	case FieldLocations:
		b = append(b, byte(len(m.Locations)))
		for _, l := range m.Locations {
			if !l.Type.known() || !l.fits() {
				return nil, false
			}
			b = append(append(b, byte(l.Type)), l.Value...)
		}
		return b, true
	case FieldResumeMedia:
		return append(b, bit(m.ResumeMedia)<<7, 0), true
	case FieldStreams:
		return append(b, m.Streams.Audio, m.Streams.Control), true
	case FieldSession:
		return append(append(b, byte(m.SessionType)), m.Session...), m.Session != ""
	case FieldWarning:
		return append(b, m.Warning...), m.Warning != ""
	case FieldKeyMessage:
		return append(b, m.KeyMessage...), len(m.KeyMessage) > 0
	}
	if uri := m.uri(f); uri != nil {
		return append(b, *uri...), *uri != ""
	}
	return binary.BigEndian.AppendUint16(b, *m.number(f)), true
}

func appendURIs(b []byte, list []identity.URI) []byte {
	b = append(b, byte(len(list)))
	for _, uri := range list {
		b = append(append(b, byte(len(uri))), uri...)
	}
	return b
}

func appendWords(b []byte, list []uint32) []byte {
	for _, word := range list {
		b = binary.BigEndian.AppendUint32(b, word)
	}
	return b
}

func bit(set bool) byte {
	if set {
		return 1
	}
	return 0
}
