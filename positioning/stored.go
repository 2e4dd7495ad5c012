package positioning

import (
	"encoding/json"
	"errors"
	"log/slog"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/procedure"
)

// A PositionWait is a request that waits for one user's report. The decisions store it
// themselves, so a host needs this type only to [Restore] one.
type PositionWait struct {
	User      identity.URI `json:"user"`
	Requester identity.URI `json:"requester"`
	RequestID string       `json:"request_id"` // the requester's
	SentID    string       `json:"sent_id"`    // ours

	// Server is the participating function that was asked, if the user is not ours.
	Server identity.URI `json:"server,omitempty"`

	Filters []location.Filter `json:"filters,omitempty"`
	Expires time.Time         `json:"expires"`
	Source  procedure.Source  `json:"source,omitzero"`
}

// MarshalJSON writes the wait with its format version.
func (w PositionWait) MarshalJSON() ([]byte, error) { return waits.Marshal(wait(w)) }

// UnmarshalJSON reads what this release or an earlier one wrote. Any other JSON is an
// error that wraps mcx.ErrMalformed.
func (w *PositionWait) UnmarshalJSON(data []byte) error { return waits.Unmarshal(data, (*wait)(w)) }

// A wait is written by its requester's decisions alone, under what a report is looked up by: the
// user, and the server that was asked, if any. A report ends it with the event answered.
type wait PositionWait

const answered procedure.EventName = "answered"

var (
	waits = engine.NewShelf("positioning.wait", "the wait for a position", 1, func(w *wait) error {
		if w.User == "" || w.Requester == "" || w.SentID == "" {
			return errors.New("it lacks a user, a requester or our ID")
		}
		return nil
	})
	waitsAtServer = engine.Shelf[wait]{Kind: "positioning.server", Codec: waits.Codec}
)

// digest makes any text fit for a key or a RequestId.
func digest(text string) string { return engine.Digest(text, 12) }

func (w *wait) id() string { return string(w.Requester.Key()) + " " + digest(w.SentID) }

func (w *wait) keep(r *engine.Run, lasts time.Duration) {
	waits.Keep(r, w.User.Key(), w.id(), *w, lasts)
	if w.Server != "" {
		waitsAtServer.Keep(r, w.Server.Key(), digest(w.SentID), *w, lasts)
	}
}

func (w *wait) end(r *engine.Run) {
	w.announce(r, 0)
	r.Out.Events = append(r.Out.Events, procedure.Event{Key: waits.Key(w.Requester.Key(), w.id()), Name: answered, Value: waits.Of(*w)})
}

func (w *wait) announce(r *engine.Run, lasts time.Duration) {
	r.Announce("location-request", engine.Text("user", w.User), engine.Text("requester", w.Requester),
		slog.String("request_id", w.RequestID), slog.String("sent_id", w.SentID), slog.Int("seconds", mcmsg.Seconds(lasts)))
}

// A Position is a user's last report, in clear, and when it came. The zero Position is unknown.
type Position struct {
	Report *location.Document
	At     time.Time
}

type position struct {
	Report document  `json:"report"`
	At     time.Time `json:"at"`
}

var positions = engine.NewShelf(engine.PositionKey("").Kind, "the position", 1, func(p *position) error {
	if p.Report.doc == nil || p.Report.doc.Report == nil {
		return errors.New("it has no report")
	}
	return nil
})

// FindPosition returns a user's last position, which is forgotten when the user logs off. Its
// report is shared, so do not change it. The error is [procedure.Needs], or tells of a damaged value.
func FindPosition(s *procedure.Stored, user identity.URI) (Position, error) {
	r := engine.Reading(s)
	last, _ := positions.Get(r, user.Key(), "")
	return Position{last.Report.doc, last.At}, r.Err()
}

// A document is stored as its XML, in clear, with a mark on what came encrypted.
type document struct{ doc *location.Document }

func (d document) MarshalJSON() ([]byte, error) {
	text, err := d.doc.Marshal(engine.AtRest)
	if err != nil {
		return nil, err
	}
	return json.Marshal(string(text))
}

func (d *document) UnmarshalJSON(data []byte) (err error) {
	var text string
	if err = json.Unmarshal(data, &text); err != nil {
		return err
	}
	if d.doc, err = location.Parse([]byte(text)); err == nil {
		d.doc, err = d.doc.Decrypt(engine.AtRest)
	}
	return err
}

// Restore returns the changes that store a user's last position, unless that is unknown, and
// those of the waits that have not expired. It is for a host that starts with such values.
func Restore(now time.Time, user identity.URI, last Position, waiting ...PositionWait) procedure.Outcome {
	r := engine.Run{Allowed: true}
	if last.Report != nil {
		positions.Put(&r, user.Key(), "", position{document{last.Report}, last.At})
	}
	for _, w := range waiting {
		if now.Before(w.Expires) {
			(*wait)(&w).keep(&r, w.Expires.Sub(now))
		}
	}
	return r.Outcome()
}

// Event decides an event of the area "positioning". It forgets the position of a user who has
// logged off, or a wait that a report has answered.
func (p Policy) Event(event procedure.Event, facts procedure.HostFacts) procedure.Outcome {
	r := engine.Over(p.Policy, facts.Stored)
	r.Allowed = true
	switch event.Name { //nolint:exhaustive // nothing here has a timer or a dialog
	case engine.LoggedOff:
		positions.Delete(&r, event.Key.Owner, "")
	case answered:
		w, err := waits.Open(event.Value)
		r.Adopt(err)
		waits.Delete(&r, w.User.Key(), w.id())
		if w.Server != "" {
			waitsAtServer.Delete(&r, w.Server.Key(), digest(w.SentID))
		}
	}
	return r.Outcome()
}
