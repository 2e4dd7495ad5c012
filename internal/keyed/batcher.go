package keyed

import "sync"

// A Batcher runs the work of each key in turns. Whatever has come for a key during one turn is done together in the
// next, so that all of it shares one wait, such as that for a commit. It starts no goroutine. The zero Batcher is idle.
type Batcher[K comparable, T any] struct {
	mu      sync.Mutex
	waiting map[K][]waiter[T] // by each key that has a turn under way
}

type waiter[T any] struct {
	item T
	wake chan []waiter[T] // with the others of its turn if it is to run that, or else closed after the turn
}

// Do returns once a turn has had the item. A turn has at most so many, in the order in which they came,
// and is run by the caller of its first.
func (b *Batcher[K, T]) Do(key K, item T, most int, run func([]T)) {
	others, leads := b.await(key, item)
	if !leads {
		return
	}
	defer b.finish(key, others, most)
	items := append(make([]T, 0, 1+len(others)), item)
	for _, w := range others {
		items = append(items, w.item)
	}
	run(items)
}

func (b *Batcher[K, T]) await(key K, item T) (others []waiter[T], leads bool) {
	b.mu.Lock()
	waiting, busy := b.waiting[key]
	if !busy {
		if b.waiting == nil {
			b.waiting = map[K][]waiter[T]{}
		}
		b.waiting[key] = nil
		b.mu.Unlock()
		return nil, true
	}
	wake := make(chan []waiter[T], 1)
	b.waiting[key] = append(waiting, waiter[T]{item, wake})
	b.mu.Unlock()
	others, leads = <-wake
	return others, leads
}

func (b *Batcher[K, T]) finish(key K, others []waiter[T], most int) {
	for _, w := range others {
		close(w.wake)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	waiting := b.waiting[key]
	if len(waiting) == 0 {
		delete(b.waiting, key)
		return
	}
	next := min(len(waiting), most)
	b.waiting[key] = waiting[next:]
	waiting[0].wake <- waiting[1:next]
}
