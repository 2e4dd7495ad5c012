package sqlstore

import (
	"cmp"
	"encoding/json"
	"slices"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/memory"
	"github.com/mcx/mcx/procedure"
)

// A reader is a transaction's view of what is committed. It remembers whom it has read.
type reader struct {
	store  *Store
	inTurn bool // the transaction runs within a commit, which has the connection
	read   map[identity.Key]seen
	err    error
}

type seen struct {
	digest ownerDigest
	owner  *owner
}

// isStale reports whether an owner that it has read may have changed since. The cache must be locked.
func (r *reader) isStale() bool {
	for _, s := range r.read {
		if !r.store.cache.has(s.digest, s.owner) {
			return true
		}
	}
	return false
}

// look shows the rows of a slot's shelf: at least that slot, or else all.
func (r *reader) look(slot memory.Slot, all bool, show func(map[string]row)) error {
	s := r.store
	s.mu.Lock()
	defer s.mu.Unlock()
	from, found := r.read[slot.Owner]
	if !found {
		from.digest = digestOfOwner(slot.Owner)
		from.owner = s.cache.owner(from.digest)
		r.read[slot.Owner] = from
	}
	for r.err == nil {
		if rows, known := from.owner.rows(slot, all); known {
			show(rows)
			break
		}
		r.err = r.fetch(&miss{owner: from.owner, slot: slot, all: all})
	}
	return r.err
}

// fetch unlocks the cache while it waits for the database.
func (r *reader) fetch(m *miss) error {
	s := r.store
	s.mu.Unlock()
	defer s.mu.Lock()
	if r.inTurn {
		s.load([]*miss{m})
		return s.conn.err
	}
	s.misses.Do(struct{}{}, m, largestCommit, s.loadAll)
	return m.err
}

func (r *reader) Get(key procedure.Key) (value json.Marshaler, err error) {
	err = r.look(memory.Slot{Key: key}, false, func(rows map[string]row) { value = rows[key.ID].value })
	return value, err
}

func (r *reader) Timer(key procedure.Key) (at time.Time, err error) {
	err = r.look(memory.Slot{Key: key, IsTimer: true}, false, func(rows map[string]row) { at = rows[key.ID].at })
	return at, err
}

func (r *reader) List(owner identity.Key, kind procedure.Kind) (values []procedure.Change, err error) {
	err = r.look(memory.Slot{Key: procedure.Key{Owner: owner, Kind: kind}}, true, func(rows map[string]row) {
		for id, found := range rows {
			if found.value != nil {
				values = append(values, procedure.Change{Key: procedure.Key{Owner: owner, Kind: kind, ID: id}, Value: found.value})
			}
		}
	})
	slices.SortFunc(values, func(a, b procedure.Change) int { return cmp.Compare(a.Key.ID, b.Key.ID) })
	return values, err
}
