//go:build keyed

package registration_test

import (
	"crypto/rand"
	"fmt"
	"log"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// Ann's radio asks to hear the fire brigade. The 200 does not grant that: her server has
// still to ask the group's owner. annLoggedIn has logged the radio in.
func ExamplePolicy_Presence() {
	policy, radio, facts := annLoggedIn()

	request, err := registration.ReadPresence(radio.Affiliate(mcx.MCPTT, "sip:fire@mc.example").Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	out := policy.Presence(request, registration.PresenceFacts{Facts: facts, Sender: facts.User})

	fmt.Println(out.Verdict.Status)
	for _, change := range out.Old {
		if c, ok := change.(registration.StatusChange); ok {
			fmt.Println(c.User, "is", c.Status, "to", c.ID)
		}
	}
	fmt.Println("send", out.Send[0].Method, "to", out.Send[0].URI)
	// Output:
	// 200 OK
	// sip:ann@mc.example is affiliating to sip:fire@mc.example
	// send PUBLISH to sip:cf@mc.example
}

// The group's owner accepts ann, so her server subscribes to hear what it has granted.
// annAsksForBrigade has taken her request, and sent the owner a PUBLISH.
func ExamplePolicy_OwnerResponse() {
	policy, facts, publish := annAsksForBrigade()

	service, user := registration.SentFor(publish)
	fmt.Println("look up", user, "in", service) // the facts have her already

	out := policy.OwnerResponse(publish, sipmsg.StatusOK, registration.OwnerResponseFacts{Facts: facts})
	for _, request := range out.Send {
		fmt.Println("send", request.Method, "to", request.URI, "about", request.Info.RequestURI)
	}
	// Output:
	// look up sip:ann@mc.example in MCPTT
	// send SUBSCRIBE to sip:cf@mc.example about sip:fire@mc.example
}

// The owner's NOTIFY lists ann's radio, which completes her affiliation.
// annAsksForBrigade has taken her request, and sent the owner a PUBLISH.
func ExamplePolicy_OwnerNotify() {
	policy, facts, publish := annAsksForBrigade()
	accepted := policy.OwnerResponse(publish, sipmsg.StatusOK, registration.OwnerResponseFacts{Facts: facts})
	facts, subscribe := nextFacts(facts, accepted), accepted.Send[0]

	granted := &pidf.Document{Entity: "sip:fire@mc.example", Tuples: []pidf.Tuple{{
		ID: "sip:ann@mc.example", Items: []pidf.Item{{Client: facts.User.Clients[0].ID, Expires: facts.Now.Add(time.Hour)}},
	}}}
	msg := mcxtest.ControllingPeer().Request(sipmsg.NOTIFY).InDialog().With("Event", "presence").
		With("Subscription-State", "active").WithDocument(sipmsg.TypePIDF, granted).Build(nil)
	notify, err := registration.ReadPresence(msg, nil)
	if err != nil {
		log.Fatal(err)
	}
	out := policy.OwnerNotify(notify, registration.NotifyFacts{Facts: facts, Dialog: subscribe.Dialog})

	fmt.Println(out.Verdict.Status)
	for _, change := range out.Old {
		if c, ok := change.(registration.StatusChange); ok {
			fmt.Println(c.User, "is", c.Status, "to", c.ID)
		}
	}
	// Output:
	// 200 OK
	// sip:ann@mc.example is affiliated to sip:fire@mc.example
}

// Ann makes an emergency call to a group that she is not affiliated to. Her server notes the
// affiliation, and sends nothing: the call itself asks the owner. annLoggedIn has logged her in.
func ExamplePolicy_AffiliateByCall() {
	policy, radio, facts := annLoggedIn()

	out := policy.AffiliateByCall(radio.ClientID, "sip:fire@mc.example", facts)

	for _, change := range out.Old {
		if c, ok := change.(registration.StatusChange); ok {
			fmt.Println(c.User, "is", c.Status, "to", c.ID)
		}
	}
	fmt.Println(len(out.Send), "requests to send")
	// Output:
	// sip:ann@mc.example is affiliating to sip:fire@mc.example
	// 0 requests to send
}

// Ann's call is to affiliate her. If it gets a 200 that confirms the affiliation, and a refusal
// removes it. annLoggedIn has logged her in.
func ExamplePolicy_CallAnswered() {
	policy, radio, facts := annLoggedIn()
	client := radio.ClientID
	facts = nextFacts(facts, policy.AffiliateByCall(client, "sip:fire@mc.example", facts))

	for _, status := range []sipmsg.Status{sipmsg.StatusOK, sipmsg.StatusForbidden} {
		user := nextFacts(facts, policy.CallAnswered(client, "sip:fire@mc.example", status, facts)).User
		fmt.Println(status, "leaves her affiliated:", user.Affiliations(facts.Now).Contains("sip:fire@mc.example"))
	}
	// Output:
	// 200 OK leaves her affiliated: true
	// 403 Forbidden leaves her affiliated: false
}

// Ann's radio watches her affiliations, until a NOTIFY to it fails with 481. That says that
// the dialog is gone, so the host drops the subscription. annLoggedIn has logged the radio in.
func ExamplePolicy_Unsubscribe() {
	policy, radio, facts := annLoggedIn()
	subscribe, err := registration.ReadPresence(radio.WatchAffiliations(mcx.MCPTT).Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	facts = nextFacts(facts, policy.Presence(subscribe, registration.PresenceFacts{Facts: facts, Sender: facts.User, Dialog: "dialog-1"}))
	fmt.Println("subscriptions before:", len(facts.User.Subscriptions))

	facts = nextFacts(facts, policy.Unsubscribe("dialog-1", facts))
	fmt.Println("subscriptions after:", len(facts.User.Subscriptions))
	// Output:
	// subscriptions before: 1
	// subscriptions after: 0
}

// annLoggedIn returns ann's server, her radio, and the facts in which it is logged in.
func annLoggedIn() (registration.Policy, mcxtest.Radio, registration.Facts) {
	radio := mcxtest.NewRadio("ann")
	return registration.Policy{Policy: procedure.Policy{PSI: mcxtest.Participating}}, radio, registration.Facts{
		Now: time.Now(), Seed: rand.Text(),
		User:   registration.User{ID: radio.ID, Clients: []registration.Client{{ID: radio.ClientID, PublicID: radio.PublicID}}},
		Owners: map[identity.Key]identity.URI{mcxtest.ID("fire").Key(): mcxtest.Controlling},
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
	return policy, nextFacts(facts, out), out.Send[0]
}

// nextFacts stands for the host's store. It returns the facts for the decision after this one.
func nextFacts(facts registration.Facts, out procedure.Outcome) registration.Facts {
	for _, change := range out.Old {
		if c, ok := change.(registration.UserChange); ok {
			facts.User = c.User
		}
	}
	facts.Seed = rand.Text()
	return facts
}
