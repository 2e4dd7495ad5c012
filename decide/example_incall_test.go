//go:build keyed

package decide_test

import (
	"fmt"
	"log"

	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// Ann presses her emergency button during a group call. Her radio says so in a re-INVITE,
// which her server passes on to the controlling function, the server that runs the call.
func ExamplePolicy_PriorityChange() {
	ann, fire := mcxtest.NewRadio("ann"), mcxtest.ID("fire")
	policy := decide.Policy{PSI: mcxtest.Participating}

	// The call is set up and answered.
	call, err := decide.ReadCall(ann.PrearrangedCall(fire).Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	state := policy.Originating(call, ann.OriginatingFacts()).State
	ok := &decide.Response{Status: sipmsg.StatusOK, Contact: procedure.Contact{URI: "sip:call7@mc.example"}}
	state = policy.InviteResponse(state, ok, decide.ResponseFacts{}).State

	change, err := decide.ReadPriorityChange(ann.PrearrangedCall(fire).InDialog().Emergency().Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	out := policy.PriorityChange(state, change, decide.PriorityChangeFacts{Sender: ann.Binding(), Controlling: ok.Contact.URI, Target: fire})
	next := out.Send[0]
	fmt.Println(next.Method, "to", next.URI, "with priority", next.Header.Get("Resource-Priority"))
	fmt.Println("from", next.Info.CallingUser, "emergency:", next.Info.Emergency)
	// Output:
	// INVITE to sip:call7@mc.example with priority mcpttp.15
	// from sip:ann@mc.example emergency: true
}

// Bob is in a group call when Ann declares an emergency. The server that runs the call
// tells each member by a re-INVITE, and Bob's server passes his on to his radio.
func ExamplePolicy_IncomingPriorityChange() {
	bob, policy := mcxtest.NewRadio("bob"), decide.Policy{PSI: mcxtest.Participating}
	invite := mcxtest.ControllingPeer().Invite(mcpttinfo.Prearranged, mcxtest.ID("ann"), bob.ID)

	// Bob is invited, and his radio answers.
	call, err := decide.ReadInvitation(invite.Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	callee := decide.InvitationFacts{Callee: bob.Binding(), Setting: answermode.Automatic}
	state := policy.Invitation(call, callee).State
	state = policy.InviteResponse(state, &decide.Response{Status: sipmsg.StatusOK}, decide.ResponseFacts{}).State

	change, err := decide.ReadPriorityChange(invite.InDialog().Emergency().Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	next := policy.IncomingPriorityChange(state, change).Send[0]
	fmt.Println(next.Method, "to", next.URI, "in the call's dialog:", next.InDialog)
	fmt.Println("from", next.Info.CallingUser, "emergency:", next.Info.Emergency)
	// Output:
	// INVITE to sip:bob@ims.example in the call's dialog: true
	// from sip:ann@mc.example emergency: true
}

// Ann calls her group over a pre-established session, which her radio keeps open so that
// calls start sooner. Later she declares an emergency with an alert, and the server that
// runs the call says in an INFO that it grants the emergency alone. Policy.Info would only
// answer that INFO, but RelayInfo lets her radio know.
func ExamplePolicy_RelayInfo() {
	ann, policy := mcxtest.NewRadio("ann"), decide.Policy{PSI: mcxtest.Participating}
	call, err := decide.ReadCall(ann.PrearrangedCall(mcxtest.ID("fire")).ByRefer("sip:session-1@mc.example").Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	state := policy.Originating(call, ann.OriginatingFacts()).State
	state = policy.InviteResponse(state, &decide.Response{Status: sipmsg.StatusOK}, decide.ResponseFacts{}).State

	// Her emergency goes through Policy.PriorityChange, and this follows.
	draft := mcxtest.ControllingPeer().Request(sipmsg.INFO).InDialog()
	draft.Info = &mcpttinfo.Info{Emergency: optional.Of(true), Alert: optional.Of(false)}
	info, err := decide.ReadInfo(draft.Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	for _, action := range policy.RelayInfo(state, info).Actions {
		if send, ok := action.(decide.SendInfo); ok {
			next := send.Request
			fmt.Println(next.Method, "to", next.URI, "emergency:", next.Info.Emergency, "alert:", next.Info.Alert)
		}
	}
	// Output: INFO to sip:ann@ims.example emergency: true alert: false
}

// Ann's call runs over a pre-established session, which her radio keeps open between
// calls. A BYE would close that too, so the radio leaves the call with a REFER, and her
// server sends the BYE for it.
func ExamplePolicy_Leave() {
	ann := mcxtest.NewRadio("ann")
	msg := ann.Leave("sip:session-1@mc.example", "sip:anns-call@mc.example").Build(nil)
	leave, err := decide.ReadLeave(msg, nil)
	if err != nil {
		log.Fatal(err)
	}

	// The host looks among Ann's own calls only. Each has one address that her radio knows,
	// and another at the server that runs it.
	calls := map[identity.URI]identity.URI{"sip:anns-call@mc.example": "sip:call7@mc.example"}
	result := decide.Policy{PSI: mcxtest.Participating}.Leave(leave, decide.LeaveFacts{
		Sender: ann.Binding(), Session: decide.Session{Owner: ann.ID}, Controlling: calls[leave.Call],
	})
	fmt.Println("the REFER gets", result.Verdict.Status)
	fmt.Println(result.Send[0].Method, "to", result.Send[0].URI)
	// Output:
	// the REFER gets 200 OK
	// BYE to sip:call7@mc.example
}
