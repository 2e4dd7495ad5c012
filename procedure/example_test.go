package procedure_test

import (
	"fmt"
	"log"
	"time"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// An offer is the SDP body in which a caller lists the codecs that it can use. A telephone
// that has only G.711 is turned away, until the policy names that codec too.
func ExamplePolicy_AcceptsOffer() {
	const (
		radio     = "v=0\r\nm=audio 40000 RTP/AVP 99\r\na=rtpmap:99 AMR-WB/16000\r\n"
		telephone = "v=0\r\nm=audio 40000 RTP/AVP 8\r\na=rtpmap:8 PCMA/8000\r\n"
	)
	var policy procedure.Policy
	fmt.Println("by default: radio", policy.AcceptsOffer(radio), "telephone", policy.AcceptsOffer(telephone))

	policy.Codecs = []procedure.Codec{procedure.AMRWB, "PCMA/8000"}
	fmt.Println("with G.711: radio", policy.AcceptsOffer(radio), "telephone", policy.AcceptsOffer(telephone))
	// Output:
	// by default: radio true telephone false
	// with G.711: radio true telephone true
}

// A request insists on two SIP extensions, and the server has only one of them. The reply
// names the other, so that the sender can try again without it.
func ExamplePolicy_CheckRequire() {
	policy := procedure.Policy{OptionTags: []procedure.OptionTag{"timer", "resource-priority"}}
	msg := mcxtest.ControllingPeer().Request(sipmsg.INFO).InDialog().With("Require", "resource-priority, precondition").Build(nil)

	if v := policy.CheckRequire(msg); !v.Allowed {
		reply := v.Reply(msg)
		fmt.Println(reply.Status)
		fmt.Println("Unsupported:", reply.Header.Get("Unsupported"))
	}
	// Output:
	// 420 Bad Extension
	// Unsupported: precondition
}

func ExampleResponse_Encode() {
	invite, _ := sipmsg.Parse([]byte("INVITE sip:pf@mc.example SIP/2.0\nCall-ID: 7@radio\n\n"))
	ringing := &procedure.Response{Status: sipmsg.StatusRinging, Contact: procedure.Contact{URI: "sip:session-1@mc.example"}}
	msg, err := ringing.Encode(invite, nil)
	fmt.Println(msg, msg.Header, err)
	// Output: SIP/2.0 180 Ringing [Call-ID: 7@radio Contact: <sip:session-1@mc.example>] <nil>
}

func ExampleVerdict_Reply() {
	invite, _ := sipmsg.Parse([]byte("INVITE sip:pf@mc.example SIP/2.0\nCall-ID: 7@radio\n\n"))
	call := &decide.Call{Info: &mcpttinfo.Info{SessionType: mcpttinfo.Chat}}
	reply := decide.Policy{RetryAfter: time.Minute}.Originating(call, decide.OriginatingFacts{Overloaded: true}).Reply(invite)
	fmt.Println(reply, reply.Header)
	// Output: SIP/2.0 500 Server Internal Error [Call-ID: 7@radio Retry-After: 60]
}

func ExampleRequest_Encode() {
	policy := decide.Policy{PSI: "sip:pf@mc.example"}
	v := policy.Originating(
		&decide.Call{Info: &mcpttinfo.Info{SessionType: mcpttinfo.Chat, RequestURI: optional.Of[identity.URI]("sip:fire@mc.example")}, Refer: &decide.Refer{}},
		decide.OriginatingFacts{
			Caller: decide.Binding{ID: "sip:ann@mc.example", PublicID: "tel:+15550101"}, Controlling: "sip:groups@mc.example",
			Session: decide.Session{Owner: "sip:ann@mc.example"},
		},
	)

	v.Invite.SDP = "v=0\r\nc=IN IP4 192.0.2.50\r\n" // the host anchors the media
	invite, err := v.Invite.Encode(nil)
	if err != nil {
		log.Fatal(err)
	}
	parts, _ := invite.Parts()
	fmt.Println(invite)
	fmt.Println(parts[0].Type, parts[1].Type)
	// Output:
	// INVITE sip:groups@mc.example SIP/2.0
	// application/sdp application/vnd.3gpp.mcptt-info+xml
}
