package registration_test

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"log"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// Ann's radio logs in with an access token. Her server binds her ID to the public identity
// that the SIP core knows the radio by, and finds her by it from then on.
func ExamplePolicy_LogIn() {
	policy := registration.Policy{Policy: procedure.Policy{PSI: mcxtest.Participating}, MaxBinding: time.Hour}
	radio, store := mcxtest.NewRadio("ann"), procedure.NewMemory()

	request, err := registration.ReadLogIn(radio.LogIn(mcx.MCPTT, answermode.Automatic).Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	var bearer registration.Bearer
	if token, _ := request.Token(mcx.MCPTT); token == radio.Token { // a real host checks its signature
		bearer.Claims, bearer.User.ID = registration.Claims{MCPTTID: radio.ID, Scope: registration.ScopeMCPTT}, radio.ID
	}
	out := policy.LogIn(request, registration.LogInFacts{
		Facts:   registration.Facts{HostFacts: procedure.HostFacts{Now: time.Now(), Seed: rand.Text(), Stored: store}},
		Bearers: map[mcx.Service]registration.Bearer{mcx.MCPTT: bearer},
	})
	store.Apply(out.Changes...)

	user, client, err := registration.FindSender(store, mcx.MCPTT, time.Now(), radio.PublicID)
	fmt.Println(out.Verdict.Status, "for", out.Timers[0].After)
	fmt.Println(user.ID, "is at", client.PublicID, err)
	// Output:
	// 200 OK for 1h0m0s
	// sip:ann@mc.example is at sip:ann@ims.example <nil>
}

// Ann's radio asks to hear the fire brigade. The 200 does not grant that: her server has
// still to ask the group's owner. annLoggedIn has logged the radio in.
func ExamplePolicy_Presence() {
	policy, radio, facts := annLoggedIn()

	request, err := registration.ReadPresence(radio.Affiliate(mcx.MCPTT, "sip:fire@mc.example").Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	out := policy.Presence(request, registration.PresenceFacts{Facts: facts, Sender: facts.User})

	fmt.Println(out.Verdict.Status, out.Notes[0].Kind, out.Notes[0].Attrs[1])
	fmt.Println("send", out.Send[0].Method, "to", out.Send[0].URI)
	// Output:
	// 200 OK affiliation status=affiliating
	// send PUBLISH to sip:cf@mc.example
}

// The group's owner accepts ann, so her server subscribes to hear what it has granted.
// annAsksForBrigade has taken her request, and sent the owner a PUBLISH.
func ExamplePolicy_Event() {
	policy, facts, publish := annAsksForBrigade()

	out := policy.Event(procedure.Event{
		Key: publish.Key, Name: procedure.Responded, Dialog: publish.Dialog, Method: publish.Method, Response: &procedure.Response{Status: sipmsg.StatusOK},
	}, facts)

	fmt.Println("send", out.Send[0].Method, "to", out.Send[0].URI, "about", out.Send[0].Info.RequestURI)
	// Output: send SUBSCRIBE to sip:cf@mc.example about sip:fire@mc.example
}

// Dan is a dispatcher at another server, which passes on his SUBSCRIBE to the affiliations of
// our user ann. His profile gives him the right, so his server gets a NOTIFY.
func ExamplePolicy_PeerPresence() {
	policy, radio, facts := annLoggedIn()
	peer := mcxtest.Peer{PSI: "sip:pf@other.example", Server: policy.PSI}
	dan := registration.UserFacts{
		ID: "sip:dan@other.example", Profiles: registration.Profiles{MCPTT: []*profile.Profile{{Rights: profile.Grant(profile.AffiliateOtherUsers)}}},
	}

	msg := peer.ServiceRequest(sipmsg.SUBSCRIBE, mcx.MCPTT).CalledBy(dan.ID).About(radio.ID).With("Event", "presence").With("Expires", "3600").Build(nil)
	request, err := registration.ReadPresence(msg, nil)
	if err != nil {
		log.Fatal(err)
	}
	facts.Dialog = "dialog-1"
	out := policy.PeerPresence(request, registration.PresenceFacts{Facts: facts, Sender: dan})

	fmt.Println(out.Verdict.Status)
	fmt.Println("send", out.Send[0].Method, "to", out.Send[0].URI)
	// Output:
	// 200 OK
	// send NOTIFY to sip:pf@other.example
}

// Ann's radio is lost, and an administrator logs it off. Events tell her calls, and her last position.
func ExamplePolicy_LogOff() {
	policy, radio, facts := annLoggedIn()
	for _, event := range policy.LogOff(mcx.MCPTT, radio.ClientID, facts).Events {
		fmt.Println(event.Key.Kind.Area(), event.Name)
	}
	// Output:
	// decide logged-off
	// positioning logged-off
}

// An earlier release has stored ann as one value.
func ExamplePolicy_Restore() {
	var user registration.User
	old := `{"version": 1, "service": "MCPTT", "id": "sip:ann@mc.example", "clients": [{"id": "urn:radio:1", "public_id": "sip:ann@ims.example"}]}`
	if err := json.Unmarshal([]byte(old), &user); err != nil {
		log.Fatal(err)
	}
	out := registration.Policy{}.Restore(user, procedure.HostFacts{Now: time.Now(), Stored: procedure.NewMemory()})
	for _, change := range out.Changes {
		fmt.Println(change.Key.Owner, change.Key.Kind)
	}
	// Output:
	// sip:ann@mc.example registration.user
	// sip:ann@ims.example registration.by-identity
}

// annLoggedIn returns ann's server, her radio, and the facts in which it is logged in.
func annLoggedIn() (registration.Policy, mcxtest.Radio, registration.Facts) {
	policy, radio := registration.Policy{Policy: procedure.Policy{PSI: mcxtest.Participating}}, mcxtest.NewRadio("ann")
	host := procedure.HostFacts{Now: time.Now(), Seed: rand.Text(), Stored: procedure.NewMemory()}
	user := registration.User{ID: radio.ID, Clients: []registration.Client{{ID: radio.ClientID, PublicID: radio.PublicID}}}
	host.Stored.Apply(policy.Restore(user, host).Changes...)
	return policy, radio, registration.Facts{
		HostFacts: host, User: registration.UserFacts{ID: radio.ID}, Owners: map[identity.Key]identity.URI{mcxtest.ID("fire").Key(): mcxtest.Controlling},
	}
}

// annAsksForBrigade returns ann's server, the facts after her radio has asked to affiliate,
// and the PUBLISH that has gone to the group's owner.
func annAsksForBrigade() (registration.Policy, registration.Facts, *procedure.Request) {
	policy, radio, facts := annLoggedIn()
	request, err := registration.ReadPresence(radio.Affiliate(mcx.MCPTT, "sip:fire@mc.example").Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	out := policy.Presence(request, registration.PresenceFacts{Facts: facts, Sender: facts.User})
	facts.Stored.Apply(out.Changes...)
	facts.Seed = rand.Text()
	return policy, facts, out.Send[0]
}
