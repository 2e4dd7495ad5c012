package sqlstore

import (
	"bytes"
	"cmp"
	"database/sql"
	"encoding/json"
	"math"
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
		s.mu.Unlock()
		if r.inTurn {
			s.load(from.owner, slot, all)
			r.err = s.conn.err
		} else {
			r.err = s.withConnection(func() { s.load(from.owner, slot, all) })
		}
		s.mu.Lock()
	}
	return r.err
}

// smallOwner is the number of rows up to which an owner is read whole, at its first use.
const smallOwner = 256

// load adds rows to the cache: first the whole owner, and of a large one a shelf or a slot.
func (s *Store) load(o *owner, slot memory.Slot, all bool) {
	digest := digestOf(slot)
	prefix, limit := digest[:], math.MaxInt32
	if !o.large {
		prefix, limit = digest[:ownerSize], smallOwner
	} else if all {
		prefix = digest[:shelfSize]
	}
	var rows []memory.Write
	var kind, id, value []byte
	var at sql.NullInt64
	var isTimer bool
	last := append(slices.Clip(prefix), bytes.Repeat([]byte{0xff}, digestSize-len(prefix))...)
	s.conn.query("SELECT kind, id, value, value IS NULL, at FROM mcx_rows WHERE digest BETWEEN ? AND ? LIMIT ?", []any{prefix, last, limit}, []any{&kind, &id, &value, &isTimer, &at}, func() {
		w := memory.Write{Slot: memory.Slot{Key: procedure.Key{Kind: procedure.Kind(kind), ID: string(id)}, IsTimer: isTimer}}
		if !isTimer {
			w.Value = json.RawMessage(value)
		} else if at.Valid {
			w.At = time.UnixMicro(at.Int64)
		}
		rows = append(rows, w)
	})
	if s.conn.err != nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case !o.large:
		o.whole, o.large = len(rows) < limit, len(rows) == limit
	case all:
		o.shelf(slot).whole = true
	default:
		s.cache.set(o, slot, row{})
	}
	for _, w := range rows {
		s.cache.set(o, w.Slot, row{w.Value, w.At})
	}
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
