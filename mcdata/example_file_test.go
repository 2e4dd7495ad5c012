package mcdata_test

import (
	"encoding/json"
	"fmt"
	"os"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/procedure"
)

// The time for which ann's file was kept is over. Bob has downloaded it, so only cat is told
// that it is gone.
func ExamplePolicy_ControllingEvent() {
	policy := mcdata.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}
	bob, cat, host := mcxtest.ID("bob"), mcxtest.ID("cat"), emptyHost()
	restored := mcdata.Restore(mcdata.SentMessage{
		Sender: "sip:ann@mc.example", ID: mcdata.NewID(), Group: "sip:fire@mc.example", Recipients: identity.NewSet(bob, cat), File: true, Downloaded: []identity.URI{bob},
	}, time.Hour, host)
	host.Stored.Apply(restored.Changes...)

	out := policy.ControllingEvent(procedure.Event{Key: restored.Timers[0].Key, Name: procedure.Expired}, mcdata.ControllingFacts{
		HostFacts: host, Functions: map[identity.Key]identity.URI{bob.Key(): mcxtest.Participating, cat.Key(): mcxtest.Participating},
	})
	for _, request := range out.Send {
		fmt.Println(request.Method, "for", request.Info.RequestURI)
	}
	// Output: MESSAGE for sip:cat@mc.example
}

// A host moves a message that it has stored as one value under the keys that the decisions use.
func ExampleRestore() {
	var message mcdata.HeldMessage
	if err := json.Unmarshal(must(os.ReadFile("testdata/held.v1.json")), &message); err != nil {
		panic(err)
	}
	for _, change := range mcdata.Restore(message, 0, emptyHost()).Changes {
		fmt.Println(change.Key.Kind)
	}
	// Output:
	// mcdata.held
	// mcdata.size
}
