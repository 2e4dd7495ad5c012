//go:build keyed

package registration_test

import (
	"crypto/rand"
	"fmt"
	"log"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
)

// Ann's radio logs in with an access token. Her server binds her ID to the public identity
// that the SIP core knows the radio by.
func ExamplePolicy_LogIn() {
	policy := registration.Policy{Policy: procedure.Policy{PSI: mcxtest.Participating}, MaxBinding: time.Hour}
	radio := mcxtest.NewRadio("ann")

	request, err := registration.ReadLogIn(radio.LogIn(mcx.MCPTT, answermode.Automatic).Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	facts := registration.LogInFacts{Facts: registration.Facts{Now: time.Now(), Seed: rand.Text()}}
	if token, _ := request.Token(); token == radio.Token { // a real host checks its signature
		facts.Claims = registration.Claims{MCPTTID: radio.ID, Scope: registration.ScopeMCPTT}
		facts.User = registration.User{ID: radio.ID} // known, and not logged in yet
	}
	out := policy.LogIn(request, facts)

	fmt.Println(out.Verdict.Status)
	for _, change := range out.Old {
		if c, ok := change.(registration.BindingChange); ok { // a UserChange has what to store
			fmt.Println(c.User, "is at", c.Client.PublicID, "for", c.For)
		}
	}
	// Output:
	// 200 OK
	// sip:ann@mc.example is at sip:ann@ims.example for 1h0m0s
}
