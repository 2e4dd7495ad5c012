package registration

import (
	"slices"

	"github.com/mcx/mcx/internal/stored"
	"github.com/mcx/mcx/pidf"
)

// The JSON of the stored values. Each has a format version, and every later release
// reads it. None holds a key or an access token, but all have identities in clear.

type (
	plainUser User
)

// MarshalJSON writes the user with its format version.
func (u User) MarshalJSON() ([]byte, error) { return stored.MarshalVersioned(2, plainUser(u)) }

// UnmarshalJSON reads what this release or an earlier one wrote. Any other JSON is an
// error that wraps mcx.ErrMalformed.
func (u *User) UnmarshalJSON(data []byte) error {
	var read storedUser
	if err := stored.UnmarshalVersioned(data, "the user", 2, &read, (*storedUser).possible); err != nil || string(data) == "null" {
		return err
	}
	*u = User(read.plainUser)
	for _, stored := range read.Owners {
		u.Owners = append(u.Owners, stored.OwnerLink)
	}
	return nil
}

// A storedUser also has what format version 1 had.
type storedUser struct {
	plainUser
	Owners []storedLink `json:"owners"`
}

type storedLink struct {
	OwnerLink
	Correcting bool `json:"correcting"` // a failed PUBLISH was repeated only once
}

func (u *storedUser) possible() bool {
	seen := map[pidf.ClientID]bool{}
	for _, c := range u.Clients {
		if seen[c.ID] || c.PublicID == "" || !possibleRecords(c.Groups, OfAffiliations) || !possibleTags(c.Tags) {
			return false
		}
		seen[c.ID] = true
	}
	return (u.ID != "" || User(u.plainUser).IsZero() && len(u.Owners) == 0) && possibleRecords(u.Aliases, OfAliases) && possibleSubscriptions(u.Subscriptions) &&
		!slices.ContainsFunc(u.Owners, func(link storedLink) bool { return link.ID == "" || !link.Topic.hasOwner() || link.Failures < 0 })
}

func (t Topic) hasOwner() bool { return t == OfAffiliations || t == OfAliases }

func possibleTags(tags []Tag) bool {
	return !slices.ContainsFunc(tags, func(t Tag) bool {
		return t.Value == "" || t.Sender == "" || t.Topic != OfSettings && !t.Topic.hasOwner()
	})
}

func possibleRecords(records []Record, topic Topic) bool {
	coming, there, going := topic.statuses()
	return !slices.ContainsFunc(records, func(r Record) bool {
		return r.ID == "" || r.Status != coming && r.Status != there && r.Status != going && (topic != OfAliases || r.Status != pidf.TakeOverPossible)
	})
}

func possibleSubscriptions(subscriptions []Subscription) bool {
	return !slices.ContainsFunc(subscriptions, func(s Subscription) bool { return s.Dialog == "" || !s.Topic.hasOwner() })
}
