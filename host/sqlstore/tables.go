package sqlstore

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"iter"
	"math/bits"
	"slices"
	"strings"

	"github.com/mcx/mcx/internal/memory"
)

// migrations make the tables of each version from those of the one before. Add to the end, and change none that is released.
var migrations = [][]string{{
	"CREATE TABLE mcx_rows (digest BLOB PRIMARY KEY, owner BLOB, kind BLOB, id BLOB, value BLOB, at BIGINT)",
	"CREATE INDEX mcx_rows_at ON mcx_rows (at) WHERE at IS NOT NULL",
	"CREATE TABLE mcx_log (commits BIGINT PRIMARY KEY, owners BLOB)",
	"INSERT INTO mcx_store VALUES (0, 0)",
}}

// ErrNewer means that a later release has made or changed the tables.
var ErrNewer = errors.New("the tables are those of a newer release")

func checkVersion(version int) error {
	if version > len(migrations) {
		return fmt.Errorf("%w: they have version %d, and this release reads up to %d", ErrNewer, version, len(migrations))
	}
	return nil
}

// migrate makes the tables, or brings them up to date.
func (c *connection) migrate() {
	var version int
	c.exec(c.begin)
	c.exec(c.lockTables)
	c.exec("CREATE TABLE IF NOT EXISTS mcx_store (version INTEGER NOT NULL, commits BIGINT NOT NULL)")
	c.query("SELECT version FROM mcx_store", nil, []any{&version}, nil)
	c.err = cmp.Or(c.err, checkVersion(version))
	for ; version >= 0 && version < len(migrations); version++ {
		for _, statement := range migrations[version] {
			c.exec(statement)
		}
		c.exec("UPDATE mcx_store SET version = ?", version+1)
	}
	c.exec("COMMIT")
	c.exec(c.afterOpen)
}

// A row's digest is made from those of its owner, its kind and its ID, in this order. So the rows of an owner, and of one of
// its kinds, lie together. Text from the wire, which may be longer than an index allows, is not in any index.
const (
	ownerSize  = 16
	shelfSize  = ownerSize + 4
	digestSize = shelfSize + 16
)

type (
	ownerDigest [ownerSize]byte
	rowDigest   [digestSize]byte
)

func digestOfOwner[T ~string](owner T) ownerDigest {
	sum := sha256.Sum256([]byte(owner))
	return ownerDigest(sum[:])
}

func digestOf(slot memory.Slot) (digest rowDigest) {
	owner, kind, id := digestOfOwner(slot.Owner), sha256.Sum256([]byte(slot.Kind)), sha256.Sum256([]byte(slot.ID))
	if slot.IsTimer {
		kind[0] ^= 0xff
	}
	copy(digest[:], owner[:])
	copy(digest[ownerSize:], kind[:])
	copy(digest[shelfSize:], id[:])
	return digest
}

// A change is a row to write or to delete.
type change struct {
	memory.Write
	digest rowDigest
	data   []byte // of the value
}

// write makes the changes, of which a later one of the same row wins.
func (c *connection) write(changes []change) {
	slices.Reverse(changes)
	slices.SortStableFunc(changes, func(a, b change) int { return slices.Compare(a.digest[:], b.digest[:]) })
	var deleted, put []any
	for _, ch := range slices.CompactFunc(changes, func(a, b change) bool { return a.digest == b.digest }) {
		if ch.Deletes() {
			deleted = append(deleted, ch.digest[:])
			continue
		}
		var value, at any
		if !ch.IsTimer {
			value = ch.data
		}
		if !ch.At.IsZero() {
			at = ch.At.UnixMicro()
		}
		put = append(put, ch.digest[:], []byte(ch.Owner), []byte(ch.Kind), []byte(ch.ID), value, at)
	}
	for n := len(deleted); n&(n-1) != 0 && n < c.mostRows; n++ { // so that one statement does
		deleted = append(deleted, deleted[0])
	}
	for statement, args := range c.inParts(deletions, 1, deleted) {
		c.exec(statement, args...)
	}
	for statement, args := range c.inParts(upserts, 6, put) {
		c.exec(statement, args...)
	}
}

// Each of these is a statement for 1, 2, 4 rows and so on.
var (
	deletions = statements("DELETE FROM mcx_rows WHERE digest IN (", "?", ",", ")")
	upserts   = statements("INSERT INTO mcx_rows VALUES ", "(?,?,?,?,?,?)", ",", " ON CONFLICT (digest) DO UPDATE SET value = excluded.value, at = excluded.at")
	ranges    = statements("", "SELECT * FROM (SELECT CAST(? AS INTEGER), kind, id, value, value IS NULL, at FROM mcx_rows WHERE digest BETWEEN ? AND ? LIMIT ?) AS part", " UNION ALL ", "")
)

func statements(head, row, between, tail string) (bySize []string) {
	for rows := 1; rows <= 256; rows *= 2 {
		bySize = append(bySize, head+strings.Repeat(row+between, rows-1)+row+tail)
	}
	return bySize
}

// inParts splits the arguments of many rows among statements of those sizes.
func (d *dialect) inParts(bySize []string, columns int, args []any) iter.Seq2[string, []any] {
	return func(yield func(string, []any) bool) {
		for len(args) > 0 {
			size := bits.Len(uint(min(len(args)/columns, d.mostRows))) - 1
			if !yield(bySize[size], args[:columns<<size]) {
				return
			}
			args = args[columns<<size:]
		}
	}
}
