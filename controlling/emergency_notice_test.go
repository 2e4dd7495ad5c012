package controlling_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

func (h *host) callsForHelp(user identity.URI, indicators string) string {
	h.t.Helper()
	return h.admit(h.groupCall(user, indicators).WithLocation(mcxtest.Report(52, 13)))
}

// sendsPosition checks that a request of the last result has the position of callsForHelp.
func (h *host) sendsPosition(i int) {
	h.t.Helper()
	require.NotNil(h.t, h.last.Send[i].Location)
	assert.Equal(h.t, mcxtest.Report(52, 13).Report, h.last.Send[i].Location.Report)
	assert.Equal(h.t, "Brigade", valueOf(h.last.Send[i].Info.Org))
}

func TestAnInviteeWhoDoesNotAnswerIsTold(t *testing.T) {
	for _, status := range []sipmsg.Status{302, 404, 408, 486, 487, 503, 603} {
		h := newHost(t)
		h.callsForHelp(ann, "E+ A+")
		h.is("MESSAGE bob E+ A+", h.answers(bob, status))
		h.sendsPosition(0)
	}
	t.Run("the call is released first", func(t *testing.T) {
		h := newHost(t)
		h.calls(ann, "P+")
		h.answers(bob, 200)
		h.is("BYE ann; BYE bob; CANCEL cat; MESSAGE cat P+; CANCEL dan; MESSAGE dan P+", h.release(""))
	})
	t.Run("the caller is refused, and hears that the emergency stands", func(t *testing.T) {
		h := newHost(t, limit(2))
		h.calls(ann, "E+ A+")
		h.is("480 to ann; MESSAGE bob E+ A+; MESSAGE ann E+ A+", h.answers(bob, 486))
	})
	t.Run("an ordinary call has nothing to tell", func(t *testing.T) {
		h := called(t)
		h.is("", h.answers(bob, 486))
	})
	t.Run("the user has left the group", func(t *testing.T) {
		h := newHost(t)
		h.calls(ann, "E+")
		h.is("CANCEL bob", h.deaffiliates(bob))
	})
	t.Run("the alert is cancelled while it rings", func(t *testing.T) {
		h := newHost(t)
		h.calls(ann, "E+ A+")
		h.alerts(ann, "A-")
		h.is("200 to ann; MESSAGE bob A-", h.answers(bob, 200))
		h.is("MESSAGE cat E+; MESSAGE cat A-", h.answers(cat, 486))
		assert.Equal(t, ann, valueOf(h.last.Send[1].Info.OriginatedBy))
	})
}

func TestAnotherClientOfAUserInTheCallIsTold(t *testing.T) {
	h := inEmergency(t)
	h.is("MESSAGE bob E+; MESSAGE bob A+", h.affiliates(bob))
	assert.Empty(t, h.last.Changes)
}

func TestWhoeverAffiliatesByARequestHearsOfEachAlert(t *testing.T) {
	start := func(edits ...func(*host)) *host {
		h := newHost(t, edits...)
		h.alertWith(h.message(ann, "A+").WithLocation(mcxtest.Report(52, 13)))
		h.affiliated = map[identity.URI]bool{cat: true}
		return h
	}
	h := start(asChat)
	h.is("200; MESSAGE bob A+", h.calls(bob, ""))
	h.sendsPosition(0)

	h = start()
	h.is("INVITE cat E+ A+; MESSAGE bob A+", h.calls(bob, "E+ A+"))
	h.sendsPosition(1)

	h = start()
	h.is("200; MESSAGE cat A+; MESSAGE bob A+; MESSAGE bob A+", h.alerts(bob, "A+"))
	h.sendsPosition(2)
}

func TestAMessageThatFailsIsSentAgain(t *testing.T) {
	start := func(t *testing.T) (*host, *procedure.Request) {
		t.Helper()
		h := newHost(t, limit(2))
		h.callsForHelp(ann, "E+ A+")
		return h, h.noticeFor(dan)
	}
	h, n := start(t)
	var waits []time.Duration
	for h.messageEnds(n, 503); len(h.reminders) > 0; h.messageEnds(h.noticeFor(dan), 408) {
		waits = append(waits, h.reminders[h.reminder()]/time.Second)
		h.is("MESSAGE dan E+ A+", h.reminds(h.reminder()))
		h.sendsPosition(0)
		require.Less(t, len(waits), 100)
	}
	assert.Equal(t, []time.Duration{2, 4, 8, 16, 32, 60, 60}, waits[:7])
	assert.Len(t, waits, 64)

	for _, status := range []sipmsg.Status{100, 200, 403, 404, 415, 501} {
		h.is("", h.messageEnds(n, status))
		assert.Empty(t, h.reminders, status)
	}

	t.Run("it says what is true by then", func(t *testing.T) {
		h, n := start(t)
		h.messageEnds(n, 480)
		h.alerts(bob, "E-")
		h.is("MESSAGE dan E-; MESSAGE dan A+", h.reminds(h.reminder()))
		assert.True(t, h.last.Send[0].Info.CallingUser.IsZero(), "ann has cancelled nothing")
	})
	t.Run("it names nobody for what that user has not done", func(t *testing.T) {
		h := newHost(t, asChat)
		h.is("200; MESSAGE bob E-", h.alerts(bob, "E-"))
		receipt := h.noticeFor(bob)
		for _, declared := range []string{"", "P+"} {
			h.calls(ann, declared)
			h.messageEnds(receipt, 408)
			h.is(strings.TrimSpace("MESSAGE bob E- "+declared), h.reminds(h.reminder()))
			assert.Zero(t, h.last.Send[0].Info.CallingUser)
		}
	})
	t.Run("one that arrives late is put right", func(t *testing.T) {
		h, n := start(t)
		h.alerts(ann, "E- A-")
		h.is("MESSAGE dan E- A-", h.messageEnds(n, 200))
		h.is("", h.messageEnds(h.noticeFor(dan), 200))
	})
	t.Run("not to a user who has left the group", func(t *testing.T) {
		h, n := start(t)
		h.messageEnds(n, 480)
		h.deaffiliates(dan)
		h.is("", h.reminds(h.reminder()))
	})
	t.Run("a reminder that comes twice", func(t *testing.T) {
		h, n := start(t)
		assert.Empty(t, slices.DeleteFunc(h.last.Changes, func(c procedure.Change) bool { return c.Key.Kind != "controlling.reminder" }))
		h.messageEnds(n, 480)
		id := h.reminder()
		h.is("MESSAGE dan E+ A+", h.reminds(id))
		h.is("481", h.reminds(id))
	})
	t.Run("repeated alerts leave one reminder", func(t *testing.T) {
		h := newHost(t)
		for _, alert := range slices.Repeat([]string{"A+", "A-"}, 5) {
			h.alerts(ann, alert)
			h.messageEnds(h.noticeFor(dan), 408)
		}
		h.is("MESSAGE dan A-", h.reminds(h.reminder()))
	})
}
