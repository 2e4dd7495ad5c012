//go:build keyed

package decide_test

import (
	"fmt"
	"log"
	"time"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// A radio raises an alert in a group, and cancels it.
func ExampleDistress() {
	for _, signal := range []decide.Signal{decide.Raised, decide.Cancelled} {
		msg, err := decide.Distress{Alert: signal, Client: "urn:radio:1"}.Message("sip:fire@mc.example").Encode("sip:pf@mc.example", nil)
		if err != nil {
			log.Fatal(err)
		}
		alert, err := decide.ReadAlert(msg, nil) // as its server does
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(msg.Method, "for", alert.Target(), alert.Info.Alert)
	}
	// Output:
	// MESSAGE for sip:fire@mc.example true
	// MESSAGE for sip:fire@mc.example false
}

// A console learns who has raised an alert.
func ExampleReadNotice() {
	msg := mcxtest.NewRadio("ann").Alert(mcxtest.ID("fire")).CalledBy(mcxtest.ID("ann")).Build(nil)
	notice, err := decide.ReadNotice(msg, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("alert", notice.Alert, "by", notice.Owner)
	// Output: alert raised by sip:ann@mc.example
}

// Ann leaves her call, and her server passes the BYE on.
func ExamplePolicy_Bye() {
	ann, policy := mcxtest.NewRadio("ann"), decide.Policy{PSI: mcxtest.Participating}
	call, err := decide.ReadCall(ann.PrearrangedCall(mcxtest.ID("fire")).Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	state := policy.Originating(call, decide.OriginatingFacts{Now: time.Now(), Caller: ann.Binding(), Controlling: mcxtest.Controlling}).State

	// Keep the Contact of the 200, where the call's later requests go.
	ok := &decide.Response{Status: sipmsg.StatusOK, Contact: procedure.Contact{URI: "sip:call7@mc.example"}}
	state = policy.InviteResponse(state, ok, decide.ResponseFacts{}).State

	bye, err := decide.ReadBye(ann.Request(sipmsg.BYE).InDialog().Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	out := policy.Bye(state, bye, decide.ByeFacts{FromClient: true, Controlling: ok.Contact.URI})
	fmt.Println(out.Send[0].Method, "to", out.Send[0].URI)
	// Output: BYE to sip:call7@mc.example
}
