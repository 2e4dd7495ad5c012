package registration_test

import (
	"fmt"
	"log"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sdp"
	"github.com/mcx/mcx/sipmsg"
)

// The host validates the token itself, and passes what it proves in the facts.
func ExampleReadLogIn() {
	ann := mcxtest.NewRadio("ann").Protected()
	logIn, err := registration.ReadLogIn(ann.LogIn(mcx.MCPTT, answermode.Automatic).Build(nil), ann.Hop)
	if err != nil {
		log.Fatal(err)
	}
	token, ok := logIn.Token(mcx.MCPTT)
	fmt.Println(logIn.PublicIDs(), token, ok)
	// Output: [sip:ann@ims.example] token-of-ann true
}

// Ann's radio asks to hear a group. The service and the target say which stored user to look
// up.
func ExampleReadPresence() {
	request, err := registration.ReadPresence(mcxtest.NewRadio("ann").Affiliate(mcx.MCData, "sip:fire@mc.example").Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(request.FindUser(procedure.HostFacts{}))
	// Output: MCData sip:ann@mc.example <nil>
}

// The host's media plane answers the offer before the session is decided.
func ExampleReadSession() {
	request, err := registration.ReadSession(mcxtest.NewRadio("ann").OpenSession().Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(request.Service(), sdp.Codecs(request.Offer()))
	// Output: MCPTT [AMR-WB/16000]
}

// The host gives the MIKEY message to its own key management, which yields the key of the hop.
func ExampleMIKEY() {
	logIn := mcxtest.NewRadio("ann").LogIn(mcx.MCPTT, answermode.Manual).WithPart(sipmsg.TypeMIKEY, "\x01\x1a").Build(nil)
	message, err := registration.MIKEY(logIn)
	fmt.Printf("% x %v\n", message, err)
	// Output: 01 1a <nil>
}
