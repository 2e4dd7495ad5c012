package mcdata_test

import (
	"fmt"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/procedure"
)

// The time for which ann's file was kept is over. Bob has downloaded it, so only cat is told
// that it is gone.
func ExamplePolicy_FileExpired() {
	policy := mcdata.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}
	bob, cat := mcxtest.ID("bob"), mcxtest.ID("cat")
	record := mcdata.Record{ // from a RecordChange
		Sender: "sip:ann@mc.example", ID: mcdata.NewID(), Group: "sip:fire@mc.example", Recipients: identity.NewSet(bob, cat),
		File: true, URL: "https://files.example/floor-plan", Downloaded: []identity.URI{bob}, Started: time.Now(),
	}
	expired := mcdata.Timer{User: record.Sender, ID: record.ID, Started: record.Started} // from the same outcome

	out := policy.FileExpired(record, expired, mcdata.ExpiryFacts{
		Now: time.Now(), Functions: map[identity.Key]identity.URI{bob.Key(): mcxtest.Participating, cat.Key(): mcxtest.Participating},
	})

	for _, change := range out.Old {
		if c, ok := change.(mcdata.FileChange); ok {
			fmt.Println("delete", c.URL)
		}
	}
	for _, request := range out.Send {
		fmt.Println(request.Method, "for", request.Info.RequestURI)
	}
	// Output:
	// delete https://files.example/floor-plan
	// MESSAGE for sip:cat@mc.example
}
