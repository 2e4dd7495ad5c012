package controlling

import (
	"log/slog"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/procedure"
)

// A CallChange replaces the stored call. If Released is set, the host deletes it.
type CallChange struct {
	Call              Call
	Started, Released bool
}

// Kind returns "session" if the call starts or is released, and otherwise [procedure.KindRecord].
func (c CallChange) Kind() procedure.ChangeKind {
	if c.Started || c.Released {
		return "session"
	}
	return procedure.KindRecord
}

// LogValue returns "state" and "session", with "group" or "emergency" where they apply.
func (c CallChange) LogValue() slog.Value {
	state := "running"
	switch {
	case c.Released:
		state = "released"
	case c.Started:
		state = "started"
	}
	attrs := []slog.Attr{slog.String("state", state), uriAttr("session", c.Call.Session())}
	if group := c.Call.Group(); group != "" {
		attrs = append(attrs, uriAttr("group", group))
	}
	if c.Call.PrivateEmergency() {
		attrs = append(attrs, slog.Bool("emergency", true))
	}
	return slog.GroupValue(attrs...)
}

// A LegChange replaces a user's stored leg. If its state is [Out], the host deletes
// it. A result has at most one for each user.
//
// Tell the media plane of a leg that has Moved before you send the result's
// messages, and the subscribers to conference events (RFC 4575) after.
type LegChange struct {
	Leg Leg

	// Moved means that the user came, went, was answered or has a new dialog.
	Moved bool

	// SDP is the offer or the answer that the user's side has just sent, if any.
	SDP string

	// AsksForFloor means that the user, who is now in, wants to talk at once.
	AsksForFloor bool

	// SessionTimer starts the dialog's session timer afresh, unless it is zero. If
	// the session expires, call [Policy.Remove].
	SessionTimer procedure.SessionTimer
}

// Kind returns "leg" if the leg has Moved, and otherwise [procedure.KindRecord].
func (c LegChange) Kind() procedure.ChangeKind {
	if c.Moved {
		return "leg"
	}
	return procedure.KindRecord
}

// LogValue returns "user" and "state". A failed leg is "out".
func (c LegChange) LogValue() slog.Value {
	state := c.Leg.State()
	if !state.live() {
		state = Out
	}
	return slog.GroupValue(uriAttr("user", c.Leg.User()), slog.String("state", string(state)))
}

// A StateChange replaces a group's stored state.
type StateChange struct {
	Group identity.URI
	State GroupState

	// Declared means that the condition has changed, or who declared it. Otherwise
	// only the alerts have.
	Declared bool
}

// Kind returns "group-state" if Declared is set, and otherwise [procedure.KindRecord].
func (c StateChange) Kind() procedure.ChangeKind {
	if c.Declared {
		return "group-state"
	}
	return procedure.KindRecord
}

// LogValue returns "group", and the users who declared "emergency" and
// "imminent_peril".
func (c StateChange) LogValue() slog.Value {
	users := func(condition Condition) []identity.URI {
		if c.State.Condition() != condition {
			return []identity.URI{}
		}
		return c.State.DeclaredBy()
	}
	return slog.GroupValue(uriAttr("group", c.Group), slog.Any("emergency", users(Emergency)), slog.Any("imminent_peril", users(ImminentPeril)))
}

// An AlertChange reports an alert, for a log or a dispatcher's screen. There is
// nothing to store: the same result has the group's new state, or the private call's.
type AlertChange struct {
	Owner identity.URI
	Group identity.URI // empty in a private call

	// Raised is false for a cancellation. A raised alert replaces the owner's last.
	Raised bool
}

// Kind returns "alert".
func (AlertChange) Kind() procedure.ChangeKind { return "alert" }

// LogValue returns "user", "state" and, if there is one, "group".
func (c AlertChange) LogValue() slog.Value {
	state := "cancelled"
	if c.Raised {
		state = "raised"
	}
	attrs := []slog.Attr{uriAttr("user", c.Owner), slog.String("state", state)}
	if c.Group != "" {
		attrs = append(attrs, uriAttr("group", c.Group))
	}
	return slog.GroupValue(attrs...)
}

func uriAttr(key string, uri identity.URI) slog.Attr { return slog.String(key, string(uri)) }
