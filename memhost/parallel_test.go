package memhost_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// A slowStore holds up the transactions of one owner, and counts them.
type slowStore struct {
	byteStore
	owner   identity.Key
	gate    chan struct{}
	updates int
}

func (s *slowStore) Update(ctx context.Context, owner identity.Key, f func(host.Tx) error) error {
	if owner == s.owner {
		<-s.gate
		s.updates++
	}
	return s.byteStore.Update(ctx, owner, f)
}

// impatient fails the look-ups of a caller who has given up.
type impatient struct{ *people }

func (p impatient) User(ctx context.Context, id identity.Key) (*directory.User, error) {
	u, _ := p.people.User(ctx, id)
	return u, ctx.Err()
}

func (w *world) clientOf(name string, n int) *radio {
	r := w.addRadio(name)
	r.PublicID, r.ClientID = w.uri(fmt.Sprint(name, n), name+".test"), pidf.ClientID(fmt.Sprint("urn:client:", n))
	return r
}

func TestEventsThatWaitShareATransactionAndFailAlone(t *testing.T) {
	w := &world{t: t, at: map[string]func(packet){}}
	dir := w.directory(t)
	synctest.Test(t, func(t *testing.T) {
		store, statuses := &slowStore{owner: mcxtest.ID("ann").Key(), gate: make(chan struct{})}, new(sync.Map)
		h := host.New(host.Config{Store: store, Directory: dir, Users: impatient{&people{Config: dir.Config()}}, Send: func(e host.Envelope) {
			statuses.Store(e.Peer.Address, e.Message.Status)
		}})
		const clients, quitter = 10, 4
		quits, quit := context.WithCancel(t.Context())
		for n := range clients {
			r, ctx := w.clientOf("ann", n), t.Context()
			if n == quitter {
				ctx = quits
			}
			arrived := host.Envelope{Role: host.Client, Message: r.logInRequest(mcx.MCPTT, r.Token).Build(t), Peer: host.Peer{Address: fmt.Sprint(n)}}
			go func() { assert.Equal(t, n == quitter, h.Receive(ctx, time.Now(), arrived) != nil) }()
			synctest.Wait()
		}
		quit()
		close(store.gate)
		synctest.Wait()
		assert.Equal(t, 3, store.updates, "the first alone, all others, and those again without the one that has failed")
		assert.Equal(t, clients-1, store.Held()["bindings"])
		for n := range clients {
			status, _ := statuses.Load(fmt.Sprint(n))
			assert.Equal(t, map[bool]sipmsg.Status{false: sipmsg.StatusOK, true: sipmsg.StatusServiceUnavailable}[n == quitter], status)
		}
	})
}

// Forty radios come on duty at two nodes, while both tick and get a new directory. Each message has a goroutine.
func TestManyGoroutinesAtTwoNodes(t *testing.T) {
	w := &world{t: t, at: map[string]func(packet){}}
	dir, next := w.directory(t), w.changed(t, removeCat)
	synctest.Test(t, func(t *testing.T) {
		store, nodes := new(byteStore), make([]*host.Host, 2)
		roles := map[string]host.Role{peersAt: host.Server, controllingAt: host.Controlling}
		addresses := map[host.Role]string{host.Client: clientsAt, host.Server: peersAt, host.Controlling: controllingAt}
		for i := range nodes {
			nodes[i] = host.New(host.Config{Store: store, Node: fmt.Sprint(i), Directory: dir, Addresses: addresses, Workers: 4, Send: func(e host.Envelope) {
				to := e.Peer.Address
				if to == "" {
					to = e.NextHop.Host()
				}
				if role, ours := roles[to]; ours {
					arrived := host.Envelope{Role: role, Message: mcxtest.OverWire(t, e.Message), Peer: host.Peer{Address: addresses[e.Role]}}
					go func() { assert.NoError(t, nodes[1-i].Receive(t.Context(), time.Now(), arrived)) }()
				}
			}})
		}
		var all sync.WaitGroup
		for n := range 40 {
			r := w.clientOf(names[n%len(names)], n)
			drafts := []mcxtest.Draft{r.logInRequest(mcx.MCPTT, r.Token), r.request(r.account(mcx.MCPTT).Affiliate(fire))}
			all.Go(func() {
				for _, d := range drafts {
					arrived := host.Envelope{Role: host.Client, Message: d.Build(t), Peer: host.Peer{Address: fmt.Sprint(n)}}
					assert.NoError(t, nodes[n%2].Receive(t.Context(), time.Now(), arrived))
				}
			})
		}
		for _, node := range nodes {
			all.Go(func() { assert.NoError(t, node.SetDirectory(t.Context(), time.Now(), next)) })
			all.Go(func() {
				for range 100 {
					assert.NoError(t, node.Tick(t.Context(), time.Now()))
					time.Sleep(time.Second)
				}
			})
		}
		all.Wait()
		synctest.Wait()
		held := store.Held()
		require.Equal(t, []int{32, 32}, []int{held["bindings"], held["affiliations"]}, "all but Cat's")
	})
}

