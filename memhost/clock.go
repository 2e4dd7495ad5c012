package memhost

import (
	"container/heap"
	"time"
)

// The timers of RFC 3261 17.
const (
	t1               = 500 * time.Millisecond // the first wait before a message is sent again
	t2               = 4 * time.Second        // the longest such wait, except for an INVITE
	transactionLimit = 64 * t1                // how long a transaction waits for its peer
)

// A clock has the time of the event in hand, and the timers that run.
type clock struct {
	now     time.Time
	timers  timerHeap
	started uint64
}

// A timer runs until it fires or is stopped. The nil timer does not run.
type timer struct {
	due   time.Time
	order uint64 // of two that are due at once, the older fires first
	fire  func()
	heap  *timerHeap
	index int
}

func (c *clock) schedule(wait time.Duration, fire func()) *timer {
	c.started++
	t := &timer{due: c.now.Add(wait), order: c.started, fire: fire, heap: &c.timers}
	heap.Push(&c.timers, t)
	return t
}

// due takes the next timer that is due by this time, and moves the clock to it.
func (c *clock) due(by time.Time) *timer {
	if len(c.timers) == 0 || c.timers[0].due.After(by) {
		return nil
	}
	t := *c.timers[0]
	c.timers[0].stop()
	c.now = t.due
	return &t
}

func (t *timer) running() bool { return t != nil && t.heap != nil }

func (t *timer) stop() {
	if t.running() {
		heap.Remove(t.heap, t.index)
		t.heap, t.fire = nil, nil
	}
}

// repeat calls send after T1, and then after twice as long each time, up to longest.
// It keeps the timer that runs in slot.
func (h *Host) repeat(slot **timer, longest time.Duration, send func()) {
	(*slot).stop()
	if h.standIn {
		return
	}
	wait := t1
	var again func()
	again = func() {
		wait = min(2*wait, longest)
		*slot = h.schedule(wait, again)
		send()
	}
	*slot = h.schedule(wait, again)
}

type timerHeap []*timer

func (h timerHeap) Len() int { return len(h) }

func (h timerHeap) Less(i, j int) bool {
	if order := h[i].due.Compare(h[j].due); order != 0 {
		return order < 0
	}
	return h[i].order < h[j].order
}

func (h timerHeap) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].index, h[j].index = i, j
}

func (h *timerHeap) Push(item any) {
	t := item.(*timer)
	t.index = len(*h)
	*h = append(*h, t)
}

func (h *timerHeap) Pop() any {
	last := len(*h) - 1
	t := (*h)[last]
	(*h)[last], *h = nil, (*h)[:last]
	return t
}
