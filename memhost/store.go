package memhost

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"sync"
	"time"

	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/keyed"
	"github.com/mcx/mcx/internal/memory"
	"github.com/mcx/mcx/procedure"
)

// A Store is a [host.Store] in memory. The zero Store is empty. Several hosts may share one.
type Store struct {
	owners keyed.Mutex[identity.Key]

	mu     sync.RWMutex
	memory memory.Store
}

// A write is one that waits for its commit.
type write struct {
	key     procedure.Key
	isTimer bool
	value   json.Marshaler
	at      time.Time
}

type tx struct {
	store  *Store
	writes []write
	index  map[writeKey]int // into writes, once there are many
}

type writeKey struct {
	procedure.Key
	isTimer bool
}

var txs = sync.Pool{New: func() any { return new(tx) }}

// Update implements [host.Store]. It runs f once.
func (s *Store) Update(_ context.Context, owner identity.Key, f func(host.Tx) error) error {
	if owner != "" {
		s.owners.Lock(owner)
		defer s.owners.Unlock(owner)
	}
	t, _ := txs.Get().(*tx)
	defer func() {
		clear(t.writes)
		*t = tx{writes: t.writes[:0]}
		txs.Put(t)
	}()
	t.store = s
	if err := f(t); err != nil || len(t.writes) == 0 {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, w := range t.writes {
		if w.isTimer {
			s.memory.SetTimer(w.key, w.at)
		} else {
			s.memory.Put(w.key, w.value, w.at)
		}
	}
	return nil
}

// Due implements [host.Store].
func (s *Store) Due(_ context.Context, now time.Time, limit int) ([]procedure.Key, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.memory.Expire(now)
	return s.memory.Due(now, limit), nil
}

// Keys returns those of all values, in order.
func (s *Store) Keys() (keys []procedure.Key) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	for key := range s.memory.All() {
		keys = append(keys, key)
	}
	slices.SortFunc(keys, func(a, b procedure.Key) int {
		return cmp.Or(cmp.Compare(a.Owner, b.Owner), cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.ID, b.ID))
	})
	return keys
}

// Next returns when a timer is next due or a value expires, or the zero time.
func (s *Store) Next() time.Time {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.memory.NextChange()
}

func (t *tx) written(key procedure.Key, isTimer bool) *write {
	if t.index != nil {
		if i, found := t.index[writeKey{key, isTimer}]; found {
			return &t.writes[i]
		}
		return nil
	}
	for i := range t.writes {
		if w := &t.writes[i]; w.isTimer == isTimer && w.key == key {
			return w
		}
	}
	return nil
}

func (t *tx) write(w write) error {
	const few = 16 // are searched without an index
	if old := t.written(w.key, w.isTimer); old != nil {
		*old = w
		return nil
	}
	if t.writes = append(t.writes, w); len(t.writes) > few && t.index == nil {
		t.index = map[writeKey]int{}
	}
	for i := len(t.index); t.index != nil && i < len(t.writes); i++ {
		t.index[writeKey{t.writes[i].key, t.writes[i].isTimer}] = i
	}
	return nil
}

func (t *tx) Put(key procedure.Key, value json.Marshaler, until time.Time) error {
	return t.write(write{key: key, value: value, at: until})
}

func (t *tx) SetTimer(key procedure.Key, at time.Time) error {
	return t.write(write{key: key, isTimer: true, at: at})
}

func (t *tx) Get(key procedure.Key) (json.Marshaler, error) {
	if w := t.written(key, false); w != nil {
		return w.value, nil
	}
	t.store.mu.RLock()
	defer t.store.mu.RUnlock()
	return t.store.memory.Get(key)
}

func (t *tx) Timer(key procedure.Key) (time.Time, error) {
	if w := t.written(key, true); w != nil {
		return w.at, nil
	}
	t.store.mu.RLock()
	defer t.store.mu.RUnlock()
	return t.store.memory.Timer(key), nil
}

func (t *tx) List(owner identity.Key, kind procedure.Kind) ([]procedure.Change, error) {
	t.store.mu.RLock()
	values, err := t.store.memory.List(owner, kind)
	t.store.mu.RUnlock()
	var added []procedure.Change
	for i := range t.writes {
		if w := &t.writes[i]; w.key.Kind == kind && w.key.Owner == owner && !w.isTimer {
			added = append(added, procedure.Change{Key: w.key, Value: w.value})
		}
	}
	if added == nil {
		return values, err
	}
	values = append(added, values...) // ours first, so that it stays
	slices.SortStableFunc(values, func(a, b procedure.Change) int { return cmp.Compare(a.Key.ID, b.Key.ID) })
	values = slices.CompactFunc(values, func(a, b procedure.Change) bool { return a.Key.ID == b.Key.ID })
	return slices.DeleteFunc(values, func(c procedure.Change) bool { return c.Value == nil }), err
}
