package keyed_test

import (
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/internal/keyed"
)

func TestWhatWaitsSharesATurnInItsOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var b keyed.Batcher[string, int]
		var turns [][]int
		gate, done := make(chan struct{}), make(chan int, 8)
		for n := range cap(done) {
			go func() {
				b.Do("fire", n, 3, func(items []int) {
					<-gate
					turns = append(turns, items)
				})
				done <- n
			}()
			synctest.Wait()
		}
		b.Do("police", 9, 3, func(items []int) { assert.Equal(t, []int{9}, items, "another key does not wait") })
		for _, returned := range []int{1, 4, 7, 8} {
			gate <- struct{}{}
			synctest.Wait()
			assert.Len(t, done, returned, "each returns after its own turn")
		}
		assert.Equal(t, [][]int{{0}, {1, 2, 3}, {4, 5, 6}, {7}}, turns)
	})
}

func TestAPanicEndsItsTurn(t *testing.T) {
	var b keyed.Batcher[string, int]
	assert.Panics(t, func() { b.Do("fire", 1, 3, func([]int) { panic("a bug") }) })
	ran := false
	b.Do("fire", 2, 3, func([]int) { ran = true })
	assert.True(t, ran)
}
