package registration

import (
	"errors"
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/stored"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
)

// The kinds of stored value, and their JSON. None holds a key or an access token.

var (
	services    = [...]mcx.Service{mcx.MCPTT, mcx.MCData}
	ownedTopics = [...]Topic{OfAffiliations, OfAliases}
)

// A perService is a kind of value that is listed for one service at a time.
type perService[T any] struct{ voice, data engine.Shelf[T] }

const dataSuffix = "-data"

func newPerService[T any](kind procedure.Kind, codec stored.Codec[T]) *perService[T] {
	return &perService[T]{engine.Shelf[T]{Kind: kind, Codec: codec}, engine.Shelf[T]{Kind: kind + dataSuffix, Codec: codec}}
}

func (p *perService[T]) of(service mcx.Service) *engine.Shelf[T] {
	if service == mcx.MCData {
		return &p.data
	}
	return &p.voice
}

// A perTopic is a kind of value for groups, with its twin for aliases.
type perTopic[T any] struct{ groups, aliases *perService[T] }

func (p perTopic[T]) of(topic Topic, service mcx.Service) *engine.Shelf[T] {
	if topic == OfAliases {
		return p.aliases.of(service)
	}
	return p.groups.of(service)
}

// at returns the value under the key of a dialog or a timer, if that is of this kind.
func (p perTopic[T]) at(r *engine.Run, key procedure.Key) (v T, topic Topic, found bool) {
	for _, topic := range ownedTopics {
		if shelf := p.of(topic, serviceOf(key)); shelf.Kind == key.Kind {
			v, found = shelf.Get(r, key.Owner, key.ID)
			return v, topic, found
		}
	}
	return v, "", false
}

func putOrDelete[T any](r *run, codec *stored.Codec[T], key procedure.Key, v T, put bool) {
	change := procedure.Change{Key: key}
	if put {
		change.Value = codec.Of(v)
	}
	r.Change(change)
}

func check[T any](possible func(*T) bool) func(*T) error {
	return func(v *T) error {
		if !possible(v) {
			return errors.New("it lacks a value, or has one that cannot be")
		}
		return nil
	}
}

// At an owner, under the key of the group or the alias.
var (
	members = newPerService("owner.member", stored.Codec[member]{Name: "the membership", Version: 2, Check: check(func(m *member) bool {
		return m.possible() && m.Place == 0
	})})
	holders = newPerService("owner.holder", stored.Codec[member]{Name: "the holder", Version: 1, Check: check(func(m *member) bool {
		return m.possible() && m.Place >= 0 && len(m.Clients) == 0
	})})
	owned   = perTopic[member]{members, holders}
	tallies = engine.Shelf[tally]{Kind: "owner.tally", Codec: stored.Codec[tally]{Name: "the tally", Version: 1, Check: check(func(t *tally) bool {
		return t.Holders > 0 && t.LastPlace >= t.Holders
	})}}
)

func (m *member) possible() bool {
	return (m.Of != "" && m.User != "" || !m.has() && len(m.Subscriptions) == 0) && possibleSubscriptions(m.Subscriptions)
}

// MarshalJSON writes the membership with its format version.
func (m Membership) MarshalJSON() ([]byte, error) { return members.voice.Marshal(m.whole()) }

// UnmarshalJSON is [User.UnmarshalJSON] for a membership.
func (m *Membership) UnmarshalJSON(data []byte) error {
	return unmarshal(&members.voice.Codec, data, m, member.public)
}

var wholeAliases = stored.Codec[wholeAlias]{Name: "the alias", Version: 2, Check: check(func(a *wholeAlias) bool {
	return (a.ID != "" || len(a.Holders)+len(a.Subscriptions) == 0) && possibleSubscriptions(a.Subscriptions) &&
		!slices.ContainsFunc(a.Subscriptions, func(s subscription) bool { return s.User == "" }) &&
		!slices.ContainsFunc(a.Holders, func(h aliasHolder) bool { return h.User == "" }) &&
		!slices.ContainsFunc(a.Contacts, func(c aliasContact) bool { return c.User == "" })
})}

// MarshalJSON writes the alias with its format version.
func (a Alias) MarshalJSON() ([]byte, error) { return wholeAliases.Marshal(a.whole) }

// UnmarshalJSON is [User.UnmarshalJSON] for an alias.
func (a *Alias) UnmarshalJSON(data []byte) error {
	return wholeAliases.Unmarshal(data, &a.whole)
}

