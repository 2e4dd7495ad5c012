//go:build keyed

package registration_test

import (
	"fmt"
	"log"

	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// Ann's radio has moved to another network, and offers new media for the session that it
// keeps open for its calls. The server stores the offer, and answers it.
func ExamplePolicy_ChangeSession() {
	policy := registration.Policy{Policy: procedure.Policy{PSI: mcxtest.Participating}}
	radio := mcxtest.NewRadio("ann")
	session := registration.Session{URI: "sip:session-1@mc.example", Dialog: "dialog-1", User: radio.ID, PublicID: radio.PublicID} // from OpenSession

	request, err := registration.ReadSession(radio.Request(sipmsg.UPDATE).To(session.URI).InDialog().WithSDP(mcxtest.Offer).Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	out := policy.ChangeSession(session, request, mcxtest.Answer)

	fmt.Println(out.Response.Status, "with our answer:", out.Response.SDP == mcxtest.Answer)
	for _, change := range out.Old {
		if c, ok := change.(registration.SessionChange); ok {
			fmt.Println("store", c.Session.URI, "with the new offer:", string(c.Session.SDP) == mcxtest.Offer)
		}
	}
	// Output:
	// 200 OK with our answer: true
	// store sip:session-1@mc.example with the new offer: true
}

// Ann's radio ends its session with a BYE, while that carries a call. The call is ended first,
// and the radio is answered afterwards.
func ExamplePolicy_ReleaseSession() {
	policy := registration.Policy{Policy: procedure.Policy{PSI: mcxtest.Participating}}
	session := registration.Session{URI: "sip:session-1@mc.example", Dialog: "dialog-1", User: "sip:ann@mc.example", PublicID: "sip:ann@ims.example"}
	calls := []registration.SessionCall{{Controlling: "sip:call7@mc.example", Dialog: "dialog-2", Answered: true}}

	result := policy.ReleaseSession(session, registration.ReleaseFacts{Calls: calls, ByClient: true})

	for _, request := range result.Send {
		fmt.Println("send", request.Method, "to", request.URI)
	}
	fmt.Println("then reply", result.Afterwards.Verdict.Status)
	// Output:
	// send BYE to sip:call7@mc.example
	// then reply 200 OK
}
