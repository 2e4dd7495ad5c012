package node

import (
	"context"
	"time"

	"golang.org/x/sync/semaphore"
)

// An event is work for the one goroutine that drives the host.
type event struct {
	handle  func(now time.Time, overloaded bool)
	weight  int64
	arrived time.Time
}

const (
	laneBytes   = 32 << 20 // of messages that wait in one lane
	leastWeight = 1 << 10  // of any event, which bounds their number

	// A burst may make a request wait for burstDelay. Once one has waited longer the
	// server is past its capacity, and until calmAfter has passed without a late
	// request it refuses all that have waited for overloadDelay. That keeps the queue,
	// and so the delay of an emergency call, short.
	burstDelay    = 200 * time.Millisecond
	overloadDelay = 20 * time.Millisecond
	calmAfter     = time.Second

	// With fewer events than this behind it, a late request tells of a machine that
	// has paused, and not of overload.
	leastBacklog = 32
)

// A lane is a bounded queue of events, which knows when it is served too slowly.
type lane struct {
	events   chan event
	room     *semaphore.Weighted
	lastLate time.Time
}

func newLane() *lane {
	return &lane{events: make(chan event, laneBytes/leastWeight), room: semaphore.NewWeighted(laneBytes)}
}

// offer queues the work for a message of this size, unless the lane is full.
func (l *lane) offer(size int, handle func(time.Time, bool)) bool {
	weight := max(int64(size), leastWeight)
	if !l.room.TryAcquire(weight) {
		return false
	}
	l.events <- event{handle, weight, time.Now()}
	return true
}

// put is offer for what must not be lost: it waits for room.
func (l *lane) put(ctx context.Context, size int, handle func(time.Time, bool)) {
	weight := max(int64(size), leastWeight)
	if l.room.Acquire(ctx, weight) == nil {
		l.events <- event{handle, weight, time.Now()}
	}
}

// taken gives back the room of an event, and reports whether it has waited too long.
func (l *lane) taken(e event, now time.Time) (overloaded bool) {
	l.room.Release(e.weight)
	limit := burstDelay
	if now.Sub(l.lastLate) < calmAfter {
		limit = overloadDelay
	}
	if now.Sub(e.arrived) <= limit || len(l.events) < leastBacklog {
		return false
	}
	l.lastLate = now
	return true
}
