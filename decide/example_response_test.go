//go:build keyed

package decide_test

import (
	"encoding/json"
	"fmt"
	"log"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

// One node decides the call, and another takes the response.
func ExamplePolicy_InviteResponse() {
	policy := decide.Policy{PSI: "sip:pf@mc.example"}
	v := policy.Originating(
		&decide.Call{Info: &mcpttinfo.Info{SessionType: mcpttinfo.Private}, Targets: []identity.URI{"sip:bob@mc.example"}, Codecs: []decide.Codec{procedure.AMRWB}},
		decide.OriginatingFacts{
			Caller: decide.Binding{ID: "sip:ann@mc.example", PublicID: "tel:+15550101"}, Controlling: "sip:private@mc.example",
			Profile: &profile.Profile{Rights: profile.Grant(profile.PrivateCall)},
		},
	)
	stored, _ := json.Marshal(v.State)

	var state decide.CallState
	if err := json.Unmarshal(stored, &state); err != nil {
		log.Fatal(err)
	}
	msg, _ := sipmsg.Parse([]byte("SIP/2.0 200 OK\nContact: <sip:call-1@focus.example>;isfocus\nSession-Expires: 600\n\n"))
	response, err := decide.ReadResponse(msg, nil)
	if err != nil {
		log.Fatal(err)
	}
	next := policy.InviteResponse(state, response, decide.ResponseFacts{SessionIdentity: "sip:session-1@mc.example"})
	for _, action := range next.Actions {
		switch a := action.(type) {
		case decide.Relay:
			fmt.Println("relay", a.Response.Status, "from", a.Response.Contact.URI)
		case decide.TellMediaPlane:
			fmt.Println("established:", a.Established)
		case decide.StartSessionTimer:
			fmt.Println("refresh within", a.Interval)
		}
	}
	fmt.Println(next.State)
	// Output:
	// relay 200 OK from sip:session-1@mc.example
	// established: true
	// refresh within 10m0s
	// private call, established
}

// After warning 149 the re-INVITE of an emergency call by REFER waits for an INFO.
func ExamplePolicy_RelayInfo_afterARefer() {
	policy := decide.Policy{PSI: "sip:pf@mc.example"}
	v := policy.Originating(
		&decide.Call{
			Info:    &mcpttinfo.Info{SessionType: mcpttinfo.Private, Emergency: optional.Of(true)},
			Targets: []identity.URI{"sip:bob@mc.example"}, Refer: &decide.Refer{},
		},
		decide.OriginatingFacts{
			Caller: decide.Binding{ID: "sip:ann@mc.example", PublicID: "tel:+15550101"}, Controlling: "sip:private@mc.example",
			Profile: &profile.Profile{Rights: profile.Grant(profile.PrivateCall)}, Session: decide.Session{SDP: "v=0\r\n"},
		},
	)
	ok := &decide.Response{Status: sipmsg.StatusOK}
	ok.Header.Add("Warning", `399 focus.example "149 SIP INFO request pending"`)
	next := policy.InviteResponse(v.State, ok, decide.ResponseFacts{})
	fmt.Println(next.State)

	msg, _ := sipmsg.Parse([]byte(`INFO sip:pf@mc.example SIP/2.0
Content-Type: application/vnd.3gpp.mcptt-info+xml

<mcpttinfo><mcptt-Params><alert-ind>false</alert-ind></mcptt-Params></mcpttinfo>`))
	info, err := decide.ReadInfo(msg, nil)
	if err != nil {
		log.Fatal(err)
	}
	next = policy.RelayInfo(next.State, info)
	reinvite := next.Actions[0].(decide.SendReInvite).Request
	fmt.Println(next.Reply(msg), "and a re-INVITE with alert-ind", reinvite.Info.Alert)
	// Output:
	// private call, awaiting-info
	// SIP/2.0 200 OK and a re-INVITE with alert-ind false
}

// The media plane learns of a first-to-answer call once the client has its key.
func ExamplePolicy_ReInviteResponse() {
	policy := decide.Policy{PSI: "sip:pf@mc.example"}
	v := policy.Originating(
		&decide.Call{
			Info:    &mcpttinfo.Info{SessionType: mcpttinfo.FirstToAnswer},
			Targets: []identity.URI{"sip:bob@mc.example", "sip:cat@mc.example"}, Refer: &decide.Refer{},
		},
		decide.OriginatingFacts{
			Caller: decide.Binding{ID: "sip:ann@mc.example", PublicID: "tel:+15550101"}, Controlling: "sip:first@mc.example",
			Profile: &profile.Profile{Rights: profile.Grant(profile.PrivateCall, profile.FirstToAnswerCall)}, Session: decide.Session{SDP: "v=0\r\n"},
		},
	)
	ok := &decide.Response{Status: sipmsg.StatusOK, Bodies: procedure.Bodies{SDP: "v=0\r\na=key-mgmt:mikey AQIDBA==\r\n"}}
	next := policy.InviteResponse(v.State, ok, decide.ResponseFacts{})
	fmt.Printf("%T %T\n", next.Actions[0], next.Actions[1])

	next = policy.ReInviteResponse(next.State, &decide.Response{Status: sipmsg.StatusOK})
	fmt.Printf("%T\n", next.Actions[0])
	// Output:
	// decide.CacheContact decide.SendReInvite
	// decide.TellMediaPlane
}
