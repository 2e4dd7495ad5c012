package decide_test

import (
	"errors"
	"fmt"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

// The call, the profile and the facts are literals, as in a unit test.
func ExamplePolicy_Originating() {
	call := &decide.Call{
		Info:    &mcpttinfo.Info{SessionType: mcpttinfo.FirstToAnswer},
		Targets: []identity.URI{"sip:bob@mc.example", "sip:cat@mc.example"},
		Codecs:  []decide.Codec{procedure.AMRWB},
	}
	v := decide.Policy{}.Originating(call, decide.OriginatingFacts{
		Caller:      decide.Binding{ID: "sip:ann@mc.example", PublicID: "sip:radio1@ims.example"},
		Controlling: "sip:first@mc.example",
		Profile: &profile.Profile{
			Rights:   profile.Grant(profile.PrivateCall, profile.FirstToAnswerCall),
			CallList: profile.NewList("sip:cat@mc.example"),
		},
	})
	fmt.Println(v.Allowed, v.Invite.URI)
	fmt.Println(v.Invite.Info.SessionType, "call from", v.Invite.Info.CallingUser, "to", v.Invite.Targets)
	// Output:
	// true sip:first@mc.example
	// private call from sip:ann@mc.example to [sip:cat@mc.example]
}

func ExampleReadCall() {
	msg, _ := sipmsg.Parse([]byte(`INVITE sip:pf@mc.example SIP/2.0
Content-Type: application/vnd.3gpp.mcptt-info+xml

<mcpttinfo><mcptt-Params>
  <session-type>chat</session-type>
  <mcptt-request-uri>sip:fire@mc.example</mcptt-request-uri>
</mcptt-Params></mcpttinfo>`))

	switch call, err := decide.ReadCall(msg, nil); {
	case errors.Is(err, decide.ErrOtherProcedure):
		fmt.Println("not a call that this package decides")
	case err != nil:
		fmt.Println(decide.Policy{}.Refusal(err).Reply(msg))
	default:
		fmt.Println(call.SessionType(), call.Group())
	}
	// Output: chat sip:fire@mc.example
}

// A client builds a protected emergency call, and reads the code of its refusal.
func ExampleCall_Encode() {
	key, _ := xmlsec.ParseKey("20000001", "00112233445566778899aabbccddeeff")
	hop, _ := xmlsec.NewHop(xmlsec.Config{Keys: []xmlsec.Key{key}, ReadAs: "sip:ann@mc.example"})
	call := &decide.Call{
		Info:     &mcpttinfo.Info{SessionType: mcpttinfo.Private, Emergency: optional.Of(true)},
		Targets:  []identity.URI{"sip:dispatch@mc.example"},
		SDP:      "v=0\r\nm=audio 40000 RTP/AVP 99\r\na=rtpmap:99 AMR-WB/16000\r\n",
		Priority: "mcpttp.15",
	}
	invite, err := call.Encode("sip:pf@mc.example", hop)
	fmt.Println(invite, err)

	call.Refer = &decide.Refer{Subscription: refer.Declined} // the same call, on a pre-established session
	request, err := call.Encode("sip:session-7@mc.example", hop)
	fmt.Println(request, err)

	// The server does not know this user.
	received, _ := decide.ReadCall(request, nil)
	response := decide.Policy{}.Originating(received, decide.OriginatingFacts{}).Reply(request)

	fmt.Println(response.Status, warning.Find(response.Header, mcx.MCPTT))
	// Output:
	// INVITE sip:pf@mc.example SIP/2.0 <nil>
	// REFER sip:session-7@mc.example SIP/2.0 <nil>
	// 404 Not Found [141 user unknown to the participating function]
}

func ExamplePolicy_Refuse() {
	v := decide.Policy{Agent: "pf.mc.example"}.Refuse(sipmsg.StatusForbidden, warning.FunctionNotAllowed, "the night shift")
	fmt.Println(v.Status)
	fmt.Println(v.Header.Get("Warning"))
	// Output:
	// 403 Forbidden
	// 399 pf.mc.example "100 function not allowed due to the night shift"
}

func ExamplePolicy_Refusal() {
	msg, err := sipmsg.Parse([]byte("INVITE sip:pf@mc.example SIP/2.0\r\nContent-Length: 99\r\n\r\ncut short"))
	v := decide.Policy{}.Refusal(err)
	fmt.Println(v.Reply(msg))
	fmt.Println(v.Trace[0].Because)
	// Output:
	// SIP/2.0 400 Bad Request
	// malformed: the body has 9 bytes, fewer than its Content-Length of 99
}
