package registration

import (
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
)

// A User is all that a participating function keeps of one user in one service. The
// zero User is unknown, and one with only its Service and ID is logged out.
//
// Store it under those two, as JSON if you like. The host must also find it by the
// [identity.URI.BindingKey] of each client's PublicID, and by the Value of each tag.
// Decisions never change a User in place.
type User struct {
	Service mcx.Service  `json:"service"`
	ID      identity.URI `json:"id"`
	Clients []Client     `json:"clients,omitempty"`
	Aliases []Record     `json:"aliases,omitempty"`

	// Subscriptions are those to this user's affiliations and aliases.
	Subscriptions []Subscription `json:"subscriptions,omitempty"`

	// Owners has an entry for each group or alias whose owner has been told of the user.
	Owners []OwnerLink `json:"owners,omitempty"`

	// Stamp is the Timestamp of our last PUBLISH to an owner, in microseconds. See [User.StampOn].
	Stamp int64 `json:"stamp,omitempty"`

	Source procedure.Source `json:"source,omitzero"`
}

// MaxClients is the most clients at which one user can be logged in. Past it a log-in
// gets 413.
const MaxClients = 64

// maxClientID is the most bytes in a client's ID. A real one has 45.
const maxClientID = 256

// A Client is one device at which a user is logged in.
type Client struct {
	ID       pidf.ClientID `json:"id"`
	PublicID identity.URI  `json:"public_id"`
	Expires  time.Time     `json:"expires,omitzero"` // zero is never

	// NotAfter is as far as the last valid token can take the binding: see [Policy.MaxBinding].
	NotAfter time.Time `json:"not_after,omitzero"`

	// Registered means that a REGISTER made the binding, and not a PUBLISH.
	Registered        bool   `json:"registered,omitempty"`
	RegistrationToken string `json:"registration_token,omitempty"` // tells the registrations of one identity apart

	Settings Settings `json:"settings,omitzero"`
	Groups   []Record `json:"groups,omitempty"`
	Tags     []Tag    `json:"tags,omitempty"`
}

// Settings are what a client has published about itself. The zero Settings are none.
type Settings struct {
	AnswerMode   answermode.Mode       `json:"answer_mode,omitempty"`
	Multiplex    bool                  `json:"multiplex,omitempty"`
	ProfileIndex optional.Value[uint8] `json:"profile_index,omitzero"` // which of the user's profiles is active
}

// A Record is one client's affiliation to a group, or a user's functional alias.
type Record struct {
	ID      identity.URI `json:"id"`
	Status  pidf.Status  `json:"status"`
	Expires time.Time    `json:"expires,omitzero"` // zero is never

	// PID is that of our last PUBLISH to the owner, while the record waits for it.
	PID string `json:"p_id,omitempty"`

	TakeOver bool `json:"take_over,omitempty"` // the alias is wanted even if another user must lose it
	ByCall   bool `json:"by_call,omitempty"`   // the group is wanted by a call that has no answer yet
}

// wanted reports whether the record holds, or is on its way to.
func (r Record) wanted() bool {
	return r.Status == pidf.Affiliating || r.Status == pidf.Affiliated || r.Status == pidf.Activating || r.Status == pidf.Activated
}

// A Topic is one of the three things that a client publishes.
type Topic string

// The topics.
const (
	OfSettings     Topic = "settings"
	OfAffiliations Topic = "affiliation"
	OfAliases      Topic = "aliases"
)

func (t Topic) kind() pidf.Kind {
	if t == OfAliases {
		return pidf.Aliases
	}
	return pidf.Affiliations
}

// statuses returns what a record is called on its way in, once it holds, and on its way out.
func (t Topic) statuses() (coming, there, going pidf.Status) {
	if t == OfAliases {
		return pidf.Activating, pidf.Activated, pidf.Deactivating
	}
	return pidf.Affiliating, pidf.Affiliated, pidf.Deaffiliating
}

// A Tag is the SIP-ETag that a sender holds for what it has published (RFC 3903).
type Tag struct {
	Sender identity.URI `json:"sender"`
	Topic  Topic        `json:"topic"`
	Value  string       `json:"value"`
}

// A Subscription is a dialog whose far end hears of each change (RFC 6665).
type Subscription struct {
	Dialog  procedure.DialogID `json:"dialog"`
	Topic   Topic              `json:"topic"`
	Expires time.Time          `json:"expires,omitzero"` // zero is never

	// Subscriber is the client or the server that gets the NOTIFYs, at Address.
	Subscriber procedure.Recipient `json:"subscriber"`
	Address    identity.URI        `json:"address"`

	// User and Client say for whom. At an owner, User is also whom it is about.
	User   identity.URI  `json:"user"`
	Client pidf.ClientID `json:"client,omitempty"`

	// Only are the clients that a filter names. If it is empty, all are meant.
	Only []string `json:"only,omitempty"`
}

