package sqlstore

import (
	"bytes"
	"database/sql"
	"encoding/json"
	"math"
	"slices"
	"time"

	"github.com/mcx/mcx/internal/memory"
	"github.com/mcx/mcx/procedure"
)

// smallOwner is the number of rows up to which an owner is read whole, at its first use.
const smallOwner = 256

// A miss is a slot that the cache does not know, or with all that slot's shelf.
type miss struct {
	owner *owner
	slot  memory.Slot
	all   bool

	wholeOwner bool // is asked for instead
	rows       []memory.Write
	err        error
}

// loadAll serves all the transactions that wait for rows, with as few statements as it can.
func (s *Store) loadAll(misses []*miss) {
	err := s.withConnection(func() { s.load(misses) })
	for _, m := range misses {
		m.err = err
	}
}

// load adds rows to the cache: first a whole owner, and of a large one a shelf or a slot.
func (s *Store) load(misses []*miss) {
	var args []any
	for i, m := range misses {
		digest := digestOf(m.slot)
		first, limit := digest[:], math.MaxInt32
		if m.wholeOwner = !m.owner.large; m.wholeOwner {
			first, limit = digest[:ownerSize], smallOwner
		} else if m.all {
			first = digest[:shelfSize]
		}
		args = append(args, i, first, append(slices.Clip(first), bytes.Repeat([]byte{0xff}, digestSize-len(first))...), limit)
	}
	var i int
	var kind, id, value []byte
	var isTimer bool
	var at sql.NullInt64
	for statement, args := range s.conn.inParts(ranges, 4, args) {
		s.conn.query(statement, args, []any{&i, &kind, &id, &value, &isTimer, &at}, func() {
			w := memory.Write{Slot: memory.Slot{Key: procedure.Key{Kind: procedure.Kind(kind), ID: string(id)}, IsTimer: isTimer}}
			if !isTimer {
				w.Value = json.RawMessage(value)
			} else if at.Valid {
				w.At = time.UnixMicro(at.Int64)
			}
			misses[i].rows = append(misses[i].rows, w)
		})
	}
	if s.conn.err != nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, m := range misses {
		s.cache.fill(m)
	}
}

// fill keeps what the cache has already, which is the same, and may need no decoding.
func (c *cache) fill(m *miss) {
	o := m.owner
	for _, w := range m.rows {
		if _, known := o.rows(w.Slot, false); !known {
			c.set(o, w.Slot, row{w.Value, w.At})
		}
	}
	switch _, known := o.rows(m.slot, false); {
	case m.wholeOwner:
		o.whole, o.large = len(m.rows) < smallOwner, len(m.rows) == smallOwner
	case m.all:
		o.shelf(m.slot).whole = true
	case !known: // there is no row, or one whose kind or ID is damaged
		c.set(o, m.slot, row{})
	}
}
