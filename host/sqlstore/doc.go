// Package sqlstore is a [host.Store] in SQLite or PostgreSQL. The driver is yours to choose.
//
//	db, err := sql.Open("pgx", "postgres://mcx@localhost/mcx")
//	store, err := sqlstore.Open(ctx, db, sqlstore.PostgreSQL)
//	h := host.New(host.Config{Store: store, Node: "north", Directory: dir, Send: transport.Send})
//
// [Open] makes the tables, whose names begin with "mcx_", and refuses those of a newer release. Any number of
// processes may share them. An Update returns once its changes are flushed to the disk.
//
// # How it works
//
// A call takes about twenty transactions, and a flush for each would allow few calls. So transactions run side
// by side on a cache, and all that end at about the same time are committed together. A commit locks one row, which
// counts the commits, and learns from a short log which owners other processes have changed meanwhile. A
// transaction that has read one of those runs again, while the lock is held. So no result rests on a stale value.
//
// If the connection breaks during a COMMIT, nobody can tell whether that has happened. Update then
// returns an error, and its changes may have lasted, all of them or none.
//
// # The tables
//
// mcx_rows has a row for each value and for each timer, with its owner, kind and id. A value is JSON. A timer has no value,
// and is due at the time "at", in Unix microseconds; a value expires then. Change a row by hand only while no host
// runs. mcx_store has the version of the tables and the count of commits, and mcx_log is that log.
package sqlstore
