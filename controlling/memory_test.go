package controlling_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/controlling"
)

func TestMemoryFollowsACallToItsEnd(t *testing.T) {
	h, f := newHost(t), load[fixture](t, []byte(fixtureText(t, "emergency")))
	var memory controlling.Memory
	memory.Apply(controlling.StateChange{State: f.State}, controlling.CallChange{Call: f.Call}, controlling.Timer{Name: controlling.TNG3})
	for _, leg := range f.Legs {
		memory.Apply(controlling.LegChange{Leg: leg})
	}

	records := memory.Records(h.group, "sip:bob@MC.example")
	assert.Equal(t, controlling.Records{Group: h.group, State: f.State, Call: f.Call, Leg: memory.Legs[bob.Key()]}, records)
	assert.Equal(t, bob, records.Leg.User())
	require.True(t, h.policy.Release(records, "").NeedsRoster)

	records.Roster = memory.Roster(controlling.UserFacts{ID: cat})
	assert.Equal(t, []controlling.UserFacts{{ID: cat}}, records.Roster.Affiliated)
	assert.ElementsMatch(t, f.Legs, records.Roster.Legs)
	assert.Less(t, records.Roster.Legs[0].User(), records.Roster.Legs[1].User())

	memory.Apply(h.policy.Release(records, "").Old...)
	assert.Zero(t, memory.Call)
	assert.Empty(t, memory.Legs)
	assert.Equal(t, controlling.Emergency, memory.State.Condition(), "an emergency outlives the call")
}

func TestMemoryKeepsAFailedLeg(t *testing.T) {
	var memory controlling.Memory
	for _, leg := range load[fixture](t, []byte(fixtureText(t, "setup"))).Legs {
		memory.Apply(controlling.LegChange{Leg: leg})
	}
	assert.Equal(t, controlling.Failed, memory.Records(nil, cat).Leg.State())
}
