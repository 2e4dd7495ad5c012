package keyed

import (
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
)

func TestWaitersGetAKeyOneAtATimeAndInTheirOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m Mutex[string]
		var all sync.WaitGroup
		var order []int
		m.Lock("a")
		for i := range 5 {
			all.Go(func() {
				m.Lock("a")
				order = append(order, i)
			})
			synctest.Wait()
		}
		m.Lock("b") // another key is free
		m.Unlock("b")
		for i := range 5 {
			assert.Len(t, order, i)
			m.Unlock("a")
			synctest.Wait()
		}
		all.Wait()
		m.Unlock("a")
		assert.Equal(t, []int{0, 1, 2, 3, 4}, order)
		assert.Empty(t, m.waiting)
	})
}
