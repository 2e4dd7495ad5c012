package decide_test

import (
	"fmt"
	"log"
	"time"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
)

// Ann raises an alert, and her server passes it on even though it is overloaded.
func ExamplePolicy_Alert() {
	h := newHost()
	facts := h.facts("", procedure.Key{})
	facts.Profile, facts.Overloaded = h.ann.Profile(profile.ActivateEmergencyAlert), true
	h.do(h.Alert(decide.Distress{Alert: decide.Raised}.Message(fire), facts)) // from ReadAlert
	// Output: MESSAGE to sip:cf@mc.example
}

// Bob has raised an alert, and his group's server tells each member. Ann's server delivers her copy.
func ExamplePolicy_DeliverAlert() {
	h := newHost()
	alert := &decide.Alert{Info: &mcpttinfo.Info{RequestURI: optional.Of(ann), CallingUser: optional.Of(bob), Alert: optional.Of(true)}} // from ReadAlert
	next := h.do(h.DeliverAlert(alert, h.facts("", procedure.Key{}))).Send[0]
	fmt.Println("from", next.Info.CallingUser, "alert:", next.Info.Alert)
	// Output:
	// MESSAGE to sip:ann@ims.example
	// from sip:bob@mc.example alert: true
}

// Ann asks Bob to call back, which needs a right.
func ExamplePolicy_Relayed() {
	h, request := newHost(), decide.NewRelayed(mcpttinfo.CallBack, bob, "")
	facts := h.facts("", procedure.Key{})
	h.do(h.Relayed(request, facts))
	facts.Profile = h.ann.Profile(profile.RequestCallBack)
	h.do(h.Relayed(request, facts))
	// Output:
	// reply 403 Forbidden
	// MESSAGE to sip:cf@mc.example
}

// Such a request has reached the server of its recipient. It goes on to her radio if she is logged in.
func ExamplePolicy_DeliverRelayed() {
	h, message := newHost(), decide.NewRelayed(mcpttinfo.CallBack, ann, "")
	message.Info.RequestURI = optional.Of(ann) // as the controlling function writes it
	h.do(h.DeliverRelayed(message, h.facts("", procedure.Key{})))
	h.do(h.DeliverRelayed(message, decide.Facts{}))
	// Output:
	// MESSAGE to sip:ann@ims.example
	// reply 404 Not Found
}

// A host that has kept a permit by itself hands it over.
func ExamplePermit_Restore() {
	permit := decide.Permit{Service: mcpttinfo.Transfer, User: ann, Target: cat, Expires: now.Add(time.Minute)}
	fmt.Println("keep it for", permit.Restore(now).Changes[0].Keep)
	// Output: keep it for 1m0s
}

// A dispatcher's console asks Bob's radio to switch to the fire group.
func ExampleNewRelayed() {
	request := decide.NewRelayed(mcpttinfo.GroupSelection, "sip:bob@mc.example", "sip:fire@mc.example")
	msg, err := request.Encode("sip:pf@mc.example", nil) // to the console's own server
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(msg)

	received, err := decide.ReadRelayed(msg, nil) // as that server does
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(received.Service(), "for", received.Recipient(), "to", received.Target())
	// Output:
	// MESSAGE sip:pf@mc.example SIP/2.0
	// group-selection-change for sip:bob@mc.example to sip:fire@mc.example
}
