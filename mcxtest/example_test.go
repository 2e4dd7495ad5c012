package mcxtest_test

import (
	"fmt"
	"log"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// t stands for the *testing.T of a test.
var t printer

type printer struct{}

func (printer) Helper()                           {}
func (printer) Errorf(format string, args ...any) { fmt.Printf(format+"\n", args...) }
func (printer) Fatalf(format string, args ...any) { log.Panicf(format, args...) }

func ExampleRadio() {
	ann := mcxtest.NewRadio("ann").Protected()
	invite := ann.PrearrangedCall(mcxtest.ID("fire")).Emergency().Build(t)

	call, err := decide.ReadCall(invite, ann.Hop)
	if err != nil {
		log.Fatal(err)
	}
	result := decide.Policy{}.Originating(call, ann.OriginatingFacts(profile.EmergencyGroupCall))
	fmt.Println(invite)
	fmt.Println(mcxtest.Allowed(t, result.Verdict), result.PriorityCall)
	// Output:
	// INVITE sip:pf@mc.example SIP/2.0
	// true true
}

func ExamplePeer() {
	peer := mcxtest.ControllingPeer()
	invite := peer.Invite(mcpttinfo.Private, mcxtest.ID("ann"), mcxtest.ID("bob")).Build(t)
	busy := mcxtest.NewRadio("bob").Respond(invite, sipmsg.StatusBusyHere).Build(t)
	fmt.Println(invite.AssertedIdentities(), busy)
	// Output: [sip:cf@mc.example] SIP/2.0 486 Busy Here
}

func ExampleDraft_ByRefer() {
	refer := mcxtest.NewRadio("ann").ChatCall(mcxtest.ID("fire")).ByRefer(mcxtest.ID("session7")).Build(t)
	call, err := decide.ReadCall(refer, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(refer)
	fmt.Println(call.SessionType(), call.Group())
	// Output:
	// REFER sip:session7@mc.example SIP/2.0
	// chat sip:fire@mc.example
}

func ExampleRefused() {
	verdict := decide.Policy{}.Refuse(sipmsg.StatusBusyHere, 0, "the line is taken")
	mcxtest.Refused(t, verdict, sipmsg.StatusNotFound, warning.UserUnknown)
	// Output:
	// want 404 Not Found: 141 user unknown to the participating function, got 486 Busy Here
	// local policy
	//    -    FAILED   the line is taken
}
