package database_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/examples/server/internal/database"
	"github.com/mcx/mcx/examples/server/internal/database/dbtest"
	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/host/sqlstore"
	"github.com/mcx/mcx/host/storetest"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/procedure"
)

// These are the tests of package sqlstore too, since the library's module has no drivers.

func open(t *testing.T, name string) *database.Store {
	t.Helper()
	store, err := database.Open(t.Context(), name)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, store.Close()) })
	return store
}

func TestContract(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, empty func(*testing.T) string) {
		t.Helper()
		storetest.Run(t, func(t *testing.T) (host.Store, host.Store) {
			t.Helper()
			name := empty(t)
			return open(t, name), open(t, name)
		})
	})
}

var start = time.Date(2030, 1, 1, 8, 0, 0, 0, time.UTC)

func exec(t *testing.T, name string, statements ...string) {
	t.Helper()
	db, _, err := database.Connect(name)
	require.NoError(t, err)
	for _, statement := range statements {
		_, err = db.ExecContext(t.Context(), statement)
		require.NoError(t, err, statement)
	}
	require.NoError(t, db.Close())
}

func put(t *testing.T, s host.Store, key procedure.Key, value string) error {
	t.Helper()
	return s.Update(t.Context(), key.Owner, func(tx host.Tx) error { return tx.Put(key, json.RawMessage(value), time.Time{}) })
}

func get(t *testing.T, s host.Store, key procedure.Key) (value json.Marshaler) {
	t.Helper()
	require.NoError(t, s.Update(t.Context(), key.Owner, func(tx host.Tx) (err error) {
		value, err = tx.Get(key)
		return err
	}))
	return value
}

// Each step is one random transaction, of which both stores must see the same. Some owners are too large to be read whole.
func TestTwoNodesAgreeWithAStoreInMemory(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, empty func(*testing.T) string) {
		t.Helper()
		name, model, dice := empty(t), new(memhost.Store), rand.New(rand.NewPCG(1, 2))
		nodes := []*database.Store{open(t, name), open(t, name)}
		for step := range 400 {
			now, seed := start.Add(time.Duration(step)*time.Second), dice.Uint64()
			var seen [2][]string
			for i, store := range []host.Store{model, nodes[min(dice.IntN(4), 1)]} {
				require.NoError(t, store.Update(t.Context(), "", func(tx host.Tx) (err error) {
					seen[i], err = randomSteps(tx, rand.New(rand.NewPCG(seed, 0)), now)
					return err
				}))
				due, err := store.Due(t.Context(), now, 10_000)
				require.NoError(t, err)
				for _, key := range due {
					seen[i] = append(seen[i], fmt.Sprint(key))
				}
				slices.Sort(seen[i])
			}
			require.Equal(t, seen[0], seen[1], step)
		}
	})
}

func randomSteps(tx host.Tx, dice *rand.Rand, now time.Time) (seen []string, err error) {
	for step := range dice.IntN(30) {
		owner := dice.IntN(3)
		key := procedure.Key{Owner: identity.Key(strconv.Itoa(owner)), Kind: procedure.Kind(strconv.Itoa(dice.IntN(2))), ID: strconv.Itoa(dice.IntN(1 + 150*owner))}
		at := []time.Time{{}, {}, now.Add(time.Duration(dice.IntN(20)) * time.Second)}[dice.IntN(3)]
		note := func(what any, failure error) {
			seen, err = append(seen, fmt.Sprintf("%d %s", step, what)), errors.Join(err, failure)
		}
		switch dice.IntN(12) {
		case 0:
			note("", tx.Put(key, nil, at))
		case 1:
			note("", tx.SetTimer(key, at))
		case 2:
			due, failure := tx.Timer(key)
			note(due.UTC(), failure)
		case 3:
			note(tx.List(key.Owner, key.Kind))
		case 4, 5:
			note(tx.Get(key))
		default:
			note("", tx.Put(key, json.RawMessage(strconv.Itoa(dice.Int())), at))
		}
	}
	return seen, err
}

