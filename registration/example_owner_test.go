package registration_test

import (
	"crypto/rand"
	"fmt"
	"log"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
)

// Ann's server asks the group's owner to affiliate her. The owner stores that, and tells the group's call.
func ExamplePolicy_Owner() {
	owner := registration.Policy{Policy: procedure.Policy{PSI: "sip:cf@mc.example"}}
	host := procedure.HostFacts{Now: time.Now(), Seed: rand.Text(), Stored: procedure.NewMemory()}
	brigade := group.New("sip:fire@mc.example", "sip:ann@mc.example")

	_, _, publish := annAsksForBrigade()
	msg, err := publish.Encode(nil)
	if err != nil {
		log.Fatal(err)
	}
	request, err := registration.ReadPresence(msg, nil)
	if err != nil {
		log.Fatal(err)
	}
	out := owner.Owner(request, registration.OwnerFacts{HostFacts: host, Group: brigade})
	host.Stored.Apply(out.Changes...)

	members, err := registration.FindMembers(host.Stored, mcx.MCPTT, brigade.ID.Key())
	fmt.Println(out.Verdict.Status, "for", members[0].User, "at", members[0].Function, err)
	fmt.Println("tell", out.Events[0].Key.Kind.Area(), out.Events[0].Name)
	// Output:
	// 200 OK for sip:ann@mc.example at sip:pf@mc.example <nil>
	// tell controlling affiliated
}

// An emergency call affiliates ann's radio to the group that it calls.
func ExamplePolicy_Called() {
	host := procedure.HostFacts{Now: time.Now(), Stored: procedure.NewMemory()}
	call := registration.Admission{Group: "sip:fire@mc.example", User: "sip:ann@mc.example", Client: "urn:radio:1"}
	host.Stored.Apply(registration.Policy{}.Called(call, host).Changes...)

	m, err := registration.FindMembership(host.Stored, mcx.MCPTT, call.Group.Key(), call.User)
	fmt.Println(m.Affiliated(host.Now), err)
	// Output: [urn:radio:1] <nil>
}

// An administrator takes ann off the group's list of members, so the owner ends her affiliation.
func ExamplePolicy_Deaffiliate() {
	owner := registration.Policy{Policy: procedure.Policy{PSI: "sip:cf@mc.example"}}
	host := procedure.HostFacts{Now: time.Now(), Seed: rand.Text(), Stored: procedure.NewMemory()}
	m := registration.Membership{Group: "sip:fire@mc.example", User: "sip:ann@mc.example", Clients: []pidf.ClientID{"urn:radio:1"}}
	host.Stored.Apply(owner.Restore(m, host).Changes...)

	out := owner.Deaffiliate(mcx.MCPTT, m.Group, m.User, host)
	fmt.Println("tell", out.Events[0].Key.Kind.Area(), out.Events[0].Name)
	// Output: tell controlling deaffiliated
}

// A call has affiliated ann, and her server has not subscribed to that. The owner asks whether it knows.
func ExamplePolicy_OwnerEvent() {
	owner := registration.Policy{Policy: procedure.Policy{PSI: "sip:cf@mc.example"}}
	host := procedure.HostFacts{Now: time.Now(), Seed: rand.Text(), Stored: procedure.NewMemory()}
	called := owner.Called(registration.Admission{Group: "sip:fire@mc.example", User: "sip:ann@mc.example", Function: "sip:pf@mc.example", Client: "urn:radio:1"}, host)
	host.Stored.Apply(called.Changes...)

	timer := called.Timers[0]
	host.Now = host.Now.Add(timer.After)
	fetch := owner.OwnerEvent(procedure.Event{Key: timer.Key, Name: procedure.Expired}, host).Send[0]
	fmt.Println("after", timer.After, "send", fetch.Method, "to", fetch.URI, "about", fetch.Info.RequestURI)
	// Output: after 1m4s send SUBSCRIBE to sip:pf@mc.example about sip:ann@mc.example
}
