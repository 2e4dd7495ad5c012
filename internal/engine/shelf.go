package engine

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/stored"
	"github.com/mcx/mcx/procedure"
)

// A Shelf is one kind of stored value, with its format. A run that reads from it sees its own
// changes. What has not been looked up, or is damaged, reads as absent, and the run's outcome
// then says only that.
type Shelf[T any] struct {
	Kind procedure.Kind
	stored.Codec[T]
}

// A Witness is a stored value that wants to hear if it cannot be opened. That is how a host learns which one it was.
type Witness interface{ Unreadable(err error) }

// Key returns that of one value.
func (s *Shelf[T]) Key(owner identity.Key, id string) procedure.Key {
	return procedure.Key{Owner: owner, Kind: s.Kind, ID: id}
}

// Get returns a value, and whether there is one. Nothing is stored for the empty owner.
func (s *Shelf[T]) Get(r *Run, owner identity.Key, id string) (T, bool) {
	key := s.Key(owner, id)
	return s.open(r, key, r.value(key))
}

func (s *Shelf[T]) open(r *Run, key procedure.Key, value json.Marshaler) (v T, found bool) {
	if value == nil {
		return v, false
	}
	v, err := s.Open(value)
	if err != nil {
		if w, hears := value.(Witness); hears {
			w.Unreadable(err)
		}
		r.damage = cmp.Or(r.damage, fmt.Errorf("%s of %s is damaged: %w", key.Kind, fault.Name(string(key.Owner)), err))
	}
	return v, err == nil
}

// List returns all of an owner's values, in the order of their IDs.
func (s *Shelf[T]) List(r *Run, owner identity.Key) []T {
	return ListAs(s, r, owner, func(v T) T { return v })
}

// ListAs is [Shelf.List] for a caller who wants something else of each value, and no list of them.
func ListAs[T, V any](s *Shelf[T], r *Run, owner identity.Key, as func(T) V) []V {
	listed := r.list(owner, s.Kind)
	values := make([]V, 0, len(listed))
	for _, c := range listed {
		if v, found := s.open(r, c.Key, c.Value); found {
			values = append(values, as(v))
		}
	}
	return values
}

// Put stores a value for ever.
func (s *Shelf[T]) Put(r *Run, owner identity.Key, id string, v T) { s.Keep(r, owner, id, v, 0) }

// Keep stores a value for so long.
func (s *Shelf[T]) Keep(r *Run, owner identity.Key, id string, v T, keep time.Duration) {
	r.Change(procedure.Change{Key: s.Key(owner, id), Value: s.Of(v), Keep: keep})
}

// Delete removes a value.
func (s *Shelf[T]) Delete(r *Run, owner identity.Key, id string) {
	r.Change(procedure.Change{Key: s.Key(owner, id)})
}

// Reading starts a run that only looks values up, for a function that a host calls. Return its [Run.Err].
func Reading(s *procedure.Stored) *Run { return &Run{Stored: s} }

// Err returns why the run cannot trust what it has read: [procedure.Needs], or a damaged value.
func (r *Run) Err() error {
	if len(r.needs) > 0 {
		return r.needs
	}
	return r.damage
}

// Adopt takes over the error of another package's look-up, which may be nil.
func (r *Run) Adopt(err error) {
	if needs := (procedure.Needs)(nil); errors.As(err, &needs) {
		r.needs = append(r.needs, needs...)
	} else {
		r.damage = cmp.Or(r.damage, err)
	}
}

// Include adds what another decision for the same owner does, but not its verdict or its reply.
func (r *Run) Include(other procedure.Outcome) {
	r.needs = append(r.needs, other.Needs...)
	for _, c := range other.Changes {
		r.Change(c)
	}
	out := &r.Out
	out.Timers, out.Notes, out.Events = append(out.Timers, other.Timers...), append(out.Notes, other.Notes...), append(out.Events, other.Events...)
	out.Answers, out.Send, out.End = append(out.Answers, other.Answers...), append(out.Send, other.Send...), append(out.End, other.End...)
}

// Has reports whether anything is stored under a key.
func (r *Run) Has(key procedure.Key) bool { return r.value(key) != nil }

// nothingLookedUp stands in where the facts have no Stored.
var nothingLookedUp = new(procedure.Stored)

func (r *Run) value(key procedure.Key) json.Marshaler {
	if i := r.changed(key); i >= 0 {
		return r.Out.Changes[i].Value
	}
	value, known := cmp.Or(r.Stored, nothingLookedUp).Get(key)
	if !known && key.Owner != "" {
		r.needs = append(r.needs, key)
	}
	return value
}

func (r *Run) list(owner identity.Key, kind procedure.Kind) []procedure.Change {
	listed, known := cmp.Or(r.Stored, nothingLookedUp).List(owner, kind)
	if !known && owner != "" {
		r.needs = append(r.needs, procedure.Key{Owner: owner, Kind: kind})
	}
	if len(r.Out.Changes) == 0 {
		return listed
	}
	listed = slices.DeleteFunc(listed, func(c procedure.Change) bool { return r.changed(c.Key) >= 0 })
	for _, c := range r.Out.Changes {
		if c.Key.Owner == owner && c.Key.Kind == kind && c.Value != nil {
			listed = append(listed, c)
		}
	}
	slices.SortFunc(listed, func(a, b procedure.Change) int { return cmp.Compare(a.Key.ID, b.Key.ID) })
	return listed
}

// Change adds a change to Out, in place of any earlier one of its key.
func (r *Run) Change(c procedure.Change) {
	const few = 8 // are searched without an index
	if i := r.changed(c.Key); i >= 0 {
		r.Out.Changes[i] = c
		return
	}
	if r.Out.Changes = append(r.Out.Changes, c); len(r.Out.Changes) > few && r.index == nil {
		r.index = make(map[procedure.Key]int, cap(r.Out.Changes))
	}
	for i := len(r.index); r.index != nil && i < len(r.Out.Changes); i++ {
		r.index[r.Out.Changes[i].Key] = i
	}
}

func (r *Run) changed(key procedure.Key) int {
	if r.index == nil {
		return slices.IndexFunc(r.Out.Changes, func(c procedure.Change) bool { return c.Key == key })
	}
	if i, found := r.index[key]; found {
		return i
	}
	return -1
}
