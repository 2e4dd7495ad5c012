package registration_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// A holding is ann's wish for the fire group or for the alias, in one service.
type holding struct {
	*server
	device
	id identity.URI
}

func eachHolding(t *testing.T, test func(holding)) {
	t.Helper()
	for _, service := range services {
		for _, id := range []identity.URI{fire, chief} {
			t.Run(service.String()+" "+string(id), func(t *testing.T) {
				s := newServer(t, service)
				d := s.device(ann, "a1")
				accepted(t, s.settings(d, d.LogIn(secretToken, registration.Settings{}, registration.Forever)))
				test(holding{s, d, id})
			})
		}
	}
}

func (h holding) list(ids ...identity.URI) procedure.Outcome {
	if h.id == chief {
		return h.presence(h.device, h.TakeAliases(ids...))
	}
	return h.presence(h.device, h.Affiliate(ids...))
}

// at says who has it: the participating function, and the owner.
func (h holding) at() [2]bool {
	return [2]bool{
		h.groups(h.device)[fire] == pidf.Affiliated || h.user(ann).ActiveAliases(h.now).Len() > 0,
		len(h.member(fire).Clients)+len(h.holders()) > 0,
	}
}

var both, neither = [2]bool{true, true}, [2]bool{}

func (h holding) endedBy(state string) procedure.Outcome {
	r := procedure.Source{}.NewRequest(sipmsg.NOTIFY, mcxtest.Participating, procedure.Recipient{})
	r.Dialog, r.InDialog = h.hidden().Owners[0].Dialog, true
	return accepted(h.TB, h.peer(with(with(r, "Event", "presence"), "Subscription-State", state)))
}

func TestAWithdrawalIsRepeatedWithBackOff(t *testing.T) {
	eachHolding(t, func(h holding) {
		h.settle(h.list(h.id))
		out, waits := h.settings(h.device, h.LogOff()), []time.Duration(nil)
		for range 9 {
			failedAt := h.now
			out = h.answered(only(h, out, sipmsg.PUBLISH), sipmsg.StatusServiceUnavailable)
			if len(out.Send) == 0 {
				out = h.wait(h.pf.due().Sub(h.now))
			}
			waits = append(waits, h.now.Sub(failedAt)/time.Second)
		}
		assert.Equal(h, []time.Duration{0, 1, 2, 4, 8, 16, 32, 60, 60}, waits)
		h.settle(out)
		assert.Equal(h, neither, h.at())
		assert.True(h, h.pf.isEmpty())
	})
}

func TestAWithdrawalIsGivenUpInTheEnd(t *testing.T) {
	s := newServer(t, mcx.MCPTT)
	d := s.loggedIn(ann, "a1")
	s.presence(d, d.Affiliate(fire))
	for !s.pf.isEmpty() {
		s.wait(s.pf.due().Sub(s.now))
		require.Less(t, s.now.Sub(start), 48*time.Hour)
	}
	assert.Greater(t, s.now.Sub(start), 24*time.Hour)
}

func TestALostAnswerWedgesNothing(t *testing.T) {
	eachHolding(t, func(h holding) {
		h.own(only(h, h.list(h.id), sipmsg.PUBLISH))
		h.pass(time.Minute)
		assert.Equal(h, neither, h.at())
		assert.Empty(h, h.hidden().Owners)

		h.settle(h.list(h.id))
		only(h, h.list(h.id), sipmsg.PUBLISH)
		h.pass(time.Minute)
		assert.Equal(h, both, h.at(), "what was granted outlasts a time-out")
	})
}

func TestASubscriptionWithNoNotifyIsMadeAgain(t *testing.T) {
	eachHolding(t, func(h holding) {
		publish := only(h, h.list(h.id), sipmsg.PUBLISH)
		h.own(publish)
		h.answered(only(h, h.answered(publish, sipmsg.StatusOK), sipmsg.SUBSCRIBE), sipmsg.StatusOK)
		assert.Empty(h, h.pass(31*time.Second))
		h.pass(time.Second)
		assert.Equal(h, both, h.at())
	})
}

func TestARefusedSubscriptionRemovesTheRecord(t *testing.T) {
	eachHolding(t, func(h holding) {
		publish := only(h, h.list(h.id), sipmsg.PUBLISH)
		h.own(publish)
		h.settle(h.answered(only(h, h.answered(publish, sipmsg.StatusOK), sipmsg.SUBSCRIBE), sipmsg.StatusForbidden))
		assert.Equal(h, neither, h.at())
		assert.Empty(h, h.hidden().Owners)
	})
}

func TestTheOwnerEndsOurSubscription(t *testing.T) {
	eachHolding(t, func(h holding) {
		h.settle(h.list(h.id))
		assert.Equal(h, sipmsg.SUBSCRIBE, h.settle(h.endedBy("terminated;reason=deactivated"))[1].Method)
		assert.Empty(h, h.endedBy("terminated; reason=probation; retry-after=90").Send)
		assert.Empty(h, h.pass(89*time.Second))
		assert.NotEmpty(h, h.pass(time.Second))
		assert.Equal(h, both, h.at())
		for _, reason := range []string{"rejected", "NoResource"} {
			assert.Empty(h, h.endedBy("terminated;reason="+reason).Send)
			assert.False(h, h.at()[0])
			assert.Empty(h, h.hidden().Owners)
			h.settle(h.list(h.id))
		}
	})
}

func TestTheSteadyCostIsOneRefreshInFiveMinutes(t *testing.T) {
	eachHolding(t, func(h holding) {
		h.settle(h.list(h.id))
		assert.Len(h, h.pass(time.Hour), 2*12, "a SUBSCRIBE and its NOTIFY")
	})
}

