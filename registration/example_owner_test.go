package registration_test

import (
	"crypto/rand"
	"fmt"
	"log"
	"time"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/registration"
)

// Ann's server asks the group's owner to affiliate her, and takes its answer.
func ExamplePolicy_Owner() {
	brigade := group.New("sip:fire@mc.example", "sip:ann@mc.example")
	radio := registration.Account{User: "sip:ann@mc.example", Client: "urn:radio:1", Server: "sip:pf@mc.example"}
	server := registration.Policy{Policy: decide.Policy{PSI: radio.Server}}
	owner := registration.Policy{Policy: decide.Policy{PSI: "sip:cf@mc.example"}}
	facts := registration.Facts{
		Now: time.Now(), Seed: rand.Text(), Owners: map[identity.Key]identity.URI{brigade.ID.Key(): owner.PSI},
		User: registration.User{ID: radio.User, Clients: []registration.Client{{ID: radio.Client, PublicID: "sip:ann@ims.example"}}},
	}

	// At ann's server.
	list, err := registration.ReadPresence(throughCore(radio.Affiliate(brigade.ID)), nil)
	if err != nil {
		log.Fatal(err)
	}
	asked := server.Presence(list, registration.PresenceFacts{Facts: facts, Sender: facts.User})
	for _, change := range asked.Changes {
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
	for _, change := range granted.Changes {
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
