package mcdata

import (
	"cmp"
	"log/slog"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/stored"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// Held is short data that has gone to a client, and may have to go again. The zero Held is
// none. Store it under its User, its Sender and its ID, as JSON if you like. That has a format
// version, and holds the message in clear.
type Held struct{ r heldRecord }

type heldRecord struct {
	User    identity.URI     `json:"user"`
	ID      ID               `json:"id"`
	Message []byte           `json:"message"` // its wire text
	Tries   int              `json:"tries,omitempty"`
	Source  procedure.Source `json:"source,omitzero"`
	Started time.Time        `json:"started,omitzero"` // of the TDP1 that runs; since version 2

	sender, group identity.URI // as the message has them
}

const (
	redeliveryPause = time.Minute
	maxRedeliveries = 3

	// heldFor is how long a client may take to say that it has failed, with the pause after that.
	heldFor = 5 * time.Minute

	maxHeldSize = 16 << 20
)

// atRest writes documents in clear, and keeps the mark on what came encrypted.
var atRest = (*xmlsec.Hop)(xmlenc.AtRest())

func hold(sent *procedure.Request, m *Message) (Held, error) {
	msg, err := sent.Encode(atRest)
	if err != nil {
		return Held{}, err
	}
	wire, err := msg.Marshal()
	r := heldRecord{User: sent.Recipient.ID, ID: m.ID(), Message: wire, Source: m.Source()}
	r.noteParties(m)
	return Held{r}, err
}

func (r *heldRecord) noteParties(m *Message) {
	sender, group := m.From()
	r.sender, r.group = mcmsg.Detached(sender), mcmsg.Detached(group)
}

func (h Held) timer(after time.Duration) Timer {
	t := Timer{OldTimer: procedure.OldTimer{Name: TDP1, After: after}, User: h.r.User, Sender: h.r.sender, ID: h.r.ID}
	if after > 0 {
		t.Started = h.r.Started
	}
	return t
}

// Sender returns the user who sent the message.
func (h Held) Sender() identity.URI { return h.r.sender }

// Group returns the group that the message was sent to, or "".
func (h Held) Group() identity.URI { return h.r.group }

// Size returns about how many bytes it takes to hold the message.
func (h Held) Size() int {
	const overhead = 512 // the keys and the timers
	return overhead + len(h.r.Message) + len(h.r.sender) + len(h.r.group)
}

// User returns the message's recipient.
func (h Held) User() identity.URI { return h.r.User }

// ID returns the message's IDs.
func (h Held) ID() ID { return h.r.ID }

// MarshalJSON writes the message with its format version.
func (h Held) MarshalJSON() ([]byte, error) { return stored.MarshalVersioned(2, h.r) }

// UnmarshalJSON reads what this release or an earlier one wrote. Any other JSON is an error
// that wraps mcx.ErrMalformed.
func (h *Held) UnmarshalJSON(data []byte) error {
	return stored.UnmarshalVersioned(data, "the held message", 2, &h.r, func(r *heldRecord) bool {
		if r.User == "" {
			return r.Message == nil
		}
		m, err := r.read()
		if err != nil {
			return false
		}
		r.noteParties(m)
		return r.Tries >= 0
	})
}

func (r *heldRecord) read() (*Message, error) {
	msg, err := sipmsg.Parse(r.Message)
	if err != nil {
		return nil, err
	}
	m, err := read(msg, atRest)
	if err == nil {
		m.reception.Source = r.Source
	}
	return m, err
}

// A HeldChange stores a [Held] for so long, or deletes it if Keep is zero. It ends any TDP1 of
// the message, so apply the changes in their order.
type HeldChange struct {
	Held Held
	Keep time.Duration
}

// Kind returns [procedure.KindRecord].
func (HeldChange) Kind() procedure.ChangeKind { return procedure.KindRecord }

// LogValue returns "user", "sender", "conversation" and "message".
func (c HeldChange) LogValue() slog.Value {
	return slog.GroupValue(append(c.Held.ID().attrs(), slog.String("user", string(c.Held.User())), slog.String("sender", string(c.Held.Sender())))...)
}

// RedeliveryFacts are the facts of [Policy.Redeliver] and [Policy.GiveUp].
type RedeliveryFacts struct {
	// TerminatingFacts are those of [Held.User].
	TerminatingFacts

	// Controlling is the controlling function of [Held.Group], or of the messages that have
	// no group.
	Controlling identity.URI
}

const redeliveryClause = "TS 24.282 12.2.2.1"

// Redeliver sends a held message again when its [TDP1] has expired, at most three times (TS
// 24.282 12.2.2.1 step 5). There is no request, so the verdict is not for a reply.
//
// Look the message up by the User, the Sender and the ID of the expired [Timer]. One that is not
// the timer that runs changes nothing. Otherwise the copy is stored again with this try
// counted. TDP1 does not start again here, but only on the client's next report of a failure.
//
// If no client answers with a 2xx, call [Policy.GiveUp]. If the tries are used up or the
// recipient is not bound, the outcome is already that of GiveUp.
func (p Policy) Redeliver(held Held, expired Timer, facts RedeliveryFacts) procedure.Outcome {
	m, err := held.r.read()
	h := p.handle(cmp.Or(m, new(Message)), File{})
	h.Begin(redeliveryClause, 1)
	switch {
	case err != nil || !expired.Started.Equal(held.r.Started):
		h.Record("5", engine.Skipped("the message is gone, or this is not its timer"))
		return h.Outcome()
	case held.r.Tries >= maxRedeliveries || !facts.Recipient.ValidAt(facts.Now) || !facts.Recipient.ID.Equal(held.r.User) || facts.Profile.IsDisabled():
		return p.GiveUp(held, facts)
	}
	h.toClients(facts.TerminatingFacts, m.info)
	held.r.Tries, held.r.Started = held.r.Tries+1, time.Time{}
	h.OldChange(HeldChange{held, heldFor})
	h.Record("5", engine.Done("the message goes to the user's clients again"))
	return h.Outcome()
}

// GiveUp deletes a held message that cannot be delivered again, and tells its sender so by
// way of the controlling function. There is no request, so the verdict is not for a reply.
func (p Policy) GiveUp(held Held, facts RedeliveryFacts) procedure.Outcome {
	m, err := held.r.read()
	h := p.handle(new(Message), File{})
	h.Begin(redeliveryClause, 1)
	h.OldChange(HeldChange{Held: held})
	if err != nil || facts.Controlling == "" {
		h.Record("5", engine.Skipped("the message is gone, or no controlling function is known to tell its sender"))
		return h.Outcome()
	}
	h.message = undelivered(m, held.r.User, held.r.group, facts.Now)
	report := h.passOn(facts.Controlling, procedure.Recipient{ID: facts.Controlling}, p.header(false, nil), h.message.info)
	report.Targets = h.message.targets
	h.Record("5", engine.Done("the sender is told that the message has not been delivered"))
	return h.Outcome()
}
