package mcdata

import (
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// Outgoing is a message that a client sends. It goes to a Group, or else To one user. It
// holds Payloads, or announces a file, or is a notification.
type Outgoing struct {
	To, Group identity.URI
	ToAlias   bool // To is a functional alias

	// Client is the sender's client ID, by which a group checks its affiliation.
	Client pidf.ClientID

	Payloads []datamsg.Payload

	// FileURL is where the file has been uploaded to. Metadata may be empty.
	FileURL  string
	Metadata datamsg.Metadata

	// Request asks for notifications. Zero asks for none.
	Request datamsg.Request

	// ID tells the notifications of this message from others. To know it, set it with
	// [NewID]. A UUID in it that is zero is drawn at random each time that it is encoded.
	ID ID

	// These are set by [Message.Notification] and [Message.Reply].
	disposition datamsg.Disposition
	inReplyTo   optional.Value[datamsg.UUID]
	application optional.Value[uint8]
	source      procedure.Source
}

// Encode builds the MESSAGE to the participating function's public service identity, as sent
// at this time. Via, From, To, Call-ID and CSeq are left to the SIP stack. For fields that do
// not go together the error wraps mcx.ErrMalformed.
func (o Outgoing) Encode(psi identity.URI, hop *xmlsec.Hop, now time.Time) (*sipmsg.Message, error) {
	if err := o.check(); err != nil {
		return nil, err
	}
	signalling, content := o.binary(now)
	r := engine.ToServer(o.source, sipmsg.MESSAGE, psi)
	for i, m := range [...]*datamsg.Message{signalling, content} {
		if m == nil {
			continue
		}
		data, err := m.Marshal()
		if err != nil {
			return nil, err
		}
		r.Other = append(r.Other, sipmsg.Part{Type: [...]sipmsg.MediaType{sipmsg.TypeMCDataSignalling, sipmsg.TypeMCDataPayload}[i], Body: data})
	}
	icsi, tag := icsiOf(signalling.Type == datamsg.FD || signalling.Type == datamsg.FDNotification)
	r.Header.Add("P-Preferred-Service", string(icsi))
	mcmsg.AddAcceptContact(&r.Header, tag.AcceptContact(), icsi.AcceptContact())
	r.Info = o.info()
	if o.To != "" {
		r.Targets = []identity.URI{o.To}
	}
	return r.Encode(hop)
}

func (o Outgoing) check() error {
	switch notifies := o.disposition != 0; {
	case notifies && (o.To == "" || o.disposition.Type() == datamsg.NetworkNotification):
		return fault.Malformed("a notification needs the message's sender, and a disposition that a client may report")
	case !notifies && (o.To == "") == (o.Group == ""):
		return fault.Malformed("a message needs either a user in To or a Group")
	case o.ToAlias && (notifies || o.To == ""):
		return fault.Malformed("only a message with an alias in To can have ToAlias")
	case notifies && (o.FileURL != "" || len(o.Payloads) > 0), o.FileURL != "" && len(o.Payloads) > 0, o.FileURL == "" && o.Metadata != "":
		return fault.Malformed("a message holds payloads, or announces a file, or is a notification")
	}
	return nil
}

func (o Outgoing) binary(now time.Time) (signalling, content *datamsg.Message) {
	drawn := func(u datamsg.UUID) datamsg.UUID {
		if u == (datamsg.UUID{}) && o.disposition == 0 {
			return datamsg.NewUUID()
		}
		return u
	}
	m := &datamsg.Message{Time: now, Conversation: drawn(o.ID.Conversation), ID: drawn(o.ID.Message), InReplyTo: o.inReplyTo, Application: o.application}
	if o.Request != 0 {
		m.Request = optional.Of(o.Request)
	}
	switch {
	case o.disposition != 0:
		m.Type, m.Disposition = o.disposition.Type(), o.disposition
	case o.FileURL != "":
		m.Type, m.Payloads = datamsg.FD, []datamsg.Payload{datamsg.FileURL(o.FileURL)}
		if o.Metadata != "" {
			m.Metadata = optional.Of(o.Metadata)
		}
	default:
		m.Type, content = datamsg.SDS, &datamsg.Message{Type: datamsg.Data, Payloads: o.Payloads}
	}
	return m, content
}

func (o Outgoing) info() *mcpttinfo.Info {
	info := &mcpttinfo.Info{Service: mcx.MCData}
	toUser, toGroup := mcpttinfo.OneToOneSDS, mcpttinfo.GroupSDS
	if o.FileURL != "" {
		toUser, toGroup = mcpttinfo.OneToOneFD, mcpttinfo.GroupFD
	}
	switch {
	case o.disposition != 0:
		info.CallingGroup = engine.Present(o.Group)
	case o.Group != "":
		info.RequestType, info.RequestURI = toGroup, optional.Of(o.Group)
	default:
		info.RequestType = toUser
	}
	if o.Client != "" {
		info.ClientID = optional.Of(string(o.Client))
	}
	if o.ToAlias {
		info.CallToAlias = optional.Of(true)
	}
	return info
}

// Notification returns what tells the sender of a received message what has become of it.
func (m *Message) Notification(d datamsg.Disposition) Outgoing {
	sender, group := m.From()
	return Outgoing{To: sender, Group: group, ID: m.ID(), disposition: d, application: m.Signalling().Application, source: m.Source()}
}

// Reply returns the answer to a received message, in its conversation: to its group, or else
// to its sender.
func (m *Message) Reply(payloads ...datamsg.Payload) Outgoing {
	reply := Outgoing{Payloads: payloads, ID: ID{m.ID().Conversation, datamsg.NewUUID()}, inReplyTo: optional.Of(m.ID().Message), source: m.Source()}
	reply.To, reply.Group = m.From()
	if reply.Group != "" {
		reply.To = ""
	}
	return reply
}
