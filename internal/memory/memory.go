// Package memory keeps the values and the timers of a host that has no database.
package memory

import (
	"cmp"
	"container/heap"
	"encoding/json"
	"iter"
	"slices"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/procedure"
)

// A Store has values and timers by key. The zero Store is empty. It is not safe for concurrent use.
type Store struct {
	values, timers table
	shelves        map[shelf]*entry // the first of each list; a value with no ID is on none, since most are alone
	written        uint64
}

type shelf struct {
	owner identity.Key
	kind  procedure.Kind
}

// An entry is a value or a timer.
type entry struct {
	key   procedure.Key
	value json.Marshaler
	// at is when it expires, in Unix nanoseconds. Of two that do at once, the one of the lower order is first.
	at    int64
	order uint64
	index int // in its table's heap, plus one

	previous, next *entry // on its shelf
}

// Get returns the value under a key, or nil. It never fails.
func (s *Store) Get(key procedure.Key) (json.Marshaler, error) {
	if e := s.values.byKey[key]; e != nil {
		return e.value, nil
	}
	return nil, nil //nolint:nilnil // that is how a reader says "none"
}

// List returns an owner's values of one kind, in the order of their IDs. It never fails.
func (s *Store) List(owner identity.Key, kind procedure.Kind) ([]procedure.Change, error) {
	var entries []*entry
	if e := s.values.byKey[procedure.Key{Owner: owner, Kind: kind}]; e != nil {
		entries = append(entries, e)
	}
	for e := s.shelves[shelf{owner, kind}]; e != nil; e = e.next {
		entries = append(entries, e)
	}
	slices.SortFunc(entries, func(a, b *entry) int { return cmp.Compare(a.key.ID, b.key.ID) })
	values := make([]procedure.Change, len(entries))
	for i, e := range entries {
		values[i] = procedure.Change{Key: e.key, Value: e.value}
	}
	return values, nil
}

// Put stores a value until a time, or with the zero time for ever. Nil deletes.
func (s *Store) Put(key procedure.Key, value json.Marshaler, until time.Time) {
	e, at := s.values.byKey[key], shelf{key.Owner, key.Kind}
	switch {
	case value == nil && e == nil:
		return
	case value == nil:
		if s.values.remove(e); key.ID != "" {
			s.unlink(e, at)
		}
		return
	case e == nil && key.ID == "":
		e = s.values.add(key)
	case e == nil:
		if s.shelves == nil {
			s.shelves = map[shelf]*entry{}
		}
		e = s.values.add(key)
		if e.next, s.shelves[at] = s.shelves[at], e; e.next != nil {
			e.next.previous = e
		}
	}
	e.value = value
	s.schedule(&s.values, e, until)
}

func (s *Store) unlink(e *entry, at shelf) {
	if e.next != nil {
		e.next.previous = e.previous
	}
	switch {
	case e.previous != nil:
		e.previous.next = e.next
	case e.next != nil:
		s.shelves[at] = e.next
	default:
		delete(s.shelves, at)
	}
}

func (s *Store) schedule(t *table, e *entry, at time.Time) {
	s.written++
	t.schedule(e, at, s.written)
}

// SetTimer makes a key due at a time. The zero time stops its timer.
func (s *Store) SetTimer(key procedure.Key, at time.Time) {
	switch e := s.timers.byKey[key]; {
	case !at.IsZero() && e == nil:
		s.schedule(&s.timers, s.timers.add(key), at)
	case !at.IsZero():
		s.schedule(&s.timers, e, at)
	case e != nil:
		s.timers.remove(e)
	}
}

// Timer returns when a key is due, or the zero time.
func (s *Store) Timer(key procedure.Key) time.Time {
	if e := s.timers.byKey[key]; e != nil {
		return time.Unix(0, e.at)
	}
	return time.Time{}
}

// Next returns the key that is due first, and when. The time is zero if no timer runs.
func (s *Store) Next() (procedure.Key, time.Time) {
	if len(s.timers.heap) == 0 {
		return procedure.Key{}, time.Time{}
	}
	return s.timers.heap[0].key, time.Unix(0, s.timers.heap[0].at)
}

// NextChange returns when a timer is next due or a value expires, or the zero time.
func (s *Store) NextChange() time.Time {
	_, due := s.Next()
	if len(s.values.heap) > 0 && (due.IsZero() || s.values.heap[0].at < due.UnixNano()) {
		return time.Unix(0, s.values.heap[0].at)
	}
	return due
}

// Expire deletes the values whose time is up.
func (s *Store) Expire(now time.Time) {
	for len(s.values.heap) > 0 && s.values.heap[0].at <= nanoseconds(now) {
		s.Put(s.values.heap[0].key, nil, time.Time{})
	}
}

// Apply stores an outcome's changes, and sets its timers.
func (s *Store) Apply(now time.Time, out *procedure.Outcome) {
	for _, c := range out.Changes {
		s.Put(c.Key, c.Value, After(now, c.Keep))
	}
	for _, t := range out.Timers {
		s.SetTimer(t.Key, After(now, t.After))
	}
}

// After returns the time after a duration, or for no duration the zero time.
func After(now time.Time, d time.Duration) time.Time {
	if d <= 0 {
		return time.Time{}
	}
	return now.Add(d)
}

// All returns every value, in no order.
func (s *Store) All() iter.Seq2[procedure.Key, json.Marshaler] {
	return func(yield func(procedure.Key, json.Marshaler) bool) {
		for key, e := range s.values.byKey {
			if !yield(key, e.value) {
				return
			}
		}
	}
}

// Len returns how many values there are.
func (s *Store) Len() int { return len(s.values.byKey) }

// Due returns the keys whose timers are due, the earliest first, up to the limit.
func (s *Store) Due(now time.Time, limit int) (keys []procedure.Key) {
	var due []*entry
	for len(due) < limit && len(s.timers.heap) > 0 && s.timers.heap[0].at <= nanoseconds(now) {
		e, _ := heap.Pop(&s.timers.heap).(*entry)
		due, keys = append(due, e), append(keys, e.key)
	}
	for _, e := range due {
		heap.Push(&s.timers.heap, e)
	}
	return keys
}

// Timers returns how many run.
func (s *Store) Timers() int { return len(s.timers.heap) }
