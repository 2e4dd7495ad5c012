package memhost_test

import (
	"testing"
	"time"
)

// A call passes three functions. The time includes that of the two radios.
func BenchmarkPrivateCall(b *testing.B) {
	w := newWorld(b, layout{}, layout{}.directory(b))
	w.comeOnDuty()
	for b.Loop() {
		w.ann.hangUp(w.ann.ok(w.ann.PrivateCall(w.bob.ID)))
		w.wait(time.Second)
		w.log.Reset()
		for _, r := range w.radios() {
			r.inbox = nil
			clear(r.seen)
		}
	}
}
