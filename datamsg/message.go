// Package datamsg reads and writes the binary messages of MCData's short data service
// (SDS) and file distribution (FD), as TS 24.282 clause 15 has them.
//
//	m, err := datamsg.Parse(part.Body)
//	for _, p := range m.Payloads {
//		text, ok := p.Text()
//	}
//
// A short message travels as two of them: one of type [SDS] says what it is, and one of
// type [Data] holds its content. A file is announced by one of type [FD], with the URL to
// download it from. Package mcdata has the procedures that carry them.
//
// Elements may come in any order. Reserved values are kept, and so are elements that a type
// does not list, which are written last. What is protected end to end is carried, and
// never decrypted. The layout rests on second-hand notes and on other implementations'
// messages.
package datamsg

import (
	"cmp"
	"strconv"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/optional"
)

// A Type is the kind of a message. Types without a constant are not read.
type Type uint8

// The types.
const (
	SDS                 Type = 1 // SDS SIGNALLING PAYLOAD
	FD                  Type = 2 // FD SIGNALLING PAYLOAD
	Data                Type = 3 // DATA PAYLOAD
	SDSNotification     Type = 5
	FDNotification      Type = 6
	NetworkNotification Type = 9 // from the server, about a file
)

var typeNames = map[Type]string{
	SDS: "SDS signalling", FD: "FD signalling", Data: "data payload",
	SDSNotification: "SDS notification", FDNotification: "FD notification", NetworkNotification: "FD network notification",
}

// String returns the type's name, or its number.
func (t Type) String() string { return cmp.Or(typeNames[t], "type "+strconv.Itoa(int(t))) }

// IsNotification reports whether such a message reports on another.
func (t Type) IsNotification() bool {
	return t == SDSNotification || t == FDNotification || t == NetworkNotification
}

// A Message is one binary message. A field that its Type does not have is zero, and is an
// error to write.
type Message struct {
	Type Type

	// Protected and Authenticated are the flags of TS 33.180. With either, only Type is
	// read, and Sealed has all that follows it.
	Protected, Authenticated bool
	Sealed                   []byte

	// Disposition is what a notification reports.
	Disposition Disposition

	// Every type but Data has these. A notification has the IDs of its original.
	Time             time.Time // in whole seconds, from 1970 on
	Conversation, ID UUID

	InReplyTo   optional.Value[UUID]
	Application optional.Value[uint8] // the application that it is for, in place of the user
	Sender      optional.Value[identity.URI]

	// ExtendedApplication names such an application by a text or a URI.
	ExtendedApplication optional.Value[ApplicationName]

	// Request says which notifications the sender of an SDS or an FD wants.
	Request optional.Value[Request]

	// MandatoryDownload tells an FD's recipient not to ask its user. Its value is 1.
	MandatoryDownload optional.Value[uint8]

	// Payloads are the content of a Data message, or the URL of an FD's file.
	Payloads []Payload

	Metadata optional.Value[Metadata] // of an FD's file

	// These are opaque. A nil one is absent.
	ApplicationMetadata, UserLocation, ProtectedPayload []byte

	// Unknown are the elements that the type does not list, each with its identifier and
	// length.
	Unknown [][]byte

	// count is that of a Data message whose payloads are inside its ProtectedPayload.
	count uint8
}

// An ApplicationName names the application that a message is for, by a text or a URI.
// TS 24.282 calls it the Extended application ID.
type ApplicationName struct {
	Kind NameKind
	Name string
}

// A NameKind says how an [ApplicationName] is written.
type NameKind uint8

// The kinds of name.
const (
	NameText NameKind = 1
	NameURI  NameKind = 2
)

// A Request is the notifications that a sender asks for. A value above 15 cannot be
// written.
type Request uint8

// The requests of an SDS, and that of an FD.
const (
	ReportDelivery        Request = 1
	ReportReading         Request = 2
	ReportDeliveryAndRead Request = 3

	ReportDownload Request = 1
)

// A Disposition is what has become of a message or a file. It knows the type of the
// notification that reports it, since the types give their numbers different meanings.
type Disposition uint16

// The dispositions.
const (
	Undelivered Disposition = Disposition(SDSNotification)<<8 + 1 + iota
	Delivered
	Read
	DeliveredAndRead
	PreventedBySystem
)

// The dispositions of a file at its recipient.
const (
	DownloadAccepted Disposition = Disposition(FDNotification)<<8 + 1 + iota
	DownloadRejected
	DownloadCompleted
	DownloadDeferred
)

// The dispositions of a file at the server.
const (
	FileExpired Disposition = Disposition(NetworkNotification)<<8 + 1 + iota
	FileDeleted
)

var dispositionNames = map[Disposition]string{
	Undelivered: "undelivered", Delivered: "delivered", Read: "read", DeliveredAndRead: "delivered and read", PreventedBySystem: "prevented by the system",
	DownloadAccepted: "download accepted", DownloadRejected: "download rejected", DownloadCompleted: "download completed", DownloadDeferred: "download deferred",
	FileExpired: "file expired", FileDeleted: "file deleted",
}

// Type returns that of the notification which reports d.
func (d Disposition) Type() Type { return Type(d >> 8) }

// String returns the disposition in words, or its number if that is reserved.
func (d Disposition) String() string {
	return cmp.Or(dispositionNames[d], "reserved value "+strconv.Itoa(int(d&0xff)))
}

// Size returns the bytes of data in the payloads, which is what the limits of a profile or
// a group count.
func (m *Message) Size() (size uint) {
	if m == nil {
		return 0
	}
	for _, p := range m.Payloads {
		size += uint(len(p.Data))
	}
	return size
}

// IsSealed reports whether any of the message is protected end to end.
func (m *Message) IsSealed() bool {
	return m != nil && (m.Protected || m.Authenticated || m.ProtectedPayload != nil)
}
