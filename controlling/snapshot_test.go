package controlling_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/procedure"
)

func TestARestoredCallGoesOn(t *testing.T) {
	h := newHost(t, timeLimits)
	user := func(id identity.URI) controlling.Participant {
		h.opened(id, h.newDialog(id), controlling.LegKey(fire.Key(), id))
		return controlling.Participant{ID: id, Function: mcxtest.Participating, Dialog: h.dialogs[id], SDP: mcxtest.Offer}
	}
	s := controlling.Snapshot{
		Session: h.newSession(), In: []controlling.Participant{user(ann), user(bob)}, Pending: []controlling.Participant{user(cat)},
		Condition: controlling.Emergency, DeclaredBy: []identity.URI{ann}, Alerts: []identity.URI{ann},
	}
	repeated := s
	repeated.Pending = append(repeated.Pending, s.In[0])
	h.is("", h.restore(repeated))
	assert.Equal(t, s, h.now())
	assert.Equal(t, map[string]time.Duration{tng2: time.Minute}, h.timers)
	assert.Equal(t, "2 in, 1 pending", h.callInBrief())
	h.is("500", h.restore(s))
	_, err := controlling.FindSnapshot(nil, fire.Key())
	assert.ErrorAs(t, err, new(procedure.Needs))

	h.is("", h.answers(cat, 200))
	h.is("200; re-INVITE bob E- A-; re-INVITE cat E- A-; MESSAGE dan E- A-", h.reInvites(ann, "E- A-"))
}
