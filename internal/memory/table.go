package memory

import (
	"container/heap"
	"time"

	"github.com/mcx/mcx/procedure"
)

// A table has entries by key, and those that expire also by their time.
type table struct {
	byKey map[procedure.Key]*entry
	heap  entryHeap
}

func (t *table) add(key procedure.Key) *entry {
	if t.byKey == nil {
		t.byKey = map[procedure.Key]*entry{}
	}
	e := &entry{key: key}
	t.byKey[key] = e
	return e
}

func (t *table) remove(e *entry) {
	t.schedule(e, time.Time{}, 0)
	delete(t.byKey, e.key)
}

func (t *table) schedule(e *entry, at time.Time, order uint64) {
	switch e.at, e.order = nanoseconds(at), order; {
	case at.IsZero() && e.index > 0:
		heap.Remove(&t.heap, e.index-1)
	case at.IsZero():
	case e.index > 0:
		heap.Fix(&t.heap, e.index-1)
	default:
		heap.Push(&t.heap, e)
	}
}

// nanoseconds is UnixNano, but for a time that has none, such as "for ever".
func nanoseconds(t time.Time) int64 { return int64(t.Sub(time.Unix(0, 0))) }

type entryHeap []*entry

func (h entryHeap) Len() int { return len(h) }

func (h entryHeap) Less(i, j int) bool {
	return h[i].at < h[j].at || h[i].at == h[j].at && h[i].order < h[j].order
}

func (h entryHeap) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].index, h[j].index = i+1, j+1
}

func (h *entryHeap) Push(item any) {
	e, _ := item.(*entry)
	*h = append(*h, e)
	e.index = len(*h)
}

func (h *entryHeap) Pop() any {
	last := len(*h) - 1
	e := (*h)[last]
	(*h)[last], e.index, *h = nil, 0, (*h)[:last]
	return e
}
