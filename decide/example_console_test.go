package decide_test

import (
	"fmt"
	"log"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/mcxtest"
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
