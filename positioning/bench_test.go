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
		wire, facts := must(must((&positioning.ConfigurationRequest{Targets: users, Configuration: configuration()}).Encode(psi, nil)).Marshal()), annsFacts()
		for i, id := range users {
			facts.Users = append(facts.Users, []positioning.User{consenting(id), remote(id)}[i%2])
		}
		b.Run(fmt.Sprint("n=", n), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				v := policy.Configure(must(positioning.ReadConfigurationRequest(must(sipmsg.Parse(wire)), nil)), facts)
				require.Len(b, v.Send, n)
				for _, m := range v.Send {
					must(must(m.Encode(bobHop)).Marshal())
				}
			}
		})
	}
}
