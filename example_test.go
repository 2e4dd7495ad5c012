package mcx_test

import (
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

const invite = `INVITE sip:pf@mc.example SIP/2.0
P-Asserted-Identity: <sip:radio7@ims.example>
Answer-Mode: Auto
Content-Type: multipart/mixed;boundary=part

--part
Content-Type: application/sdp

v=0
m=audio 40000 RTP/AVP 99
a=rtpmap:99 AMR-WB/16000
--part
Content-Type: application/vnd.3gpp.mcptt-info+xml

<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0">
  <mcptt-Params><session-type>private</session-type></mcptt-Params>
</mcpttinfo>
--part
Content-Type: application/resource-lists+xml

<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists">
  <list><entry uri="sip:dispatch@mc.example"/></list>
</resource-lists>
--part--
`

// A radio asks for a private call that opens the callee's microphone. The server
// keeps its users in a store of its own.
func Example() {
	policy := decide.Policy{PSI: "sip:pf@mc.example"}
	store := map[identity.Key]decide.OriginatingFacts{
		identity.URI("sip:radio7@ims.example").Key(): {
			Caller:  decide.Binding{ID: "sip:engine7@mc.example", PublicID: "sip:radio7@ims.example"},
			Profile: &profile.Profile{Rights: profile.Grant(profile.PrivateCall)},
		},
	}

	msg, err := sipmsg.Parse([]byte(invite))
	if err != nil {
		log.Fatal(err)
	}
	var facts decide.OriginatingFacts // those of an unknown user
	for _, id := range msg.AssertedIdentities() {
		if known, ok := store[id.Key()]; ok {
			facts = known
		}
	}
	call, err := decide.ReadCall(msg, nil)
	if err != nil {
		log.Fatal(policy.Refusal(err))
	}
	facts.Now, facts.Controlling = time.Now(), "sip:private@mc.example"

	v := policy.Originating(call, facts)
	fmt.Println(v)
	fmt.Println("Warning:", v.Reply(msg).Header.Get("Warning"))
	// Output:
	// 403 Forbidden: 125 user not authorised to make private call with automatic commencement
	// TS 24.379 11.1.1.3.1.1
	//    1    skipped  no Resource-Priority is required
	//    2    passed   the server is not overloaded
	//    4    passed   the user is bound
	//    7    passed   the controlling function is known
	//    8    passed   the resource list names the targets
	//    9    passed   the list has one entry
	//   10    passed   allow-private-call is true
	//   11a   FAILED   allow-automatic-commencement is absent
	// Warning: 399 mc.example "125 user not authorised to make private call with automatic commencement"
}

// The errors of every package are told apart in the same way.
func Example_errors() {
	_, err := mcpttinfo.Parse([]byte("<mcpttinfo><mcptt-Params></mcpttinfo>"))
	fmt.Println(errors.Is(err, mcx.ErrMalformed), errors.Is(err, mcx.ErrTooLarge))
	fmt.Println(err)
	// Output:
	// true false
	// malformed: XML line 1, column 26: <mcptt-Params> is not closed
}
