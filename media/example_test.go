package media_test

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/mcx/mcx/floor"
	"github.com/mcx/mcx/media"
	"github.com/mcx/mcx/sdp"
)

// printer is an outlet with no socket.
type printer struct{}

func (printer) Send(to netip.AddrPort, datagram []byte) {
	messages, _ := floor.Parse(datagram)
	fmt.Println(messages[0].Type, "to", to)
}
func (printer) Report(e media.Event)   { fmt.Println("the host hears:", e.Name) }
func (printer) Dropped(why media.Drop) { fmt.Println("dropped:", why) }

func ExampleAnchor() {
	at := func(address string) string {
		description, _ := sdp.Offer(sdp.Endpoint{Address: netip.MustParseAddr(address), AudioPort: 4000, FloorPort: 4002})
		return description
	}
	now := time.Now()
	anchor := media.NewAnchor(media.Ports{Address: netip.MustParseAddr("192.0.2.9"), Speech: 4000, Control: 4002}, 1, printer{})
	anchor.Update(now, media.Update{Legs: []media.Leg{
		{Name: "a", User: "sip:ann@mc.example", Ours: at("192.0.2.9"), Theirs: at("192.0.2.1")},
		{Name: "b", User: "sip:bob@mc.example", Ours: at("192.0.2.9"), Theirs: at("192.0.2.2")},
	}})

	request, _ := (&floor.Message{Type: floor.Request}).Marshal()
	anchor.Control(now, netip.MustParseAddrPort("192.0.2.1:4002"), request)
	for _, from := range []string{"192.0.2.1:4000", "192.0.2.3:4000"} {
		for _, c := range anchor.Speech(now, netip.MustParseAddrPort(from), media.RTP{PayloadType: 96}, nil) {
			fmt.Println("the speech of", anchor.Talker(), "goes to", c.To)
		}
	}
	// Output:
	// Floor Idle to 192.0.2.1:4002
	// Floor Idle to 192.0.2.2:4002
	// Floor Granted to 192.0.2.1:4002
	// Floor Taken to 192.0.2.2:4002
	// the speech of sip:ann@mc.example goes to 192.0.2.2:4000
	// dropped: stranger
}
