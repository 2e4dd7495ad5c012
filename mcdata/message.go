package mcdata

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A Message is a MESSAGE with short data, the announcement of a file, or a notification.
// [ReadMessage] makes one. The values that its methods
// return must not be changed.
type Message struct {
	header  sipmsg.Header
	info    *mcpttinfo.Info // nil if there is none
	targets []identity.URI

	signalling []*datamsg.Message
	payload    *datamsg.Message

	// parts are the binary ones, as they came and in their order.
	parts       []sipmsg.Part
	payloadSize uint

	reception engine.Reception
}

// ReadMessage reads a MESSAGE at any function or on a client. It verifies and decrypts with
// the keys of the hop that it came over. A sender who is not logged in has no keys, so with
// a nil hop a protected one is left to the decision.
//
// What this package has no procedure for is [procedure.ErrOtherProcedure]: MSRP, the message
// store, ad hoc and temporary groups, and signalling that is protected hop by hop.
func ReadMessage(msg *sipmsg.Message, hop *xmlsec.Hop) (*Message, error) {
	m, err := read(msg, hop)
	return m, mcmsg.InService(mcx.MCData, err)
}

func read(msg *sipmsg.Message, hop *xmlsec.Hop) (*Message, error) {
	if err := mcmsg.ExpectMethod(msg, sipmsg.MESSAGE); err != nil {
		return nil, err
	}
	var r engine.Reader
	if err := r.Open(msg, hop); err != nil {
		return nil, err
	}
	info, infoErr := r.Info(mcx.MCData)
	m := &Message{header: msg.Header, info: info}
	if err := cmp.Or(m.declined(r.Parts), infoErr, mcmsg.BadIndicator(info)); err != nil {
		return nil, err
	}
	for _, p := range r.Parts {
		if err := m.readPart(&r, p); err != nil {
			return nil, fmt.Errorf("%s: %w", p.Type, err)
		}
	}
	var err error
	if m.targets, err = r.Targets(); err != nil {
		return nil, err
	}
	if m.Kind() == "" {
		return nil, mcmsg.OtherProcedure("a MESSAGE with no short data, file or notification")
	}
	m.reception = r.Finish(mcx.MCData)
	return m, nil
}

const notify mcpttinfo.RequestType = "notify"

var requestTypes = []mcpttinfo.RequestType{"", notify, mcpttinfo.OneToOneSDS, mcpttinfo.GroupSDS, mcpttinfo.OneToOneFD, mcpttinfo.GroupFD}

func (m *Message) declined(parts []sipmsg.Part) error {
	switch info := m.body(); {
	case !slices.Contains(requestTypes, info.RequestType):
		return mcmsg.OtherProcedure("request-type %s", fault.Name(string(info.RequestType)))
	case info.SessionType == mcpttinfo.Adhoc, mcmsg.MentionsAdHocEmergency(info) && !slices.ContainsFunc(parts, isSignalling):
		return mcmsg.OtherProcedure("a MESSAGE for an ad hoc group")
	case !info.AssociatedGroup.IsZero() || !info.Extension("associated-group-id").IsZero():
		return mcmsg.OtherProcedure("a MESSAGE for a temporary group")
	}
	for _, p := range parts {
		t, sealed := datamsg.Peek(p.Body)
		if p.Type == sipmsg.TypeMCDataSignalling && len(p.Body) > 0 && (sealed || t != datamsg.SDS && t != datamsg.FD && !t.IsNotification()) {
			return mcmsg.OtherProcedure("signalling that is protected, or of %v", t)
		}
	}
	return nil
}

func isSignalling(p sipmsg.Part) bool { return p.Type == sipmsg.TypeMCDataSignalling }

func (m *Message) readPart(r *engine.Reader, p sipmsg.Part) (err error) {
	switch t, _ := datamsg.Peek(p.Body); p.Type {
	case sipmsg.TypeMCDataSignalling:
		var one *datamsg.Message
		one, err = datamsg.Parse(p.Body)
		m.signalling = append(m.signalling, one)
	case sipmsg.TypeMCDataPayload:
		if m.payload != nil || t != datamsg.Data {
			return fault.Malformed("it is the second such part, or holds no data payload message")
		}
		m.payload, err = datamsg.Parse(p.Body)
		m.payloadSize = uint(len(p.Body))
	case sipmsg.TypeMIKEY:
	case sipmsg.TypeMCDataInfo, sipmsg.TypeResourceLists, sipmsg.TypeSignatures:
		return nil
	default:
		r.Drop(p)
		return nil
	}
	m.parts = append(m.parts, sipmsg.Part{Type: p.Type, Body: p.Body})
	return err
}

func (m *Message) body() *mcpttinfo.Info {
	return mcmsg.OrEmpty(m.info)
}

// Source returns what a request made from the message must inherit.
func (m *Message) Source() procedure.Source { return m.reception.Source }

