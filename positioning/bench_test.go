package positioning_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/sipmsg"
)

// BenchmarkFanOut goes from the request's bytes to those of every message.
func BenchmarkFanOut(b *testing.B) {
	for _, n := range []int{1000, 10000} {
		users := make([]identity.URI, n)
		for i := range users {
			users[i] = identity.URI(fmt.Sprint("sip:user", i, "@mc.example"))
		}
		wire, facts := must(must((&positioning.LocationRequest{Targets: users, Configuration: configuration()}).Encode(psi, nil)).Marshal()), requesterFacts()
		for i, id := range users {
			facts.Targets = append(facts.Targets, []positioning.LocationTarget{consenting(id), remote(id)}[i%2])
		}
		b.Run(fmt.Sprint("n=", n), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				v := policy.Location(must(positioning.ReadLocationRequest(must(sipmsg.Parse(wire)), nil)), facts)
				require.Len(b, v.Messages, n)
				for _, m := range v.Messages {
					must(must(m.Encode(bobHop)).Marshal())
				}
			}
		})
	}
}
