package sqlstore

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/keyed"
	"github.com/mcx/mcx/procedure"
)

// A Store is a [host.Store] in a database. Any number of goroutines may share one.
type Store struct {
	db      *sql.DB
	dialect *dialect
	owners  keyed.Mutex[identity.Key]
	turns   keyed.Batcher[struct{}, *update]
	misses  keyed.Batcher[struct{}, *miss]

	connected sync.Mutex  // guards the next four, and is locked before mu
	conn      *connection // nil after a failure
	commits   int64       // that the cache knows of
	failure   failure
	closed    bool

	mu    sync.Mutex
	cache cache
}

// Open makes the store's tables, or brings them up to date. It leaves those of a newer release untouched, and
// returns [ErrNewer]. The store holds one of the database's connections until [Store.Close], and takes another if that breaks.
func Open(ctx context.Context, db *sql.DB, d Dialect) (*Store, error) {
	s := &Store{db: db, dialect: dialects[d]}
	if s.dialect == nil {
		return nil, errors.New("sqlstore: there is no such dialect")
	}
	s.conn = connect(ctx, db, s.dialect)
	if err := s.withConnection(s.conn.migrate); err != nil {
		return nil, err
	}
	return s, nil
}

// Close gives the store's connection up. Any later use of the store fails. The database stays open.
func (s *Store) Close() error {
	s.connected.Lock()
	defer s.connected.Unlock()
	if s.conn != nil {
		s.conn.close()
	}
	s.conn, s.closed = nil, true
	return nil
}

// A failure is the last one. All who were waiting for the connection then get it at once, since each
// of them would otherwise wait for a silent database in turn.
type failure struct {
	err error
	at  time.Time
}

// errAbandoned is for those whose turn has ended in another's panic.
var errAbandoned = errors.New("another transaction of the same commit has panicked")

// withConnection gives do the connection, and returns its error.
func (s *Store) withConnection(do func()) (err error) {
	asked := time.Now()
	s.connected.Lock()
	defer s.connected.Unlock()
	switch {
	case s.closed:
		return errors.New("sqlstore: the store is closed")
	case s.conn != nil:
	case s.failure.at.After(asked):
		return s.failure.err
	default:
		s.conn = connect(context.Background(), s.db, s.dialect)
	}
	cause := errAbandoned // or a panic would leave the database locked
	defer func() {
		if cause != nil {
			err = s.fail(cause)
		}
	}()
	do()
	cause = s.conn.err
	return nil
}

// fail gives the connection up. What was committed is then not known, so the cache goes too, and the count of
// commits: the number that ours would have had may go to another process.
func (s *Store) fail(cause error) error {
	s.conn.close()
	s.conn, s.commits, s.failure = nil, 0, failure{fmt.Errorf("sqlstore: %w", cause), time.Now()}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.cache = cache{}
	return s.failure.err
}

// Update implements [host.Store]. It runs f at most twice. Once f has run, the context no longer stops the commit, which others share.
func (s *Store) Update(ctx context.Context, owner identity.Key, f func(host.Tx) error) error {
	if owner != "" {
		s.owners.Lock(owner)
		defer s.owners.Unlock(owner)
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	u := &update{f: f}
	if u.run(s, false); u.reader.err == nil && len(u.reader.read)+len(u.changes) > 0 {
		return s.await(u)
	}
	return u.err
}

// Due implements [host.Store].
func (s *Store) Due(ctx context.Context, now time.Time, limit int) (due []procedure.Key, err error) {
	for expired := true; expired && err == nil; err = cmp.Or(err, ctx.Err()) {
		var owner, kind, id []byte
		var isTimer bool
		due, expired = nil, false
		err = s.withConnection(func() {
			const earliest = "SELECT owner, kind, id, value IS NULL FROM mcx_rows WHERE at <= ? ORDER BY at LIMIT ?"
			s.conn.query(earliest, []any{now.UnixMicro(), limit}, []any{&owner, &kind, &id, &isTimer}, func() {
				due, expired = append(due, procedure.Key{Owner: identity.Key(owner), Kind: procedure.Kind(kind), ID: string(id)}), expired || !isTimer
			})
		})
		if expired && err == nil {
			err = s.await(&update{expiry: now})
		}
	}
	if err != nil {
		return nil, err
	}
	return due, nil
}
