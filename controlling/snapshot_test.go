package controlling_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
)

func TestARestoredCallGoesOn(t *testing.T) {
	h := newHost(t, timeLimits)
	user := func(id identity.URI) controlling.Participant {
		return controlling.Participant{ID: id, Function: mcxtest.Participating, Dialog: h.newDialog(id), SDP: mcxtest.Offer}
	}
	records, timers := h.policy.Restore(controlling.Snapshot{
		Group: h.group, Session: h.newSession(),
		In: []controlling.Participant{user(ann), user(bob)}, Pending: []controlling.Participant{user(cat), user(ann)},
		ImminentPeril: []identity.URI{bob}, Emergency: []identity.URI{ann}, Alerts: []identity.URI{ann},
	})
	assert.Equal(t, []any{1, controlling.TNG2, time.Minute}, []any{len(timers), timers[0].Name, timers[0].After})
	assert.Equal(t, "prearranged call, 2 in, 1 pending", records.Call.String())
	assert.Equal(t, "emergency, declared by [sip:ann@mc.example], alerts of [sip:ann@mc.example]", records.State.String())

	h.state, h.call = h.dump(records.State), h.dump(records.Call)
	for _, leg := range records.Roster.Legs {
		h.store(controlling.LegChange{Leg: leg})
	}
	h.is("", h.answers(cat, 200))
	h.is("200; re-INVITE bob E- A-; re-INVITE cat E- A-; MESSAGE dan E- A-", h.reInvites(ann, "E- A-"))
}
