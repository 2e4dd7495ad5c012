package memory

import (
	"cmp"
	"encoding/json"
	"slices"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/procedure"
)

// Committed is what a store holds.
type Committed interface {
	procedure.Reader
	Timer(procedure.Key) (time.Time, error)
}

// A Draft is a transaction that has written nothing yet: it reads what is committed, with its own writes laid over that.
type Draft struct {
	Committed
	Writes []Write // one for each slot

	index map[Slot]int // into Writes, once there are many
}

// A Slot is a key's value, or its timer.
type Slot struct {
	procedure.Key
	IsTimer bool
}

// A Write has the value and when that expires, or when the timer is due.
type Write struct {
	Slot
	Value json.Marshaler
	At    time.Time
}

// Deletes reports whether the write leaves its slot empty.
func (w *Write) Deletes() bool { return w.Value == nil && (!w.IsTimer || w.At.IsZero()) }

func (d *Draft) written(slot Slot) *Write {
	i, found := d.index[slot]
	if d.index == nil {
		i = slices.IndexFunc(d.Writes, func(w Write) bool { return w.Slot == slot })
		found = i >= 0
	}
	if !found {
		return nil
	}
	return &d.Writes[i]
}

func (d *Draft) write(w Write) error {
	const few = 16 // are searched without an index
	if old := d.written(w.Slot); old != nil {
		*old = w
		return nil
	}
	if d.Writes = append(d.Writes, w); len(d.Writes) > few && d.index == nil {
		d.index = map[Slot]int{}
	}
	for i := len(d.index); d.index != nil && i < len(d.Writes); i++ {
		d.index[d.Writes[i].Slot] = i
	}
	return nil
}

// Put implements host.Tx, as the other methods do.
func (d *Draft) Put(key procedure.Key, value json.Marshaler, until time.Time) error {
	return d.write(Write{Slot{key, false}, value, until})
}

// SetTimer makes a key due at a time.
func (d *Draft) SetTimer(key procedure.Key, at time.Time) error {
	return d.write(Write{Slot{key, true}, nil, at})
}

// Get returns a key's value, or nil.
func (d *Draft) Get(key procedure.Key) (json.Marshaler, error) {
	if w := d.written(Slot{key, false}); w != nil {
		return w.Value, nil
	}
	return d.Committed.Get(key)
}

// Timer returns when a key is due.
func (d *Draft) Timer(key procedure.Key) (time.Time, error) {
	if w := d.written(Slot{key, true}); w != nil {
		return w.At, nil
	}
	return d.Committed.Timer(key)
}

// List returns an owner's values of one kind, in the order of their IDs.
func (d *Draft) List(owner identity.Key, kind procedure.Kind) ([]procedure.Change, error) {
	values, err := d.Committed.List(owner, kind)
	var ours []procedure.Change
	for i := range d.Writes {
		if w := &d.Writes[i]; w.Kind == kind && w.Owner == owner && !w.IsTimer {
			ours = append(ours, procedure.Change{Key: w.Key, Value: w.Value})
		}
	}
	if ours == nil {
		return values, err
	}
	values = append(ours, values...) // ours first, so that it stays
	slices.SortStableFunc(values, func(a, b procedure.Change) int { return cmp.Compare(a.Key.ID, b.Key.ID) })
	values = slices.CompactFunc(values, func(a, b procedure.Change) bool { return a.Key.ID == b.Key.ID })
	return slices.DeleteFunc(values, func(c procedure.Change) bool { return c.Value == nil }), err
}
