package sipmsg_test

import (
	"errors"
	"fmt"
	"log"
	"strings"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/sipmsg"
)

func ExampleParse() {
	msg, err := sipmsg.Parse([]byte(`INVITE sip:pf@mc.example SIP/2.0
To: <sip:pf@mc.example>
P-Asserted-Identity: "Lee, Ann" <sip:ann@ims.example>, <tel:+15550100>
k: timer

`))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(msg.Method, msg.AssertedIdentities())
	fmt.Println(msg.InDialog(), msg.Header.Has("Supported", "timer"))
	// Output:
	// INVITE [sip:ann@ims.example tel:+15550100]
	// false true
}

// A broken request still has the headers that its refusal needs.
func ExampleMessage_Response() {
	msg, err := sipmsg.Parse([]byte("BYE sip:pf@mc.example SIP/2.0\r\nCall-ID: 42\r\nContent-Length: 9\r\n\r\n"))
	if errors.Is(err, mcx.ErrMalformed) && msg != nil {
		reply := msg.Response(sipmsg.StatusBadRequest)
		fmt.Println(err)
		fmt.Println(reply.StartLine(), reply.Header)
	}
	// Output:
	// malformed: the body has 0 bytes, fewer than its Content-Length of 9
	// SIP/2.0 400 Bad Request [Call-ID: 42]
}

func ExampleFrom() {
	// This stands for the *sip.Request of sipgo, or the sip.Request of gosip.
	req := &sipgoRequest{stackHead: stackHead{"REFER sip:pf@mc.example SIP/2.0", []stackHeader{line("r: <cid:1@ue>")}}}

	msg, err := sipmsg.From(req)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(msg.Method, msg.Header.Get("Refer-To"))
	// Output: REFER <cid:1@ue>
}

func ExampleMessage_Parts() {
	msg, err := sipmsg.Parse([]byte(`INVITE sip:pf@mc.example SIP/2.0
Content-Type: multipart/mixed;boundary=next

--next
Content-Type: application/sdp

v=0
--next
Content-Type: Application/Resource-Lists
Content-ID: <1@ue>

<resource-lists/>
--next--
`))
	if err != nil {
		log.Fatal(err)
	}
	parts, err := msg.Parts()
	if err != nil {
		log.Fatal(err)
	}
	for _, p := range parts {
		fmt.Printf("%s %q %s\n", p.Type, p.ID, p.Body)
	}
	// Output:
	// application/sdp "" v=0
	// application/resource-lists+xml "1@ue" <resource-lists/>
}

func ExampleMessage_SetParts() {
	msg := sipmsg.Message{Method: sipmsg.MESSAGE, RequestURI: "sip:ann@mc.example"}
	err := msg.SetParts(
		sipmsg.Part{Type: sipmsg.TypeMCDataInfo, Body: []byte("<mcdatainfo/>")},
		sipmsg.Part{Type: "text/plain", Body: []byte("On my way")},
	)
	if err != nil {
		log.Fatal(err)
	}
	wire, err := msg.Marshal()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(strings.ReplaceAll(string(wire), "\r\n", "\n"))
	// Output:
	// MESSAGE sip:ann@mc.example SIP/2.0
	// Content-Type: multipart/mixed;boundary=MCX-part
	// Content-Length: 146
	//
	// --MCX-part
	// Content-Type: application/vnd.3gpp.mcdata-info+xml
	//
	// <mcdatainfo/>
	// --MCX-part
	// Content-Type: text/plain
	//
	// On my way
	// --MCX-part--
}

func ExampleMessage_Check() {
	msg := sipmsg.Message{Status: sipmsg.StatusOK}
	msg.Header.Add("Subject", "hello\r\nP-Asserted-Identity: <sip:chief@mc.example>")
	fmt.Println(msg.Check())
	// Output: malformed: header Subject has a control character
}

func ExampleHeader() {
	var h sipmsg.Header
	h.Add("k", "timer, tdialog")
	h.Add("Supported", "norefersub")
	for option := range h.List("Supported") {
		fmt.Println(option)
	}
	h.Set("Supported", "timer")
	fmt.Println(h)
	// Output:
	// timer
	// tdialog
	// norefersub
	// [Supported: timer]
}

func ExampleStatus() {
	fmt.Println(sipmsg.StatusBusyHere, sipmsg.StatusBusyHere.IsSuccess())
	// Output: 486 Busy Here false
}
