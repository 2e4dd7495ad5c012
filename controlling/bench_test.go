package controlling_test

import (
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/hosttest"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

type decision = func(procedure.HostFacts) procedure.Outcome

// A largeGroup is a prearranged one whose members are all affiliated.
type largeGroup struct {
	*hosttest.Host
	tb     testing.TB
	policy controlling.Policy
	facts  controlling.Facts
	users  []identity.URI
	sent   []*procedure.Request // the INVITEs of its call
}

func newLargeGroup(tb testing.TB, size int) *largeGroup {
	tb.Helper()
	g := &largeGroup{Host: hosttest.New(tb, time.Time{}), tb: tb}
	g.policy.PSI = mcxtest.Controlling
	g.facts = controlling.Facts{Functions: map[identity.Key]identity.URI{}, Session: "sip:session@mc.example", Answer: mcxtest.Answer}
	for i := range size {
		user := mcxtest.ID("user" + strconv.Itoa(100_000+i))
		g.users, g.facts.Functions[user.Key()] = append(g.users, user), mcxtest.Participating
		affiliate(g.Stored, user, clientID)
	}
	g.facts.Group = group.New(fire, g.users...)
	g.facts.Group.Prearranged = true
	return g
}

func (g *largeGroup) calls(user identity.URI) decision {
	invite, err := controlling.ReadInvite(mcxtest.ParticipatingPeer().Invite(mcpttinfo.Prearranged, user, fire).Build(g.tb), nil)
	require.NoError(g.tb, err)
	return func(given procedure.HostFacts) procedure.Outcome {
		g.facts.HostFacts, g.facts.Dialog = given, procedure.DialogID(user)
		return g.policy.Invite(invite, g.facts)
	}
}

func (g *largeGroup) event(e procedure.Event) decision {
	return func(given procedure.HostFacts) procedure.Outcome {
		g.facts.HostFacts = given
		return g.policy.Event(e, g.facts)
	}
}

func (g *largeGroup) answers(invite *procedure.Request) decision {
	return g.event(responded(invite.Key, invite.Dialog, sipmsg.INVITE, response(200)))
}

func (g *largeGroup) leaves(user identity.URI) decision {
	affiliate(g.Stored, user)
	return g.event(procedure.Event{Key: engine.MemberKey(fire, user), Name: engine.Deaffiliated})
}

// running starts the first member's call, which the second answers.
func (g *largeGroup) running() *largeGroup {
	g.sent = g.Do(g.calls(g.users[0])).Send
	require.Len(g.tb, g.sent, len(g.users)-1)
	g.Do(g.answers(g.sent[0]))
	return g
}

// oneMember has what the last member may do in a running call.
var oneMember = map[string]func(*largeGroup) decision{
	"join":   func(g *largeGroup) decision { return g.running().calls(g.users[len(g.users)-1]) },
	"answer": func(g *largeGroup) decision { return g.running().answers(g.sent[len(g.sent)-1]) },
	"leave":  func(g *largeGroup) decision { return g.running().leaves(g.users[len(g.users)-1]) },
}

func BenchmarkLargeGroup(b *testing.B) {
	for _, name := range []string{"call", "join", "answer", "leave"} {
		for _, size := range []int{1_000, 10_000} {
			b.Run(name+"/n="+strconv.Itoa(size), func(b *testing.B) {
				g := newLargeGroup(b, size)
				decide := g.calls(g.users[0])
				if name != "call" {
					decide = oneMember[name](g)
				}
				b.ReportAllocs()
				for b.Loop() {
					if !decide(procedure.HostFacts{Stored: g.Stored}).Verdict.Allowed {
						b.Fatal("refused")
					}
				}
			})
		}
	}
}

func TestOneMemberCostsTheSameInAnyGroup(t *testing.T) {
	for name, prepare := range oneMember {
		cost := func(size int) (read, written int) {
			g := newLargeGroup(t, size)
			decide := prepare(g)
			g.Bytes = true
			out := g.Do(decide)
			assert.True(t, out.Verdict.Allowed, name)
			assert.LessOrEqual(t, len(out.Changes), 3, "the call, the leg and the membership")
			return g.Read, g.Written
		}
		read, written := cost(10)
		largeRead, largeWritten := cost(10_000)
		t.Logf("%s reads %d bytes and writes %d", name, largeRead, largeWritten)
		assert.InDelta(t, read, largeRead, 20, name) // the counters have more digits
		assert.InDelta(t, written, largeWritten, 20, name)
	}
}

func TestEveryoneLeavingAGroupWithAMinimumIsLinear(t *testing.T) {
	cost := func(size int) int {
		g := newLargeGroup(t, size)
		g.facts.Group.MinAffiliated = 3
		g.running().Bytes = true
		for i := size - 1; i >= 2; i-- {
			out := g.Do(g.leaves(g.users[i]))
			require.Equal(t, i == 2, out.Notes[0].Kind == "session", "the call ends when two are left")
		}
		return g.Read + g.Written
	}
	small, large := cost(100), cost(1_000)
	t.Logf("%d bytes for 100 members, and %d for 1,000", small, large)
	assert.Less(t, large, 12*small)
}