func lapsed(expires, now time.Time) bool { return !expires.IsZero() && !now.Before(expires) }

// IsZero reports whether there is nothing to store.
func (u User) IsZero() bool {
	return len(u.Clients) == 0 && len(u.Aliases) == 0 && len(u.Subscriptions) == 0 && len(u.Owners) == 0
}

// Binding returns the binding of one of the user's clients, as a decision takes it.
func (u User) Binding(c Client) procedure.Binding {
	return procedure.Binding{ID: u.ID, PublicID: c.PublicID, Expires: c.Expires}
}

// ClientAt returns the client that is logged in at one of a request's asserted
// identities. Of several it returns the newest.
func (u User) ClientAt(now time.Time, public ...identity.URI) (Client, bool) {
	clients := u.clientsAt(now, public)
	if len(clients) == 0 {
		return Client{}, false
	}
	return *clients[len(clients)-1], true
}

func (u User) clientsAt(now time.Time, public []identity.URI) (clients []*Client) {
	for i := range u.Clients {
		if c := &u.Clients[i]; !lapsed(c.Expires, now) && c.isAt(public) {
			clients = append(clients, c)
		}
	}
	return clients
}

func (c *Client) isAt(public []identity.URI) bool {
	return slices.ContainsFunc(public, func(id identity.URI) bool { return id == c.PublicID || id.BindingKey() == c.PublicID.BindingKey() })
}

// ClientsFor returns the clients that a call or a message for the user goes to, the newest
// first: those that are affiliated to the group if any is, and else all that are logged in.
// The group may be empty.
func (u User) ClientsFor(now time.Time, group identity.URI) []Client {
	var all, affiliated []Client
	for _, c := range slices.Backward(u.Clients) {
		if lapsed(c.Expires, now) {
			continue
		}
		all = append(all, c)
		if len(u.Clients) > 1 && group != "" && slices.ContainsFunc(c.Groups, func(r Record) bool { return r.wanted() && r.ID.Equal(group) }) {
			affiliated = append(affiliated, c)
		}
	}
	if affiliated != nil {
		return affiliated
	}
	return all
}

// Affiliations returns the groups that count as affiliated at any client, which includes
// those that wait for their owner.
func (u User) Affiliations(now time.Time) identity.Set {
	var groups []identity.URI
	for _, c := range u.Clients {
		for _, r := range c.Groups {
			if r.wanted() && !lapsed(r.Expires, now) && !lapsed(c.Expires, now) {
				groups = append(groups, r.ID)
			}
		}
	}
	return identity.NewSet(groups...)
}

// ActiveAliases returns the aliases that their owners have granted. They end with the user's
// last binding.
func (u User) ActiveAliases(now time.Time) identity.Set {
	if len(u.Clients) > 0 && !slices.ContainsFunc(u.Clients, func(c Client) bool { return !lapsed(c.Expires, now) }) {
		return identity.Set{}
	}
	var aliases []identity.URI
	for _, r := range u.Aliases {
		if r.Status == pidf.Activated && !lapsed(r.Expires, now) {
			aliases = append(aliases, r.ID)
		}
	}
	return identity.NewSet(aliases...)
}

// Due returns when [Policy.Expire] next has something to do, which may be past, or the zero
// time for never.
func (u User) Due() (due time.Time) {
	records := func(list []Record) {
		for _, r := range list {
			due = earlier(due, r.Expires)
		}
	}
	for _, c := range u.Clients {
		due = earlier(due, c.Expires)
		records(c.Groups)
	}
	records(u.Aliases)
	for i := range u.Owners {
		due = earlier(due, u.Owners[i].due())
	}
	return earlier(due, firstToEnd(u.Subscriptions))
}

func firstToEnd(subscriptions []Subscription) (due time.Time) {
	for _, s := range subscriptions {
		due = earlier(due, s.Expires)
	}
	return due
}

// earlier takes the zero time for never.
func earlier(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}

func (u User) clone() User {
	u.Clients, u.Aliases = slices.Clone(u.Clients), slices.Clone(u.Aliases)
	u.Subscriptions, u.Owners = slices.Clone(u.Subscriptions), slices.Clone(u.Owners)
	for i := range u.Clients {
		c := &u.Clients[i]
		c.Groups, c.Tags = slices.Clone(c.Groups), slices.Clone(c.Tags)
	}
	return u
}

func (u *User) client(id pidf.ClientID) *Client {
	if i := slices.IndexFunc(u.Clients, func(c Client) bool { return c.ID == id }); i >= 0 {
		return &u.Clients[i]
	}
	return nil
}

// tagged returns the client for which a sender holds a tag, and the tag's topic.
func (u *User) tagged(sender identity.URI, value string) (*Client, Topic) {
	for i := range u.Clients {
		for _, tag := range u.Clients[i].Tags {
			if tag.Value == value && tag.Sender.Equal(sender) {
				return &u.Clients[i], tag.Topic
			}
		}
	}
	return nil, ""
}
