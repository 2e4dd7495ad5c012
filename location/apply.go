package location

import (
	"slices"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/xmlsec"
)

// Apply returns what a client stores when it has c and receives next (TS 24.282
// 17.3.2.1 step 1). c is nil if nothing is stored yet. The result is a copy that
// stands alone, so its scope is [Full].
//
// With the scope [Full], or none, next replaces c. With [Update] it adds to c:
//
//   - A trigger takes the place of the stored one with its id, of whatever kind.
//     Any other trigger is added.
//   - The requested [Information] is added, and its MinInterval replaces the
//     stored one. Only a full configuration takes anything away.
//   - An unknown attribute, or an unknown element that holds no trigger,
//     replaces those of its name. The other unknown content stays.
//
// It is an error if next is nil, if its scope is unknown, or if the result could
// not be written. The caller then keeps c.
func (c *Configuration) Apply(next *Configuration) (*Configuration, error) {
	if next == nil {
		return nil, fault.Malformed("there is no <Configuration> to apply")
	}
	result := next.clone()
	switch xmlbind.Enum(string(next.Scope), Full, Update) {
	case Full, "":
	case Update:
		if c != nil {
			result = update(c.clone(), result)
		}
	default:
		return nil, fault.Malformed("<Configuration> has a ConfigScope that is neither Full nor Update")
	}
	result.Scope = Full
	// This also keeps a run of updates from growing past the limit on size.
	if _, err := (&Document{Configuration: result}).Marshal(xmlsec.Clear()); err != nil {
		return nil, err
	}
	return result.Clone(), nil
}

// update adds next to stored. Both are clones.
func update(stored, next *Configuration) *Configuration {
	incoming := next.countIDs()

	// A replacement keeps the stored trigger's position, because that decides
	// which of two gets the schema's only slot and which goes into anyExt.
	order := make([]string, len(stored.Triggers))
	for i := range stored.Triggers {
		order[i] = xmltree.Trim(stored.Triggers[i].ID)
	}
	stored.editIDs(func(id *string) bool { return incoming[xmltree.Trim(*id)] == 0 })
	waiting := make(map[string]int, len(next.Triggers))
	for i := range next.Triggers {
		waiting[xmltree.Trim(next.Triggers[i].ID)] = i
	}
	triggers := slices.Grow([]Trigger(nil), len(stored.Triggers)+len(next.Triggers))
	kept, placed := stored.Triggers, make([]bool, len(next.Triggers))
	for _, id := range order {
		if incoming[id] == 0 {
			triggers, kept = append(triggers, kept[0]), kept[1:]
		} else if i, ok := waiting[id]; ok && !placed[i] {
			triggers, placed[i] = append(triggers, next.Triggers[i]), true
		}
	}
	for i := range next.Triggers {
		if !placed[i] {
			triggers = append(triggers, next.Triggers[i])
		}
	}

	stored.Triggers = triggers
	stored.NonEmergency = stored.NonEmergency.updated(next.NonEmergency)
	stored.Emergency = stored.Emergency.updated(next.Emergency)
	stored.extras.update(next.extras)
	return stored
}
