package procedure

import (
	"log/slog"
	"time"

	"github.com/mcx/mcx/internal/mcmsg"
)

// OldChange is a change with no key. It goes once every package has keys.
type OldChange interface {
	Kind() ChangeKind
	LogValue() slog.Value
}

// ChangeKind is that of an OldChange.
type ChangeKind string

// KindRecord is that of an OldChange.
const KindRecord ChangeKind = "record"

// OldTimer is a timer with no key.
type OldTimer struct {
	Name  TimerName
	After time.Duration
}

// TimerName is that of an OldTimer.
type TimerName string

// Kind returns "timer".
func (OldTimer) Kind() ChangeKind { return "timer" }

// LogValue returns the name and the seconds.
func (t OldTimer) LogValue() slog.Value {
	return slog.GroupValue(slog.String("name", string(t.Name)), slog.Int("seconds", mcmsg.Seconds(t.After)))
}

// SessionTimer is that of RFC 4028.
type SessionTimer struct {
	Interval  time.Duration
	WeRefresh bool
}
