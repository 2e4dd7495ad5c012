package decide_test

import (
	"encoding/json"
	"fmt"
	"log"

	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// A host is the least that the examples need: a policy, a store, and Ann, who is logged in at one radio.
type host struct {
	decide.Policy
	ann    mcxtest.Radio
	stored *procedure.Stored
}

func newHost() host {
	return host{decide.Policy{PSI: mcxtest.Participating}, mcxtest.NewRadio("ann"), procedure.NewMemory()}
}

// facts returns Ann's, for a request in this dialog. The key is zero unless the dialog was there before.
func (h host) facts(dialog procedure.DialogID, key procedure.Key) decide.Facts {
	radio := decide.Client{Binding: h.ann.Binding(), ClientID: h.ann.ClientID, AnswerMode: answermode.Manual}
	return decide.Facts{
		HostFacts: procedure.HostFacts{Seed: "random", Stored: h.stored, Dialog: dialog, Key: key}, // a real seed is never used twice
		Sender:    radio, Clients: []decide.Client{radio}, Controlling: mcxtest.Controlling,
	}
}

// do stores an outcome's changes, and prints what a real host would send.
func (h host) do(out decide.Outcome) decide.Outcome {
	h.stored.Apply(out.Changes...)
	if out.Verdict.Status != 0 {
		fmt.Println("reply", out.Verdict.Status)
	}
	for _, response := range out.Answers {
		fmt.Println("answer", response.Status, "in", response.Dialog)
	}
	for _, request := range out.Send {
		fmt.Println(request.Method, "to", request.URI)
	}
	return out
}

// inGroupCall restores a running call of Ann's, with the dialogs "radio" and "server", and returns its key.
func (h host) inGroupCall(call mcxtest.Draft) procedure.Key {
	state := h.Originating(must(decide.ReadCall(call.Build(nil), nil)), h.ann.OriginatingFacts()).State
	_, state = h.InviteResponse(state, &decide.Response{Status: sipmsg.StatusOK}, decide.ResponseFacts{})
	return h.do(decide.StoredCall{State: state, ClientDialog: "radio", ServerDialog: "server", Controlling: "sip:call7@mc.example", Target: fire}.Restore()).Accept
}

// Ann calls her group. The response to the INVITE is an event for the key that it names.
func ExamplePolicy_Call() {
	h := newHost()
	call, err := decide.ReadCall(h.ann.PrearrangedCall(fire).Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	invite := h.do(h.Call(call, h.facts("radio", procedure.Key{}))).Send[0]

	ok := procedure.Event{Key: invite.Key, Name: procedure.Responded, Dialog: invite.Dialog, Method: invite.Method, Response: &decide.Response{Status: sipmsg.StatusOK}}
	h.do(h.Event(ok, h.facts("", procedure.Key{})))
	// Output:
	// INVITE to sip:cf@mc.example
	// answer 200 OK in radio
}

// Bob calls Ann, whose unanswered calls go to Cat. When she does not pick up, her server
// stops the ringing, refuses the call, and tells Bob's radio whom to call instead.
func ExamplePolicy_Event() {
	h := newHost()
	facts := h.facts("server", procedure.Key{})
	facts.Profile = h.ann.Profile(profile.PrivateCallParticipation, profile.CallForwarding)
	facts.Profile.Forwarding = profile.Forwarding{On: true, Condition: profile.ForwardNoAnswer, Target: cat}
	call, err := decide.ReadInvitation(mcxtest.ControllingPeer().Invite(mcpttinfo.Private, bob, ann).Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	timer := h.do(h.Invitation(call, facts)).Timers[0]

	fmt.Println(timer.After, "later")
	h.do(h.Event(procedure.Event{Key: timer.Key, Name: procedure.Expired}, facts))
	// Output:
	// INVITE to sip:ann@ims.example
	// 20s later
	// reply 480 Temporarily Unavailable
	// answer 480 Temporarily Unavailable in server
	// CANCEL to sip:ann@ims.example
	// MESSAGE to sip:cf@mc.example
}

// Ann is invited to a group call, and her radio rings.
func ExamplePolicy_Invitation() {
	h := newHost()
	call, err := decide.ReadInvitation(mcxtest.ControllingPeer().Invite(mcpttinfo.Prearranged, bob, ann).Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(h.do(h.Invitation(call, h.facts("server", procedure.Key{}))).Notes)
	// Output:
	// INVITE to sip:ann@ims.example
	// [commencement [mode=manual]]
}

// Ann presses her emergency button during a group call. Her radio says so in a re-INVITE,
// which her server passes on to the controlling function, the server that runs the call.
func ExamplePolicy_ReInvite() {
	h := newHost()
	key := h.inGroupCall(h.ann.PrearrangedCall(fire))
	request, err := decide.ReadReInvite(h.ann.PrearrangedCall(fire).InDialog().Emergency().Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	next := h.do(h.ReInvite(request, h.facts("radio", key))).Send[0]
	fmt.Println("from", next.Info.CallingUser, "emergency:", next.Info.Emergency)
	// Output:
	// INVITE to sip:call7@mc.example
	// from sip:ann@mc.example emergency: true
}

// The server that runs Ann's call grants her emergency, but not her alert. Her radio is told.
func ExamplePolicy_Info() {
	h := newHost()
	key := h.inGroupCall(h.ann.PrearrangedCall(fire))
	h.do(h.Info(&mcpttinfo.Info{Emergency: optional.Of(true), Alert: optional.Of(false)}, h.facts("server", key))) // from ReadInfo
	// Output: INFO to sip:ann@ims.example
}

// Ann leaves her call, and her server passes the BYE on.
func ExamplePolicy_Bye() {
	h := newHost()
	key := h.inGroupCall(h.ann.PrearrangedCall(fire))
	h.do(h.Bye(new(decide.Bye), h.facts("radio", key))) // from ReadBye
	// Output: BYE to sip:call7@mc.example
}

// Ann's call runs over a pre-established session, which her radio keeps open between
// calls. A BYE would close that too, so the radio leaves the call with a REFER, and her
// server sends the BYE for it.
func ExamplePolicy_Leave() {
	h := newHost()
	session := h.do(registration.Session{URI: "sip:session-1@mc.example", Dialog: "radio", User: ann}.Restore()).Accept
	h.inGroupCall(h.ann.PrearrangedCall(fire).ByRefer("sip:session-1@mc.example"))
	h.do(h.Leave(&decide.Leave{Call: fire}, h.facts("radio", session))) // from ReadLeave
	// Output:
	// reply 200 OK
	// BYE to sip:call7@mc.example
	// NOTIFY to sip:ann@ims.example
}

// A host that has kept a call by itself hands it over, and gets the key for its two dialogs.
func ExampleStoredCall_Restore() {
	var state decide.CallState
	if err := json.Unmarshal([]byte(`{"version":1,"phase":"established","session_type":"chat","caller":{"id":"sip:ann@mc.example","client":true}}`), &state); err != nil {
		log.Fatal(err)
	}
	out := decide.StoredCall{State: state, ClientDialog: "d1", ServerDialog: "d2", Controlling: "sip:call7@mc.example", Target: "sip:fire@mc.example"}.Restore()
	fmt.Println(len(out.Changes), out.Accept)
	// Output: 1 {sip:ann@mc.example decide.call d2}
}

// One node decides the call, and another takes the response.
func ExamplePolicy_InviteResponse() {
	ann, policy := mcxtest.NewRadio("ann"), decide.Policy{PSI: mcxtest.Participating}
	v := policy.Originating(decide.NewPrivateCall("sip:bob@mc.example", mcxtest.Offer), ann.OriginatingFacts(profile.PrivateCall))
	stored, _ := json.Marshal(v.State)

	var state decide.CallState
	if err := json.Unmarshal(stored, &state); err != nil {
		log.Fatal(err)
	}
	out, state := policy.InviteResponse(state, &decide.Response{Status: sipmsg.StatusOK}, decide.ResponseFacts{SessionIdentity: "sip:session-1@mc.example"})
	fmt.Println("relay", out.Response.Status, "from", out.Response.Contact.URI)
	fmt.Println(state)
	// Output:
	// relay 200 OK from sip:session-1@mc.example
	// private call, established
}

// The media plane learns of a first-to-answer call by REFER once the client has its key.
func ExamplePolicy_ReInviteResponse() {
	ann, policy := mcxtest.NewRadio("ann"), decide.Policy{PSI: mcxtest.Participating}
	call, err := decide.ReadCall(ann.FirstToAnswerCall(bob, cat).ByRefer("sip:session-1@mc.example").Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	state := policy.Originating(call, ann.OriginatingFacts(profile.PrivateCall, profile.FirstToAnswerCall)).State
	ok := &decide.Response{Status: sipmsg.StatusOK, Bodies: procedure.Bodies{SDP: "v=0\r\na=key-mgmt:mikey AQIDBA==\r\n"}}
	out, state := policy.InviteResponse(state, ok, decide.ResponseFacts{})
	fmt.Println(out.Send[0].Method, out.Notes)

	out, _ = policy.ReInviteResponse(state, &decide.Response{Status: sipmsg.StatusOK})
	fmt.Println(out.Notes)
	// Output:
	// INVITE []
	// [media [user=sip:ann@mc.example state=established]]
}
