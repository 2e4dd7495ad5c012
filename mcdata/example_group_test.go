package mcdata_test

import (
	"fmt"
	"time"

	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/pidf"
)

// Ann's text goes to the other affiliated members. Cat is a member, but is not affiliated.
func ExamplePolicy_Controlling() {
	brigade := group.New("sip:fire@mc.example", "sip:ann@mc.example", "sip:bob@mc.example", "sip:cat@mc.example")
	server := mcdata.Policy{Policy: decide.Policy{PSI: "sip:pf@mc.example"}}
	owner := mcdata.Policy{Policy: decide.Policy{PSI: "sip:cf@mc.example"}}
	now := time.Now()

	hello := mcdata.Outgoing{Group: brigade.ID, Client: "urn:radio:1", Payloads: []datamsg.Payload{datamsg.Text("hello")}, Request: datamsg.ReportDelivery}
	msg := must(hello.Encode(server.PSI, nil, now))
	msg.Header.Add("P-Asserted-Identity", "<sip:ann@ims.example>") // as the SIP core does
	passed := server.Originating(must(mcdata.ReadMessage(msg, nil)), mcdata.OriginatingFacts{
		Now: now, Sender: decide.Binding{ID: "sip:ann@mc.example", PublicID: "sip:ann@ims.example"}, Controlling: owner.PSI,
	})

	out := owner.Controlling(must(mcdata.ReadMessage(must(passed.Send[0].Encode(nil)), nil)), mcdata.ControllingFacts{
		Now: now, Group: brigade, SenderClients: []pidf.ClientID{"urn:radio:1"},
		Affiliated: []mcdata.Member{{ID: "sip:ann@mc.example", Function: server.PSI}, {ID: "sip:bob@mc.example", Function: server.PSI}},
	})
	fmt.Println(out.Verdict.Status)
	for _, change := range out.Changes {
		if c, ok := change.(mcdata.RecordChange); ok {
			fmt.Println("keep a record for", c.Keep) // the delivery reports are checked against it
		}
	}
	for _, request := range out.Send {
		fmt.Println("a copy for", must(mcdata.ReadMessage(must(request.Encode(nil)), nil)).Recipient())
	}
	// Output:
	// 202 Accepted
	// keep a record for 24h0m0s
	// a copy for sip:bob@mc.example
}
