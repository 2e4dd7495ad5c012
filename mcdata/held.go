package mcdata

import (
	"log/slog"
	"time"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/decision"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// Held is short data that has gone to a client, and may have to go again. The zero Held is
// none. Store it under its User and its ID, as JSON if you like. That has a format version,
// and holds the message in clear.
type Held struct{ r heldRecord }

type heldRecord struct {
	User    identity.URI  `json:"user"`
	ID      ID            `json:"id"`
	Message []byte        `json:"message"` // its wire text
	Tries   int           `json:"tries,omitempty"`
	Source  decide.Source `json:"source,omitzero"`
}

const (
	redeliveryPause = time.Minute
	maxRedeliveries = 3

	// heldFor is how long a client may take to say that it has failed, with the pause after that.
	heldFor = 5 * time.Minute
)

// atRest writes documents in clear, and keeps the mark on what came encrypted.
var atRest = (*xmlsec.Hop)(xmlenc.AtRest())

func hold(sent *decide.Request, user identity.URI, m *Message) (Held, error) {
	msg, err := sent.Encode(atRest)
	if err != nil {
		return Held{}, err
	}
	wire, err := msg.Marshal()
	return Held{heldRecord{User: user, ID: m.ID(), Message: wire, Source: m.Source()}}, err
}

// User returns the message's recipient.
func (h Held) User() identity.URI { return h.r.User }

// ID returns the message's IDs.
func (h Held) ID() ID { return h.r.ID }

// MarshalJSON writes the message with its format version.
func (h Held) MarshalJSON() ([]byte, error) { return engine.MarshalVersioned(1, h.r) }

// UnmarshalJSON reads what this release or an earlier one wrote. Any other JSON is an error
// that wraps mcx.ErrMalformed.
func (h *Held) UnmarshalJSON(data []byte) error {
	if h == nil {
		return fault.ErrNilReceiver
	}
	return engine.UnmarshalVersioned(data, "the held message", 1, &h.r, func(r *heldRecord) bool {
		if r.User == "" {
			return r.Message == nil
		}
		_, err := r.read()
		return err == nil && r.Tries >= 0
	})
}

func (r *heldRecord) read() (*Message, error) {
	msg, err := sipmsg.Parse(r.Message)
	if err != nil {
		return nil, err
	}
	return read(msg, atRest)
}

// A HeldChange stores a [Held] for so long, or deletes it if Keep is zero.
type HeldChange struct {
	Held Held
	Keep time.Duration
}

// Kind returns [decide.KindRecord].
func (HeldChange) Kind() decide.ChangeKind { return decide.KindRecord }

// LogValue returns "user", "conversation" and "message".
func (c HeldChange) LogValue() slog.Value {
	return slog.GroupValue(append(c.Held.ID().attrs(), slog.String("user", string(c.Held.User())))...)
}

// Redeliver sends a held message again when its [TDP1] has expired, at most three times (TS
// 24.282 12.2.2.1 step 5). There is no request, so the verdict is not for a reply.
//
// Look the message up by the User and the ID of the expired [Timer]. The outcome has one
// [HeldChange]. It stores the copy again with this try counted, or deletes it if the tries
// are used up or the recipient is not bound. TDP1 does not start again here, but only on the
// client's next report of a failure.
func (p Policy) Redeliver(held Held, facts TerminatingFacts) decide.Outcome {
	r := decision.New(p.Policy)
	r.Begin("TS 24.282 12.2.2.1", 1)
	m, err := held.r.read()
	if err != nil || held.r.Tries >= maxRedeliveries || !facts.Recipient.ValidAt(facts.Now) || !facts.Recipient.ID.Equal(held.r.User) {
		r.Change(HeldChange{Held: held})
		r.Record("5", engine.Skipped("the message is gone, has been tried three times more, or its recipient is not bound"))
		return r.Outcome()
	}
	again := held.r.Source.NewRequest(sipmsg.MESSAGE, facts.Recipient.PublicID, decide.Recipient{ID: facts.Recipient.ID, Client: true})
	again.Header, again.Info, again.Other = p.header(false, m.header, preferences...), m.info, m.parts
	held.r.Tries++
	r.Send(again)
	r.Change(HeldChange{held, heldFor})
	r.Record("5", engine.Done("the message goes to the client again"))
	return r.Outcome()
}
