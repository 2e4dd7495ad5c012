package registration

import (
	"log/slog"
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
)

// A Membership is what a group's owner keeps of one user in one service. The zero
// Membership is a user who is not affiliated.
//
// Store it under the key of its Group, beside that group's call, and find it by Service and
// User. Its JSON is like a [User]'s. Call [Policy.Check] at [Membership.Due].
type Membership struct {
	Service mcx.Service     `json:"service"`
	Group   identity.URI    `json:"group"`
	User    identity.URI    `json:"user"`
	Clients []pidf.ClientID `json:"clients,omitempty"`
	Expires time.Time       `json:"expires,omitzero"` // zero is never

	// Function is the participating function that has last spoken for the user.
	Function identity.URI `json:"function,omitempty"`

	Subscriptions []Subscription   `json:"subscriptions,omitempty"`
	Contact       Contact          `json:"contact,omitzero"`
	Source        procedure.Source `json:"source,omitzero"`
}

// IsZero reports whether there is nothing to store.
func (m Membership) IsZero() bool { return len(m.Clients) == 0 && len(m.Subscriptions) == 0 }

// Affiliated returns the clients with which the user is affiliated now.
func (m Membership) Affiliated(now time.Time) []pidf.ClientID {
	if lapsed(m.Expires, now) {
		return nil
	}
	return m.Clients
}

// WithoutDialog returns the membership less a subscription whose dialog is gone.
func (m Membership) WithoutDialog(dialog procedure.DialogID) Membership {
	if findDialog(m.Subscriptions, dialog) != nil {
		m.Subscriptions = withoutDialog(m.Subscriptions, dialog)
		m.Contact.unsubscribed(len(m.Subscriptions))
	}
	return m
}

// An Alias is what the owner of a functional alias keeps of it in one service. The zero
// Alias is one that nobody holds. Store it under Service and the key of its ID. Its JSON is
// like a [User]'s. Call [Policy.Check] at [Alias.Due].
type Alias struct {
	Service       mcx.Service      `json:"service"`
	ID            identity.URI     `json:"id"`
	Holders       []Holder         `json:"holders,omitempty"` // the oldest first
	Subscriptions []Subscription   `json:"subscriptions,omitempty"`
	Contacts      []AliasContact   `json:"contacts,omitempty"` // one for each user who holds it or is subscribed
	Source        procedure.Source `json:"source,omitzero"`
}

// A Holder is a user who has activated an alias.
type Holder struct {
	User    identity.URI `json:"user"`
	Expires time.Time    `json:"expires,omitzero"` // zero is never
}

// IsZero reports whether there is nothing to store.
func (a Alias) IsZero() bool { return len(a.Holders) == 0 && len(a.Subscriptions) == 0 }

// HeldBy returns the users who hold the alias now, the oldest first.
func (a Alias) HeldBy(now time.Time) (users []identity.URI) {
	for _, h := range a.Holders {
		if !lapsed(h.Expires, now) {
			users = append(users, h.User)
		}
	}
	return users
}

// WithoutDialog returns the alias less a subscription whose dialog is gone.
func (a Alias) WithoutDialog(dialog procedure.DialogID) Alias {
	if s := findDialog(a.Subscriptions, dialog); s != nil {
		a.Subscriptions = withoutDialog(a.Subscriptions, dialog)
		c := a.contact(s.User)
		c.unsubscribed(countOf(a.Subscriptions, s.User))
		a.setContact(c)
	}
	return a
}

func (a *Alias) holds(user identity.URI) bool {
	return slices.ContainsFunc(a.Holders, func(h Holder) bool { return h.User.Equal(user) })
}

// AliasRules are an alias's entry in the service configuration.
type AliasRules struct {
	Users identity.Set // who may hold it

	// MaxHolders is max-simultaneous-activations. If it is absent there is no limit.
	MaxHolders optional.Value[uint]

	// AllowTakeOver lets a user with the right to do so displace the oldest holder.
	AllowTakeOver bool
}

// A MembershipChange replaces a stored [Membership], or deletes it if that is zero.
type MembershipChange struct {
	Membership Membership

	// Published means that the user's clients have been replaced. Joined and Left mean that
	// there were none before, or are none now. After Left, tell the group's call with
	// controlling.Policy.Deaffiliated.
	Published, Joined, Left bool

	// CatchUp means that a client has come, or come back. It may have missed a call
	// or an alert, so ask controlling.Policy.Affiliated.
	CatchUp bool
}

// Kind returns "owner-affiliation", or [procedure.KindRecord] if only a subscription has changed.
func (c MembershipChange) Kind() procedure.ChangeKind {
	if !c.Published {
		return procedure.KindRecord
	}
	return "owner-affiliation"
}

// LogValue returns "user", "group" and "clients".
func (c MembershipChange) LogValue() slog.Value {
	m := c.Membership
	return slog.GroupValue(text("user", m.User), text("group", m.Group), slog.Any("clients", append([]pidf.ClientID{}, m.Clients...)))
}

// An AliasChange replaces a stored [Alias], or deletes it if that is zero.
type AliasChange struct{ Alias Alias }

// Kind returns [procedure.KindRecord].
func (AliasChange) Kind() procedure.ChangeKind { return procedure.KindRecord }

// LogValue returns "alias".
func (c AliasChange) LogValue() slog.Value { return slog.GroupValue(text("alias", c.Alias.ID)) }

// A HolderChange reports that a user has got or lost an alias at its owner.
type HolderChange struct {
	Alias, User identity.URI
	Holds       bool
}

// Kind returns "owner-alias".
func (HolderChange) Kind() procedure.ChangeKind { return "owner-alias" }

// LogValue returns "user", "alias" and "status".
func (c HolderChange) LogValue() slog.Value {
	status := pidf.Status("none")
	if c.Holds {
		status = pidf.Activated
	}
	return slog.GroupValue(text("user", c.User), text("alias", c.Alias), text("status", status))
}
