package datamsg

import (
	"cmp"
	"encoding/binary"
	"fmt"
)

// An iei identifies an optional element. Those from 0x80 up have their value in the low
// half of the same byte.
type iei uint8

const (
	inReplyTo           iei = 0x21
	application         iei = 0x22
	sender              iei = 0x51
	applicationMetadata iei = 0x53
	payload             iei = 0x78
	metadata            iei = 0x79
	protectedPayload    iei = 0x7a
	extendedApplication iei = 0x7d
	userLocation        iei = 0x7e
	sdsRequest          iei = 0x80
	fdRequest           iei = 0x90
	mandatoryDownload   iei = 0xa0
)

var elementNames = map[iei]string{
	inReplyTo: "InReplyTo message ID", application: "Application ID", sender: "Sender MCData user ID", applicationMetadata: "Application metadata",
	payload: "Payload", metadata: "Metadata", protectedPayload: "protected payload", extendedApplication: "Extended application ID",
	userLocation: "User location", sdsRequest: "SDS disposition request", fdRequest: "FD disposition request", mandatoryDownload: "Mandatory download",
}

func (i iei) String() string { return cmp.Or(elementNames[i], fmt.Sprintf("element %02X", uint8(i))) }

// listed has each type's optional elements, in the order in which they are written.
var listed = map[Type][]iei{
	SDS:                 {inReplyTo, application, sdsRequest, extendedApplication, userLocation, sender, applicationMetadata},
	FD:                  {inReplyTo, application, fdRequest, mandatoryDownload, payload, metadata, extendedApplication, userLocation, sender, applicationMetadata},
	Data:                {payload, protectedPayload},
	SDSNotification:     {application, extendedApplication, sender},
	FDNotification:      {application, extendedApplication, sender},
	NetworkNotification: {application},
}

// The first byte of a message.
const (
	typeBits         = 0x3f
	protectedBit     = 0x40
	authenticatedBit = 0x80
)

// headSize is that of the time and the two IDs.
const headSize = 5 + 2*len(UUID{})

// fixedSize returns how many bytes stand before a type's optional elements.
func fixedSize(t Type) int {
	switch {
	case t == Data:
		return 2
	case t.IsNotification():
		return 2 + headSize
	}
	return 1 + headSize
}

// cutElement splits off the element that data starts with. It reports false if that is
// cut short.
func cutElement(data []byte) (id iei, value []byte, size int, ok bool) {
	id, start := iei(data[0]), 1
	switch {
	case id >= 0x80:
		return id & 0xf0, []byte{data[0] & 0x0f}, 1, true
	case id == inReplyTo:
		size = 1 + len(UUID{})
	case id == application:
		size = 2
	case len(data) < 3:
		return id, nil, 0, false
	default:
		start, size = 3, 3+int(binary.BigEndian.Uint16(data[1:]))
	}
	if size > len(data) {
		return id, nil, 0, false
	}
	return id, data[start:size:size], size, true
}
