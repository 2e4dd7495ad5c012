package mcdata_test

import (
	"fmt"
	"log"
	"time"

	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/identity"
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

	facts := mcdata.Facts{HostFacts: emptyHost(), User: radio.Binding(), Controlling: mcxtest.Controlling}
	fmt.Println(policy.Originating(message, facts).Verdict.Status)

	facts.Profile = &profile.Data{Rights: profile.Grant(profile.TransmitData)}
	for _, request := range policy.Originating(message, facts).Send {
		fmt.Println(request.Method, "from", request.Info.CallingUser, "to", request.URI)
	}
	// Output:
	// 403 Forbidden
	// MESSAGE from sip:ann@mc.example to sip:cf@mc.example
}

// Bob's server passes a text on to the radio at which he is logged in. The text asks for a
// delivery report, so a copy is kept in case that reports a failure. textForBob has brought it
// from ann as far as this server.
func ExamplePolicy_Terminating() {
	policy := mcdata.Policy{Policy: procedure.Policy{PSI: mcxtest.Participating}}
	binding := procedure.Binding{ID: "sip:bob@mc.example", PublicID: "sip:bob@ims.example"} // that of the message's Recipient

	out := policy.Terminating(textForBob(), mcdata.Facts{HostFacts: emptyHost(), User: binding})

	fmt.Println("store", out.Changes[0].Key.Kind, "for", out.Timers[0].After)
	fmt.Println(out.Send[0].Method, "to", out.Send[0].URI)
	// Output:
	// store mcdata.held for 5m0s
	// MESSAGE to sip:bob@ims.example
}

// Bob's radio reports that it could not deliver a text. That starts the timer TDP1, and its
// expiry sends the text again. textForBob has brought ann's text as far as this server.
func ExamplePolicy_Event() {
	policy := mcdata.Policy{Policy: procedure.Policy{PSI: mcxtest.Participating}}
	bob := mcdata.Facts{HostFacts: emptyHost(), User: mcxtest.NewRadio("bob").Binding(), Controlling: mcxtest.Controlling}
	store := func(out procedure.Outcome) procedure.Outcome {
		bob.Stored.Apply(out.Changes...)
		return out
	}
	text := textForBob()
	store(policy.Terminating(text, bob))

	report := must(mcdata.ReadMessage(must(text.Notification(datamsg.Undelivered).Encode(policy.PSI, nil, time.Now())), nil))
	event := policy.Originating(report, bob).Events[0]
	user, _, _ := mcdata.FindRecipient(bob.Stored, event.Key)
	timers := store(policy.Event(event, bob)).Timers
	pause := timers[len(timers)-1]
	fmt.Println(user, "gets it again in", pause.After)

	again := store(policy.Event(procedure.Event{Key: pause.Key, Name: procedure.Expired}, bob)).Send[0]
	timedOut := procedure.Event{Key: again.Key, Name: procedure.Responded, Response: &procedure.Response{Status: sipmsg.StatusRequestTimeout}}
	fmt.Println("if that fails, a report goes to", policy.Event(timedOut, bob).Send[0].URI)
	// Output:
	// sip:bob@mc.example gets it again in 1m0s
	// if that fails, a report goes to sip:cf@mc.example
}

func emptyHost() procedure.HostFacts {
	return procedure.HostFacts{Now: time.Now(), Stored: procedure.NewMemory()}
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
	out := server.Originating(read(msg, nil), mcdata.Facts{
		HostFacts: emptyHost(), User: mcxtest.NewRadio("ann").Binding(), Controlling: owner.PSI,
		Profile: &profile.Data{Rights: profile.Grant(profile.TransmitData)},
	})
	out = owner.Controlling(read(out.Send[0].Encode(nil)), mcdata.ControllingFacts{HostFacts: emptyHost(), Functions: map[identity.Key]identity.URI{hello.To.Key(): server.PSI}})
	return read(out.Send[0].Encode(nil))
}