func TestANodeThatHasMissedTheLogForgetsItsCache(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, empty func(*testing.T) string) {
		t.Helper()
		name, key := empty(t), procedure.Key{Owner: "ann", Kind: "call"}
		one, other := open(t, name), open(t, name)
		require.NoError(t, put(t, one, key, "1"))
		require.NoError(t, put(t, other, key, "2"))
		exec(t, name, "DELETE FROM mcx_log")
		assert.EqualValues(t, "2", get(t, one, key))
	})
}

func TestAFailedCommitChangesNothingAndServiceReturns(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, empty func(*testing.T) string) {
		t.Helper()
		name, key := empty(t), procedure.Key{Owner: "ann", Kind: "call"}
		store := open(t, name)
		require.NoError(t, put(t, store, key, "1"))
		exec(t, name, "ALTER TABLE mcx_log RENAME TO away") // so the commit fails after its rows are written
		require.Error(t, put(t, store, key, "2"))
		exec(t, name, "ALTER TABLE away RENAME TO mcx_log")
		assert.EqualValues(t, "1", get(t, store, key))

		require.Error(t, store.Update(t.Context(), "ann", func(tx host.Tx) error { return tx.Put(key, unwritable{}, time.Time{}) }))
		assert.EqualValues(t, "1", get(t, store, key))
		require.NoError(t, store.Store.Close())
		require.ErrorContains(t, put(t, store, key, "3"), "closed")
	})
}

type unwritable struct{}

func (unwritable) MarshalJSON() ([]byte, error) { return nil, errors.ErrUnsupported }

func TestANewerStoreIsRefusedUntouched(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, empty func(*testing.T) string) {
		t.Helper()
		name, key := empty(t), procedure.Key{Owner: "ann", Kind: "call"}
		running := open(t, name)
		exec(t, name, "UPDATE mcx_store SET version = 99")
		_, err := database.Open(t.Context(), name)
		require.ErrorIs(t, err, sqlstore.ErrNewer)
		require.ErrorIs(t, put(t, running, key, "1"), sqlstore.ErrNewer, "nor does one that runs write to it")
		exec(t, name, "UPDATE mcx_store SET version = 1")
		assert.Nil(t, get(t, running, key))
	})

	name := dbtest.SQLite(t)
	exec(t, name, "CREATE TABLE mcx_store (version INTEGER)", "INSERT INTO mcx_store VALUES (2)")
	before, err := os.ReadFile(name)
	require.NoError(t, err)
	_, err = database.Open(t.Context(), name)
	require.ErrorIs(t, err, sqlstore.ErrNewer)
	after, err := os.ReadFile(name)
	require.NoError(t, err)
	assert.Equal(t, before, after)
}

// The fixture is what version 1 of the tables holds after these were stored. Never edit it.
func TestTheTablesOfVersion1Open(t *testing.T) {
	dump, err := os.ReadFile("testdata/v1.sql")
	require.NoError(t, err)
	dbtest.Each(t, func(t *testing.T, empty func(*testing.T) string) {
		t.Helper()
		name, statements := empty(t), string(dump)
		if strings.HasPrefix(name, "postgres") {
			statements = strings.NewReplacer("BLOB", "BYTEA", "X'", `'\x`).Replace(statements)
		}
		exec(t, name, strings.Split(strings.TrimSpace(statements), "\n")...)
		store, key := open(t, name), procedure.Key{Owner: "sip:ann@mc.example", Kind: "decide.call", ID: "1"}
		assert.EqualValues(t, `{"version":1}`, get(t, store, key))
		due, err := store.Due(t.Context(), start, 10)
		require.NoError(t, err)
		assert.Equal(t, []procedure.Key{key}, due)
		require.NoError(t, store.Update(t.Context(), key.Owner, func(tx host.Tx) error { return tx.SetTimer(key, time.Time{}) }))
		due, err = store.Due(t.Context(), start.Add(time.Second), 10)
		require.NoError(t, err)
		assert.Empty(t, due)
		assert.Nil(t, get(t, store, key), "it has expired")
	})
}

