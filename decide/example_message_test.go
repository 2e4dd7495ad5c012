//go:build keyed

package decide_test

import (
	"fmt"
	"log"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// Ann has raised an emergency alert, and her group's server tells each member. Bob's
// server delivers his copy even though it is overloaded.
func ExamplePolicy_DeliverAlert() {
	bob := mcxtest.NewRadio("bob")
	msg := mcxtest.ControllingPeer().ServiceRequest(sipmsg.MESSAGE, mcx.MCPTT).About(bob.ID).CalledBy(mcxtest.ID("ann")).
		WithInfo(func(info *mcpttinfo.Info) { info.Alert = optional.Of(true) }).Build(nil)
	alert, err := decide.ReadAlert(msg, nil)
	if err != nil {
		log.Fatal(err)
	}

	// The host finds the radio at which alert.Target() is logged in.
	out := decide.Policy{PSI: mcxtest.Participating}.DeliverAlert(alert, decide.DeliveryFacts{Recipient: bob.Binding(), Overloaded: true})
	next := out.Send[0]
	fmt.Println(next.Method, "to", next.URI)
	fmt.Println("from", next.Info.CallingUser, "alert:", next.Info.Alert)
	// Output:
	// MESSAGE to sip:bob@ims.example
	// from sip:ann@mc.example alert: true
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

// A dispatcher has asked Bob to call back, and the request has reached Bob's server. It
// goes on to his radio if he is logged in.
func ExamplePolicy_DeliverRelayed() {
	bob, policy := mcxtest.NewRadio("bob"), decide.Policy{PSI: mcxtest.Participating}
	draft := mcxtest.ControllingPeer().ServiceRequest(sipmsg.MESSAGE, mcx.MCPTT)
	draft.Info = decide.NewRelayed(mcpttinfo.CallBack, bob.ID, "").Info
	message, err := decide.ReadRelayed(draft.About(bob.ID).CalledBy(mcxtest.ID("dispatch")).Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(message.Service(), "from", message.Sender(), "for", message.Addressee())

	out := policy.DeliverRelayed(message, decide.DeliveryFacts{Recipient: bob.Binding()})
	fmt.Println("logged in:", out.Send[0].Method, "to", out.Send[0].URI)

	out = policy.DeliverRelayed(message, decide.DeliveryFacts{})
	fmt.Println("logged out:", out.Verdict.Status)
	// Output:
	// private-call-call-back from sip:dispatch@mc.example for sip:bob@mc.example
	// logged in: MESSAGE to sip:bob@ims.example
	// logged out: 404 Not Found
}

// Ann's server has passed her alert on to the group's server, and her radio still waits
// for a reply. That server refuses, since she is not in the group, and her radio learns why.
func ExamplePolicy_PassBack() {
	ann, peer := mcxtest.NewRadio("ann"), mcxtest.ControllingPeer()
	waiting := ann.Alert(mcxtest.ID("fire")).Build(nil)
	sentOn := mcxtest.ParticipatingPeer().Request(sipmsg.MESSAGE).To(peer.PSI).Build(nil) // stands for what Policy.Alert sent

	msg := peer.Respond(sentOn, sipmsg.StatusForbidden).WithWarning(warning.NotAffiliated).Build(nil)
	response, err := decide.ReadResponse(msg, nil)
	if err != nil {
		log.Fatal(err)
	}
	out := decide.Policy{PSI: mcxtest.Participating}.PassBack(response, decide.Recipient{ID: ann.ID, Client: true})
	reply, err := out.Reply(waiting, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(reply.Status, warning.Find(reply.Header, mcx.MCPTT))
	// Output: 403 Forbidden [120 user is not affiliated to this group]
}
