package mcdata_test

import (
	"fmt"
	"log"
	"time"

	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

// Ann's own server checks her text to bob. It is refused until her profile lets her send to
// single users, and then goes on to the controlling function.
func ExamplePolicy_Originating() {
	policy := mcdata.Policy{Policy: procedure.Policy{PSI: mcxtest.Participating}}
	radio := mcxtest.NewRadio("ann")
	message, err := mcdata.ReadMessage(radio.ShortData("sip:bob@mc.example", "hello").Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}

	facts := mcdata.OriginatingFacts{Now: time.Now(), Sender: radio.Binding(), Controlling: mcxtest.Controlling}
	fmt.Println(policy.Originating(message, facts).Verdict.Status)

	facts.Profile = &profile.Data{Rights: profile.Grant(profile.TransmitData)}
	for _, request := range policy.Originating(message, facts).Send {
		fmt.Println(request.Method, "from", request.Info.CallingUser, "to", request.URI)
	}
	// Output:
	// 403 Forbidden
	// MESSAGE from sip:ann@mc.example to sip:cf@mc.example
}

// Ann's server has passed her text on, and gives her the controlling function's response.
// The 202 says that the text was taken, and not that it was delivered.
func ExamplePolicy_PassBack() {
	policy := mcdata.Policy{Policy: procedure.Policy{PSI: mcxtest.Participating}}
	radio := mcxtest.NewRadio("ann")
	waiting := radio.ShortData("sip:bob@mc.example", "hello").Build(nil)

	accepted := &procedure.Response{Status: sipmsg.StatusAccepted} // procedure.ReadResponse reads a real one
	reply, err := policy.PassBack(accepted, procedure.Recipient{ID: radio.ID, Client: true}).Reply(waiting, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(reply)
	// Output: SIP/2.0 202 Accepted
}

// Bob's server passes a text on to the radio at which he is logged in. The text asks for a
// delivery report, so a copy is kept in case that reports a failure. textForBob has brought it
// from ann as far as this server.
func ExamplePolicy_Terminating() {
	policy := mcdata.Policy{Policy: procedure.Policy{PSI: mcxtest.Participating}}
	binding := procedure.Binding{ID: "sip:bob@mc.example", PublicID: "sip:bob@ims.example"} // that of the message's Recipient

	out := policy.Terminating(textForBob(), mcdata.TerminatingFacts{Now: time.Now(), Recipient: binding})

	for _, change := range out.Old {
		if c, ok := change.(mcdata.HeldChange); ok {
			fmt.Println("hold it for", c.Keep)
		}
	}
	fmt.Println(out.Send[0].Method, "to", out.Send[0].URI)
	// Output:
	// hold it for 5m0s
	// MESSAGE to sip:bob@ims.example
}

// Bob's radio reports that it could not deliver a text. That starts the timer TDP1, and its
// expiry sends the text again. textForBob has brought ann's text as far as this server.
func ExamplePolicy_Redeliver() {
	policy := mcdata.Policy{Policy: procedure.Policy{PSI: mcxtest.Participating}}
	bob := mcdata.TerminatingFacts{Now: time.Now(), Recipient: mcxtest.NewRadio("bob").Binding()}
	var held mcdata.Held
	var timer mcdata.Timer
	store := func(out procedure.Outcome) {
		for _, change := range out.Old {
			switch c := change.(type) {
			case mcdata.HeldChange:
				held = c.Held
			case mcdata.Timer:
				timer = c
			}
		}
	}
	text := textForBob()
	store(policy.Terminating(text, bob))

	msg, _ := text.Notification(datamsg.Undelivered).Encode(policy.PSI, nil, time.Now())
	report, _ := mcdata.ReadMessage(msg, nil)
	store(policy.Originating(report, mcdata.OriginatingFacts{Now: time.Now(), Sender: bob.Recipient, Held: []mcdata.Held{held}}))
	fmt.Println(timer.Name, "runs for", timer.After)

	facts := mcdata.RedeliveryFacts{TerminatingFacts: bob, Controlling: mcxtest.Controlling}
	fmt.Println("again to", policy.Redeliver(held, timer, facts).Send[0].URI)
	fmt.Println("if that fails, a report to", policy.GiveUp(held, facts).Send[0].URI)
	// Output:
	// TDP1 runs for 1m0s
	// again to sip:bob@ims.example
	// if that fails, a report to sip:cf@mc.example
}

// textForBob returns a text from ann that asks for a delivery report, as the controlling
// function sends it to bob's server.
func textForBob() *mcdata.Message {
	read := func(msg *sipmsg.Message, err error) *mcdata.Message {
		if err != nil {
			log.Fatal(err)
		}
		message, err := mcdata.ReadMessage(msg, nil)
		if err != nil {
			log.Fatal(err)
		}
		return message
	}
	server := mcdata.Policy{Policy: procedure.Policy{PSI: mcxtest.Participating}}
	owner := mcdata.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}

	hello := mcdata.Outgoing{To: "sip:bob@mc.example", Payloads: []datamsg.Payload{datamsg.Text("hello")}, Request: datamsg.ReportDelivery}
	msg, err := hello.Encode(server.PSI, nil, time.Now())
	if err != nil {
		log.Fatal(err)
	}
	msg.Header.Add("P-Asserted-Identity", "<sip:ann@ims.example>") // as the SIP core does
	out := server.Originating(read(msg, nil), mcdata.OriginatingFacts{
		Now: time.Now(), Sender: mcxtest.NewRadio("ann").Binding(), Controlling: owner.PSI,
		Profile: &profile.Data{Rights: profile.Grant(profile.TransmitData)},
	})
	out = owner.Controlling(read(out.Send[0].Encode(nil)), mcdata.ControllingFacts{Now: time.Now(), Function: server.PSI})
	return read(out.Send[0].Encode(nil))
}