func TestNoErrorHoldsThePassword(t *testing.T) {
	for _, name := range []string{
		"postgres://mcx:hunter2@127.0.0.1:1/mcx", "postgres://mcx:hunter2@127.0.0.1:port/", "postgres://mcx:hunter2%zz@127.0.0.1:1/", "postgres://127.0.0.1:1/?password=hunter2",
		"postgres://mcx:hunter2@127.0.0.1:1/?sslmode=maybe", "mysql://mcx:hunter2@127.0.0.1:1/", "host=127.0.0.1 port=1 password=hunter2", "postgres:/mcx:hunter2@127.0.0.1:1/mcx",
	} {
		_, err := database.Open(t.Context(), name)
		require.Error(t, err, name)
		assert.NotContains(t, err.Error(), "hunter2", name)
	}
}

// The commit that fails would have had the number that the other process then gets.
func TestAFailedCommitHidesNoOtherProcessesCommit(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, empty func(*testing.T) string) {
		t.Helper()
		name, key := empty(t), procedure.Key{Owner: "ann", Kind: "call"}
		one, other := open(t, name), open(t, name)
		require.NoError(t, put(t, one, key, "1"))
		exec(t, name, "ALTER TABLE mcx_log RENAME TO away")
		require.Error(t, put(t, one, key, "2"))
		exec(t, name, "ALTER TABLE away RENAME TO mcx_log")

		overtake := sync.OnceValue(func() error { return put(t, other, key, "3") })
		require.NoError(t, one.Update(t.Context(), key.Owner, func(tx host.Tx) error {
			value, err := tx.Get(key)
			return errors.Join(err, overtake(), tx.Put(key, json.RawMessage(fmt.Sprintf("%s0", value)), time.Time{}))
		}))
		assert.EqualValues(t, "30", get(t, other, key))
	})
}

// Ann's and Bob's transactions run again within their commits. Ann's holds its turn, so that Bob's, which then
// panics, shares the next with Cat's.
func TestAPanicWithinACommitLeavesNoLockAndNoFalseSuccess(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, empty func(*testing.T) string) {
		t.Helper()
		name, cat := empty(t), procedure.Key{Owner: "cat", Kind: "call"}
		one, other := open(t, name), open(t, name)
		var all sync.WaitGroup
		overtaken := func(owner identity.Key, again func()) (goOn func()) {
			key, read, gate, runs := procedure.Key{Owner: owner, Kind: "call"}, make(chan struct{}), make(chan struct{}), 0
			all.Go(func() {
				defer func() { _ = recover() }()
				_ = one.Update(t.Context(), owner, func(tx host.Tx) error {
					_, err := tx.Get(key)
					if runs++; runs > 1 {
						again()
					} else {
						close(read)
						<-gate
					}
					return err
				})
			})
			<-read
			require.NoError(t, put(t, other, key, "1"))
			return func() { close(gate) }
		}
		inTurn, endTurn := make(chan struct{}), make(chan struct{})
		ann := overtaken("ann", func() { close(inTurn); <-endTurn })
		bob := overtaken("bob", func() { panic("a bug") })
		ann()
		<-inTurn
		bob()
		time.Sleep(50 * time.Millisecond) // what is asserted holds in any order
		time.AfterFunc(50*time.Millisecond, func() { close(endTurn) })
		err := put(t, one, cat, "1")
		all.Wait()

		require.NoError(t, put(t, other, procedure.Key{Owner: "eve", Kind: "call"}, "1"))
		assert.Equal(t, err == nil, get(t, other, cat) != nil)
		require.NoError(t, put(t, one, cat, "2"))
	})
}

func TestARowWhoseIDIsDamagedIsMissingFromALargeOwner(t *testing.T) {
	name, key := dbtest.SQLite(t), procedure.Key{Owner: "fire", Kind: "leg", ID: "7"}
	require.NoError(t, open(t, name).Update(t.Context(), key.Owner, func(tx host.Tx) (err error) {
		for n := range 300 {
			err = errors.Join(err, tx.Put(procedure.Key{Owner: key.Owner, Kind: key.Kind, ID: strconv.Itoa(n)}, json.RawMessage("1"), time.Time{}))
		}
		return err
	}))
	exec(t, name, "UPDATE mcx_rows SET id = X'00' WHERE id = X'37'")
	assert.Nil(t, get(t, open(t, name), key))
}