// Signalling returns the first binary message that says what this is, or an empty one.
func (m *Message) Signalling() *datamsg.Message {
	if len(m.signalling) == 0 {
		return new(datamsg.Message)
	}
	return m.signalling[0]
}

// A Kind is what a [Message] carries.
type Kind string

// The kinds.
const (
	ShortData        Kind = "short data"
	FileDistribution Kind = "file distribution"
	Notification     Kind = "data notification"
)

// Kind returns what the message carries.
func (m *Message) Kind() Kind {
	switch t, requested := m.Signalling().Type, m.body().RequestType; {
	case t.IsNotification():
		return Notification
	case requested == mcpttinfo.OneToOneSDS || requested == mcpttinfo.GroupSDS || requested == "" && t == datamsg.SDS:
		return ShortData
	case requested == mcpttinfo.OneToOneFD || requested == mcpttinfo.GroupFD || requested == "" && t == datamsg.FD:
		return FileDistribution
	}
	return ""
}

func (m *Message) isNotification() bool { return m.Kind() == Notification }

// aboutFile reports whether the message belongs to file distribution.
func (m *Message) aboutFile() bool {
	if m.isNotification() {
		return m.Signalling().Type != datamsg.SDSNotification
	}
	return m.Kind() == FileDistribution
}

// forGroup reports whether this is short data or a file for a group.
func (m *Message) forGroup() bool {
	requested := m.body().RequestType
	return !m.isNotification() && (requested == mcpttinfo.GroupSDS || requested == mcpttinfo.GroupFD)
}

// Group returns the group that a message on its way to the controlling function is for, or ""
// if it is between two users. Past that function, and so on a client, use [Message.From].
func (m *Message) Group() identity.URI {
	switch info := m.body(); {
	case m.isNotification():
		return mcmsg.IdentityIn(info.CallingGroup)
	case m.forGroup():
		return mcmsg.IdentityIn(info.RequestURI)
	}
	return ""
}

// From returns the user whom a server names as the sender, and on a client also the group
// that the message was sent to. Each may be "".
func (m *Message) From() (user, group identity.URI) {
	return mcmsg.IdentityIn(m.body().CallingUser), mcmsg.IdentityIn(m.body().CallingGroup)
}

func (m *Message) sender() identity.URI { return mcmsg.IdentityIn(m.body().CallingUser) }

// Target returns the one entry of the message's list, or "" if it does not have exactly
// one. That is the recipient of a message between two users, a functional alias if
// [Message.ToAlias], or the sender of the message that a notification is about.
func (m *Message) Target() identity.URI { return mcmsg.OnlyTarget(m.targets) }

// ToAlias reports whether the target is a functional alias.
func (m *Message) ToAlias() bool { return mcmsg.IsTrue(m.body().CallToAlias) }

// Recipient returns the user whom the controlling function has sent the message to, or "".
func (m *Message) Recipient() identity.URI { return mcmsg.IdentityIn(m.body().RequestURI) }

// Payloads returns the content of short data. It is empty if that is protected end to end.
func (m *Message) Payloads() []datamsg.Payload {
	if m.payload == nil {
		return nil
	}
	return m.payload.Payloads
}

// Text returns the texts among the payloads, with a line end between them.
func (m *Message) Text() string {
	var texts []string
	for _, p := range m.Payloads() {
		if text, ok := p.Text(); ok {
			texts = append(texts, text)
		}
	}
	return strings.Join(texts, "\n")
}

// FileURL returns where the announced file is, or "".
func (m *Message) FileURL() (url string) {
	if payloads := m.Signalling().Payloads; len(payloads) == 1 && payloads[0].Type == datamsg.ContentFileURL {
		return string(payloads[0].Data)
	}
	return ""
}

// ID returns the IDs of the message, or of the one that a notification is about.
func (m *Message) ID() ID { return ID{m.Signalling().Conversation, m.Signalling().ID} }

// An ID names a message among those of its sender.
type ID struct {
	Conversation datamsg.UUID `json:"conversation"`
	Message      datamsg.UUID `json:"message"`
}

// NewID returns the IDs of a message that starts a conversation.
func NewID() ID { return ID{datamsg.NewUUID(), datamsg.NewUUID()} }

// size returns what the limits count: the data of short data, or the size of a file as the
// host or else its sender gives it. A size that is unknown passes every limit.
func (m *Message) size(file File) (size uint, known bool) {
	switch {
	case !m.aboutFile() && m.payload.IsSealed():
		return m.payloadSize, true
	case !m.aboutFile():
		return m.payload.Size(), true
	case !file.Size.IsZero():
		size, _ = file.Size.Get()
		return size, true
	}
	described, _ := m.Signalling().Metadata.Get()
	return described.Size()
}

// File is what the host knows of the file at [Message.FileURL]. With the zero File it
// knows nothing, and the sender's word counts.
type File struct {
	Size    optional.Value[uint] // in bytes
	Missing bool
}