func TestEitherFunctionCrashes(t *testing.T) {
	eachHolding(t, func(h holding) {
		h.settle(h.list(h.id))
		h.cf = newFunction(h, true)
		h.pass(5 * time.Minute)
		assert.Equal(h, both, h.at())

		h.pf = newFunction(h, true)
		h.pass(6*time.Minute + time.Second)
		assert.Equal(h, neither, h.at())
		assert.True(h, h.cf.isEmpty())
	})
}

func TestAnOwnerAsksAFunctionThatDoesNotSubscribe(t *testing.T) {
	eachHolding(t, func(h holding) {
		h.own(only(h, h.list(h.id), sipmsg.PUBLISH))
		asking := h.user(ann)
		for range 30 {
			h.now = h.now.Add(30 * time.Minute)
			h.restore(h.pf, asking) // which would give up by itself
			question := only(h, h.check(), sipmsg.SUBSCRIBE)
			assert.Equal(h, []procedure.DialogID{question.Dialog}, h.own(h.fetched(question)).End)
		}
		h.now = h.now.Add(23 * time.Hour)
		only(h, h.check(), sipmsg.SUBSCRIBE)
		assert.True(h, h.at()[1], "silence is no proof")
		h.now = h.now.Add(time.Hour)
		assert.Empty(h, h.check().Send)
		assert.False(h, h.at()[1])
	})
}

func TestALateAnswerToTheOwnersQuestionRemovesNothing(t *testing.T) {
	eachHolding(t, func(h holding) {
		before := h.user(ann)
		h.own(only(h, h.list(h.id), sipmsg.PUBLISH))
		h.restore(h.pf, before)
		h.now = h.now.Add(64 * time.Second)
		question := only(h, h.check(), sipmsg.SUBSCRIBE)
		answer := h.fetched(question)
		h.settle(h.list(h.id))
		h.own(answer)
		assert.Equal(h, both, h.at())
	})
}

func TestALateWithdrawalRemovesNothing(t *testing.T) {
	eachHolding(t, func(h holding) {
		h.settle(h.list(h.id))
		late := h.settle(h.list())[0]
		h.settle(h.list(h.id))
		h.settle(h.own(late))
		assert.Equal(h, both, h.at())

		h.now = h.now.Add(-time.Hour) // the clock is set back, and the function restarts
		h.restore(h.pf, amended(h, h.user(ann), "stamp", "0"))
		h.settle(h.list())
		assert.Equal(h, neither, h.at())
	})
}

func TestACallOverrulesAnOlderWithdrawal(t *testing.T) {
	for _, arrivesFirst := range []bool{false, true} {
		s := newServer(t, mcx.MCPTT)
		d := s.loggedIn(ann, "a1")
		s.settle(s.presence(d, d.Affiliate(fire)))
		withdrawal := only(t, s.presence(d, d.Affiliate()), sipmsg.PUBLISH)
		out := s.call(d, engine.CallMade)
		assert.Empty(t, out.Send)
		assert.Equal(t, []procedure.DialogID{withdrawal.Dialog}, out.End)

		var late procedure.Outcome
		if arrivesFirst {
			late = s.own(withdrawal)
		}
		call := registration.Admission{Group: fire, User: ann, Client: d.Client}
		s.user(ann).StampOn(&call.Header, s.now)
		admitted := s.decide(s.cf, "", false, func(f procedure.HostFacts) procedure.Outcome { return owner.Called(call, f) })
		assert.Equal(t, arrivesFirst, len(admitted.Send) == 1, "the function hears of a client that the call affiliates")
		assert.Empty(t, told(s.own(withdrawal), engine.MemberKey(fire, ann)))

		answered := s.call(d, engine.CallAccepted)
		s.settle(late)
		assert.Equal(t, state{fire: pidf.Affiliated}, s.groups(d), "an old NOTIFY takes nothing away")
		s.settle(answered)
		s.pass(20 * time.Minute)
		assert.Equal(t, both, holding{s, d, fire}.at())
	}
}

func TestAnAffiliationByACallIsKnownAtBoth(t *testing.T) {
	s := newServer(t, mcx.MCPTT)
	d := s.loggedIn(ann, "a1")
	s.call(d, engine.CallMade)
	out := s.call(d, engine.CallAccepted)
	only(t, out, sipmsg.SUBSCRIBE)
	s.settle(out)
	s.pass(time.Second) // this owner has admitted the call, and kept no record
	assert.Equal(t, both, holding{s, d, fire}.at())
	s.settle(s.settings(d, d.LogOff()))
	assert.True(t, s.cf.isEmpty())
}

func TestACallThatIsNeverAnsweredLeavesNoAffiliation(t *testing.T) {
	s := newServer(t, mcx.MCPTT)
	d := s.loggedIn(ann, "a1")
	s.call(d, engine.CallMade)
	assert.Equal(t, "0", only(t, s.wait(10*time.Minute), sipmsg.PUBLISH).Header.Get("Expires"))
	assert.Empty(t, s.groups(d))
}

func TestAClientThatMayNotLeaveStaysAtBoth(t *testing.T) {
	s := newServer(t, mcx.MCPTT)
	d := s.loggedIn(ann, "a1")
	s.settle(s.presence(d, d.Affiliate(fire)))
	s.settle(s.answered(only(t, s.presence(d, d.Affiliate()), sipmsg.PUBLISH), sipmsg.StatusForbidden))
	assert.Equal(t, both, holding{s, d, fire}.at())
}
