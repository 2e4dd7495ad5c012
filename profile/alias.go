package profile

import (
	"encoding/json"
	"fmt"
	"iter"
	"slices"

	"github.com/mcx/mcx/identity"
)

// An Alias is a functional alias that the user may take, such as a train's driver.
// The zero Alias restricts nothing.
type Alias struct {
	URI        identity.URI
	ToCall     List // ListOfAllowedFAsToCall
	CalledFrom List // ListOfAllowedFAsToBeCalledFrom
}

// Aliases is an immutable set of a user's aliases. The zero Aliases is empty.
type Aliases struct {
	list  []Alias
	index map[identity.Key]int
}

// NewAliases returns the set of these aliases, without any that has no URI. It
// joins the lists of equal ones, so that no restriction is lost.
func NewAliases(aliases ...Alias) (set Aliases) {
	type lists struct{ toCall, calledFrom entries }
	repeats := map[int]*lists{} // by index, and made into sets once
	for _, alias := range aliases {
		key := alias.URI.Key()
		switch i, repeated := set.index[key]; {
		case key == "":
		case repeated:
			if repeats[i] == nil {
				repeats[i] = new(lists)
				repeats[i].toCall.add(set.list[i].ToCall)
				repeats[i].calledFrom.add(set.list[i].CalledFrom)
			}
			repeats[i].toCall.add(alias.ToCall)
			repeats[i].calledFrom.add(alias.CalledFrom)
		default:
			if set.index == nil {
				set = Aliases{make([]Alias, 0, len(aliases)), make(map[identity.Key]int, len(aliases))}
			}
			set.index[key] = len(set.list)
			set.list = append(set.list, alias)
		}
	}
	for i, joined := range repeats {
		set.list[i].ToCall, set.list[i].CalledFrom = joined.toCall.list(), joined.calledFrom.list()
	}
	return set
}

// Len returns the number of aliases.
func (a Aliases) Len() int { return len(a.list) }

// All yields the aliases in the order they were given.
func (a Aliases) All() iter.Seq[Alias] { return slices.Values(a.list) }

func (a Aliases) get(uri identity.URI) Alias {
	if i, ok := a.index[uri.Key()]; ok {
		return a.list[i]
	}
	return Alias{}
}

// String lists the aliases.
func (a Aliases) String() string { return fmt.Sprint(a.list) }

// MarshalJSON writes the aliases as an array.
func (a Aliases) MarshalJSON() ([]byte, error) { return json.Marshal(append([]Alias{}, a.list...)) }

// UnmarshalJSON reads an array of aliases.
func (a *Aliases) UnmarshalJSON(data []byte) error {
	var list []Alias
	if err := json.Unmarshal(data, &list); err != nil {
		return err
	}
	*a = NewAliases(list...)
	return nil
}
