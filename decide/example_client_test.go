package decide_test

import (
	"fmt"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcxtest"
)

// A radio makes its running call an emergency.
func ExamplePriorityChange_Encode() {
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

// A console asks where Bob is, and its server reads the request.
func ExamplePositionRequest_Encode() {
	ask := decide.PositionRequest{Targets: []identity.URI{"sip:bob@mc.example"}, Request: &location.Request{ID: "1"}}
	msg, err := ask.Encode("sip:pf@mc.example", nil)
	if err != nil {
		panic(err)
	}
	read, err := decide.ReadPositionRequest(msg, nil)
	if err != nil {
		panic(err)
	}
	fmt.Println(msg.Method, read.Targets, read.Request.ID)
	// Output: MESSAGE [sip:bob@mc.example] 1
}

// A radio answers the request with the ID "1", and its server reads the report.
func ExamplePositionReport_Encode() {
	answer := decide.PositionReport{Report: mcxtest.Report(52.5, 13.4).Report}
	answer.Report.ID = "1"
	msg, err := answer.Encode("sip:pf@mc.example", nil)
	if err != nil {
		panic(err)
	}
	read, err := decide.ReadPositionReport(msg, nil)
	if err != nil {
		panic(err)
	}
	fmt.Println(msg.Method, read.Report.ID)
	// Output: MESSAGE 1
}
