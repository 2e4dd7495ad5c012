package identity

import (
	"encoding/json"
	"fmt"
	"iter"
	"slices"

	"github.com/mcx/mcx/internal/fault"
)

// A Set is an immutable set of identities. The zero Set is empty.
type Set struct {
	uris []URI
	keys map[Key]struct{}
}

// NewSet returns the set of the given URIs. Of equal URIs it keeps the first,
// and it leaves out the empty one.
func NewSet(uris ...URI) Set {
	var s Set
	for _, u := range uris {
		key := u.Key()
		if _, repeated := s.keys[key]; repeated || u == "" {
			continue
		}
		if s.keys == nil {
			s = Set{make([]URI, 0, len(uris)), make(map[Key]struct{}, len(uris))}
		}
		s.keys[key] = struct{}{}
		s.uris = append(s.uris, u)
	}
	return s
}

// Contains reports whether the set has an identity equal to u. Its cost does
// not grow with the set.
func (s Set) Contains(u URI) bool {
	if len(s.uris) == 0 {
		return false
	}
	_, ok := s.keys[u.Key()]
	return ok
}

// Len returns the number of identities.
func (s Set) Len() int { return len(s.uris) }

// All yields the identities in the order they were given.
func (s Set) All() iter.Seq[URI] { return slices.Values(s.uris) }

// String lists the identities.
func (s Set) String() string { return fmt.Sprint(s.uris) }

// MarshalJSON writes the set as an array of strings.
func (s Set) MarshalJSON() ([]byte, error) { return json.Marshal(append([]URI{}, s.uris...)) }

// UnmarshalJSON reads an array of strings. An empty one is an error: a list that
// lost its entries might restrict nothing.
func (s *Set) UnmarshalJSON(data []byte) error {
	var uris []URI
	if err := json.Unmarshal(data, &uris); err != nil {
		return err
	}
	if slices.Contains(uris, "") {
		return fault.Malformed("identity: a set with an empty URI")
	}
	*s = NewSet(uris...)
	return nil
}
