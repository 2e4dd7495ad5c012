package decide_test

import (
	"fmt"
	"log"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
)

// A radio makes its running call an emergency.
func ExampleReInvite_Encode() {
	msg, err := decide.Distress{Emergency: decide.Raised}.InCall(mcxtest.Offer).Encode("sip:call-3@mc.example", nil)
	if err != nil {
		panic(err)
	}
	fmt.Println(msg.Method, msg.RequestURI)
	// Output: INVITE sip:call-3@mc.example
}

// A radio leaves a call, and keeps its pre-established session.
func ExampleLeave_Encode() {
	leave := decide.Leave{Call: "sip:call-3@mc.example"}
	msg, err := leave.Encode("sip:session-7@mc.example", nil)
	if err != nil {
		panic(err)
	}
	fmt.Println(msg.Method, msg.RequestURI, msg.Header.Get("Refer-To"))
	// Output: REFER sip:session-7@mc.example <sip:call-3@mc.example;method=BYE>
}

// A radio makes each kind of call, and its server reads them.
func ExampleNewGroupCall() {
	for _, call := range []*decide.Call{
		decide.NewGroupCall(mcpttinfo.Prearranged, "sip:fire@mc.example", "urn:radio:1", mcxtest.Offer), // sdp.Offer writes a real one
		decide.NewGroupCall(mcpttinfo.Chat, "sip:yard@mc.example", "urn:radio:1", mcxtest.Offer),
		decide.NewPrivateCall("sip:bob@mc.example", mcxtest.Offer),
	} {
		invite, err := call.Encode("sip:pf@mc.example", nil)
		if err != nil {
			log.Fatal(err)
		}
		read, err := decide.ReadCall(invite, nil)
		if err != nil {
			log.Fatal(err)
		}
		client, _ := read.Info.ClientID.Get()
		fmt.Printf("%s %q %v %q\n", read.SessionType(), read.Group(), read.Targets, client)
	}
	// Output:
	// prearranged "sip:fire@mc.example" [] "urn:radio:1"
	// chat "sip:yard@mc.example" [] "urn:radio:1"
	// private "" [sip:bob@mc.example] ""
}
