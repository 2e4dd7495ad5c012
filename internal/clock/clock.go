// Package clock runs events one at a time on a clock that is handed the time. It reads no clock
// of its own and starts no goroutine, so a test can move it through a day at once.
package clock

import (
	"container/heap"
	"time"
)

// A Clock has the time of the event in hand, and the timers that run. It is not safe for
// concurrent use.
type Clock struct {
	Now     time.Time
	Started time.Time // the time of the first event

	timers     timerHeap
	scheduled  uint64
	afterwards []func()
}

// A Timer runs until it fires or is stopped. The nil Timer does not run.
type Timer struct {
	due   time.Time
	order uint64 // of two that are due at once, the older fires first
	fire  func()
	heap  *timerHeap
	index int
}

// At runs one event, after the timers that were due before it.
func (c *Clock) At(now time.Time, event func()) {
	if c.Started.IsZero() {
		c.Started, c.Now = now, now
		c.finish(func() {})
	}
	for len(c.timers) > 0 && !c.timers[0].due.After(now) {
		t := *c.timers[0]
		c.timers[0].Stop()
		c.Now = t.due
		c.finish(t.fire)
	}
	c.Now = now
	c.finish(event)
}

func (c *Clock) finish(event func()) {
	event()
	for i := 0; i < len(c.afterwards); i++ { //nolint:intrange // each may put off more
		c.afterwards[i]()
	}
	clear(c.afterwards)
	c.afterwards = c.afterwards[:0]
}

// Later puts work off until the event in hand has returned, so that it sees no state that is
// half written.
func (c *Clock) Later(do func()) { c.afterwards = append(c.afterwards, do) }

// Schedule starts a timer.
func (c *Clock) Schedule(wait time.Duration, fire func()) *Timer {
	c.scheduled++
	t := &Timer{due: c.Now.Add(wait), order: c.scheduled, fire: fire, heap: &c.timers}
	heap.Push(&c.timers, t)
	return t
}

// Next returns when the next timer is due, if one runs.
func (c *Clock) Next() (due time.Time, ok bool) {
	if len(c.timers) == 0 {
		return time.Time{}, false
	}
	return c.timers[0].due, true
}

// Timers returns how many run.
func (c *Clock) Timers() int { return len(c.timers) }

// Running reports whether the timer is still to fire.
func (t *Timer) Running() bool { return t != nil && t.heap != nil }

// Stop keeps the timer from firing.
func (t *Timer) Stop() {
	if t.Running() {
		heap.Remove(t.heap, t.index)
		t.heap, t.fire = nil, nil
	}
}

type timerHeap []*Timer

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
	t := item.(*Timer)
	t.index = len(*h)
	*h = append(*h, t)
}

func (h *timerHeap) Pop() any {
	last := len(*h) - 1
	t := (*h)[last]
	(*h)[last], *h = nil, (*h)[:last]
	return t
}
