package refer_test

import (
	"fmt"
	"log"

	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

func ExampleRead() {
	msg, err := sipmsg.Parse([]byte(`REFER sip:session7@pf.example SIP/2.0
Refer-To: <cid:list@radio7>
Refer-Sub: false
Supported: norefersub
Target-Dialog: 7@radio7;local-tag=a;remote-tag=b
Content-Type: application/resource-lists+xml
Content-ID: <list@radio7>

<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>
<entry uri="sip:bob@mc.example?Answer-Mode=Auto&amp;body=%3Cmcpttinfo%3E%3Csession-type%3Eprivate%3C/session-type%3E%3C/mcpttinfo%3E"/>
</list></resource-lists>`))
	if err != nil {
		log.Fatal(err)
	}
	request, err := refer.Read(msg, nil)
	if err != nil {
		log.Fatal(err)
	}
	for _, target := range request.Targets {
		fmt.Println(target.Method(), target.URI, target.Header.Get("Answer-Mode"), target.Info)
	}
	fmt.Println(request.Subscription, request.Dialog.CallID)
	// Output:
	// INVITE sip:bob@mc.example Auto mcptt-info{session-type=private}
	// declined 7@radio7
}

func ExampleRequest_Encode() {
	key, _ := xmlsec.NewKey(1, []byte("a 128-bit secret"))
	hop, _ := xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{key}, ReadAs: "sip:ann@mc.example"})

	request := refer.Request{Subscription: refer.Declined, Targets: []refer.Target{{
		URI:  "sip:fire@mc.example",
		Info: &mcpttinfo.Info{SessionType: mcpttinfo.Chat, Emergency: optional.Of(true)},
	}}}
	msg, err := request.Encode("sip:session7@pf.example", hop)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(msg, msg.Header.Get("Refer-To"))

	received, err := refer.Read(msg, hop) // on the server
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(received.Targets[0].URI, received.Targets[0].Info)
	// Output:
	// REFER sip:session7@pf.example SIP/2.0 <cid:targets@mcx.invalid>
	// sip:fire@mc.example mcptt-info{session-type=chat emergency-ind=true}
}

func ExampleParseTarget() {
	target, err := refer.ParseTarget("sip:call9@pf.example;method=BYE?Reason=SIP%3Bcause%3D200")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(target.Method(), target.URI, target.Header)
	// Output: BYE sip:call9@pf.example;method=BYE [Reason: SIP;cause=200]
}
