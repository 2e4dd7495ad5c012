package registration

import (
	"cmp"
	"log/slog"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
)

// A UserChange replaces a stored [User]. If [User.IsZero], the host deletes it: its
// Service and ID still say which. Otherwise the host calls [Policy.Expire] at [User.Due].
//
// The other changes to a user report what has happened, for an index, a log or a screen.
// There is nothing more to store.
type UserChange struct{ User User }

// Kind returns [procedure.KindRecord].
func (UserChange) Kind() procedure.ChangeKind { return procedure.KindRecord }

// LogValue returns "user".
func (c UserChange) LogValue() slog.Value { return slog.GroupValue(text("user", c.User.ID)) }

// A BindingChange reports that a client has logged in, has extended its log-in, or is
// logged off. After the last, end that client's calls and sessions. End its subscriptions to
// other users too, each with a terminated NOTIFY and [Policy.Unsubscribe].
type BindingChange struct {
	Service mcx.Service
	User    identity.URI
	Client  Client

	// For is how long the binding lasts from now. It is zero for one that has ended.
	For time.Duration

	// CameBack means that the client has logged in anew while it was logged in, as after a
	// reboot. End its old calls and sessions. Send the outcome's PUBLISH for a group only once
	// the call in that group has ended at its owner, which then invites the client again.
	CameBack bool
}

// Kind returns "binding".
func (BindingChange) Kind() procedure.ChangeKind { return "binding" }

// LogValue returns "user", "client", "state" and "public_id", and while the binding lasts
// "seconds" and any "registration_token".
func (c BindingChange) LogValue() slog.Value {
	attrs := []slog.Attr{text("user", c.User), text("client", c.Client.ID), text("public_id", c.Client.PublicID)}
	if c.For == 0 {
		return slog.GroupValue(append(attrs, text("state", "ended"))...)
	}
	attrs = append(attrs, text("state", "bound"), slog.Int64("seconds", int64(c.For/time.Second)))
	return slog.GroupValue(unlessEmpty(attrs, "registration_token", c.Client.RegistrationToken)...)
}

// A SettingsChange reports what a client has published.
type SettingsChange struct {
	User     identity.URI
	Client   pidf.ClientID
	Settings Settings
}

// Kind returns "settings".
func (SettingsChange) Kind() procedure.ChangeKind { return "settings" }

// LogValue returns "user", "client" and "multiplex", and any "answer_mode" and "profile_index".
func (c SettingsChange) LogValue() slog.Value {
	attrs := []slog.Attr{text("user", c.User), text("client", c.Client), slog.Bool("multiplex", c.Settings.Multiplex)}
	if index, err := c.Settings.ProfileIndex.Get(); err == nil {
		attrs = append(attrs, slog.Int("profile_index", int(index)))
	}
	return slog.GroupValue(unlessEmpty(attrs, "answer_mode", c.Settings.AnswerMode)...)
}

// A StatusChange reports that an affiliation or an alias has a new status.
type StatusChange struct {
	Topic  Topic
	User   identity.URI
	Client pidf.ClientID // of an affiliation
	ID     identity.URI  // of the group or the alias
	Status pidf.Status   // empty if the record is gone
}

// Kind returns "affiliation" or "alias".
func (c StatusChange) Kind() procedure.ChangeKind {
	if c.Topic == OfAliases {
		return "alias"
	}
	return "affiliation"
}

// LogValue returns "user" and "status", with "alias", or with "group" and "client".
func (c StatusChange) LogValue() slog.Value {
	attrs := []slog.Attr{text("user", c.User), text("status", cmp.Or(c.Status, "none"))}
	if c.Topic == OfAliases {
		return slog.GroupValue(append(attrs, text("alias", c.ID))...)
	}
	return slog.GroupValue(unlessEmpty(append(attrs, text("group", c.ID)), "client", c.Client)...)
}

// A DialogChange reports a subscription that is over without a last NOTIFY, so that the
// host forgets its dialog.
type DialogChange struct{ Dialog procedure.DialogID }

// Kind returns [procedure.KindRecord].
func (DialogChange) Kind() procedure.ChangeKind { return procedure.KindRecord }

// LogValue returns "dialog".
func (c DialogChange) LogValue() slog.Value { return slog.GroupValue(text("dialog", c.Dialog)) }

// An OverruledChange reports that a PUBLISH to an owner is out of date before it has its
// answer. The host stops retransmitting the one whose pidf has this p-id.
type OverruledChange struct{ PID string }

// Kind returns [procedure.KindRecord].
func (OverruledChange) Kind() procedure.ChangeKind { return procedure.KindRecord }

// LogValue returns "p_id".
func (c OverruledChange) LogValue() slog.Value { return slog.GroupValue(text("p_id", c.PID)) }

func text[T ~string](key string, value T) slog.Attr { return slog.String(key, string(value)) }

func unlessEmpty[T ~string](attrs []slog.Attr, key string, value T) []slog.Attr {
	if value == "" {
		return attrs
	}
	return append(attrs, text(key, value))
}
