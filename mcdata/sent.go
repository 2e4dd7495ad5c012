package mcdata

import (
	"log/slog"
	"slices"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/stored"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
)

// A Record is what the controlling function keeps of a message, to tell a true notification
// from a forged one. The zero Record is none.
//
// Store it under its Sender and its ID, so that another user's message with the same IDs
// does not replace it. Take the events of one key one at a time. Its JSON has a format
// version, and every later release reads it.
type Record struct {
	Sender identity.URI `json:"sender"`
	ID     ID           `json:"id"`
	Group  identity.URI `json:"group,omitempty"` // empty between two users

	Recipients identity.Set `json:"recipients"`

	// These are set only for the announcement of a file.
	File        bool                  `json:"file,omitempty"`
	URL         string                `json:"url,omitempty"`
	Application optional.Value[uint8] `json:"application,omitzero"`
	Rejected    []identity.URI        `json:"rejected,omitempty"`
	Downloaded  []identity.URI        `json:"downloaded,omitempty"`

	// Started names the start of the file's [TDC2], while that runs.
	Started time.Time `json:"started,omitzero"`

	// NameDigest is a digest of the application's name in the message, so that a notification
	// can only repeat that name. A record of format version 1 has none.
	NameDigest string `json:"name_digest,omitempty"`

	Source procedure.Source `json:"source,omitzero"`
}

type plainRecord Record

// MarshalJSON writes the record with its format version.
func (r Record) MarshalJSON() ([]byte, error) { return stored.MarshalVersioned(2, plainRecord(r)) }

// UnmarshalJSON reads what this release or an earlier one wrote. Any other JSON is an error
// that wraps mcx.ErrMalformed.
func (r *Record) UnmarshalJSON(data []byte) error {
	return stored.UnmarshalVersioned(data, "the record", 2, (*plainRecord)(r), func(r *plainRecord) bool {
		if r.Sender == "" {
			return r.ID == ID{} && r.Recipients.Len() == 0 && !r.File // the zero Record
		}
		// A file is deleted by the count of its rejections, so each must be another recipient's.
		reported := slices.Concat(r.Rejected, r.Downloaded)
		return r.Recipients.Len() > 0 && (r.File || len(reported) == 0) && identity.NewSet(r.Rejected...).Len() == len(r.Rejected) &&
			!slices.ContainsFunc(reported, func(user identity.URI) bool { return !r.Recipients.Contains(user) })
	})
}

// A RecordChange stores a [Record]. Apply it before anything is sent.
type RecordChange struct {
	Record Record

	// Keep is how long to keep a new record: a day, or until its [TDC2] has ended if that is
	// later. It is zero for an update of a stored record, which expires when it would have.
	Keep time.Duration

	quiet bool // only a download or an expiry has been noted
}

// Kind returns "sent", or [procedure.KindRecord] if only a download or an expiry has been noted.
func (c RecordChange) Kind() procedure.ChangeKind {
	if c.quiet {
		return procedure.KindRecord
	}
	return "sent"
}

// LogValue returns "service", "conversation", "message", "sender" and "recipients", and any
// "group" and "rejected".
func (c RecordChange) LogValue() slog.Value {
	r, service := c.Record, "sds"
	if r.File {
		service = "fd"
	}
	attrs := append(r.ID.attrs(), slog.String("service", service), slog.String("sender", string(r.Sender)), slog.Any("recipients", r.Recipients))
	if r.Group != "" {
		attrs = append(attrs, slog.String("group", string(r.Group)))
	}
	if len(r.Rejected) > 0 {
		attrs = append(attrs, slog.Any("rejected", r.Rejected))
	}
	return slog.GroupValue(attrs...)
}

func (id ID) attrs() []slog.Attr {
	return []slog.Attr{slog.String("conversation", id.Conversation.String()), slog.String("message", id.Message.String())}
}

// The timers.
const (
	TDC2 procedure.TimerName = "TDC2" // how long a file is kept; see Policy.FileExpired
	TDP1 procedure.TimerName = "TDP1" // the pause before a message is delivered again; see Policy.Redeliver
)

// A Timer starts or stops the timer of one [Record] or [Held]. When it expires, pass it to
// the procedure that its name points to.
type Timer struct {
	procedure.OldTimer

	// User, Sender and ID are that value's key. User is the sender for TDC2, and the recipient
	// for TDP1. Only TDP1 has a Sender.
	User, Sender identity.URI
	ID           ID

	// Started names this start, so that an expiry that is late or repeated does nothing.
	Started time.Time
}

// LogValue returns "name", "seconds", "conversation", "message", "user" and any "sender".
func (t Timer) LogValue() slog.Value {
	attrs := slices.Concat(t.OldTimer.LogValue().Group(), t.ID.attrs(), []slog.Attr{slog.String("user", string(t.User))})
	if t.Sender != "" {
		attrs = append(attrs, slog.String("sender", string(t.Sender)))
	}
	return slog.GroupValue(attrs...)
}

// A FileChange tells the host that a record needs its file no longer. Delete the file, unless
// another record's TDC2 still holds it. The URL is the sender's word, so check that it is yours.
type FileChange struct{ URL string }

// Kind returns "file".
func (FileChange) Kind() procedure.ChangeKind { return "file" }

// LogValue returns "url".
func (c FileChange) LogValue() slog.Value { return slog.GroupValue(slog.String("url", c.URL)) }
