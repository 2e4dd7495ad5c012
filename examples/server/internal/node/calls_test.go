package node

import (
	"context"
	"encoding/json"
	"errors"
	"net/netip"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/examples/server/internal/phone"
	"github.com/mcx/mcx/examples/server/internal/site"
	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// A faultyStore lets a test hold up or fail any transaction.
type faultyStore struct {
	memhost.Store
	before func(ctx context.Context, owner identity.Key) error
}

func (s *faultyStore) Update(ctx context.Context, owner identity.Key, f func(host.Tx) error) error {
	if err := errors.Join(ctx.Err(), s.before(ctx, owner)); err != nil {
		return err
	}
	return s.Store.Update(ctx, owner, f)
}

func TestEachSourceHasItsShareOfTheHost(t *testing.T) {
	party, ours := source{link: link{shared: true}}, source{link: link{own: true}}
	for from, share := range map[source]int{radio(1): 1, party: partyShare, ours: mostCalls} {
		q := newQueue()
		offered := flood(q, event{source: from})
		var taken []*event
		for e, _, ok := q.take(noon); ok; e, _, ok = q.take(noon) {
			taken = append(taken, e)
		}
		require.Len(t, taken, share)
		require.Equal(t, offered-share, q.length())

		require.True(t, offer(q, event{source: radio(2)}))
		other, _, _ := q.take(noon)
		require.Equal(t, radio(2), other.source)
		for q.done(other); len(taken) > 0; taken = taken[1:] {
			q.done(taken[0])
			if e, _, ok := q.take(noon); ok {
				taken = append(taken, e)
			}
		}
		assert.Zero(t, q.weight+q.events+len(q.flows)+len(q.backlogs)+len(q.running))
	}
}

func TestCallsRunSideBySideButThoseOfALineInOrder(t *testing.T) {
	const lines, each = mostCalls / 2, 5
	r := newRig(t, Config{Host: host.Config{Store: new(memhost.Store)}})
	var begun sync.WaitGroup
	begun.Add(lines)
	var orders [lines][]int
	done := 0
	r.inside(func(time.Time) {
		for place := range each {
			for i := range lines {
				r.call(call{line: line{host.Client, strconv.Itoa(i)}, done: func() { done++ }, do: func(context.Context, time.Time) error {
					if place == 0 {
						begun.Done()
						begun.Wait()
					}
					orders[i] = append(orders[i], place)
					return nil
				}})
			}
		}
	})
	r.await(func() bool { return done == lines*each && len(r.lines) == 0 })
	for _, order := range orders {
		assert.Equal(t, []int{0, 1, 2, 3, 4}, order)
	}
}

func TestAnEmergencyPassesAFloodThatWaitsForTheStore(t *testing.T) {
	cat, released := mcxtest.NewRadio("cat"), make(chan struct{})
	defer close(released)
	var held atomic.Bool
	n, agent, s := startWith(t, &faultyStore{before: func(_ context.Context, owner identity.Key) error {
		if owner == cat.ID.Key() {
			held.Store(true)
			<-released
		}
		return nil
	}})
	ctx := serve(t, n)
	flooder, err := phone.Listen("udp", func(*sipmsg.Message) {})
	require.NoError(t, err)
	defer func() { _ = flooder.Close() }()
	for range 2 * mostCalls {
		n.receive(host.Client, netip.MustParseAddrPort(flooder.Addr), nil, []byte(mcxtest.Text(t, s.Radios[2].PrivateCall(s.Radios[1].ID).With("Via", flooder.Via()).Build(t))))
	}
	require.Eventually(t, held.Load, patience, time.Millisecond)

	response, err := agent.Ask(ctx, s.Radios[0].PrearrangedCall(site.Fire).Emergency())
	require.NoError(t, err)
	assert.Equal(t, sipmsg.StatusOK, response.Status)
	assert.GreaterOrEqual(t, n.Waiting(), 2*mostCalls-1)
}

func TestACoreLearnsOfAnOutageThoughTheStoreIsSilent(t *testing.T) {
	const works, fails, isSilent = 0, 1, 2
	var state atomic.Int64
	released := make(chan struct{})
	store := &faultyStore{before: func(ctx context.Context, _ identity.Key) error {
		switch {
		case state.Load() == fails:
			return errors.New("the disk is full")
		case state.Load() == isSilent && ctx.Err() == nil:
			<-released
		}
		return nil
	}}
	r := newRig(t, Config{Host: host.Config{Store: store, Cores: []netip.Addr{netip.MustParseAddr("127.0.0.1")}}})
	core, err := phone.NewAgent("tcp", func(*sipmsg.Message) {})
	require.NoError(t, err)
	defer func() { _ = core.Close() }()
	core.Connect(r.clients)
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	ask := func() *sipmsg.Message {
		response, err := core.Ask(ctx, mcxtest.NewRadio("ann").Alert(site.Fire))
		require.NoError(t, err)
		return response
	}

	for _, next := range []int64{fails, isSilent} {
		state.Store(next)
		refusal := ask()
		assert.Equal(t, sipmsg.StatusServiceUnavailable, refusal.Status)
		assert.Empty(t, refusal.Header.Get("Retry-After"))
		r.await(r.outage.certain.Load)
	}
	state.Store(works)
	close(released)
	r.await(func() bool { return !r.StoreFails() })
	assert.Equal(t, sipmsg.StatusNotFound, ask().Status)
	r.awaitLog(`msg="the store works again"`)
}

func TestARecordOfANewerReleaseIsNoOutage(t *testing.T) {
	var probes atomic.Int64
	store := &faultyStore{before: func(_ context.Context, owner identity.Key) error {
		if owner == "probe" {
			probes.Add(1)
		}
		return nil
	}}
	r := newRig(t, Config{Host: host.Config{Store: store, Cores: []netip.Addr{netip.MustParseAddr("127.0.0.1")}}})
	require.NoError(t, store.Update(t.Context(), "", func(tx host.Tx) error {
		return tx.Put(procedure.Key{Owner: "dialog ours", Kind: "host.route"}, json.RawMessage(`{"version":99}`), time.Time{})
	}))
	core, err := phone.NewAgent("tcp", func(*sipmsg.Message) {})
	require.NoError(t, err)
	defer func() { _ = core.Close() }()
	core.Connect(r.clients)
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()

	response, err := core.Ask(ctx, mcxtest.NewRadio("ann").Request(sipmsg.BYE).With("To", "<sip:pf@mc.example>;tag=ours"))
	require.NoError(t, err)
	assert.Equal(t, sipmsg.StatusServerInternalError, response.Status, "a 503 would keep everyone's requests away")
	r.awaitLog(`msg="record of a newer release"`)
	assert.False(t, r.StoreFails())
	assert.Zero(t, probes.Load())
}
