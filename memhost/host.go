package memhost

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/media"
	"github.com/mcx/mcx/pidf"
)

type (
	// Config is [host.Config].
	Config = host.Config
	// Envelope is [host.Envelope].
	Envelope = host.Envelope
	// Peer is [host.Peer].
	Peer = host.Peer
	// Record is [host.Record].
	Record = host.Record
	// Role is [host.Role].
	Role = host.Role
)

// The roles.
const (
	Client      = host.Client
	Server      = host.Server
	Controlling = host.Controlling
)

// A Host is a [host.Host] with a store of its own, which cannot fail. Any number of goroutines may share one:
// it takes one event at a time. Use [New] to make one.
type Host struct {
	host  *host.Host
	store *Store
	busy  atomic.Bool

	mu sync.Mutex
}

// New returns a host with the state that the directory describes. The configuration's Store is not used.
func New(c Config) *Host {
	store := new(Store)
	c.Store = store
	return &Host{host: host.New(c), store: store}
}

// at runs one event, after the timers that were due before it.
func (h *Host) at(now time.Time, do func(context.Context) error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	ctx := context.Background()
	for due := h.next(); !due.IsZero() && !due.After(now); due = h.next() {
		if h.host.Tick(ctx, due.In(now.Location())) != nil { // a look-up has failed, and the timer stays due
			break
		}
	}
	_ = do(ctx) // a request has had its 503, and Observe the reason
}

func (h *Host) next() time.Time {
	local, _ := h.host.Local()
	if due := h.store.Next(); local.IsZero() || !due.IsZero() && due.Before(local) {
		return due
	}
	return local
}

// Receive takes a message that has arrived, and sends all that follows at once.
func (h *Host) Receive(now time.Time, arrived Envelope) {
	arrived.Overloaded = arrived.Overloaded || h.busy.Load()
	h.at(now, func(ctx context.Context) error { return h.host.Receive(ctx, now, arrived) })
}

// Refuse answers a request that [sipmsg.Parse] returned together with an error. It
// drops a response or an ACK, which cannot be refused.
func (h *Host) Refuse(now time.Time, arrived Envelope, err error) {
	if arrived.Unreadable = err; err != nil {
		h.Receive(now, arrived)
	}
}

// Undelivered reports that the transport could not send a request. If there is
// no other way to try, that counts as a 503 (RFC 3261 8.1.3.1).
func (h *Host) Undelivered(now time.Time, sent Envelope) {
	h.at(now, func(ctx context.Context) error { return h.host.Undelivered(ctx, now, sent) })
}

// MediaEvent is [host.Host.MediaEvent].
func (h *Host) MediaEvent(now time.Time, id media.ID, happened media.Event) error {
	return h.do(now, func(ctx context.Context) error { return h.host.MediaEvent(ctx, now, id, happened) })
}

// Tick fires the timers that are due. Every other method that takes the time does so too.
func (h *Host) Tick(now time.Time) {
	h.at(now, func(ctx context.Context) error { return h.host.Tick(ctx, now) })
}

// Next returns when [Host.Tick] next has something to do, if it ever has.
func (h *Host) Next() (due time.Time, ok bool) {
	due = h.next()
	return due, !due.IsZero()
}

// SetOverloaded says whether the host is past its capacity. While it is, ordinary
// requests get 500, and the emergencies that a profile allows still pass.
func (h *Host) SetOverloaded(overloaded bool) { h.busy.Store(overloaded) }

// HasLogIn is [host.Host.HasLogIn].
func (h *Host) HasLogIn(peer Peer) bool {
	found, _ := h.host.HasLogIn(context.Background(), peer)
	return found
}

// do is at for what can fail.
func (h *Host) do(now time.Time, do func(context.Context) error) (err error) {
	h.at(now, func(ctx context.Context) error {
		err = do(ctx)
		return err
	})
	return err
}

// Start is [host.Host.Start]. Its error says that the state which the directory lists is impossible.
func (h *Host) Start(now time.Time) error {
	return h.do(now, func(ctx context.Context) error { return h.host.Start(ctx, now) })
}

// SetDirectory is [host.Host.SetDirectory].
func (h *Host) SetDirectory(now time.Time, dir *directory.Directory) error {
	return h.do(now, func(ctx context.Context) error { return h.host.SetDirectory(ctx, now, dir) })
}

// UserChanged is [host.Host.UserChanged].
func (h *Host) UserChanged(now time.Time, id identity.URI) error {
	return h.do(now, func(ctx context.Context) error { return h.host.UserChanged(ctx, now, id) })
}

// GroupChanged is [host.Host.GroupChanged].
func (h *Host) GroupChanged(now time.Time, id identity.URI) error {
	return h.do(now, func(ctx context.Context) error { return h.host.GroupChanged(ctx, now, id) })
}

// LogOff is [host.Host.LogOff].
func (h *Host) LogOff(now time.Time, user identity.URI, client pidf.ClientID) error {
	return h.do(now, func(ctx context.Context) error { return h.host.LogOff(ctx, now, user, client) })
}

// EndCall is [host.Host.EndCall].
func (h *Host) EndCall(now time.Time, id identity.URI) error {
	return h.do(now, func(ctx context.Context) error { return h.host.EndCall(ctx, now, id) })
}

// GroupState is [host.Host.GroupState].
func (h *Host) GroupState(id identity.URI) (controlling.Snapshot, error) {
	return h.host.GroupState(context.Background(), id)
}

// Shutdown ends every log-in, call and subscription, and from then on answers new requests
// with 503. Go on passing messages until [Host.Held] has no transactions.
func (h *Host) Shutdown(now time.Time) {
	h.at(now, func(ctx context.Context) error { return h.host.Stop(ctx, now, h.store.Keys()) })
}

// Held counts what a host holds, by its name in the plural. It leaves out the things of which there are none.
type Held = host.Held

// Held counts the host's "dialogs", "transactions", "timers", "calls" and so on. The
// "answers" are those kept for 32 seconds, in case a request comes again.
func (h *Host) Held() Held {
	held := h.store.Held()
	if _, refusals := h.host.Local(); refusals > 0 {
		held["answers"] += refusals
	}
	return held
}

// Held is [Host.Held] for a store.
func (s *Store) Held() Held {
	s.mu.RLock()
	defer s.mu.RUnlock()
	held := host.Count(s.memory.All())
	if timers := s.memory.Timers(); timers > 0 {
		held["timers"] = timers
	}
	return held
}
