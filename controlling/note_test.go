package controlling_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/identity"
)

func (h *host) logs(want ...string) {
	h.t.Helper()
	assert.Equal(h.t, want, h.notes(""))
}

func TestNotesSayWhatHasHappened(t *testing.T) {
	h := newHost(t, asChat)
	h.affiliated = map[identity.URI]bool{}
	h.calls(ann, "E+ A+")
	h.logs("group-state [group=sip:fire@mc.example emergency=[sip:ann@mc.example] imminent_peril=[]]",
		"session [state=started session=sip:session1@mc.example group=sip:fire@mc.example]",
		"leg [user=sip:ann@mc.example state=in]",
		"owner-affiliation [user=sip:ann@mc.example group=sip:fire@mc.example clients=["+clientID+"]]",
		"alert [user=sip:ann@mc.example state=raised group=sip:fire@mc.example]")
	h.alerts(ann, "A-")
	h.logs("alert [user=sip:ann@mc.example state=cancelled group=sip:fire@mc.example]")
	h.leaves(ann)
	h.logs("session [state=released session=sip:session1@mc.example group=sip:fire@mc.example]", "leg [user=sip:ann@mc.example state=out]")

	h = connected(t, "")
	h.reInvites(bob, "E+")
	h.reAnswers(ann, 491)
	h.logs("timer [name=retry seconds=1 user=sip:ann@mc.example]")
}
