package memhost_test

import (
	"fmt"
	"time"

	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/memhost"
)

// A host with no directory knows nobody, so it refuses the call.
func ExampleHost() {
	host := memhost.New(memhost.Config{
		Send: func(e memhost.Envelope) { fmt.Println(e.Message.Status, "to", e.Peer.Address) },
	})
	invite, _ := mcxtest.NewRadio("ann").PrivateCall("sip:bob@mc.example").Encode()
	now := time.Date(2030, 1, 1, 8, 0, 0, 0, time.UTC)
	host.Receive(now, memhost.Envelope{Role: memhost.Client, Message: invite, Peer: memhost.Peer{Address: "192.0.2.7:5060"}})

	// No ACK comes, so the response is due again.
	due, _ := host.Next()
	fmt.Println("after", due.Sub(now))
	host.Tick(due)
	// Output:
	// 404 Not Found to 192.0.2.7:5060
	// after 500ms
	// 404 Not Found to 192.0.2.7:5060
}
