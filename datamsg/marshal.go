package datamsg

import (
	"cmp"
	"encoding/binary"
	"maps"
	"math"
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/optional"
)

// Marshal writes the message. The error wraps mcx.ErrMalformed, for a value that its type
// does not have or its element cannot hold, or [ErrUnknownType].
func (m *Message) Marshal() ([]byte, error) {
	if listed[m.Type] == nil {
		return nil, ErrUnknownType
	}
	data := []byte{byte(m.Type)}
	if m.Protected {
		data[0] |= protectedBit
	}
	if m.Authenticated {
		data[0] |= authenticatedBit
	}
	if m.Protected || m.Authenticated {
		return append(data, m.Sealed...), nil
	}
	data, err := m.appendFixed(data)
	if err != nil {
		return nil, err
	}
	values := m.values()
	for _, id := range listed[m.Type] {
		for _, value := range values[id] {
			if data, err = appendElement(data, id, value); err != nil {
				return nil, err
			}
		}
		delete(values, id)
	}
	if len(values) > 0 {
		return nil, fault.Malformed("a message of type %v has no %v", m.Type, slices.Min(slices.Collect(maps.Keys(values))))
	}
	for _, element := range m.Unknown {
		if len(element) == 0 {
			continue
		}
		if id, _, size, _ := cutElement(element); size != len(element) || slices.Contains(listed[m.Type], id) {
			return nil, fault.Malformed("an item of Unknown is not one element that the type does not list")
		}
		data = append(data, element...)
	}
	return data, nil
}

func (m *Message) appendFixed(data []byte) ([]byte, error) {
	if m.Sealed != nil {
		return nil, fault.Malformed("the message has sealed bytes, and is neither protected nor authenticated")
	}
	if m.Type == Data {
		if m.Disposition != 0 || !m.Time.IsZero() || m.Conversation != (UUID{}) || m.ID != (UUID{}) {
			return nil, fault.Malformed("a data payload message has no disposition, time or ID")
		}
		count := len(m.Payloads)
		if m.ProtectedPayload != nil {
			count = cmp.Or(int(m.count), count, 1)
		}
		if count == 0 || count > math.MaxUint8 {
			return nil, fault.Malformed("a data payload message has 1 to 255 payloads")
		}
		return append(data, byte(count)), nil
	}
	if m.Type.IsNotification() != (m.Disposition != 0) || m.Disposition != 0 && m.Disposition.Type() != m.Type {
		return nil, fault.Malformed("the disposition is not one of a message of type %v", m.Type)
	}
	if m.Type.IsNotification() {
		data = append(data, byte(m.Disposition))
	}
	seconds := m.Time.Unix()
	if seconds < 0 || seconds >= 1<<40 {
		return nil, fault.Malformed("the message's time is not set, or does not fit five bytes")
	}
	data = binary.BigEndian.AppendUint32(append(data, byte(seconds>>32)), uint32(seconds))
	return slices.Concat(data, m.Conversation[:], m.ID[:]), nil
}

// values returns those of the optional elements that are present.
func (m *Message) values() map[iei][][]byte {
	values := map[iei][][]byte{}
	request := sdsRequest
	if m.Type == FD {
		request = fdRequest
	}
	put(values, inReplyTo, m.InReplyTo, func(u UUID) []byte { return u[:] })
	put(values, application, m.Application, func(b uint8) []byte { return []byte{b} })
	put(values, request, m.Request, func(r Request) []byte { return []byte{byte(r)} })
	put(values, mandatoryDownload, m.MandatoryDownload, func(b uint8) []byte { return []byte{b} })
	put(values, metadata, m.Metadata, func(text Metadata) []byte { return []byte(text) })
	put(values, sender, m.Sender, func(uri identity.URI) []byte { return []byte(uri) })
	put(values, extendedApplication, m.ExtendedApplication, func(a ApplicationName) []byte { return append([]byte{byte(a.Kind)}, a.Name...) })
	for id, opaque := range map[iei][]byte{applicationMetadata: m.ApplicationMetadata, userLocation: m.UserLocation, protectedPayload: m.ProtectedPayload} {
		if opaque != nil {
			values[id] = [][]byte{opaque}
		}
	}
	for _, p := range m.Payloads {
		values[payload] = append(values[payload], append([]byte{byte(p.Type)}, p.Data...))
	}
	return values
}

func put[T any](values map[iei][][]byte, id iei, v optional.Value[T], encode func(T) []byte) {
	if value, err := v.Get(); err == nil {
		values[id] = [][]byte{encode(value)}
	}
}

func appendElement(data []byte, id iei, value []byte) ([]byte, error) {
	switch {
	case id >= 0x80 && value[0] > 0x0f, len(value) > math.MaxUint16:
		return nil, fault.Malformed("the value of %v is too large for its element", id)
	case id >= 0x80:
		return append(data, byte(id)|value[0]), nil
	case id == inReplyTo || id == application:
		return append(append(data, byte(id)), value...), nil
	}
	return append(binary.BigEndian.AppendUint16(append(data, byte(id)), uint16(len(value))), value...), nil
}
