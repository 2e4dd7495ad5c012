package host

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/procedure"
)

// Tick fires up to 16,384 timers that are due, sends what other nodes have left for this one, and goes on with changes of users
// and groups that are unfinished. Call it every 20 milliseconds or so, from one goroutine. Each timer fires at one of the
// nodes that share the store.
func (h *Host) Tick(ctx context.Context, now time.Time) error {
	h.tickLocally(now)
	if err := h.Start(ctx, now); err != nil {
		return err
	}
	if err := h.tendOutbox(ctx, now); err != nil {
		return err
	}
	if err := h.tendAnchors(ctx, now); err != nil {
		return err
	}
	// A store may round a timer down, and so name it again and again though its time has not quite come.
	const batch, mostBatches = 1024, 16
	for n := 1; ; n++ {
		keys, err := h.config.Store.Due(ctx, now, batch)
		if err == nil {
			err = h.fire(ctx, now, keys)
		}
		if err != nil || len(keys) < batch || n == mostBatches {
			return cmp.Or(err, h.catchUp(ctx, now))
		}
	}
}

// fire takes each owner's timers in one event, and different owners at the same time if the host may.
func (h *Host) fire(ctx context.Context, now time.Time, keys []procedure.Key) error {
	var owners []identity.Key
	byOwner := map[identity.Key][]procedure.Key{}
	for _, key := range keys {
		if byOwner[key.Owner] = append(byOwner[key.Owner], key); len(byOwner[key.Owner]) == 1 {
			owners = append(owners, key.Owner)
		}
	}
	return h.forEach(len(owners), func(i int) error {
		owner := owners[i]
		err := h.run(ctx, now, owner, func(e *event) {
			for _, key := range byOwner[owner] {
				e.expire(key)
			}
		})
		if errors.Is(err, ErrNewer) {
			return h.fireEach(ctx, now, byOwner[owner])
		}
		return err
	})
}

// newerRetry is when a timer is tried again whose value a newer release has written. A node of that release may get it then.
const newerRetry = 2 * time.Second

// fireEach is for an owner that has such a value, which must not hold up its other timers or anyone else's.
func (h *Host) fireEach(ctx context.Context, now time.Time, keys []procedure.Key) error {
	for _, key := range keys {
		err := h.run(ctx, now, key.Owner, func(e *event) { e.expire(key) })
		if errors.Is(err, ErrNewer) {
			h.observe(Record{Err: err})
			err = h.once(ctx, now, key.Owner, func(e *event) { e.postponeTimer(key) })
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (e *event) postponeTimer(key procedure.Key) {
	at, err := e.tx.Timer(key)
	if e.noteRead(err); !at.IsZero() && !at.After(e.now) { // or that node has fired it meanwhile
		e.setTimer(key, e.now.Add(newerRetry))
	}
}

// forEach does so many things, each for another owner, and returns the first error.
func (h *Host) forEach(n int, do func(i int) error) error {
	errs := make([]error, n)
	var next atomic.Int64
	work := func() {
		for i := next.Add(1) - 1; i < int64(n); i = next.Add(1) - 1 {
			errs[i] = do(int(i))
		}
	}
	var workers sync.WaitGroup
	for range min(h.config.Workers, n) - 1 {
		workers.Go(work)
	}
	work()
	workers.Wait()
	return cmp.Or(errs...)
}

func (e *event) expire(key procedure.Key) {
	at, err := e.tx.Timer(key)
	if e.noteRead(err); e.err != nil || at.IsZero() || at.After(e.now) { // another node has been quicker
		return
	}
	e.setTimer(key, time.Time{})
	switch key.Kind {
	case dialogs.Kind:
		if d := e.dialog(key.ID); d != nil {
			d.due = time.Time{}
			d.Tick()
		}
	case pulseKind:
		e.takeOver(key)
	case probes.Kind:
		e.endProbe(key.ID, false)
	case pendingEvents.Kind:
		e.takeEvents()
	case unsent.Kind, handedOver.Kind:
		e.sendOverdue(key)
	default:
		e.deliver(procedure.Event{Key: key, Name: procedure.Expired})
	}
	e.agent.Finish()
}
