package procedure

import (
	"encoding/json"
	"fmt"
	"iter"
	"maps"
	"slices"

	"github.com/mcx/mcx/identity"
)

// Stored is what a decision sees of the host's store. A decision only reads it.
//
// The zero Stored has looked nothing up, nor have facts with none, so a decision answers with its [Needs]. That
// way a host loads no more than the job takes, and an outage is never taken for an empty store.
// A value may be the one of a [Change], or its JSON as a [json.RawMessage].
type Stored struct {
	values map[shelf]map[string]json.Marshaler
	found  map[Key]bool
	whole  bool
	reader Reader
}

type shelf struct {
	owner identity.Key
	kind  Kind
}

// Needs are keys to look up. One with no ID stands for every key of its owner and kind.
type Needs []Key //nolint:errname // it is a field of an outcome first, and an error only for a look-up

// Error lets a function that reads a [Stored] say what it lacks.
func (n Needs) Error() string { return fmt.Sprintf("%d keys have not been looked up", len(n)) }

// NewMemory returns an empty Stored that is itself the whole store, for a test or a host with no
// database. No decision needs more than it has. It is not safe for concurrent use.
func NewMemory() *Stored { return &Stored{whole: true} }

// A Reader looks values up in a store, as [Stored.Get] and [Stored.List] do. An error is never "not found".
type Reader interface {
	Get(Key) (json.Marshaler, error)
	List(owner identity.Key, kind Kind) ([]Change, error)
}

// Through returns a Stored that looks each value up when a decision asks, which spares the host from asking
// again. The reader must show one state of the owner's values. What it fails to read stays among the Needs.
func Through(r Reader) *Stored { return &Stored{reader: r} }

// Apply stores changes. It has no clock, so their Keep is left to the host.
func (s *Stored) Apply(changes ...Change) {
	for _, c := range changes {
		at := shelf{c.Key.Owner, c.Key.Kind}
		values := s.values[at]
		if c.Value == nil {
			if delete(values, c.Key.ID); len(values) == 0 {
				delete(s.values, at)
			}
			continue
		}
		if s.values == nil {
			s.values = map[shelf]map[string]json.Marshaler{}
		}
		if values == nil {
			values = map[string]json.Marshaler{}
			s.values[at] = values
		}
		values[c.Key.ID] = c.Value
	}
}

// Found notes that one of an outcome's [Needs] has been looked up, and that the store has these values for it.
func (s *Stored) Found(need Key, values ...Change) {
	if s.found == nil {
		s.found = map[Key]bool{}
	}
	s.found[need] = true
	s.Apply(values...)
}

func (s *Stored) knows(key Key) bool {
	return s.whole || s.found[key] || s.found[Key{key.Owner, key.Kind, ""}]
}

// Get returns the value under a key, or nil, and whether that key has been looked up.
func (s *Stored) Get(key Key) (value json.Marshaler, known bool) {
	if s.reader != nil {
		value, err := s.reader.Get(key)
		return value, err == nil
	}
	if !s.knows(key) {
		return nil, false
	}
	return s.values[shelf{key.Owner, key.Kind}][key.ID], true
}

// List is [Stored.Get] for every key of one owner and kind, in the order of their IDs.
func (s *Stored) List(owner identity.Key, kind Kind) (values []Change, known bool) {
	if s.reader != nil {
		values, err := s.reader.List(owner, kind)
		return values, err == nil
	}
	if !s.knows(Key{owner, kind, ""}) {
		return nil, false
	}
	byID := s.values[shelf{owner, kind}]
	ids := slices.AppendSeq(make([]string, 0, len(byID)), maps.Keys(byID))
	slices.Sort(ids)
	values = slices.Grow(values, len(ids))
	for _, id := range ids {
		values = append(values, Change{Key: Key{owner, kind, id}, Value: byID[id]})
	}
	return values, true
}

// All returns every key with its value, in no order.
func (s *Stored) All() iter.Seq2[Key, json.Marshaler] {
	return func(yield func(Key, json.Marshaler) bool) {
		for at, values := range s.values {
			for id, value := range values {
				if !yield(Key{at.owner, at.kind, id}, value) {
					return
				}
			}
		}
	}
}
