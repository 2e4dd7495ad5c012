package controlling_test

import (
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
)

// largeGroup returns three decisions in a group whose members are all affiliated: the
// first member's call, and the last one's answer to it and join.
func largeGroup(tb testing.TB, size int) map[string]func() controlling.Result {
	tb.Helper()
	var policy controlling.Policy
	policy.PSI = mcxtest.Controlling
	users, roster := make([]identity.URI, size), new(controlling.Roster)
	for i := range users {
		users[i] = mcxtest.ID("user" + strconv.Itoa(100_000+i))
	}
	for _, i := range rand.New(rand.NewPCG(1, 2)).Perm(size) { // as a database might return them
		roster.Affiliated = append(roster.Affiliated, controlling.UserFacts{ID: users[i], Function: mcxtest.Participating})
	}
	g := group.New(fire, users...)
	g.Prearranged = true

	calls := func(user identity.URI, records controlling.Records) func() controlling.Result {
		request, err := controlling.ReadInvite(mcxtest.ParticipatingPeer().Invite(mcpttinfo.Prearranged, user, fire).Build(tb), nil)
		require.NoError(tb, err)
		facts := controlling.GroupCallFacts{Records: records, Dialog: procedure.DialogID(user), Session: "sip:session@mc.example", Answer: mcxtest.Answer}
		facts.Sender = controlling.UserFacts{ID: user, Function: mcxtest.Participating, Clients: []pidf.ClientID{clientID}}
		return func() controlling.Result { return policy.GroupCall(request, facts) }
	}
	start := calls(users[0], controlling.Records{Group: g, Roster: roster})
	started := start()
	require.Len(tb, started.Send, size-1)

	last := changesOf[controlling.LegChange](started)[size-1].Leg
	records := controlling.Records{Group: g, Call: changesOf[controlling.CallChange](started)[0].Call, Leg: last}
	ok := response(200)
	return map[string]func() controlling.Result{
		"call": start,
		"join": calls(last.User(), records),
		"answer": func() controlling.Result {
			return policy.InviteResponse(ok, controlling.DialogFacts{Records: records, Dialog: last.Dialog()})
		},
	}
}

func BenchmarkLargeGroup(b *testing.B) {
	for _, name := range []string{"call", "join", "answer"} {
		for _, size := range []int{1_000, 10_000} {
			b.Run(name+"/n="+strconv.Itoa(size), func(b *testing.B) {
				decision := largeGroup(b, size)[name]
				b.ReportAllocs()
				for b.Loop() {
					if !decision().Verdict.Allowed {
						b.Fatal("refused")
					}
				}
			})
		}
	}
}

func TestAJoinOrAnAnswerDoesNotGrowWithTheGroup(t *testing.T) {
	small, large := largeGroup(t, 10), largeGroup(t, 1_000)
	for _, name := range []string{"join", "answer"} {
		assert.True(t, large[name]().Verdict.Allowed, "%s needs no roster", name)
		assert.InDelta(t, testing.AllocsPerRun(20, func() { small[name]() }), testing.AllocsPerRun(20, func() { large[name]() }), 2, name)
	}
}
