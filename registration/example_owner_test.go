//go:build keyed

package registration_test

import (
	"crypto/rand"
	"fmt"
	"log"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
)

// Ann's server asks the group's owner to affiliate her, and takes its answer.
func ExamplePolicy_Owner() {
	brigade := group.New("sip:fire@mc.example", "sip:ann@mc.example")
	radio := mcxtest.NewRadio("ann")
	radio.ClientID = "urn:radio:1"
	server := registration.Policy{Policy: procedure.Policy{PSI: radio.Server}}
	owner := registration.Policy{Policy: procedure.Policy{PSI: "sip:cf@mc.example"}}
	facts := registration.Facts{
		Now: time.Now(), Seed: rand.Text(), Owners: map[identity.Key]identity.URI{brigade.ID.Key(): owner.PSI},
		User: registration.User{ID: radio.ID, Clients: []registration.Client{{ID: "urn:radio:1", PublicID: radio.PublicID}}},
	}

	// At ann's server.
	list, err := registration.ReadPresence(radio.Affiliate(mcx.MCPTT, brigade.ID).Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	asked := server.Presence(list, registration.PresenceFacts{Facts: facts, Sender: facts.User})
	for _, change := range asked.Old {
		if c, ok := change.(registration.UserChange); ok {
			facts.User = c.User
		}
	}
	publish := asked.Send[0]
	msg, err := publish.Encode(nil)
	if err != nil {
		log.Fatal(err)
	}

	// At the owner, which has no Membership for ann yet.
	request, err := registration.ReadPresence(msg, nil)
	if err != nil {
		log.Fatal(err)
	}
	granted := owner.Owner(request, registration.OwnerFacts{Now: time.Now(), Seed: rand.Text(), Group: brigade})
	for _, change := range granted.Old {
		if c, ok := change.(registration.MembershipChange); ok {
			fmt.Println("the owner stores", c.Membership.Clients)
		}
	}

	// At ann's server again. It subscribes, and the owner's NOTIFY then goes to OwnerNotify.
	service, user := registration.SentFor(publish)
	fmt.Println(granted.Verdict.Status, "for", user, "in", service)
	facts.Seed = rand.Text()
	next := server.OwnerResponse(publish, granted.Verdict.Status, registration.OwnerResponseFacts{Facts: facts})
	fmt.Println("send", next.Send[0].Method)
	// Output:
	// the owner stores [urn:radio:1]
	// 200 OK for sip:ann@mc.example in MCPTT
	// send SUBSCRIBE
}

// An administrator takes ann off the group's list of members. The owner ends her affiliation,
// and tells her server, which has subscribed to it.
func ExamplePolicy_SetClients() {
	owner := registration.Policy{Policy: procedure.Policy{PSI: "sip:cf@mc.example"}}
	membership := registration.Membership{ // from a MembershipChange
		Group: "sip:fire@mc.example", User: "sip:ann@mc.example", Clients: []pidf.ClientID{"urn:radio:1"},
		Subscriptions: []registration.Subscription{{
			Dialog: "dialog-1", Topic: registration.OfAffiliations, User: "sip:ann@mc.example",
			Subscriber: procedure.Recipient{ID: "sip:pf@mc.example"}, Address: "sip:pf@mc.example",
		}},
	}

	out := owner.SetClients(membership, nil, time.Now())

	for _, change := range out.Old {
		if c, ok := change.(registration.MembershipChange); ok && c.Left {
			fmt.Println(c.Membership.User, "has left", c.Membership.Group) // tell the call, with controlling.Policy.Deaffiliated
		}
	}
	fmt.Println("send", out.Send[0].Method, "to", out.Send[0].URI)
	// Output:
	// sip:ann@mc.example has left sip:fire@mc.example
	// send NOTIFY to sip:pf@mc.example
}

// Ann's server has crashed, so its subscription is gone. The owner asks whether she is still
// affiliated, and gives the NOTIFY that answers to Policy.Owner.
func ExamplePolicy_Check() {
	owner := registration.Policy{Policy: procedure.Policy{PSI: "sip:cf@mc.example"}}
	membership := registration.Membership{Group: "sip:fire@mc.example", User: "sip:ann@mc.example", Function: "sip:pf@mc.example"}
	for _, change := range owner.SetClients(membership, []pidf.ClientID{"urn:radio:1"}, time.Now()).Old {
		membership = change.(registration.MembershipChange).Membership
	}

	out := owner.Check(registration.OwnerFacts{Now: membership.Due(), Seed: rand.Text(), Membership: membership})

	fmt.Println("send", out.Send[0].Method, "to", out.Send[0].URI, "about", out.Send[0].Info.RequestURI)
	// Output:
	// send SUBSCRIBE to sip:pf@mc.example about sip:ann@mc.example
}
