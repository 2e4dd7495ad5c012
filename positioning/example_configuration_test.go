package positioning_test

import (
	"crypto/rand"
	"fmt"
	"log"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/procedure"
)

// A dispatcher's client builds the request, and its server fans it out.
func ExamplePolicy_Location() {
	msg, err := (&positioning.LocationRequest{
		Targets:       []identity.URI{"sip:bob@mc.example", "sip:cat@mc.example", "sip:dan@mc.example"},
		Configuration: &location.Configuration{Triggers: []location.Trigger{{Kind: location.Periodic, Period: time.Minute}}},
	}).Encode("sip:pf@mc.example", nil)
	if err != nil {
		log.Fatal(err)
	}

	request, err := positioning.ReadLocationRequest(msg, nil)
	if err != nil {
		log.Fatal(err)
	}
	v := positioning.Policy{Policy: procedure.Policy{PSI: "sip:pf@mc.example"}}.Location(request, positioning.LocationFacts{
		Requester:    procedure.Binding{ID: "sip:dispatch@mc.example", PublicID: "sip:console@ims.example"},
		MayConfigure: true,
		Seed:         rand.Text(),
		Targets: []positioning.LocationTarget{
			{Binding: procedure.Binding{ID: "sip:bob@mc.example", PublicID: "sip:radio2@ims.example"}, SharesLocation: true},
			{Binding: procedure.Binding{ID: "sip:cat@mc.example"}, ServedBy: "sip:pf2@mc.example"},
		},
	})
	fmt.Println(v.Reply(msg))
	for _, m := range v.Messages {
		fmt.Println(m.Encode(nil)) // pick the hop by m.Recipient
	}
	// Output:
	// SIP/2.0 200 OK
	// MESSAGE sip:radio2@ims.example SIP/2.0 <nil>
	// MESSAGE sip:pf2@mc.example SIP/2.0 <nil>
}

func ExamplePolicy_PeerLocation() {
	request := &positioning.LocationRequest{Targets: []identity.URI{"sip:cat@mc.example"}, Configuration: &location.Configuration{}}
	v := positioning.Policy{}.PeerLocation(request, positioning.PeerLocationFacts{
		Requester: "sip:dispatch@mc.example",
		Targets:   []positioning.LocationTarget{{Binding: procedure.Binding{ID: "sip:cat@mc.example", PublicID: "sip:radio3@ims.example"}}},
	})
	fmt.Println(v.Status, len(v.Messages))
	fmt.Println(v.Trace[len(v.Trace)-1].Because)
	// Output:
	// 200 OK 0
	// ignored: the user does not let the requester change the configuration
}

func ExamplePolicy_ConfigureClient() {
	configuration := &location.Configuration{Triggers: []location.Trigger{{Kind: location.TravelledDistance, Distance: 500}}}
	v := positioning.Policy{Policy: procedure.Policy{PSI: "sip:pf@mc.example"}}.ConfigureClient(configuration, positioning.ClientFacts{
		Client: procedure.Binding{ID: "sip:bob@mc.example", PublicID: "sip:radio2@ims.example"},
		Seed:   rand.Text(),
	})
	fmt.Println(v.Messages[0].URI, v.Store, v.Configuration.Triggers[0].ID != "")
	// Output: sip:radio2@ims.example [sip:bob@mc.example] true
}

func ExamplePolicy_ApplyConfiguration() {
	update := &location.Configuration{Scope: location.Update, Triggers: []location.Trigger{{Kind: location.TravelledDistance, ID: "far", Distance: 500}}}
	sent := positioning.Policy{}.ConfigureClient(update, positioning.ClientFacts{Client: procedure.Binding{ID: "sip:bob@mc.example", PublicID: "tel:+15550102"}})
	msg, _ := sent.Messages[0].Encode(nil)

	// On the client:
	stored := &location.Configuration{Triggers: []location.Trigger{{Kind: location.Periodic, ID: "often", Period: time.Minute}}}
	received, err := positioning.ReadConfiguration(msg, nil)
	if err != nil {
		log.Fatal(err)
	}
	for _, trigger := range (positioning.Policy{}).ApplyConfiguration(received, stored).Configuration.Triggers {
		fmt.Println(trigger.ID, trigger.Kind)
	}
	// Output:
	// often PeriodicReport
	// far TravelledDistance
}
