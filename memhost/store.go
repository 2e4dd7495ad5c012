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

var drafts = sync.Pool{New: func() any { return new(memory.Draft) }}

// Update implements [host.Store]. It runs f once.
func (s *Store) Update(_ context.Context, owner identity.Key, f func(host.Tx) error) error {
	if owner != "" {
		s.owners.Lock(owner)
		defer s.owners.Unlock(owner)
	}
	draft, _ := drafts.Get().(*memory.Draft)
	defer func() {
		clear(draft.Writes)
		*draft = memory.Draft{Writes: draft.Writes[:0]}
		drafts.Put(draft)
	}()
	draft.Committed = (*committed)(s)
	if err := f(draft); err != nil || len(draft.Writes) == 0 {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, w := range draft.Writes {
		if w.IsTimer {
			s.memory.SetTimer(w.Key, w.At)
		} else {
			s.memory.Put(w.Key, w.Value, w.At)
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

// committed is a store as a transaction reads it.
type committed Store

func (s *committed) Get(key procedure.Key) (json.Marshaler, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.memory.Get(key)
}

func (s *committed) List(owner identity.Key, kind procedure.Kind) ([]procedure.Change, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.memory.List(owner, kind)
}

func (s *committed) Timer(key procedure.Key) (time.Time, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.memory.Timer(key), nil
}
