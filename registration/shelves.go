package registration

import (
	"errors"
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/stored"
	"github.com/mcx/mcx/procedure"
)

// The kinds of stored value, and their JSON. None holds a key or an access token.

var (
	services    = [...]mcx.Service{mcx.MCPTT, mcx.MCData}
	ownedTopics = [...]Topic{OfAffiliations, OfAliases}
)

// A perService is a kind of value that is listed for one service at a time.
type perService[T any] struct{ voice, data engine.Shelf[T] }

func newPerService[T any](kind procedure.Kind, codec stored.Codec[T]) *perService[T] {
	return &perService[T]{engine.Shelf[T]{Kind: kind, Codec: codec}, engine.Shelf[T]{Kind: kind + "-data", Codec: codec}}
}

func (p *perService[T]) of(service mcx.Service) *engine.Shelf[T] {
	if service == mcx.MCData {
		return &p.data
	}
	return &p.voice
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
	var read member
	err := members.voice.Unmarshal(data, &read)
	if err == nil && string(data) != "null" {
		*m = read.public()
	}
	return err
}

var wholeAliases = stored.Codec[wholeAlias]{Name: "the alias", Version: 2, Check: check(func(a *wholeAlias) bool {
	return (a.ID != "" || len(a.Holders)+len(a.Subscriptions) == 0) && possibleSubscriptions(a.Subscriptions) &&
		!slices.ContainsFunc(a.Subscriptions, func(s subscription) bool { return s.User == "" }) &&
		!slices.ContainsFunc(a.Holders, func(h aliasHolder) bool { return h.User == "" }) &&
		!slices.ContainsFunc(a.Contacts, func(c aliasContact) bool { return c.User == "" })
})}

// MarshalJSON writes the alias with its format version.
func (a Alias) MarshalJSON() ([]byte, error) { return wholeAliases.Marshal(a.whole()) }

// UnmarshalJSON is [User.UnmarshalJSON] for an alias.
func (a *Alias) UnmarshalJSON(data []byte) error {
	var read wholeAlias
	err := wholeAliases.Unmarshal(data, &read)
	if err == nil && string(data) != "null" {
		*a = Alias{Service: read.Service, ID: read.ID, rest: read}
		for _, h := range read.Holders {
			a.Holders = append(a.Holders, h.User)
		}
	}
	return err
}
