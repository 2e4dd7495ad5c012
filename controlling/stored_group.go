package controlling

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/procedure"
)

// A Condition is how urgent a group's situation is. A group is in one at a time.
type Condition uint8

// The conditions.
const (
	Normal        Condition = iota
	ImminentPeril           // danger is near
	Emergency               // a life is in danger
)

var conditionNames = []string{Normal: "normal", ImminentPeril: "imminent-peril", Emergency: "emergency"}

// String returns "normal", "imminent-peril" or "emergency".
func (c Condition) String() string {
	if int(c) >= len(conditionNames) {
		return fmt.Sprintf("Condition(%d)", c)
	}
	return conditionNames[c]
}

// MarshalText returns the condition's name.
func (c Condition) MarshalText() ([]byte, error) { return []byte(c.String()), nil }

// UnmarshalText reads the name of a condition.
func (c *Condition) UnmarshalText(text []byte) error {
	i := slices.Index(conditionNames, string(text))
	if i < 0 {
		return fault.Malformed("%s is no condition of a group", fault.Name(string(text)))
	}
	*c = Condition(i)
	return nil
}

// A GroupState is a group's emergency or imminent peril, and its outstanding alerts.
// It outlives the group's calls. The zero GroupState is a quiet group.
//
// Its use and its JSON are like a [Call]'s. That has the position of each alert in clear.
type GroupState struct{ v storedState }

// storedState is the stored format. Its slices are shared between copies, so they
// are replaced and never changed.
type storedState struct {
	Condition Condition        `json:"condition,omitempty"`
	Users     []identity.URI   `json:"declared_by,omitempty"`
	TNG2      start            `json:"tng2_running,omitempty"`
	Alerts    []storedAlert    `json:"alerts,omitempty"`
	Source    procedure.Source `json:"source,omitzero"`
}

type storedAlert struct {
	Owner    identity.URI `json:"owner"`
	Org      string       `json:"organization,omitempty"`
	Location string       `json:"location,omitempty"` // as XML
}

// alertOf returns the index of a user's alert, or -1.
func (s *storedState) alertOf(owner identity.URI) int {
	return slices.IndexFunc(s.Alerts, func(a storedAlert) bool { return a.Owner.Equal(owner) })
}

// quiet reports whether there is nothing to store.
func (s *storedState) quiet() bool { return s.Condition == Normal && len(s.Alerts) == 0 }

func (s *storedState) alertOwners() (owners []identity.URI) {
	for _, a := range s.Alerts {
		owners = append(owners, a.Owner)
	}
	return owners
}

// String returns the condition, who declared it, and the owners of the alerts.
func (s *storedState) String() string {
	text := s.Condition.String()
	if len(s.Users) > 0 {
		text += fmt.Sprint(", declared by ", s.Users)
	}
	if len(s.Alerts) > 0 {
		text += fmt.Sprint(", alerts of ", s.alertOwners())
	}
	return text
}

// MarshalJSON writes the state with its format version.
func (s GroupState) MarshalJSON() ([]byte, error) { return states.Marshal(s.v) }

// UnmarshalJSON reads a state that this release or an earlier one wrote. Any other
// is an error that wraps mcx.ErrMalformed.
func (s *GroupState) UnmarshalJSON(data []byte) error { return states.Unmarshal(data, &s.v) }

func (s *storedState) check() error {
	switch {
	case (s.Condition == Normal) != (len(s.Users) == 0) || s.TNG2.runs() && s.Condition != Emergency:
		return errors.New("its condition, who declared it and TNG2 do not fit together")
	case slices.Contains(s.Users, "") || slices.ContainsFunc(s.Alerts, func(a storedAlert) bool { return a.Owner == "" }):
		return errors.New("a user has no ID")
	}
	return nil
}
