package mcdata

import (
	"log/slog"
	"strconv"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/procedure"
)

// Restore returns the changes and timers that store a message, as the decisions would have. It
// is for a host that starts with such values, and their owner is the message's sender. Give the
// time that is left of the message's timer, TDC2 or TDP1, or zero if that does not run. A sent
// message is then kept for a day or until TDC2 ends, and a held one for five minutes.
func Restore[M SentMessage | HeldMessage](message M, left time.Duration, facts procedure.HostFacts) procedure.Outcome {
	r := &engine.Run{Stored: facts.Stored, Allowed: true}
	if m, ok := any(message).(HeldMessage); ok && m.held.User != "" {
		m.held.Waiting, m.held.Unanswered = left > 0, nil
		m.held.keep(r, facts.Now)
		r.SetTimer(m.held.pause(), left)
	}
	if m, ok := any(message).(SentMessage); ok && m.Sender != "" {
		var recipients []recipient
		for user := range m.Recipients.All() {
			recipients = append(recipients, recipient{ID: user})
		}
		if !m.File {
			left = 0
		}
		s := sent{Sender: m.Sender, ID: m.ID, Group: m.Group, At: facts.Now, File: m.File, content: m.content}
		s.keep(r, recipients, left)
		for _, user := range m.Rejected {
			s.note(r, user, true)
		}
		for _, user := range m.Downloaded {
			s.note(r, user, false)
		}
	}
	return r.Outcome()
}

func shelf[T any](kind procedure.Kind, name string, sound func(*T) bool) *engine.Shelf[T] {
	return engine.NewShelf(kind, name, 1, func(v *T) error { return possible(sound(v)) })
}

// A tally is a number that is stored while it is above zero.
type tally struct{ *engine.Shelf[count] }

type count struct {
	Count int `json:"count"`
}

func counter(kind procedure.Kind) tally {
	return tally{shelf(kind, "the count", func(c *count) bool { return c.Count > 0 })}
}

// add returns the new number.
func (t *tally) add(r *engine.Run, owner identity.Key, id string, n int) int {
	c, _ := t.Get(r, owner, id)
	switch c.Count += n; {
	case n == 0:
	case c.Count > 0:
		t.Put(r, owner, id, c)
	default:
		t.Delete(r, owner, id)
	}
	return max(c.Count, 0)
}

func (t *tally) of(r *engine.Run, owner identity.Key) int { return t.add(r, owner, "", 0) }

func (id ID) key() string { return id.Conversation.String() + "/" + id.Message.String() }

func (id ID) attrs() []slog.Attr {
	return []slog.Attr{slog.String("conversation", id.Conversation.String()), slog.String("message", id.Message.String())}
}

func stamp(t time.Time) string { return strconv.FormatInt(t.UnixNano(), 10) }
