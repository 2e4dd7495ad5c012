package positioning_test

import (
	"crypto/rand"
	"fmt"
	"log"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/procedure"
)

// A dispatcher asks where Bob and Cat are. Only Bob shares his location with the
// dispatcher, so only his radio is asked. The reply does not give that away.
func ExamplePolicy_PositionRequest() {
	dispatcher, bob, cat := mcxtest.NewRadio("dispatch"), mcxtest.NewRadio("bob"), mcxtest.NewRadio("cat")
	request, err := positioning.ReadPositionRequest(dispatcher.AskPosition("where-1", bob.ID, cat.ID).Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	out := positioning.Policy{Policy: procedure.Policy{PSI: mcxtest.Participating}}.PositionRequest(request, positioning.Facts{
		HostFacts: procedure.HostFacts{Now: time.Now(), Seed: rand.Text(), Stored: procedure.NewMemory()},
		Sender:    positioning.User{Binding: dispatcher.Binding()},
		Permitted: true,
		Users:     []positioning.User{{Binding: bob.Binding(), SharesLocationWith: identity.NewSet(dispatcher.ID)}, {Binding: cat.Binding()}},
	})
	fmt.Println(out.Verdict.Status)
	for _, next := range out.Send {
		fmt.Println("ask", next.URI)
	}
	for _, change := range out.Changes {
		fmt.Println("wait", change.Keep, "for", change.Key.Owner)
	}
	// Output:
	// 200 OK
	// ask sip:bob@ims.example
	// wait 30s for sip:bob@mc.example
}

// Bob's radio says where it is. His server stores the position, and sends it to the
// dispatcher who waits for it, under the ID of the dispatcher's own request.
func ExamplePolicy_PositionReport() {
	policy := positioning.Policy{Policy: procedure.Policy{PSI: mcxtest.Participating}}
	dispatcher, bob := mcxtest.NewRadio("dispatch"), mcxtest.NewRadio("bob")
	host := procedure.HostFacts{Now: time.Now(), Stored: procedure.NewMemory()}
	wait := positioning.PositionWait{User: bob.ID, Requester: dispatcher.ID, RequestID: "where-1", SentID: "5f3a", Expires: host.Now.Add(time.Minute)}
	host.Stored.Apply(positioning.Restore(host.Now, bob.ID, positioning.Position{}, wait).Changes...)

	report, err := positioning.ReadPositionReport(bob.ReportPosition("5f3a", 48.858, 2.294).Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	facts := positioning.Facts{HostFacts: host, Sender: positioning.User{Binding: bob.Binding(), SharesLocationWith: identity.NewSet(dispatcher.ID)}, Permitted: true}
	fmt.Println(positioning.FindRequesters(report, facts))
	facts.Users = []positioning.User{{Binding: dispatcher.Binding()}}

	out := policy.PositionReport(report, facts)
	fmt.Println("answer", out.Send[0].Location.Report.ID, "to", out.Send[0].URI)
	host.Stored.Apply(out.Changes...)
	host.Stored.Apply(policy.Event(out.Events[0], host).Changes...) // which ends the wait
	fmt.Println(positioning.FindRequesters(report, facts))

	last, err := positioning.FindPosition(host.Stored, bob.ID)
	fmt.Println(last.Report.Report.Position, err)
	// Output:
	// [sip:dispatch@mc.example] <nil>
	// answer where-1 to sip:dispatch@ims.example
	// [] <nil>
	// 48.85799°N 2.29400°E <nil>
}

// A user's position is forgotten when the last client logs off. Package registration sends that event.
func ExamplePolicy_Event() {
	bob, store := mcxtest.ID("bob"), procedure.NewMemory()
	known := positioning.Restore(time.Now(), bob, positioning.Position{Report: mcxtest.Report(48.858, 2.294), At: time.Now()})
	store.Apply(known.Changes...)

	loggedOff := procedure.Event{Key: known.Changes[0].Key, Name: "logged-off"}
	store.Apply(positioning.Policy{}.Event(loggedOff, procedure.HostFacts{Stored: store}).Changes...)
	last, err := positioning.FindPosition(store, bob)
	fmt.Println(last.Report, err)
	// Output: <nil> <nil>
}
