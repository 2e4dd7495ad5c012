package positioning_test

import (
	"crypto/rand"
	"fmt"
	"log"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/procedure"
)

// A dispatcher's client builds the request, and its server fans it out.
func ExamplePolicy_Configure() {
	dispatcher, bob := mcxtest.NewRadio("dispatch"), mcxtest.NewRadio("bob")
	request, err := positioning.ReadConfigurationRequest(dispatcher.ConfigureLocation(bob.ID, "sip:cat@mc.example", "sip:dan@mc.example").Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	out := positioning.Policy{Policy: procedure.Policy{PSI: "sip:pf@mc.example"}}.Configure(request, positioning.Facts{
		HostFacts: procedure.HostFacts{Now: time.Now(), Seed: rand.Text()},
		Sender:    positioning.User{Binding: dispatcher.Binding()},
		Permitted: true,
		Users: []positioning.User{
			{Binding: bob.Binding(), SharesLocationWith: identity.NewSet(dispatcher.ID)},
			{Binding: procedure.Binding{ID: "sip:cat@mc.example"}, ServedBy: "sip:pf2@mc.example"},
		},
	})
	fmt.Println(out.Verdict.Status)
	for _, m := range out.Send {
		fmt.Println(m.Encode(nil)) // pick the hop by m.Recipient
	}
	// Output:
	// 200 OK
	// MESSAGE sip:bob@ims.example SIP/2.0 <nil>
	// MESSAGE sip:pf2@mc.example SIP/2.0 <nil>
}

func ExamplePolicy_ConfigureClient() {
	configuration := &location.Configuration{Triggers: []location.Trigger{{Kind: location.TravelledDistance, Distance: 500}}}
	out := positioning.Policy{Policy: procedure.Policy{PSI: "sip:pf@mc.example"}}.ConfigureClient(mcx.MCData, configuration, positioning.Facts{
		HostFacts: procedure.HostFacts{Seed: rand.Text()},
		Sender:    positioning.User{Binding: mcxtest.NewRadio("bob").Binding()},
	})
	fmt.Println(out.Send[0].URI, out.Send[0].Location.Configuration.Triggers[0].ID != "")
	// Output: sip:bob@ims.example true
}

// Bob's client gets a configuration, and then an update of it.
func ExamplePolicy_ApplyConfiguration() {
	bob, store := mcxtest.ID("bob"), procedure.NewMemory()
	for _, received := range []*location.Configuration{
		{Triggers: []location.Trigger{{Kind: location.Periodic, ID: "often", Period: time.Minute}}},
		{Scope: location.Update, Triggers: []location.Trigger{{Kind: location.TravelledDistance, ID: "far", Distance: 500}}},
	} {
		store.Apply(positioning.Policy{}.ApplyConfiguration(received, bob, procedure.HostFacts{Stored: store}).Changes...)
	}
	inForce, err := positioning.FindConfiguration(store, bob)
	if err != nil {
		log.Fatal(err)
	}
	for _, trigger := range inForce.Triggers {
		fmt.Println(trigger.ID, trigger.Kind)
	}
	// Output:
	// often PeriodicReport
	// far TravelledDistance
}
