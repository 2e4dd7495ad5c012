package sipmsg_test

import (
	"fmt"
	"log"

	"github.com/mcx/mcx/sipmsg"
)

// Marshal writes Content-Length itself.
func ExampleMessage_Marshal() {
	msg := sipmsg.Message{Method: sipmsg.BYE, RequestURI: "sip:pf@mc.example", Header: sipmsg.Header{{Name: "Call-ID", Value: "42"}}}
	wire, err := msg.Marshal()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%q\n", wire)
	// Output: "BYE sip:pf@mc.example SIP/2.0\r\nCall-ID: 42\r\nContent-Length: 0\r\n\r\n"
}

// The angle brackets decide whose a parameter is: the URI's, or the header's.
func ExampleParseAddress() {
	for _, text := range []string{"<sip:ann@ims.example;lr>", "sip:ann@ims.example;lr"} {
		address, err := sipmsg.ParseAddress(text)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s %q\n", address.URI, address.Params)
	}
	// Output:
	// sip:ann@ims.example;lr ""
	// sip:ann@ims.example "lr"
}
