package profile

import (
	"encoding/json"
	"fmt"
	"iter"
	"slices"

	"github.com/mcx/mcx/identity"
)

// A List restricts a call to the parties on it. An empty List, such as the zero
// one, restricts nothing.
type List struct {
	URIs identity.Set

	// ProSe means that the list has off-network entries too. They match nobody
	// here, but a list with them is not empty.
	ProSe bool
}

// NewList returns the list of these URIs.
func NewList(uris ...identity.URI) List { return List{URIs: identity.NewSet(uris...)} }

// Restricts reports whether the list has an entry.
func (l List) Restricts() bool { return l.URIs.Len() > 0 || l.ProSe }

// Permits reports whether the list is empty or has this party.
func (l List) Permits(uri identity.URI) bool { return !l.Restricts() || l.URIs.Contains(uri) }

// An Alias is a functional alias that the user may take, such as a train's driver.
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

// NewAliases returns the set of these aliases. Of equal ones it keeps the first.
func NewAliases(aliases ...Alias) (set Aliases) {
	for _, alias := range aliases {
		key := alias.URI.Key()
		if _, repeated := set.index[key]; repeated {
			continue
		}
		if set.index == nil {
			set.index = make(map[identity.Key]int, len(aliases))
		}
		set.index[key] = len(set.list)
		set.list = append(set.list, alias)
	}
	return set
}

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