// A brokenStore has transactions that fail or panic at their first read.
type brokenStore struct {
	slowStore
	read func() error
}

func (s *brokenStore) Update(ctx context.Context, owner identity.Key, f func(host.Tx) error) error {
	return s.slowStore.Update(ctx, owner, func(tx host.Tx) error {
		if owner == s.owner {
			tx = brokenTx{tx, s.read}
		}
		return f(tx)
	})
}

type brokenTx struct {
	host.Tx
	read func() error
}

func (tx brokenTx) Get(procedure.Key) (json.Marshaler, error) { return nil, tx.read() }

func TestEventsThatShareATransactionShareTheStoresFailure(t *testing.T) {
	dir := onBytes.directory(t)
	for _, read := range []func() error{func() error { return errDown }, func() error { panic("a bug") }} {
		synctest.Test(t, func(t *testing.T) {
			ann := mcxtest.ID("ann")
			store := &brokenStore{slowStore{owner: ann.Key(), gate: make(chan struct{})}, read}
			h := host.New(host.Config{Store: store, Directory: dir})
			const callers = 10
			var failed, panicked atomic.Int64
			for range callers {
				go func() {
					defer func() {
						if recover() != nil {
							panicked.Add(1)
						}
					}()
					if h.LogOff(t.Context(), time.Now(), ann, "") != nil {
						failed.Add(1)
					}
				}()
				synctest.Wait()
			}
			close(store.gate)
			synctest.Wait()
			assert.Equal(t, 2, store.updates, "the first alone, and all others once")
			assert.LessOrEqual(t, panicked.Load(), int64(2))
			assert.EqualValues(t, callers, failed.Load()+panicked.Load())
		})
	}
}

// A coarseStore keeps times to the microsecond for Due, as SQL does, and exactly for Timer, as a cache does.
type coarseStore struct{ memhost.Store }

func (s *coarseStore) Due(ctx context.Context, now time.Time, limit int) ([]procedure.Key, error) {
	return s.Store.Due(ctx, now.Add(time.Microsecond), limit)
}

func TestTickEndsThoughManyTimersAreAlmostDue(t *testing.T) {
	store, now := new(coarseStore), time.Date(2030, 1, 1, 8, 0, 0, 0, time.UTC)
	require.NoError(t, store.Update(t.Context(), "fire", func(tx host.Tx) (err error) {
		for n := range 2000 {
			err = errors.Join(err, tx.SetTimer(procedure.Key{Owner: "fire", Kind: "host.dialog", ID: fmt.Sprint(n)}, now.Add(time.Nanosecond)))
		}
		return err
	}))
	h := host.New(host.Config{Store: store})
	require.NoError(t, h.Tick(t.Context(), now))
	assert.Equal(t, 2000, store.Held()["timers"])
	require.NoError(t, h.Tick(t.Context(), now.Add(time.Millisecond)))
	assert.Zero(t, store.Held()["timers"])
}
