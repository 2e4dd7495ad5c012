package clock_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/internal/clock"
)

func TestTimersFireInOrderAtTheirOwnTimes(t *testing.T) {
	var c clock.Clock
	var log []string
	start := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	note := func(what string) func() {
		return func() { log = append(log, what+" at "+c.Now.Sub(start).String()) }
	}
	c.At(start, func() {
		c.Later(note("put off"))
		c.Schedule(2*time.Second, note("older"))
		c.Schedule(time.Second, note("stopped")).Stop()
		c.Schedule(2*time.Second, note("younger"))
		c.Schedule(time.Hour, note("late"))
		note("event")()
	})
	c.At(start.Add(time.Minute), note("event"))
	assert.Equal(t, []string{"event at 0s", "put off at 0s", "older at 2s", "younger at 2s", "event at 1m0s"}, log)
	due, _ := c.Next()
	assert.Equal(t, start.Add(time.Hour), due)
}
