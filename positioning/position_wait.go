package positioning

import (
	"log/slog"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/stored"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/procedure"
)

// A PositionWait is a request that waits for one user's report. Store it under the key
// of its User, as JSON if you like. One with a Server must be found by its SentID too.
type PositionWait struct {
	User      identity.URI `json:"user"`
	Requester identity.URI `json:"requester"`
	RequestID string       `json:"request_id"` // the requester's
	SentID    string       `json:"sent_id"`    // ours

	// Server is the participating function that was asked, if the user is not ours.
	Server identity.URI `json:"server,omitempty"`

	Filters []AreaFilter     `json:"filters,omitempty"`
	Expires time.Time        `json:"expires"`
	Source  procedure.Source `json:"source,omitzero"`
}

// An AreaFilter holds a report back unless its user is inside an area, or outside it.
type AreaFilter struct {
	Area   string `json:"area"`
	Inside bool   `json:"inside"`
}

type plainWait PositionWait

// MarshalJSON writes the wait with its format version.
func (w PositionWait) MarshalJSON() ([]byte, error) { return stored.MarshalVersioned(1, plainWait(w)) }

// UnmarshalJSON reads what this release or an earlier one wrote. Any other JSON is an
// error that wraps mcx.ErrMalformed.
func (w *PositionWait) UnmarshalJSON(data []byte) error {
	return stored.UnmarshalVersioned(data, "the wait for a position", 1, (*plainWait)(w), func(w *plainWait) bool {
		return w.User != "" && w.Requester != "" && w.SentID != ""
	})
}

// A PositionWaitChange stores a wait, or removes it if After is zero.
type PositionWaitChange struct {
	Wait  PositionWait
	After time.Duration // when the host may forget it
}

// Kind returns "location-request".
func (PositionWaitChange) Kind() procedure.ChangeKind { return "location-request" }

// LogValue returns "user", "requester", "request_id", "sent_id" and "seconds".
func (c PositionWaitChange) LogValue() slog.Value {
	return slog.GroupValue(slog.String("user", string(c.Wait.User)), slog.String("requester", string(c.Wait.Requester)),
		slog.String("request_id", c.Wait.RequestID), slog.String("sent_id", c.Wait.SentID), slog.Int("seconds", mcmsg.Seconds(c.After)))
}

// A PositionChange stores a report as its user's last.
type PositionChange struct {
	User   identity.URI
	Report *location.Document
}

// Kind returns "location".
func (PositionChange) Kind() procedure.ChangeKind { return "location" }

// LogValue returns "user", and not the position.
func (c PositionChange) LogValue() slog.Value {
	return slog.GroupValue(slog.String("user", string(c.User)))
}
