package registration_test

import (
	"crypto/rand"
	"fmt"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// A radio logs in and affiliates to a group. Its server stores the user, and asks the
// group's owner.
func Example() {
	radio := registration.Account{User: "sip:ann@mc.example", Client: "urn:radio:1", Server: "sip:pf@mc.example"}
	policy := registration.Policy{Policy: procedure.Policy{PSI: "sip:pf@mc.example"}}
	ann, store := registration.UserFacts{ID: "sip:ann@mc.example"}, procedure.NewMemory()
	owners := map[identity.Key]identity.URI{identity.URI("sip:fire@mc.example").Key(): "sip:cf@mc.example"}

	facts := func() registration.Facts {
		return registration.Facts{HostFacts: procedure.HostFacts{Now: time.Now(), Seed: rand.Text(), Stored: store}, User: ann, Owners: owners}
	}
	carryOut := func(out procedure.Outcome) { // a real host also sets the timers, and delivers the events
		store.Apply(out.Changes...)
		fmt.Println(out.Verdict.Status)
		for _, request := range out.Send {
			fmt.Println("send", request.Method, "to", request.URI)
		}
	}

	logIn, err := registration.ReadLogIn(throughCore(radio.LogIn("a-token", registration.Settings{}, time.Hour)), nil)
	if err != nil {
		panic(err)
	}
	bearers := map[mcx.Service]registration.Bearer{}
	if token, _ := logIn.Token(mcx.MCPTT); token == "a-token" { // a real host checks its signature
		bearers[mcx.MCPTT] = registration.Bearer{Claims: registration.Claims{MCPTTID: ann.ID, Scope: registration.ScopeMCPTT}, User: ann}
	}
	carryOut(policy.LogIn(logIn, registration.LogInFacts{Facts: facts(), Bearers: bearers}))

	list, err := registration.ReadPresence(throughCore(radio.Affiliate("sip:fire@mc.example")), nil)
	if err != nil {
		panic(err)
	}
	carryOut(policy.Presence(list, registration.PresenceFacts{Facts: facts(), Sender: ann}))

	user, err := registration.FindUser(store, mcx.MCPTT, ann.ID.Key())
	if err != nil {
		panic(err)
	}
	fmt.Println(user.Clients[0].ID, "is", user.Clients[0].Groups[0].Status)
	// Output:
	// 200 OK
	// 200 OK
	// send PUBLISH to sip:cf@mc.example
	// urn:radio:1 is affiliating
}

// throughCore stands for the SIP core, which says who has sent a request.
func throughCore(request *procedure.Request) *sipmsg.Message {
	msg, err := request.Encode(nil)
	if err != nil {
		panic(err)
	}
	msg.Header.Add("P-Asserted-Identity", "<sip:ann@ims.example>")
	return msg
}

func ExampleAccount() {
	radio := registration.Account{User: "sip:ann@mc.example", Client: "urn:radio:1", Server: "sip:pf@mc.example"}
	for _, request := range []*procedure.Request{
		radio.LogIn("a-token", registration.Settings{AnswerMode: answermode.Automatic}, time.Hour),
		radio.Watch(registration.OfAffiliations, radio.User, time.Hour),
		radio.Affiliate("sip:fire@mc.example"),
		radio.LogOff(),
	} {
		msg, err := request.Encode(nil) // or the hop with the client's key
		if err != nil {
			panic(err)
		}
		fmt.Println(msg.Method, msg.Header.Get("Event"), msg.Header.Get("Expires"))
	}
	// Output:
	// PUBLISH poc-settings 3600
	// SUBSCRIBE presence 3600
	// PUBLISH presence 4294967295
	// PUBLISH poc-settings 0
}

func ExampleReadStatus() {
	notify := &sipmsg.Message{Method: sipmsg.NOTIFY, Body: []byte(`
<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:mc="urn:3gpp:ns:mcpttPresInfo:1.0" entity="sip:ann@mc.example">
  <tuple id="urn:radio:1"><status>
    <mc:affiliation group="sip:fire@mc.example" status="affiliated"/>
    <mc:affiliation group="sip:police@mc.example" status="affiliating"/>
  </status></tuple>
</presence>`)}
	notify.Header.Add("Event", "presence")
	notify.Header.Add("Content-Type", "application/pidf+xml")

	status, err := registration.ReadStatus(notify, nil)
	if err != nil {
		panic(err)
	}
	fmt.Println(status.Has("sip:fire@mc.example"), status.Has("sip:police@mc.example"))
	// Output: true false
}

func ExamplePolicy_OpenSession() {
	radio := registration.Account{User: "sip:ann@mc.example", Client: "urn:radio:1"}
	user := registration.User{ID: radio.User, Clients: []registration.Client{{ID: radio.Client, PublicID: "sip:ann@ims.example"}}}
	policy := registration.Policy{Policy: procedure.Policy{PSI: "sip:pf@mc.example"}, SessionPSI: "sip:sessions@mc.example"}

	request, err := registration.ReadSession(throughCore(radio.OpenSession("sip:sessions@mc.example", mcxtest.Offer)), nil)
	if err != nil {
		panic(err)
	}
	out := policy.OpenSession(request, registration.SessionFacts{
		HostFacts: procedure.HostFacts{Now: time.Now(), Stored: procedure.NewMemory(), Dialog: "dialog-1"}, Sender: user, URI: "sip:session-1@mc.example", Answer: mcxtest.Answer,
	})
	fmt.Println(out.Response.Status, out.Response.Contact.URI)
	// Output: 200 OK sip:session-1@mc.example
}
