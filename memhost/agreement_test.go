package memhost_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// replace puts a host that knows nothing in the place of one function of a split site.
func (w *world) replace(t *testing.T, role memhost.Role) {
	t.Helper()
	i, addresses := 1, map[memhost.Role]string{memhost.Controlling: controllingAt}
	if role != memhost.Controlling {
		i, addresses = 0, map[memhost.Role]string{memhost.Client: clientsAt, memhost.Server: peersAt}
	}
	w.addHost(w.directory(t), addresses)
	w.hosts[i] = memhost.New(memhost.Config{})
}

// holdBack takes the packets that start so off the network, until the result is called.
func (w *world) holdBack(to, start string) (release func()) {
	var held []packet
	w.tamper = func(p *packet) bool {
		hold := p.to == to && bytes.HasPrefix(p.wire, []byte(start))
		if hold {
			held = append(held, *p)
		}
		return !hold
	}
	return func() {
		w.tamper, w.queue = nil, append(w.queue, held...)
		w.wait(time.Second)
	}
}

func TestTheControllingFunctionRestarts(t *testing.T) {
	for orderly, within := range map[bool]time.Duration{true: 5 * time.Second, false: 5 * time.Minute} {
		w := onDuty(t, layout{split: true, protected: true})
		if orderly {
			w.hosts[1].Shutdown(w.now)
			w.settle()
		}
		w.replace(t, memhost.Controlling)
		w.wait(within)
		w.ann.ok(w.ann.PrearrangedCall(fire))
		w.bob.take("INVITE")
	}
}

func TestTheParticipatingFunctionRestarts(t *testing.T) {
	for orderly, within := range map[bool]time.Duration{true: 0, false: 6*time.Minute + time.Millisecond} {
		w := onDuty(t, layout{split: true, protected: true})
		w.bob.ok(w.bob.request(w.bob.account(mcx.MCPTT).TakeAliases(chief)))
		w.bob.watch(registration.OfAffiliations, w.bob.ID)
		w.ann.watch(registration.OfAffiliations, w.cat.ID)
		if orderly {
			w.hosts[0].Shutdown(w.now)
			w.settle()
			assert.True(t, w.bob.status().Last)
			assert.True(t, w.ann.status().Last)
		}
		w.replace(t, memhost.Client)
		w.wait(within)
		assert.Empty(t, w.held("affiliations"))
		w.wait(7 * time.Minute)
		assert.Empty(t, w.held())
	}
}

func TestALogOffEndsEachSubscriptionWithANotify(t *testing.T) {
	for _, watched := range []string{"ann", "bob"} {
		w := onDuty(t, layout{})
		w.ann.watch(registration.OfAffiliations, mcxtest.ID(watched))
		w.ann.ok(w.ann.request(w.ann.account(mcx.MCPTT).LogOff()))
		assert.True(t, w.ann.status().Last)
	}
}

func TestALateWithdrawalDoesNotEndTheEmergencyCallAfterIt(t *testing.T) {
	w := onDuty(t, layout{split: true})
	release := w.holdBack(controllingAt, "PUBLISH")
	w.bob.ok(w.bob.request(w.bob.account(mcx.MCPTT).Affiliate()))
	w.bob.ok(w.bob.PrearrangedCall(fire).Emergency())
	release()
	w.wait(2 * time.Minute)
	w.bob.hasNo("BYE")
	assert.Equal(t, memhost.Held{"affiliations": 3}, w.held("affiliations"))
}

func TestARadioThatRebootsIsInvitedAgain(t *testing.T) {
	for name, answer := range map[string]sipmsg.Status{"BYE": sipmsg.StatusOK, "SIP/2.0 480": sipmsg.StatusRinging} {
		w := onDuty(t, layout{split: true})
		bob := w.bob
		bob.answers[sipmsg.INVITE] = answer
		w.ann.ok(w.ann.PrearrangedCall(fire))
		bob.take("INVITE")
		bob.ok(bob.request(bob.account(mcx.MCPTT).Affiliate(fire)))
		require.NotContains(t, bob.kinds(), "BYE", "a list ends no call")

		release := w.holdBack(controllingAt, name) // so a PUBLISH could overtake the old call's end
		bob.logIn(mcx.MCPTT)
		w.wait(2 * time.Second)
		release()
		bob.take("INVITE")
	}
}

func TestARadioThatRebootsLosesItsSessions(t *testing.T) {
	w := onDuty(t, layout{})
	for range 16 {
		w.ann.openSession()
	}
	w.ann.refused(w.ann.request(w.ann.account(mcx.MCPTT).OpenSession(w.uri("sessions", peersAt), mcxtest.Offer)), sipmsg.StatusBusyHere, 0)
	w.ann.logIn(mcx.MCPTT)
	assert.Empty(t, w.held("sessions"))
}

func TestTheOwnerLearnsOfAffiliationsThatTheDirectoryStates(t *testing.T) {
	l := layout{}
	w := newWorld(t, l, l.directory(t, func(_ object, users map[string]object) {
		r := l.radio("bob")
		users["bob"]["public_id"], users["bob"]["client_id"], users["bob"]["affiliations"] = r.PublicID, r.ClientID, []any{lobby}
	}))
	w.hosts[0].Tick(w.now)
	w.wait(5 * time.Second)
	assert.Positive(t, w.held()["affiliations"])
}

func TestAPositionIsForgottenAtLogOff(t *testing.T) {
	w := onDuty(t, layout{})
	ann, bob := w.ann, w.bob
	bob.ok(bob.ServiceRequest(sipmsg.MESSAGE, mcx.MCPTT).WithLocation(mcxtest.Report(48.1, 11.5)))
	bob.ok(bob.request(bob.account(mcx.MCPTT).LogOff()))
	bob.logIn(mcx.MCPTT)
	ann.ok(ann.locate("1", bob.ID))
	ann.hasNo("MESSAGE")
	bob.take("MESSAGE")
}
