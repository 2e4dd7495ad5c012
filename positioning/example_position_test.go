package positioning_test

import (
	"crypto/rand"
	"fmt"
	"log"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// A dispatcher asks where Bob and Cat are. Only Bob shares his location with the
// dispatcher, so only his radio is asked. The reply does not give that away.
func ExamplePolicy_PositionRequest() {
	dispatcher, bob, cat := mcxtest.NewRadio("dispatch"), mcxtest.NewRadio("bob"), mcxtest.NewRadio("cat")
	request, err := positioning.ReadPositionRequest(dispatcher.AskPosition("where-1", bob.ID, cat.ID).Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	out := positioning.Policy{Policy: procedure.Policy{PSI: mcxtest.Participating}}.PositionRequest(request, positioning.PositionFacts{
		Now:        time.Now(),
		Requester:  positioning.Requester{Binding: dispatcher.Binding()},
		MayRequest: true,
		Targets:    []positioning.PositionTarget{{Binding: bob.Binding(), SharesLocation: true}, {Binding: cat.Binding()}},
		Seed:       rand.Text(),
	})
	fmt.Println(out.Verdict.Status)
	for _, next := range out.Send {
		fmt.Println("ask", next.URI)
	}
	for _, change := range out.Old {
		if c, ok := change.(positioning.PositionWaitChange); ok { // store it for Policy.PositionReport
			fmt.Println("wait", c.After, "for", c.Wait.User)
		}
	}
	// Output:
	// 200 OK
	// ask sip:bob@ims.example
	// wait 30s for sip:bob@mc.example
}

// Bob's radio says where it is. His server stores the position, and sends it to the
// dispatcher who waits for it, under the ID of the dispatcher's own request.
func ExamplePolicy_PositionReport() {
	dispatcher, bob, now := mcxtest.NewRadio("dispatch"), mcxtest.NewRadio("bob"), time.Now()

	// The host has stored this from Policy.PositionRequest.
	wait := positioning.PositionWait{User: bob.ID, Requester: dispatcher.ID, RequestID: "where-1", SentID: "5f3a", Expires: now.Add(30 * time.Second)}

	report, err := positioning.ReadPositionReport(bob.ReportPosition(wait.SentID, 48.858, 2.294).Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	out := positioning.Policy{Policy: procedure.Policy{PSI: mcxtest.Participating}}.PositionReport(report, positioning.PositionReportFacts{
		Now:     now,
		Sender:  bob.Binding(),
		Waiting: []positioning.Waiting{{Wait: wait, SharesLocation: true, Requester: positioning.Requester{Binding: dispatcher.Binding()}}},
	})
	for _, change := range out.Old {
		switch c := change.(type) {
		case positioning.PositionChange:
			fmt.Println("store the position of", c.User)
		case positioning.PositionWaitChange: // its After is zero
			fmt.Println("forget the wait for", c.Wait.RequestID)
		}
	}
	sent := out.Send[0].Location.Report
	fmt.Println("answer", sent.ID, "to", out.Send[0].URI, "with", sent.Position)
	// Output:
	// store the position of sip:bob@mc.example
	// forget the wait for where-1
	// answer where-1 to sip:dispatch@ims.example with 48.85799°N 2.29400°E
}

// Another server asks where Bob is, for a dispatcher of its own. Bob reported five seconds
// ago, so that report goes back and his radio is not asked.
func ExamplePolicy_PeerPositionRequest() {
	bob, peer, now := mcxtest.NewRadio("bob"), mcxtest.ParticipatingPeer(), time.Now()
	peer.PSI, peer.Server = "sip:pf2@mc.example", mcxtest.Participating // its address, and ours
	msg := peer.ServiceRequest(sipmsg.MESSAGE, mcx.MCPTT).CalledBy(mcxtest.ID("dispatch")).WithTargets(bob.ID).
		WithLocation(&location.Document{Request: &location.Request{ID: "5f3a"}}).Build(nil)
	request, err := positioning.ReadPositionRequest(msg, nil)
	if err != nil {
		log.Fatal(err)
	}

	// The host has authenticated that server, and so believes whom it says it asks for.
	out := positioning.Policy{Policy: procedure.Policy{PSI: mcxtest.Participating}}.PeerPositionRequest(request, positioning.PositionFacts{
		Now:       now,
		Requester: positioning.Requester{Binding: procedure.Binding{ID: request.Requester}, ServedBy: peer.PSI},
		Targets: []positioning.PositionTarget{
			{Binding: bob.Binding(), SharesLocation: true, Last: mcxtest.Report(48.858, 2.294), LastAt: now.Add(-5 * time.Second)},
		},
		Seed: rand.Text(),
	})
	sent := out.Send[0].Location.Report
	fmt.Println(out.Verdict.Status)
	fmt.Println("tell", out.Send[0].URI, "that", sent.ReportingURI, "is at", sent.Position)
	// Output:
	// 200 OK
	// tell sip:pf2@mc.example that sip:bob@mc.example is at 48.85799°N 2.29400°E
}

// A dispatcher has asked where Cat is, and Cat belongs to another server. That server's
// report is delivered because it has the ID of our request, and comes from whom we asked.
func ExamplePolicy_PeerPositionReport() {
	dispatcher, peer, now := mcxtest.NewRadio("dispatch"), mcxtest.ParticipatingPeer(), time.Now()
	peer.PSI, peer.Server = "sip:pf2@mc.example", mcxtest.Participating // its address, and ours
	position := mcxtest.Report(48.858, 2.294)
	position.Report.ID = "5f3a"
	report, err := positioning.ReadPositionReport(peer.ServiceRequest(sipmsg.MESSAGE, mcx.MCPTT).WithLocation(position).Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}

	// The host has stored this from Policy.PositionRequest, and finds it by the report's ID.
	wait := positioning.PositionWait{
		User: mcxtest.ID("cat"), Server: peer.PSI, SentID: "5f3a",
		Requester: dispatcher.ID, RequestID: "where-1", Expires: now.Add(time.Minute),
	}
	out := positioning.Policy{Policy: procedure.Policy{PSI: mcxtest.Participating}}.PeerPositionReport(report, positioning.PositionReportFacts{
		Now:     now,
		Waiting: []positioning.Waiting{{Wait: wait, SharesLocation: true, Requester: positioning.Requester{Binding: dispatcher.Binding()}}},
	})
	sent := out.Send[0].Location.Report
	fmt.Println("answer", sent.ID, "to", out.Send[0].URI)
	fmt.Println(sent.ReportingURI, "is at", sent.Position)
	// Output:
	// answer where-1 to sip:dispatch@ims.example
	// sip:cat@mc.example is at 48.85799°N 2.29400°E
}
