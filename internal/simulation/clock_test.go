package simulation

import (
	"cmp"
	"container/heap"
	"time"
)

var dawn = time.Date(2030, 1, 1, 6, 0, 0, 0, time.UTC)

// A clock has the time, and all that is going to happen.
type clock struct {
	now       time.Time
	agenda    agenda
	scheduled int
}

type event struct {
	due    time.Duration // since dawn
	order  int           // of two that are due at once, the older happens first
	happen func()
}

func (c *clock) after(wait time.Duration, happen func()) {
	c.scheduled++
	heap.Push(&c.agenda, &event{c.now.Sub(dawn) + max(wait, 0), c.scheduled, happen})
}

// wait lets so much time pass. With zero, only what is due now happens.
func (c *clock) wait(length time.Duration) {
	end := c.now.Sub(dawn) + length
	for len(c.agenda) > 0 && c.agenda[0].due <= end {
		e := heap.Pop(&c.agenda).(*event)
		c.now = dawn.Add(e.due)
		e.happen()
	}
	c.now = dawn.Add(end)
}

// An agenda is a heap, with the next event first.
type agenda []*event

func (a agenda) Len() int      { return len(a) }
func (a agenda) Swap(i, j int) { a[i], a[j] = a[j], a[i] }
func (a *agenda) Push(e any)   { *a = append(*a, e.(*event)) }

func (a agenda) Less(i, j int) bool {
	return cmp.Or(cmp.Compare(a[i].due, a[j].due), cmp.Compare(a[i].order, a[j].order)) < 0
}

func (a *agenda) Pop() any {
	last := (*a)[len(*a)-1]
	*a = (*a)[:len(*a)-1]
	return last
}
