package decide_test

import (
	"cmp"
	"fmt"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// typicalInvite has SDP, mcptt-info and a resource list. MCX_INVITE names another.
func typicalInvite() []byte {
	return must(os.ReadFile(cmp.Or(os.Getenv("MCX_INVITE"), "../examples/demo/private.sip")))
}

func read(wire []byte, hop *xmlsec.Hop) *decide.Call {
	return must(decide.ReadCall(must(sipmsg.Parse(wire)), hop))
}

func forward(wire []byte, from, to *xmlsec.Hop, facts decide.OriginatingFacts) {
	must(must(policy.Originating(read(wire, from), facts).Invite.Encode(to)).Marshal())
}

func BenchmarkCall(b *testing.B) {
	wire, facts := typicalInvite(), callerFacts(everyRight...)
	protected := must(must(read(wire, nil).Encode(psi, annHop)).Marshal())
	base := must(readBaseline(wire))
	require.EqualValues(b, read(wire, nil).SessionType(), base.info.SessionType)
	require.EqualValues(b, read(wire, nil).Targets[0], base.list.Entries[0].URI)
	require.Equal(b, read(wire, nil).SDP, string(base.sdp))

	for _, c := range []struct {
		name string
		work func()
	}{
		{"baseline", func() { must(readBaseline(wire)) }},
		{"read", func() { read(wire, nil) }},
		{"forward", func() { forward(wire, nil, nil, facts) }},
		{"protected", func() { forward(protected, annHop, toFocus, facts) }},
	} {
		b.Run("work="+c.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				c.work()
			}
		})
	}
}

func users(n int) []identity.URI {
	ids := make([]identity.URI, n)
	for i := range ids {
		ids[i] = identity.URI(fmt.Sprintf("sip:unit%05d@mc.example", i))
	}
	return ids
}

func BenchmarkCallList(b *testing.B) {
	for _, n := range []int{10, 10000} {
		s := goodSituation("private", false)
		s.Targets, s.facts.Profile.CallList = users(n)[n-1:], profile.NewList(users(n)...)
		require.True(b, s.decide().Allowed)
		b.Run(fmt.Sprint("n=", n), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				s.decide()
			}
		})
	}
}

// BenchmarkCallMember is a group call from the controlling function's decision to the bytes of
// each INVITE. One operation is one member's share of it, to compare with the baseline.
func BenchmarkCallMember(b *testing.B) {
	const size = 10_000
	ids, wire, stored := users(size), typicalInvite(), procedure.HostFacts{Stored: procedure.NewMemory(), Dialog: "d"}
	for _, id := range ids {
		member := registration.Membership{Group: fire, User: id, Function: psi, Clients: []pidf.ClientID{"radio"}}
		stored.Stored.Apply(registration.Policy{}.Restore(member, stored).Changes...)
	}
	facts := controlling.Facts{HostFacts: stored, Group: group.New(fire, ids...), Session: mapped, Answer: mcxtest.Answer}
	facts.Group.Prearranged = true
	request := must(controlling.ReadInvite(mcxtest.ParticipatingPeer().Invite(mcpttinfo.Prearranged, ids[0], fire).Build(b), nil))
	var cf controlling.Policy
	cf.PSI = mcxtest.Controlling
	call := func(hop *xmlsec.Hop) func() {
		return func() {
			sent := cf.Invite(request, facts).Send
			require.Len(b, sent, size-1)
			for _, invite := range sent {
				must(must(invite.Encode(hop)).Marshal())
			}
		}
	}
	baseline := func() {
		for range size {
			must(readBaseline(wire))
		}
	}
	for i, work := range []func(){baseline, call(nil), call(toFocus)} {
		b.Run("work="+[]string{"baseline", "clear", "protected"}[i], func(b *testing.B) {
			for b.Loop() {
				work()
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*size), "ns/op")
		})
	}
}
