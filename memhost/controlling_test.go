package memhost_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/sipmsg"
)

func TestAnAlertReachesARadioThatLeavesATunnel(t *testing.T) {
	for _, l := range []layout{{}, {split: true, protected: true}} {
		w := onDuty(t, l)
		w.tamper = func(p *packet) bool { return p.to != w.bob.address }
		w.ann.ok(w.ann.alert(decide.Distress{Alert: decide.Raised, Position: mcxtest.Report(48.1, 11.5).Report}))
		w.wait(20 * time.Minute)
		w.bob.hasNo("MESSAGE")

		w.tamper = nil
		w.wait(2 * time.Minute)
		notice := w.bob.notice("MESSAGE")
		assert.Equal(t, []any{w.ann.ID, decide.Raised}, []any{notice.Owner, notice.Alert})
		assert.NotNil(t, notice.Position)
		w.wait(10 * time.Minute)
		w.bob.hasNo("MESSAGE")
	}
}

func TestPrivateCallsThatHaveEndedCountTowardsNoLimit(t *testing.T) {
	w := onDuty(t, layout{})
	for range 64 {
		w.ann.hangUp(w.ann.ok(w.ann.PrivateCall(w.bob.ID)))
	}
	assert.Equal(t, sipmsg.StatusOK, w.ann.ask(w.ann.PrivateCall(w.bob.ID)).Status)
}
