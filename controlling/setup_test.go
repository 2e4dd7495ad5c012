package controlling_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// The rows of TS 24.379 6.3.3.3, in their order. Ann has called bob, cat and dan.

func called(t *testing.T, edits ...func(*host)) *host {
	t.Helper()
	h := newHost(t, edits...)
	h.calls(ann, "")
	return h
}

func proceeding(h *host) { h.group.ProceedWithoutRequired = true }
func needingTwo(h *host) { h.group.MinToStart = 2 }

func TestSetupTheCallerCancels(t *testing.T) {
	h := called(t, requiring(bob), func(h *host) { h.group.MaxDuration = time.Hour })
	h.is("", h.answers(cat, 200))
	h.is("487 to ann; CANCEL bob; BYE cat; CANCEL dan", h.in(ann, happens(procedure.Cancelled)))
	h.isOver()
	h.is("BYE bob", h.answers(bob, 200))
	h.is("", h.answers(dan, 487))
	h.is("481", h.in(ann, happens(procedure.Cancelled)))
}

func TestSetupARequiredLegFails(t *testing.T) {
	for status, want := range map[sipmsg.Status]string{486: "486/112", 603: "603/112", 302: "480/112", 408: "480/112"} {
		h := called(t, requiring(bob))
		h.is("", h.answers(cat, 200))
		h.is(want+" to ann; BYE cat; CANCEL dan", h.answers(bob, status))
		h.isOver()
	}
	t.Run("by leaving", func(t *testing.T) {
		h := called(t, requiring(bob, cat))
		h.is("", h.answers(bob, 200))
		h.is("200; 480/112 to ann; CANCEL cat; CANCEL dan", h.leaves(bob))
	})
	t.Run("not after TNG1", func(t *testing.T) {
		h := called(t, requiring(bob))
		h.is("", h.expires(tng1))
		h.is("", h.answers(bob, 486))
	})
	t.Run("not if the group proceeds", func(t *testing.T) {
		h := called(t, requiring(bob), proceeding)
		h.is("", h.answers(bob, 486))
	})
}

func TestSetupEnoughAndEveryRequiredOne(t *testing.T) {
	h := called(t, requiring(cat), needingTwo)
	assert.Equal(t, 5*time.Second, h.timers[tng1])
	h.is("", h.answers(cat, 180))
	h.is("", h.answers(cat, 200))
	assert.Empty(t, h.timers, "TNG1 stops when all the required are in")
	h.is("200 to ann", h.answers(bob, 200))
	h.is("", h.answers(dan, 180))
	h.is("", h.answers(dan, 200))
	assert.Equal(t, "4 in, 0 pending", h.callInBrief())
	assert.Equal(t, 1, h.fanOuts, "only the fan-out looks everyone up")
}

func TestSetupEnoughAndTNG1Expired(t *testing.T) {
	h := called(t, requiring(bob), proceeding)
	h.is("", h.answers(cat, 200))
	h.is("200/111 to ann", h.expires(tng1))
	h.is("481", h.expires(tng1))

	h = called(t, requiring(bob))
	h.is("", h.answers(cat, 200))
	h.is("480/112 to ann; CANCEL bob; BYE cat; CANCEL dan", h.expires(tng1))
	h.isOver()

	t.Run("the caller waits past TNG1 until there are enough", func(t *testing.T) {
		h := called(t, requiring(bob), proceeding)
		h.is("", h.expires(tng1))
		h.is("200/111 to ann", h.answers(cat, 200))

		h = called(t, requiring(bob))
		h.is("", h.expires(tng1))
		h.is("200 to ann", h.answers(bob, 200))
	})
	t.Run("a timeout of zero has expired at once", func(t *testing.T) {
		h := called(t, requiring(bob), proceeding, func(h *host) { h.group.RequiredTimeout = optional.Of[time.Duration](0) })
		h.is("200/111 to ann", h.answers(cat, 200))
	})
}

