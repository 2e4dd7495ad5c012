package controlling_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/mcpttinfo"
)

func TestAnEarlierStartOfATimerDoesNothing(t *testing.T) {
	for name, c := range map[string]struct {
		edit  func(*host)
		timer controlling.Timer
		start func(*host) // it is run twice
	}{
		"TNG1 of another call":     {requiring(bob), controlling.Timer{Name: controlling.TNG1}, func(h *host) { h.release(""); h.calls(ann, "") }},
		"TNG3 of another call":     {asChat, controlling.Timer{Name: controlling.TNG3}, func(h *host) { h.release(""); h.calls(ann, "") }},
		"TNG3 before an emergency": {asChat, controlling.Timer{Name: controlling.TNG3}, func(h *host) { h.calls(ann, "E+"); h.alerts(ann, "E-") }},
		"TNG2 in the same call":    {asChat, controlling.Timer{Name: controlling.TNG2}, func(h *host) { h.alerts(ann, "E-"); h.calls(ann, "E+") }},
		"TNG2 in another call": {asChat, controlling.Timer{Name: controlling.TNG2}, func(h *host) {
			h.release("")
			h.alerts(ann, "E-")
			h.calls(ann, "E+")
		}},
		"the limit of another private call": {noGroup, controlling.Timer{Name: controlling.PrivateCallTimer}, func(h *host) {
			h.release("")
			h.rings(h.privateCall(mcpttinfo.Private, "", bob))
		}},
		"an earlier pause": {func(h *host) { h.running(bob).reInvites(ann, "E+") }, controlling.Timer{Name: controlling.RetryTimer, User: bob}, func(h *host) {
			h.retry(h.dialogs[bob])
			h.reAnswers(bob, 491)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			h := newHost(t, timeLimits, c.edit)
			c.start(h)
			earlier := h.newest(c.timer.Name, c.timer.User)
			c.start(h)
			newest := h.newest(c.timer.Name, c.timer.User)

			h.is("481", h.expiry(earlier))
			h.is("481", h.expiry(c.timer))
			h.expiry(newest)
			assert.True(t, h.last.Verdict.Allowed)
			h.is("481", h.expiry(newest))
		})
	}
}
