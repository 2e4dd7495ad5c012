package mcdata

import (
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// A notification needs no right to send, and passes no list and no limit on size. So it
// must not carry content.

// stripNotification goes on with a copy of the notification that has only its signalling,
// less what strip removes from that. A part from which strip removes nothing keeps its bytes.
func (h *handling) stripNotification(strip func(*datamsg.Message) (removed bool)) {
	m := *h.message
	m.payload, m.parts, m.signalling = nil, nil, slices.Clone(m.signalling)
	removed := len(h.message.parts) > len(m.signalling)
	parts := slices.DeleteFunc(slices.Clone(h.message.parts), func(p sipmsg.Part) bool { return !isSignalling(p) })
	for i, p := range parts {
		one := *m.signalling[i]
		if !one.Type.IsNotification() {
			removed = true
			continue
		}
		if strip(&one) {
			p.Body, _ = one.Marshal() // it has been read, and has only lost elements
			removed = true
		}
		m.signalling[len(m.parts)], m.parts = &one, append(m.parts, p)
	}
	m.signalling = m.signalling[:len(m.parts)]
	if !m.body().Extension(applicationData).IsZero() {
		info := *m.info
		_ = info.SetExtension(applicationData, optional.Value[string]{}) // the name is an extension's
		m.info, removed = &info, true
	}
	h.message, h.stripped = &m, h.stripped || removed
}

const applicationData = "application-data"

// unlistedElements removes what a notification's type does not list, such as a payload.
func unlistedElements(m *datamsg.Message) bool {
	removed := len(m.Unknown) > 0
	m.Unknown = nil
	return removed
}

// ownWords returns what removes the two elements in which a notifier could write freely,
// unless they repeat what is known: its own ID, and the application that the message named.
func ownWords(notifier identity.URI, known string) func(*datamsg.Message) bool {
	return func(m *datamsg.Message) (removed bool) {
		if named, err := m.Sender.Get(); err == nil && !strings.EqualFold(string(named), string(notifier)) {
			m.Sender, removed = nobody, true
		}
		if !m.ExtendedApplication.IsZero() && known != "" && known != nameDigest(m) {
			m.ExtendedApplication, removed = optional.Value[datamsg.ApplicationName]{}, true
		}
		return removed
	}
}

func nameDigest(m *datamsg.Message) string {
	application, _ := m.ExtendedApplication.Get()
	return engine.Digest(application.Name, 8)
}

// asksForReport reports whether this is short data whose sender wants to hear what becomes of it.
func (m *Message) asksForReport() bool {
	return m.Signalling().Type == datamsg.SDS && !m.Signalling().Request.IsZero()
}

// A delivery is what it takes to tell the sender of short data that it has not arrived. The
// controlling function stores it for as long as a copy can wait for its response.
type delivery struct {
	Sender identity.URI     `json:"sender"`
	Group  identity.URI     `json:"group,omitempty"`
	Report []byte           `json:"report"` // the notification, with the time of the message
	Source procedure.Source `json:"source,omitzero"`
}

const deliveryLasts = 2 * time.Minute

var deliveries = shelf("mcdata-controlling.delivery", "the delivery", func(d *delivery) bool {
	report, err := datamsg.Parse(d.Report)
	return err == nil && report.Disposition == datamsg.Undelivered && d.Sender != ""
})

func deliveryOf(m *Message, group identity.URI) delivery {
	original := m.Signalling()
	report := &datamsg.Message{
		Type: datamsg.SDSNotification, Disposition: datamsg.Undelivered, Time: original.Time, Conversation: original.Conversation, ID: original.ID,
		Application: original.Application,
	}
	if application, _ := original.ExtendedApplication.Get(); len(application.Name) <= maxURL {
		report.ExtendedApplication = original.ExtendedApplication
	}
	data, _ := report.Marshal() // all of it has been read from such a message
	return delivery{mcmsg.Detached(m.sender()), mcmsg.Detached(group), data, m.Source()}
}

// failure returns the notification that a recipient would send, to say that the message has not arrived.
func (d delivery) failure(recipient identity.URI, now time.Time) *Message {
	report, _ := datamsg.Parse(d.Report) // it has been written or checked
	if !now.IsZero() {
		report.Time = now
	}
	n, _ := ownNotification(report, recipient, d.Group, d.Source)
	n.targets = []identity.URI{d.Sender}
	return n
}

// ownNotification returns one that we write in a user's name. The group may be empty.
func ownNotification(report *datamsg.Message, user, group identity.URI, source procedure.Source) (*Message, error) {
	data, err := report.Marshal()
	return &Message{
		info:       &mcpttinfo.Info{Service: mcx.MCData, CallingUser: optional.Of(user), CallingGroup: engine.Present(group)},
		signalling: []*datamsg.Message{report},
		parts:      []sipmsg.Part{{Type: sipmsg.TypeMCDataSignalling, Body: data}},
		reception:  engine.Reception{Source: source},
	}, err
}
