// Package keyed has a lock for each key.
package keyed

import "sync"

// A Mutex holds memory only for the keys that are locked. The zero Mutex has none.
type Mutex[K comparable] struct {
	mu      sync.Mutex
	waiting map[K][]chan struct{} // by each key that is locked
}

// Lock waits for a key. Those who wait get it in the order in which they came.
func (m *Mutex[K]) Lock(key K) {
	m.mu.Lock()
	waiting, locked := m.waiting[key]
	if !locked {
		if m.waiting == nil {
			m.waiting = map[K][]chan struct{}{}
		}
		m.waiting[key] = nil
		m.mu.Unlock()
		return
	}
	turn := make(chan struct{})
	m.waiting[key] = append(waiting, turn)
	m.mu.Unlock()
	<-turn
}

// Unlock gives a key up.
func (m *Mutex[K]) Unlock(key K) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if waiting := m.waiting[key]; len(waiting) > 0 {
		m.waiting[key] = waiting[1:]
		close(waiting[0])
	} else {
		delete(m.waiting, key)
	}
}
