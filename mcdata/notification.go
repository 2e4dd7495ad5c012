package mcdata

import (
	"crypto/sha256"
	"encoding/hex"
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
func ownWords(notifier identity.URI, r Record) func(*datamsg.Message) bool {
	return func(m *datamsg.Message) (removed bool) {
		if named, err := m.Sender.Get(); err == nil && !strings.EqualFold(string(named), string(notifier)) {
			m.Sender, removed = nobody, true
		}
		if !m.ExtendedApplication.IsZero() && r.NameDigest != "" && r.NameDigest != nameDigest(m) {
			m.ExtendedApplication, removed = optional.Value[datamsg.ApplicationName]{}, true
		}
		return removed
	}
}

func nameDigest(m *datamsg.Message) string {
	application, _ := m.ExtendedApplication.Get()
	sum := sha256.Sum256([]byte(application.Name))
	return hex.EncodeToString(sum[:8])
}

// asksForReport reports whether this is short data whose sender wants to hear what becomes of it.
func (m *Message) asksForReport() bool {
	return m.Signalling().Type == datamsg.SDS && !m.Signalling().Request.IsZero()
}

// undelivered returns the notification that a recipient of m would send to its sender, to say
// that it has not arrived.
func undelivered(m *Message, recipient, group identity.URI, now time.Time) *Message {
	original := m.Signalling()
	report := &datamsg.Message{
		Type: datamsg.SDSNotification, Disposition: datamsg.Undelivered, Time: now, Conversation: original.Conversation, ID: original.ID,
		Application: original.Application, ExtendedApplication: original.ExtendedApplication,
	}
	if now.IsZero() {
		report.Time = original.Time
	}
	data, _ := report.Marshal() // all but the time has been read from such a message
	n := &Message{
		info:    &mcpttinfo.Info{Service: mcx.MCData, CallingUser: optional.Of(recipient)},
		targets: []identity.URI{m.sender()}, signalling: []*datamsg.Message{report}, parts: []sipmsg.Part{{Type: sipmsg.TypeMCDataSignalling, Body: data}},
	}
	if group != "" {
		n.info.CallingGroup = optional.Of(group)
	}
	n.reception.Source = m.Source()
	return n
}

// UndeliveredFacts are the facts of [Policy.Undelivered].
type UndeliveredFacts struct {
	Now time.Time

	// SenderFunction is the participating function of the message's sender.
	SenderFunction identity.URI
}

// Undelivered tells the sender of short data that one recipient has not got it, if the sender
// has asked for a notification. Call it when a request that [Policy.Controlling] sent for the
// message gets any final response but a 2xx, or none. For any other kind of message it sends
// nothing. There is no request to answer, so the verdict is not for a reply.
func (p Policy) Undelivered(message *Message, failed *procedure.Request, facts UndeliveredFacts) procedure.Outcome {
	c := &control{handling: p.handle(message, File{}), facts: &ControllingFacts{Now: facts.Now, SenderFunction: facts.SenderFunction}}
	c.Begin(shortDataClause, 1)
	switch {
	case failed == nil || c.message.sender() == "":
		c.Record(engine.Unnumbered, engine.Refuse(sipmsg.StatusServerInternalError, 0).Because("there is no request, or the message has no sender"))
	case c.message.asksForReport() && !slices.ContainsFunc(failed.Other, isReport):
		c.reportUndelivered(mcmsg.IdentityIn(mcmsg.OrEmpty(failed.Info).RequestURI))
	}
	return c.Outcome()
}

func isReport(p sipmsg.Part) bool {
	t, _ := datamsg.Peek(p.Body)
	return isSignalling(p) && t.IsNotification()
}

func (c *control) reportUndelivered(recipient identity.URI) {
	m := c.message
	c.message = undelivered(m, recipient, m.Group(), c.facts.Now)
	c.RecordFor(recipient, engine.Unnumbered, engine.Done("the sender is told that the message has not been delivered"))
	c.sendToEach([]UserFacts{{ID: m.sender(), Function: c.facts.SenderFunction}}, c.message.info)
	c.message = m
}
