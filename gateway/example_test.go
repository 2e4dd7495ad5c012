package gateway_test

import (
	"fmt"

	"github.com/mcx/mcx/gateway"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/sipmsg"
)

func ExamplePolicy_Exit() {
	msg, _ := sipmsg.Parse([]byte("MESSAGE sip:train9@rail.example SIP/2.0\nP-Asserted-Identity: <sip:focus@core.mc.example>\n\n"))
	v := gateway.Policy{}.Exit(msg, gateway.Facts{
		URI:      "sip:gw@mc.example",
		Partners: map[string]identity.URI{"rail.example": "sip:gw@rail.example"},
	})
	fmt.Println(v.Message, v.Message.AssertedIdentities())
	// Output: MESSAGE sip:gw@rail.example SIP/2.0 [sip:gw@mc.example]
}

func ExamplePolicy_Entry() {
	msg, _ := sipmsg.Parse([]byte("MESSAGE sip:gw@mc.example SIP/2.0\nP-Asserted-Identity: <sip:gw@road.example>\n\n"))
	v := gateway.Policy{}.Entry(msg, gateway.Facts{Partners: map[string]identity.URI{"rail.example": ""}})
	fmt.Println(v.Status, v.Warning.Number())
	// Output: 403 Forbidden 180
}