// At a participating function, under the key of the user.
var (
	users = engine.Shelf[logIns]{Kind: engine.UserKey(0, "").Kind, Codec: stored.Codec[logIns]{Name: "the log-ins", Version: 1, Check: check(func(u *logIns) bool {
		return u.ID != "" && u.Links >= 0 && u.LastPlace >= 0 && possibleSubscriptions(u.Subscriptions) && possibleClients(u.Clients) &&
			!slices.ContainsFunc(u.Clients, func(c Client) bool { return len(c.Groups) > 0 })
	})}}
	links   = perTopic[link]{newPerService("registration.group", linkCodec(OfAffiliations)), newPerService("registration.alias", linkCodec(OfAliases))}
	watches = newPerService("registration.watch", stored.Codec[watch]{Name: "the watch", Version: 1, Check: check(func(w *watch) bool {
		return w.User != "" && w.Dialog != "" && (w.Onward == "") == (w.Server == "")
	})})
	watchCounts = engine.Shelf[watchCount]{Kind: "registration.watches", Codec: stored.Codec[watchCount]{Name: "the count", Version: 1, Check: check(func(c *watchCount) bool {
		return c.Watches > 0
	})}}
	rebindings = stored.Codec[rebinding]{Name: "the bindings", Version: 1, Check: check(func(r *rebinding) bool {
		return r.User != "" && !slices.ContainsFunc(r.Bindings, func(b binding) bool {
			return b.Client.PublicID == "" || len(b.Client.Groups) > 0 || b.Lasts < 0 || b.Token && b.Lasts == 0
		})
	})}
)

// The indexes, under what a user is looked up by.
var (
	indexCodec = stored.Codec[indexed]{Name: "the index", Version: 1, Check: check(func(i *indexed) bool { return i.User != "" })}
	byIdentity = newPerService("registration.by-identity", indexCodec)
	byTag      = newPerService("registration.by-tag", indexCodec)
	byAlias    = newPerService("registration.by-alias", indexCodec)
)

func possibleClients(clients []Client) bool {
	seen := map[pidf.ClientID]bool{}
	impossible := func(t Tag) bool {
		return t.Value == "" || t.Sender == "" || t.Topic != OfSettings && !t.Topic.hasOwner()
	}
	for _, c := range clients {
		if seen[c.ID] || c.PublicID == "" || !possibleEntries(OfAffiliations, c.Groups...) || slices.ContainsFunc(c.Tags, impossible) {
			return false
		}
		seen[c.ID] = true
	}
	return true
}

func linkCodec(topic Topic) stored.Codec[link] {
	return stored.Codec[link]{Name: "the link", Version: 1, Check: check(func(l *link) bool {
		for i, of := range l.Entries {
			if l.entry(of.Client) != &l.Entries[i] || !possibleEntries(topic, of.Entry) || topic == OfAliases && of.Client != "" {
				return false
			}
		}
		return l.ID != "" && !l.isZero() && l.Place >= 0 && l.Failures >= 0
	})}
}

func possibleEntries(topic Topic, entries ...Entry) bool {
	coming, there, going := topic.statuses()
	return !slices.ContainsFunc(entries, func(e Entry) bool {
		return e.ID == "" || e.Status != coming && e.Status != there && e.Status != going && (topic != OfAliases || e.Status != pidf.TakeOverPossible)
	})
}

func possibleSubscriptions(subscriptions []subscription) bool {
	return !slices.ContainsFunc(subscriptions, func(s subscription) bool { return s.Dialog == "" || !s.Topic.hasOwner() })
}

var wholeUsers = stored.Codec[wholeUser]{Name: "the user", Version: 2, Check: check(func(w *wholeUser) bool {
	return (w.ID != "" || len(w.Clients)+len(w.Aliases)+len(w.Subscriptions)+len(w.Owners) == 0) &&
		possibleClients(w.Clients) && possibleSubscriptions(w.Subscriptions) && possibleEntries(OfAliases, w.Aliases...) &&
		!slices.ContainsFunc(w.Owners, func(l wholeLink) bool { return l.ID == "" || !l.Topic.hasOwner() || l.Failures < 0 })
})}

// MarshalJSON writes the whole user with its format version.
func (u User) MarshalJSON() ([]byte, error) { return wholeUsers.Marshal(u.whole()) }

// UnmarshalJSON reads what this release or an earlier one wrote. Any other JSON is an
// error that wraps mcx.ErrMalformed.
func (u *User) UnmarshalJSON(data []byte) error {
	return unmarshal(&wholeUsers, data, u, wholeUser.public)
}

func unmarshal[T, Public any](codec *stored.Codec[T], data []byte, into *Public, public func(T) Public) error {
	var read T
	err := codec.Unmarshal(data, &read)
	if err == nil && string(data) != "null" {
		*into = public(read)
	}
	return err
}
