package directory_test

import (
	"fmt"
	"log"
	"os"
	"time"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/sipmsg"
)

func ExampleLoad() {
	dir, err := directory.Load("../examples/demo/directory.json")
	if err != nil {
		log.Fatal(err)
	}
	wire, _ := os.ReadFile("../examples/demo/private.sip")
	msg, _ := sipmsg.Parse(wire)

	now := time.Now()
	caller := dir.Sender(msg, now)
	call, err := decide.ReadCall(msg, caller.Hop)
	if err != nil {
		log.Fatal(err)
	}
	v := dir.Policy().Originating(call, dir.OriginatingFacts(call, caller, now))
	invite, err := v.Invite.Encode(dir.HopTo(v.Invite.Recipient))
	fmt.Println(caller.Binding.ID, v.Allowed)
	fmt.Println(invite, err)
	// Output:
	// sip:engine7@mc.example true
	// INVITE sip:private@127.0.0.1:5070 SIP/2.0 <nil>
}

func ExampleNew() {
	dir, err := directory.New(directory.Config{
		Policy:  decide.Policy{PSI: "sip:pf@mc.example"},
		Private: "sip:private@mc.example",
		Users:   []directory.User{{Binding: decide.Binding{ID: "sip:ann@mc.example", PublicID: "tel:+15550101"}}},
	})
	if err != nil {
		log.Fatal(err)
	}
	var msg sipmsg.Message
	msg.Header.Add("P-Asserted-Identity", "<tel:+1-555-0101>")
	fmt.Println(dir.Sender(&msg, time.Now()).Binding.ID)
	// Output: sip:ann@mc.example
}
