//go:build keyed

package registration_test

import (
	"crypto/rand"
	"fmt"
	"log"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// Dan is a dispatcher at another server, which passes on his SUBSCRIBE to the affiliations of
// our user ann. His profile gives him the right, so his server gets a NOTIFY.
func ExamplePolicy_PeerPresence() {
	policy := registration.Policy{Policy: procedure.Policy{PSI: "sip:pf@mc.example"}}
	user := registration.User{ID: "sip:ann@mc.example", Clients: []registration.Client{{ID: "urn:radio:1", PublicID: "sip:ann@ims.example"}}}
	peer := mcxtest.Peer{PSI: "sip:pf@other.example", Server: policy.PSI}

	msg := peer.ServiceRequest(sipmsg.SUBSCRIBE, mcx.MCPTT).CalledBy("sip:dan@other.example").About(user.ID).
		With("Event", "presence").With("Expires", "3600").Build(nil)
	request, err := registration.ReadPresence(msg, nil)
	if err != nil {
		log.Fatal(err)
	}
	out := policy.PeerPresence(request, registration.PresenceFacts{
		Facts:          registration.Facts{Now: time.Now(), User: user, Seed: rand.Text()},
		SenderProfiles: registration.Profiles{MCPTT: []*profile.Profile{{Rights: profile.Grant(profile.AffiliateOtherUsers)}}},
		Dialog:         "dialog-1",
	})

	fmt.Println(out.Verdict.Status)
	fmt.Println("send", out.Send[0].Method, "to", out.Send[0].URI)
	// Output:
	// 200 OK
	// send NOTIFY to sip:pf@other.example
}

// Our dispatcher dan has subscribed to a user of another server, and the SUBSCRIBE has gone on
// there. That server grants ten minutes, which our reply to dan repeats.
func ExamplePolicy_PassBack() {
	policy := registration.Policy{Policy: procedure.Policy{PSI: "sip:pf@mc.example"}}
	theirs := &procedure.Response{Status: sipmsg.StatusOK} // procedure.ReadResponse reads a real one
	theirs.Header.Add("Expires", "600")

	ours := policy.PassBack(theirs, procedure.Recipient{ID: "sip:dan@mc.example", Client: true}).Response

	fmt.Println(ours.Status, "for", ours.Recipient.ID)
	fmt.Println("Expires:", ours.Header.Get("Expires"))
	// Output:
	// 200 OK for sip:dan@mc.example
	// Expires: 600
}

// Our dispatcher dan watches the affiliations of eve, who is another server's user. That
// server's NOTIFY goes on to his console.
func ExamplePolicy_RelayNotify() {
	policy := registration.Policy{Policy: procedure.Policy{PSI: "sip:pf@mc.example"}}
	peer := mcxtest.Peer{PSI: "sip:pf@other.example", Server: policy.PSI}
	groups := &pidf.Document{Entity: "sip:eve@other.example", Tuples: []pidf.Tuple{
		{ID: "urn:radio:5", Items: []pidf.Item{{Group: "sip:fire@mc.example", Status: pidf.Affiliated}}},
	}}
	msg := peer.Request(sipmsg.NOTIFY).InDialog().With("Event", "presence").
		With("Subscription-State", "active;expires=600").WithDocument(sipmsg.TypePIDF, groups).Build(nil)
	notify, err := registration.ReadPresence(msg, nil)
	if err != nil {
		log.Fatal(err)
	}

	dan := procedure.Binding{ID: "sip:dan@mc.example", PublicID: "sip:console@ims.example"} // the host finds him by the dialog
	for _, request := range policy.RelayNotify(notify, dan).Send {
		fmt.Println(request.Method, "to", request.URI, request.Header.Get("Subscription-State"))
	}
	// Output: NOTIFY to sip:console@ims.example active;expires=600
}
