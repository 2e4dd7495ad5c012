package sqlstore

import (
	"strconv"
	"strings"
)

// A Dialect is a kind of database.
type Dialect uint8

// The dialects. For SQLite, [Open] puts the file into WAL mode, so all who share it must be on one machine.
const (
	SQLite Dialect = iota + 1
	PostgreSQL
)

type dialect struct {
	connect    []string // for each new connection
	begin      string
	lockTables string // while they are made
	afterOpen  string
	bytes      string // the type
	mostRows   int    // in one statement: each costs a server's round trip, but a long one costs SQLite more
	numbered   bool   // parameters are $1, $2 and so on
}

var dialects = map[Dialect]*dialect{
	SQLite: {
		connect: []string{"PRAGMA busy_timeout = 5000", "PRAGMA synchronous = FULL", "PRAGMA cache_size = -32000", "PRAGMA wal_autocheckpoint = 10000"},
		begin:   "BEGIN IMMEDIATE", lockTables: "SELECT 1", afterOpen: "PRAGMA journal_mode = WAL", bytes: "BLOB", mostRows: 32,
	},
	PostgreSQL: {
		connect: []string{
			"SET idle_in_transaction_session_timeout = '5s'", // or a node that has frozen would keep the lock
			"SET default_transaction_isolation = 'read committed'",
			"SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'",
			// A plan that is made while the table is empty must still do when it is full.
			"SET enable_seqscan = off", "SET enable_bitmapscan = off", "SET jit = off", "SET plan_cache_mode = force_generic_plan",
		},
		begin: "BEGIN", lockTables: "SELECT pg_advisory_xact_lock(7168888)", afterOpen: "SELECT 1", bytes: "BYTEA", mostRows: 256, numbered: true,
	},
}

// spell turns a statement with SQLite's types and parameters into this dialect's.
func (d *dialect) spell(statement string) string {
	pieces := strings.Split(strings.ReplaceAll(statement, "BLOB", d.bytes), "?")
	if !d.numbered {
		return strings.Join(pieces, "?")
	}
	for i := 1; i < len(pieces); i++ {
		pieces[i] = "$" + strconv.Itoa(i) + pieces[i]
	}
	return strings.Join(pieces, "")
}
