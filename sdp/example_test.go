package sdp_test

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/mcx/mcx/sdp"
)

const radioOffer = `v=0
o=- 1 1 IN IP4 192.0.2.7
s=-
c=IN IP4 192.0.2.7
t=0 0
m=audio 42000 RTP/AVP 8 99
a=rtpmap:99 AMR-WB/16000
a=fmtp:99 octet-align=1
m=video 42004 RTP/AVP 31
m=application 42002 udp MCPTT
a=fmtp:MCPTT mc_queueing;mc_priority=9;mc_implicit_request
`

func Example() {
	floor, _ := sdp.FloorControl(radioOffer)
	fmt.Println(sdp.Codecs(radioOffer), floor.Priority, floor.ImplicitRequest, sdp.HasMSRP(radioOffer))
	// Output: [AMR-WB/16000 PCMA/8000] 9 true false
}

func ExampleStreams() {
	for _, s := range sdp.Streams(radioOffer) {
		fmt.Println(s.Media, s.Host, s.Port)
	}
	// Output:
	// audio 192.0.2.7 42000
	// video 192.0.2.7 42004
	// application 192.0.2.7 42002
}

func ExampleOffer() {
	offer, err := sdp.Offer(sdp.Endpoint{
		Address: netip.MustParseAddr("192.0.2.7"), AudioPort: 42000, FloorPort: 42002,
		Floor: sdp.Floor{ImplicitRequest: true},
	})
	fmt.Print(strings.ReplaceAll(offer, "\r", ""), err)
	// Output:
	// v=0
	// o=- 0 0 IN IP4 192.0.2.7
	// s=-
	// c=IN IP4 192.0.2.7
	// t=0 0
	// m=audio 42000 RTP/AVP 96
	// i=speech
	// a=rtpmap:96 AMR-WB/16000
	// m=application 42002 udp MCPTT
	// a=fmtp:MCPTT mc_implicit_request
	// <nil>
}

func ExampleAnswer() {
	answer, err := sdp.Answer(radioOffer, sdp.Endpoint{
		Address: netip.MustParseAddr("2001:db8::1"), AudioPort: 4000, FloorPort: 4002,
		Floor: sdp.Floor{Priority: 5, ImplicitRequest: true},
	})
	fmt.Print(strings.ReplaceAll(answer, "\r", ""), err)
	// Output:
	// v=0
	// o=- 0 0 IN IP6 2001:db8::1
	// s=-
	// c=IN IP6 2001:db8::1
	// t=0 0
	// m=audio 4000 RTP/AVP 99
	// i=speech
	// a=rtpmap:99 AMR-WB/16000
	// a=fmtp:99 octet-align=1
	// m=video 0 RTP/AVP 31
	// m=application 4002 udp MCPTT
	// a=fmtp:MCPTT mc_priority=5;mc_implicit_request
	// <nil>
}

func ExampleWithMIKEY() {
	keyed := sdp.WithMIKEY(radioOffer, "a=key-mgmt:mikey AQAFgM0=")
	fmt.Println(sdp.MIKEY(keyed))
	// Output: a=key-mgmt:mikey AQAFgM0=
}

func ExampleWithImplicitRequest() {
	floor, _ := sdp.FloorControl(sdp.WithImplicitRequest(radioOffer, false))
	fmt.Println(floor)
	// Output: mc_queueing;mc_priority=9
}

func ExampleRead() {
	var room [4]sdp.Codec
	fmt.Println(sdp.Read(room[:0], radioOffer))
	// Output: [AMR-WB/16000 PCMA/8000] true
}
