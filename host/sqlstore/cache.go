package sqlstore

import (
	"encoding/json"
	"time"

	"github.com/mcx/mcx/internal/memory"
	"github.com/mcx/mcx/procedure"
)

// generationSize is the number of rows after which the cache forgets those that have not been used since it last did.
const generationSize = 100_000

// A cache has what is known of the owners that were used of late. A value that we have written is kept as
// it was given, so that nobody needs to read its JSON again.
type cache struct {
	young, old map[ownerDigest]*owner
	size       int // of young
}

// An owner is what is known of one. It is forgotten as a whole when another process changes it.
type owner struct {
	shelves map[shelfKey]*shelf
	whole   bool // it has no other shelves
	large   bool // it has too many rows to read at once
	size    int
}

type shelfKey struct {
	kind    procedure.Kind
	isTimer bool
}

// A shelf has rows by their ID. Unless it is whole, it also has the empty row for each that is known not to be there.
type shelf struct {
	rows  map[string]row
	whole bool
}

type row struct {
	value json.Marshaler
	at    time.Time
}

// owner returns what is known of one, which may be nothing yet.
func (c *cache) owner(digest ownerDigest) *owner {
	o := c.young[digest]
	if o != nil {
		return o
	}
	if o = c.old[digest]; o == nil {
		o = &owner{size: 1}
	}
	if delete(c.old, digest); c.young == nil || c.size > generationSize {
		*c = cache{young: map[ownerDigest]*owner{}, old: c.young}
	}
	c.young[digest], c.size = o, c.size+o.size
	return o
}

func (c *cache) has(digest ownerDigest, o *owner) bool {
	return c.young[digest] == o || c.old[digest] == o
}

func (c *cache) forget(digest ownerDigest) {
	if o := c.young[digest]; o != nil {
		c.size -= o.size
	}
	delete(c.young, digest)
	delete(c.old, digest)
}

// set notes what is in a slot of an owner that has just been asked for.
func (c *cache) set(o *owner, slot memory.Slot, r row) {
	s := o.shelf(slot)
	before := len(s.rows)
	if s.rows[slot.ID] = r; (s.whole || o.whole) && r.value == nil && r.at.IsZero() {
		delete(s.rows, slot.ID)
	}
	o.size, c.size = o.size+len(s.rows)-before, c.size+len(s.rows)-before
}

func (o *owner) shelf(of memory.Slot) *shelf {
	key := shelfKey{of.Kind, of.IsTimer}
	if o.shelves == nil {
		o.shelves = map[shelfKey]*shelf{}
	}
	if o.shelves[key] == nil {
		o.shelves[key] = &shelf{rows: map[string]row{}}
	}
	return o.shelves[key]
}

// rows returns those of a slot's shelf, and whether they have the slot, or with all the whole shelf.
func (o *owner) rows(slot memory.Slot, all bool) (rows map[string]row, known bool) {
	s := o.shelves[shelfKey{slot.Kind, slot.IsTimer}]
	if s == nil {
		return nil, o.whole
	}
	_, found := s.rows[slot.ID]
	return s.rows, o.whole || s.whole || found && !all
}