func TestSetupEnoughAndNobodyPending(t *testing.T) {
	h := called(t, requiring(bob), proceeding)
	h.is("", h.answers(bob, 486))
	h.is("", h.answers(cat, 200))
	h.is("200/111 to ann", h.answers(dan, 603))
	assert.Empty(t, h.timers, "TNG1 stops at the answer")
}

func TestSetupNobodyPending(t *testing.T) {
	h := called(t, needingTwo)
	h.is("", h.answers(bob, 200))
	h.is("", h.answers(cat, 486))
	h.is("480 to ann; BYE bob", h.answers(dan, 486))
	h.isOver()

	h = called(t, requiring(bob), proceeding)
	h.is("", h.answers(bob, 486))
	h.is("", h.answers(cat, 486))
	h.is("480/112 to ann", h.answers(dan, 486))
	h.isOver()
}

func TestSetupUnconfirmed(t *testing.T) {
	h := called(t, buffering)
	h.is("", h.answers(bob, 183))
	h.is("200 Unconfirmed to ann", h.promises(bob))
	h.is("", h.promises(cat))
	h.is("", h.answers(bob, 486))
	h.is("", h.answers(cat, 486))
	h.is("BYE ann", h.answers(dan, 486))
	h.isOver()

	h = called(t)
	h.is("", h.promises(bob))

	h = called(t, buffering, requiring(bob), needingTwo)
	h.is("", h.promises(cat))
	h.is("", h.answers(bob, 200))
	h.is("200 Unconfirmed to ann", h.promises(dan))
}

func TestSetupWithALimitInvitesTheRequiredFirst(t *testing.T) {
	h := newHost(t, requiring(dan), proceeding, limit(3))
	h.is("INVITE dan; INVITE bob", h.calls(ann, ""))
	h.is("", h.answers(bob, 200))
	h.is("200/111/122 to ann", h.expires(tng1))
}

func TestSetupCountsAnInviteeWhoJoins(t *testing.T) {
	h := called(t, requiring(bob))
	h.is("200/123; 200 to ann; CANCEL bob", h.calls(bob, ""))

	h = called(t, requiring(bob), proceeding)
	h.is("", h.answers(bob, 486))
	h.is("200/123; 200 to ann", h.calls(bob, ""))
}

func TestSetupWithAMemberWhoCannotBeReached(t *testing.T) {
	h := newHost(t, limit(3))
	h.unreachable[bob] = true
	h.is("INVITE cat", h.calls(ann, ""))

	h = newHost(t, requiring(bob))
	h.unreachable[bob] = true
	h.is("480/112", h.calls(ann, ""))

	h = newHost(t)
	h.unreachable[bob], h.unreachable[cat], h.unreachable[dan] = true, true, true
	h.is("480", h.calls(ann, ""))
}

func TestSetupEndsWhenTheCallerCallsAgain(t *testing.T) {
	h := called(t, requiring(bob))
	h.is("200/123; 480 to ann", h.calls(ann, ""))
	assert.Empty(t, h.timers)
	h.is("", h.answers(bob, 200))
}

func TestAResponseThatDoesNotFitChangesNothing(t *testing.T) {
	h := called(t)
	h.is("200 to ann", h.answers(bob, 200))
	h.is("481", h.answers(bob, 200))
	h.is("481", h.answers(bob, 486))
	h.is("481", h.answers(ann, 200))
	h.is("481", h.answers(cat, 0))
	h.is("481", h.in(cat, giving(nil)))
	h.is("481", h.in(cat, givingAgain(nil)))
	h.is("481", h.reAnswers(bob, 200))
	for _, event := range []dialogEvent{happens(procedure.Cancelled), happens(procedure.Pracked), updated} {
		h.is("481", h.in(ann, event))
		h.is("481", h.in(cat, event))
	}
	h.is("481", h.expires(tng2))
	h.is("481", h.expires(tng3))
	h.is("481", h.expires("T99"))
	h.is("500", h.event(procedure.Event{Key: h.keys[h.dialogs[bob]], Name: procedure.Responded, Dialog: "gone", Method: sipmsg.INVITE, Response: response(200)}))
}
