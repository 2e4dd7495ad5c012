package datamsg

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/optional"
)

// ErrUnknownType is a message whose type has no constant here.
var ErrUnknownType = errors.New("unknown type of MCData message")

// Peek returns the type of a message, and whether it is protected or authenticated as a
// whole. It reads only the first byte, and returns zero for empty data.
func Peek(data []byte) (t Type, sealed bool) {
	if len(data) == 0 {
		return 0, false
	}
	return Type(data[0] & typeBits), data[0]&^typeBits != 0
}

// Parse reads one message. The result does not share memory with data.
//
// The error wraps [ErrUnknownType], or else mcx.ErrMalformed, and then names the offset and
// the element.
func Parse(data []byte) (*Message, error) {
	if len(data) == 0 {
		return nil, malformed(0, "the message type", "is missing")
	}
	data = bytes.Clone(data)
	m := &Message{Type: Type(data[0] & typeBits), Protected: data[0]&protectedBit != 0, Authenticated: data[0]&authenticatedBit != 0}
	switch {
	case listed[m.Type] == nil:
		return nil, fmt.Errorf("%w: %d", ErrUnknownType, m.Type)
	case m.Protected || m.Authenticated:
		m.Sealed = data[1:]
		return m, nil
	case len(data) < fixedSize(m.Type):
		return nil, malformed(len(data), missingField(m.Type, len(data)), "is cut short")
	}
	m.readFixed(data[1:])
	if err := m.readElements(data, fixedSize(m.Type)); err != nil {
		return nil, err
	}
	switch {
	case m.Type != Data:
	case data[1] == 0 || m.ProtectedPayload == nil && int(data[1]) != len(m.Payloads):
		return nil, malformed(1, "Number of payloads", fmt.Sprintf("is %d, and the message has %d", data[1], len(m.Payloads)))
	case int(data[1]) != max(len(m.Payloads), 1):
		m.count = data[1]
	}
	return m, nil
}

func malformed(offset int, element, problem string) error {
	return fault.Malformed("offset %d: %v %s", offset, element, problem)
}

func missingField(t Type, size int) string {
	switch left := fixedSize(t) - size; {
	case t == Data:
		return "Number of payloads"
	case left <= len(UUID{}):
		return "Message ID"
	case left <= 2*len(UUID{}):
		return "Conversation ID"
	case left <= headSize:
		return "Date and time"
	}
	return "the notification type"
}

func (m *Message) readFixed(data []byte) {
	if m.Type == Data {
		return
	}
	if m.Type.IsNotification() {
		m.Disposition, data = Disposition(m.Type)<<8|Disposition(data[0]), data[1:]
	}
	m.Time = time.Unix(int64(data[0])<<32|int64(binary.BigEndian.Uint32(data[1:])), 0).UTC()
	m.Conversation, m.ID = UUID(data[5:]), UUID(data[5+len(UUID{}):])
}

func (m *Message) readElements(data []byte, offset int) error {
	var seen [256]bool
	for offset < len(data) {
		id, value, size, ok := cutElement(data[offset:])
		switch {
		case !ok:
			return malformed(offset, id.String(), "is cut short")
		case !slices.Contains(listed[m.Type], id):
			m.Unknown = append(m.Unknown, data[offset:offset+size:offset+size])
		case seen[id] && id != payload:
			return malformed(offset, id.String(), "is repeated")
		case len(value) == 0 && (id == payload || id == extendedApplication):
			return malformed(offset, id.String(), "has no type")
		default:
			m.set(id, value)
		}
		seen[id], offset = true, offset+size
	}
	return nil
}

func (m *Message) set(id iei, value []byte) {
	switch id {
	case inReplyTo:
		m.InReplyTo = optional.Of(UUID(value))
	case application:
		m.Application = optional.Of(value[0])
	case sender:
		m.Sender = optional.Of(identity.URI(value))
	case applicationMetadata:
		m.ApplicationMetadata = value
	case payload:
		m.Payloads = append(m.Payloads, Payload{ContentType(value[0]), value[1:]})
	case metadata:
		m.Metadata = optional.Of(Metadata(value))
	case protectedPayload:
		m.ProtectedPayload = value
	case extendedApplication:
		m.ExtendedApplication = optional.Of(ApplicationName{NameKind(value[0]), string(value[1:])})
	case userLocation:
		m.UserLocation = value
	case sdsRequest, fdRequest:
		m.Request = optional.Of(Request(value[0]))
	case mandatoryDownload:
		m.MandatoryDownload = optional.Of(value[0])
	}
}

// WithMandatoryDownload returns the bytes of an FD that tells its recipients to download the
// file without asking. Every other byte stays as it is. Any other message, and an FD that
// has that element, is returned unchanged.
func WithMandatoryDownload(data []byte) []byte {
	if m, err := Parse(data); err != nil || m.Type != FD || m.Sealed != nil || !m.MandatoryDownload.IsZero() {
		return data
	}
	at := fixedSize(FD)
	for at < len(data) {
		id, _, size, _ := cutElement(data[at:])
		if id != inReplyTo && id != application && id != fdRequest {
			break
		}
		at += size
	}
	return slices.Concat(data[:at], []byte{byte(mandatoryDownload) | 1}, data[at:])
}
