package host

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/mcx/mcx/identity"
)

// How events get their turn, and their transaction.

var (
	errMoved     = errors.New("the event is another owner's")
	errAbandoned = errors.New("another event of the same transaction has panicked")
)

// run makes an event, and then those that it causes for other owners. The owner is a guess, which may be empty.
func (h *Host) run(ctx context.Context, now time.Time, owner identity.Key, do func(*event)) error {
	if err := h.Start(ctx, now); err != nil {
		return err
	}
	const mostMoves = 6 // one is usual; more mean that another node has been quicker
	e, err := h.try(ctx, now, owner, do)
	for moves := 0; errors.Is(err, errMoved) && moves < mostMoves; moves++ {
		e, err = h.try(ctx, now, e.movedTo, do)
	}
	if err != nil {
		return err
	}
	h.runTold(ctx, now, e)
	return nil
}

func (h *Host) runTold(ctx context.Context, now time.Time, e *event) {
	for _, other := range e.told {
		_ = h.run(ctx, now, other, (*event).takeEvents) // they are stored, and have a timer for another try
	}
}

// try makes an event for one owner, and again after each damaged value that it meets.
func (h *Host) try(ctx context.Context, now time.Time, owner identity.Key, do func(*event)) (*event, error) {
	const mostRounds = 64
	e, err := h.attempt(ctx, now, owner, do)
	for rounds := 0; errors.Is(err, errDamaged) && rounds < mostRounds; rounds++ {
		if err = h.setAside(ctx, now, e.damages); err == nil {
			e, err = h.attempt(ctx, now, owner, do)
		}
	}
	return e, err
}

// once is run for an event that causes none.
func (h *Host) once(ctx context.Context, now time.Time, owner identity.Key, do func(*event)) error {
	_, err := h.try(ctx, now, owner, do)
	return err
}

// An attempt is an event on its way through the store.
type attempt struct {
	ctx   context.Context //nolint:containedctx // it is that of the caller who waits
	now   time.Time
	do    func(*event)
	event *event // as it was last made
	err   error
}

// attempt waits for the owner's turn. That lasts until the event's messages are sent, or they could be overtaken by those of the next. All
// events that have waited for one turn share its transaction, since a large call's answers would otherwise take a commit each.
func (h *Host) attempt(ctx context.Context, now time.Time, owner identity.Key, do func(*event)) (*event, error) {
	const mostAtOnce = 256
	a := &attempt{ctx: ctx, now: now, do: do, err: errAbandoned}
	if owner == "" {
		h.commit(owner, []*attempt{a})
	} else {
		h.turns.Do(owner, a, mostAtOnce, func(all []*attempt) { h.commit(owner, all) })
	}
	return a.event, a.err
}

// commit stores the events together. If one of them fails, the others are made again without it. If
// the store fails they all do, since each would otherwise wait for a silent database in turn.
func (h *Host) commit(owner identity.Key, all []*attempt) {
	for len(all) > 0 {
		ctx, failed := all[0].ctx, -1
		if len(all) > 1 {
			ctx = context.WithoutCancel(ctx)
		}
		err := h.config.Store.Update(ctx, owner, func(tx Tx) error {
			if failed = slices.IndexFunc(all, func(a *attempt) bool { return !h.makeEvent(a, owner, tx) }); failed >= 0 {
				return all[failed].event.err
			}
			return nil
		})
		if failed >= 0 && !all[failed].event.storeFails && errors.Is(err, all[failed].event.err) {
			all[failed].err = err
			all = slices.Delete(all, failed, failed+1)
			continue
		}
		for _, a := range all {
			a.err = err
		}
		for i := 0; i < len(all) && err == nil; i++ {
			all[i].event.publish()
		}
		return
	}
}

// makeEvent reports whether the event has succeeded.
func (h *Host) makeEvent(a *attempt, owner identity.Key, tx Tx) bool {
	e := h.newEvent(a.ctx, a.now, owner, tx)
	a.event = e
	if a.do(e); e.err == nil {
		e.agent.Finish()
		e.settleMedia()
		e.storeDialogs()
		e.bypassSiblings()
		e.storeUnsent()
	}
	return e.err == nil
}
