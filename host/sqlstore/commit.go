package sqlstore

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/memory"
)

const (
	largestCommit = 1024 // updates
	logLength     = 4096 // commits; a process that is further behind forgets its whole cache
)

// An update is a transaction that waits for its commit. One with an expiry deletes the values whose time is up by then.
type update struct {
	f      func(host.Tx) error
	expiry time.Time

	reader  reader
	changes []change
	err     error
	settled bool // err is that of its commit
}

func (u *update) run(s *Store, inTurn bool) {
	u.reader, u.changes = reader{store: s, inTurn: inTurn, read: map[identity.Key]seen{}}, nil
	draft := memory.Draft{Committed: &u.reader}
	u.err = u.f(&draft)
	u.err = cmp.Or(u.err, u.reader.err)
	changes := make([]change, len(draft.Writes))
	for i := 0; i < len(changes) && u.err == nil; i++ {
		changes[i] = change{Write: draft.Writes[i], digest: digestOf(draft.Writes[i].Slot)}
		if value := draft.Writes[i].Value; value != nil {
			changes[i].data, u.err = value.MarshalJSON()
		}
	}
	if u.err == nil {
		u.changes = changes
	}
}

// await returns an update's result, after the commit that it shares with others.
func (s *Store) await(u *update) error {
	if s.turns.Do(struct{}{}, u, largestCommit, s.commit); !u.settled {
		return fmt.Errorf("sqlstore: %w", errAbandoned)
	}
	return u.err
}

// commit gives each update its result. Even one that has only read, or has failed, must not rest on a stale value.
func (s *Store) commit(updates []*update) {
	err := s.withConnection(func() {
		if !slices.ContainsFunc(updates, func(u *update) bool { return len(u.changes) > 0 || !u.expiry.IsZero() }) {
			if s.catchUp("SELECT version, commits FROM mcx_store"); len(s.stale(updates)) == 0 {
				return
			}
		}
		s.conn.exec(s.conn.begin)
		s.catchUp("UPDATE mcx_store SET commits = commits + 1 RETURNING version, commits - 1")
		s.commits++
		var changed []ownerDigest
		for _, u := range updates {
			changed = append(changed, s.expire(u.expiry)...)
		}
		for _, u := range s.stale(updates) {
			u.run(s, true)
		}
		var changes []change
		for _, u := range updates {
			changes = append(changes, u.changes...)
		}
		changed = append(changed, s.remember(changes)...)
		s.conn.write(changes)
		s.log(changed)
		s.conn.exec("COMMIT")
	})
	for _, u := range updates {
		u.err, u.settled = cmp.Or(err, u.err), true
	}
}

func (s *Store) stale(updates []*update) []*update {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(updates), func(u *update) bool { return s.conn.err != nil || !u.reader.isStale() })
}

// catchUp forgets the owners that other processes have changed. The statement gives the count of their commits.
func (s *Store) catchUp(statement string) {
	var version int
	var commits int64
	s.conn.query(statement, nil, []any{&version, &commits}, nil)
	if s.conn.err = cmp.Or(s.conn.err, checkVersion(version)); version == 0 {
		s.conn.err = cmp.Or(s.conn.err, errors.New("the table mcx_store has lost its row"))
	}
	missed := commits - s.commits
	var owners []byte
	if missed > 0 && missed < logLength {
		s.conn.query("SELECT owners FROM mcx_log WHERE commits > ? AND commits <= ?", []any{s.commits, commits}, []any{&owners}, func() {
			s.forget(owners)
			missed--
		})
	}
	if s.commits = commits; missed != 0 {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.cache = cache{}
	}
}

func (s *Store) forget(owners []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for ; len(owners) >= ownerSize; owners = owners[ownerSize:] {
		s.cache.forget(ownerDigest(owners))
	}
}

func (s *Store) log(changed []ownerDigest) {
	var owners []byte
	for _, digest := range slices.Compact(changed) {
		owners = append(owners, digest[:]...)
	}
	s.conn.exec("INSERT INTO mcx_log VALUES (?, ?)", s.commits, owners)
	if s.commits%256 == 0 {
		s.conn.exec("DELETE FROM mcx_log WHERE commits <= ?", s.commits-logLength)
	}
}

// expire deletes values, unless the time is zero, and returns their owners.
func (s *Store) expire(now time.Time) (changed []ownerDigest) {
	const statement = `DELETE FROM mcx_rows WHERE digest IN (SELECT digest FROM mcx_rows WHERE at <= ? AND value IS NOT NULL ORDER BY at LIMIT 1024) RETURNING owner`
	if now.IsZero() {
		return nil
	}
	var owner []byte
	s.conn.query(statement, []any{now.UnixMicro()}, []any{&owner}, func() {
		digest := digestOfOwner(string(owner))
		s.forget(digest[:])
		changed = append(changed, digest)
	})
	return changed
}

// remember puts changes into the cache before they are committed, and returns their owners. Whoever reads one there
// meanwhile has a later turn, and finds the cache gone if this commit fails.
func (s *Store) remember(changes []change) (changed []ownerDigest) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for i := range changes {
		c, r := &changes[i], row{value: changes[i].Value}
		if c.IsTimer {
			r.at = c.At
		}
		changed = append(changed, ownerDigest(c.digest[:]))
		s.cache.set(s.cache.owner(ownerDigest(c.digest[:])), c.Slot, r)
	}
	return changed
}
