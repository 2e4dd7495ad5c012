package controlling_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
)

func TestAnEarlierStartOfATimerDoesNothing(t *testing.T) {
	for name, c := range map[string]struct {
		edit  func(*host)
		timer string
		start func(*host) // it is run twice
	}{
		"TNG1 of another call":     {requiring(bob), tng1, func(h *host) { h.release(""); h.calls(ann, "") }},
		"TNG3 of another call":     {asChat, tng3, func(h *host) { h.release(""); h.calls(ann, "") }},
		"TNG3 before an emergency": {asChat, tng3, func(h *host) { h.calls(ann, "E+"); h.alerts(ann, "E-") }},
		"TNG2 in the same call":    {asChat, tng2, func(h *host) { h.alerts(ann, "E-"); h.calls(ann, "E+") }},
		"TNG2 in another call": {asChat, tng2, func(h *host) {
			h.release("")
			h.alerts(ann, "E-")
			h.calls(ann, "E+")
		}},
		"the limit of another private call": {noGroup, privateCallTimer, func(h *host) {
			h.release("")
			h.rings(h.privateCall(mcpttinfo.Private, "", bob))
		}},
		"an earlier pause": {func(h *host) { h.running(bob).reInvites(ann, "E+") }, retryTimer, func(h *host) {
			h.retry(h.dialogs[bob])
			h.reAnswers(bob, 491)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			h := newHost(t, timeLimits, c.edit)
			c.start(h)
			user := map[string]identity.URI{retryTimer: bob}[c.timer]
			earlier := h.newest(c.timer, user)
			c.start(h)
			newest := h.newest(c.timer, user)

			h.is("481", h.expiry(earlier))
			h.expiry(newest)
			assert.True(t, h.last.Verdict.Allowed)
			h.is("481", h.expiry(newest))
		})
	}
}
