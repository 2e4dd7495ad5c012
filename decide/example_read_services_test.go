package decide_test

import (
	"fmt"
	"log"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/sipmsg"
)

// The target is the group that the alert is raised in.
func ExampleReadAlert() {
	alert, err := decide.ReadAlert(mcxtest.NewRadio("ann").Alert("sip:fire@mc.example").Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(alert.Target(), alert.Info.Alert)
	// Output: sip:fire@mc.example true
}

// Ambient listening is read like any call. Policy.Call decides it, and Policy.Originating does not.
func ExampleReadCall_ambientListening() {
	msg := mcxtest.NewRadio("dispatch").Listen("sip:bob@mc.example", mcpttinfo.RemoteInit).Build(nil)
	call, err := decide.ReadCall(msg, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(call.Info.AmbientListening, call.Targets)
	// Output:
	// remote-init [sip:bob@mc.example]
}

// A broken body does not keep a call from ending.
func ExampleReadBye() {
	msg := mcxtest.NewRadio("ann").Request(sipmsg.BYE).InDialog().WithPart(sipmsg.TypeMCPTTInfo, "<broken").Build(nil)
	bye, err := decide.ReadBye(msg, nil)
	fmt.Println(bye.Info == nil, err)
	// Output: true <nil>
}

// Bob's server, or his radio, learns who calls him and in what kind of call.
func ExampleReadInvitation() {
	msg := mcxtest.ControllingPeer().Invite(mcpttinfo.Prearranged, "sip:ann@mc.example", "sip:bob@mc.example").Build(nil)
	call, err := decide.ReadInvitation(msg, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(call.SessionType(), "call from", call.Caller())
	// Output: prearranged call from sip:ann@mc.example
}

// The REFER goes to the pre-established session, and names the call to leave.
func ExampleReadLeave() {
	msg := mcxtest.NewRadio("ann").Leave("sip:session-1@mc.example", "sip:anns-call@mc.example").Build(nil)
	leave, err := decide.ReadLeave(msg, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("leave", leave.Call, "and keep", msg.RequestURI)
	// Output: leave sip:anns-call@mc.example and keep sip:session-1@mc.example
}

// Ann's radio makes its running call an emergency.
func ExampleReadReInvite() {
	request, err := decide.ReadReInvite(mcxtest.NewRadio("ann").PrearrangedCall("sip:fire@mc.example").InDialog().Emergency().Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(request.Info.Emergency, request.Priority)
	// Output: true mcpttp.15
}

// Ann asks bob's radio to move their call to cat. One reader serves all the relayed services.
func ExampleReadRelayed() {
	msg := mcxtest.NewRadio("ann").Relayed(mcpttinfo.Transfer, "sip:bob@mc.example", "sip:cat@mc.example").Build(nil)
	message, err := decide.ReadRelayed(msg, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(message.Service(), "for", message.Recipient(), "to", message.Target())
	// Output: transfer-private-call for sip:bob@mc.example to sip:cat@mc.example
}

// The response to a MESSAGE is read with the keys of the hop that the request went over.
func ExampleReadResponse_toAMessage() {
	bob := mcxtest.NewRadio("bob").Protected()
	request := mcxtest.ControllingPeer().Request(sipmsg.MESSAGE).Build(nil)
	response, err := decide.ReadResponse(bob.Respond(request, sipmsg.StatusOK).Build(nil), bob.Hop)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(response.Status)
	// Output: 200 OK
}
