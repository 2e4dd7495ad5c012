package controlling

import (
	"encoding/json"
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
// Store it under the key of the group's ID. Its JSON is like a [Call]'s, and has
// the position of each alert in clear.
type GroupState struct{ r stateRecord }

// stateRecord is the stored format. Its slices are shared between copies, so they
// are replaced and never changed.
type stateRecord struct {
	Version   int              `json:"version"`
	Condition Condition        `json:"condition,omitempty"`
	Users     []identity.URI   `json:"declared_by,omitempty"`
	TNG2      start            `json:"tng2_running,omitempty"`
	Alerts    []alertRecord    `json:"alerts,omitempty"`
	Source    procedure.Source `json:"source,omitzero"`
}

type alertRecord struct {
	Owner    identity.URI `json:"owner"`
	Org      string       `json:"organization,omitempty"`
	Location string       `json:"location,omitempty"` // as XML
}

// alertOf returns the index of a user's alert, or -1.
func (s *stateRecord) alertOf(owner identity.URI) int {
	return slices.IndexFunc(s.Alerts, func(a alertRecord) bool { return a.Owner.Equal(owner) })
}

// IsZero reports whether the group is normal and has no alert, so that the host
// need store nothing.
func (s GroupState) IsZero() bool { return s.r.Condition == Normal && len(s.r.Alerts) == 0 }

// Condition returns how urgent the group's situation is.
func (s GroupState) Condition() Condition { return s.r.Condition }

// DeclaredBy returns the users who declared the condition, the first one first.
func (s GroupState) DeclaredBy() []identity.URI { return slices.Clone(s.r.Users) }

// Alerts returns the owners of the outstanding alerts, the oldest first.
func (s GroupState) Alerts() (owners []identity.URI) {
	for _, a := range s.r.Alerts {
		owners = append(owners, a.Owner)
	}
	return owners
}

// String returns the condition, who declared it, and the owners of the alerts.
func (s GroupState) String() string {
	text := s.r.Condition.String()
	if len(s.r.Users) > 0 {
		text += fmt.Sprint(", declared by ", s.r.Users)
	}
	if len(s.r.Alerts) > 0 {
		text += fmt.Sprint(", alerts of ", s.Alerts())
	}
	return text
}

// MarshalJSON writes the state with its format version.
func (s GroupState) MarshalJSON() ([]byte, error) {
	s.r.Version = formatVersion
	return json.Marshal(s.r)
}

// UnmarshalJSON reads a state that this release or an earlier one wrote. Any other
// is an error that wraps mcx.ErrMalformed.
func (s *GroupState) UnmarshalJSON(data []byte) error {
	return unmarshal(data, "the group's state", formatVersion, &s.r)
}

func (s *stateRecord) loaded() error {
	s.Version = 0
	switch {
	case (s.Condition == Normal) != (len(s.Users) == 0) || s.TNG2.runs() && s.Condition != Emergency:
		return fault.Malformed("its condition, who declared it and TNG2 do not fit together")
	case slices.Contains(s.Users, "") || slices.ContainsFunc(s.Alerts, func(a alertRecord) bool { return a.Owner == "" }):
		return fault.Malformed("a user has no ID")
	}
	return nil
}
