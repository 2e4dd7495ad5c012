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

// A User is what a participating function knows of one user in one service. The zero User is logged
// out. [FindUser] puts one together from the stored values, and [Policy.Restore] takes one apart.
type User struct {
	Service mcx.Service
	ID      identity.URI
	Clients []Client // the newest last
	Aliases []Entry

	logIns logIns // for what the fields above lack
	links  []wholeLink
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
	Groups   []Entry  `json:"groups,omitempty"`
	Tags     []Tag    `json:"tags,omitempty"`
}

// A Tag is the SIP-ETag that a sender holds for what it has published about a client (RFC 3903).
type Tag struct {
	Sender identity.URI `json:"sender"`
	Topic  Topic        `json:"topic"`
	Value  string       `json:"value"`
}

// Settings are what a client has published about itself. The zero Settings are none.
type Settings struct {
	AnswerMode   answermode.Mode       `json:"answer_mode,omitempty"`
	Multiplex    bool                  `json:"multiplex,omitempty"`
	ProfileIndex optional.Value[uint8] `json:"profile_index,omitzero"` // which of the user's profiles is active
}

// An Entry is one client's affiliation to a group, or a user's functional alias.
type Entry struct {
	ID      identity.URI `json:"id"`
	Status  pidf.Status  `json:"status"`
	Expires time.Time    `json:"expires,omitzero"` // zero is never

	// PID is the p-id of our last PUBLISH to the owner, while the entry waits for it.
	PID string `json:"p_id,omitempty"`

	TakeOver bool `json:"take_over,omitempty"` // the alias is wanted even if another user must lose it
	ByCall   bool `json:"by_call,omitempty"`   // the group is wanted by a call that has no answer yet
}

// isWanted reports whether an entry holds, or is on its way to.
func isWanted(s pidf.Status) bool {
	return s == pidf.Affiliating || s == pidf.Affiliated || s == pidf.Activating || s == pidf.Activated
}

// A Topic is one of the three things that a client publishes.
type Topic string

// The topics.
const (
	OfSettings     Topic = "settings"
	OfAffiliations Topic = "affiliation"
	OfAliases      Topic = "aliases"
)

func (t Topic) hasOwner() bool { return t == OfAffiliations || t == OfAliases }

func (t Topic) kind() pidf.Kind {
	if t == OfAliases {
		return pidf.Aliases
	}
	return pidf.Affiliations
}

// statuses returns what an entry is called on its way in, once it holds, and on its way out.
func (t Topic) statuses() (coming, there, going pidf.Status) {
	if t == OfAliases {
		return pidf.Activating, pidf.Activated, pidf.Deactivating
	}
	return pidf.Affiliating, pidf.Affiliated, pidf.Deaffiliating
}

func lapsed(expires, now time.Time) bool { return !expires.IsZero() && !now.Before(expires) }

// earlier takes the zero time for never.
func earlier(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}

// Binding returns the binding of one of the user's clients, as a decision takes it.
func (u User) Binding(c Client) procedure.Binding {
	return procedure.Binding{ID: u.ID, PublicID: c.PublicID, Expires: c.Expires}
}

// Subscriptions returns the dialogs in which others hear of the user's groups and aliases, the oldest first.
func (u User) Subscriptions() (dialogs []procedure.DialogID) {
	for _, s := range u.logIns.Subscriptions {
		dialogs = append(dialogs, s.Dialog)
	}
	return dialogs
}

// ClientAt returns the client that is logged in at one of a request's asserted
// identities. Of several it returns the newest.
func (u User) ClientAt(now time.Time, public ...identity.URI) (Client, bool) {
	for _, c := range slices.Backward(u.Clients) {
		if !lapsed(c.Expires, now) && c.isAt(public) {
			return c, true
		}
	}
	return Client{}, false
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
		if len(u.Clients) > 1 && group != "" && slices.ContainsFunc(c.Groups, func(e Entry) bool { return isWanted(e.Status) && e.ID.Equal(group) }) {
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
		for _, e := range c.Groups {
			if isWanted(e.Status) && !lapsed(e.Expires, now) && !lapsed(c.Expires, now) {
				groups = append(groups, e.ID)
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
	for _, e := range u.Aliases {
		if e.Status == pidf.Activated && !lapsed(e.Expires, now) {
			aliases = append(aliases, e.ID)
		}
	}
	return identity.NewSet(aliases...)
}

// logIns is the value under a user's own key. Each of the user's groups and aliases is a [link] beside it.
type logIns struct {
	Service mcx.Service  `json:"service"`
	ID      identity.URI `json:"id"`
	Clients []Client     `json:"clients,omitempty"` // without their Groups

	// Subscriptions are those to this user's affiliations and aliases.
	Subscriptions []subscription `json:"subscriptions,omitempty"`

	Links     int `json:"links,omitempty"`      // how many are stored
	LastPlace int `json:"last_place,omitempty"` // the last number that has put a link or an entry in order

	// RefreshAt is no later than the next refresh of a link's subscription.
	RefreshAt time.Time `json:"refresh_at,omitzero"`

	// Stamp is the Timestamp of our last PUBLISH to an owner, in microseconds.
	Stamp  int64            `json:"stamp,omitempty"`
	Source procedure.Source `json:"source,omitzero"`
}

func (u *logIns) public() User {
	return User{Service: u.Service, ID: u.ID, Clients: slices.Clone(u.Clients), logIns: *u}
}

func (u *logIns) clientsAt(now time.Time, public []identity.URI) []*Client {
	return User{Clients: u.Clients}.clientsAt(now, public)
}

func (u *logIns) client(id pidf.ClientID) *Client {
	if i := slices.IndexFunc(u.Clients, func(c Client) bool { return c.ID == id }); i >= 0 {
		return &u.Clients[i]
	}
	return nil
}

// tagged returns the client for which a sender holds a tag, and the tag's topic.
func (u *logIns) tagged(sender identity.URI, value string) (*Client, Topic) {
	for i, c := range u.Clients {
		for _, t := range c.Tags {
			if t.Value == value && t.Sender.Equal(sender) {
				return &u.Clients[i], t.Topic
			}
		}
	}
	return nil, ""
}

// pick returns the client that a request is about: the one that it names, else that of
// its tag, else the sender's only one. It is nil if there is none.
func (u *logIns) pick(named pidf.ClientID, sender identity.URI, tag string, own []*Client) *Client {
	if named != "" {
		return u.client(named)
	}
	if c, _ := u.tagged(sender, tag); c != nil || len(own) != 1 {
		return c
	}
	return own[0]
}

func (u *logIns) due() time.Time {
	due := u.RefreshAt
	for _, c := range u.Clients {
		due = earlier(due, c.Expires)
	}
	for _, s := range u.Subscriptions {
		due = earlier(due, s.Expires)
	}
	return due
}

func (u *logIns) nextPlace() int {
	u.LastPlace++
	return u.LastPlace
}
