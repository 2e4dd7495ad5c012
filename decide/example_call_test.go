//go:build keyed

package decide_test

import (
	"fmt"
	"log"

	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
)

// Ann does not respond, so a dispatcher opens her radio's microphone to hear what is going
// on. The right to call her is not enough for that.
func ExamplePolicy_AmbientListening() {
	dispatcher, policy := mcxtest.NewRadio("dispatch"), decide.Policy{PSI: mcxtest.Participating}
	msg := dispatcher.Listen(mcxtest.ID("ann"), mcpttinfo.RemoteInit).Build(nil)
	call, err := decide.ReadCall(msg, nil)
	if err != nil {
		log.Fatal(err)
	}

	refused := policy.AmbientListening(call, dispatcher.OriginatingFacts(profile.PrivateCall))
	fmt.Println(refused.Status, "with warning", refused.Warning)

	allowed := policy.AmbientListening(call, dispatcher.OriginatingFacts(profile.PrivateCall, profile.RemoteAmbientListening))
	fmt.Println("INVITE to", allowed.Invite.URI, "to listen to", allowed.Invite.Targets)
	// Output:
	// 403 Forbidden with warning 154 user not authorised to make ambient listening call
	// INVITE to sip:cf@mc.example to listen to [sip:ann@mc.example]
}

// Ann drove through a tunnel and dropped out of her group's call. Her radio comes back by
// calling the session identity, which is the address that her server gave it for that call.
func ExamplePolicy_Rejoin() {
	ann, fire := mcxtest.NewRadio("ann"), mcxtest.ID("fire")
	policy := decide.Policy{PSI: mcxtest.Participating}
	call, err := decide.ReadCall(ann.PrearrangedCall(fire).To("sip:session-1@mc.example").Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}

	// The host looks that address up, and finds the call's group and its address at the
	// controlling function, the server that runs it.
	facts := decide.RejoinFacts{OriginatingFacts: ann.OriginatingFacts(), Group: fire, SessionIdentity: "sip:call7@mc.example"}
	fmt.Println("while the call runs: INVITE to", policy.Rejoin(call, facts).Invite.URI)

	facts.SessionIdentity = ""
	fmt.Println("once it has ended:", policy.Rejoin(call, facts).Status)
	// Output:
	// while the call runs: INVITE to sip:call7@mc.example
	// once it has ended: 404 Not Found
}

// Ann calls Bob, whose unanswered calls go to Cat. When he does not pick up, his server
// stops the ringing, refuses the call, and tells Ann's radio whom to call instead.
func ExamplePolicy_NoAnswer() {
	bob, policy := mcxtest.NewRadio("bob"), decide.Policy{PSI: mcxtest.Participating}
	settings := bob.Profile(profile.PrivateCallParticipation, profile.CallForwarding)
	settings.Forwarding = profile.Forwarding{On: true, Condition: profile.ForwardNoAnswer, Target: mcxtest.ID("cat")}
	facts := decide.InvitationFacts{
		Callee: bob.Binding(), Profile: settings, Setting: answermode.Manual,
		Private: mcxtest.Controlling, // the server that runs private calls
	}
	call, err := decide.ReadInvitation(mcxtest.ControllingPeer().Invite(mcpttinfo.Private, mcxtest.ID("ann"), bob.ID).Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	ringing := policy.Invitation(call, facts)
	fmt.Println("ring for", ringing.Old[0].(procedure.OldTimer).After)

	// The host runs that timer, and comes back when it fires.
	if expired := policy.NoAnswer(ringing.State, facts); expired.Due {
		cancel, message := expired.Send[0], expired.Send[1]
		fmt.Println(expired.Verdict.Status, "with warning", expired.Verdict.Warning)
		fmt.Println(cancel.Method, "to", cancel.URI)
		fmt.Println(message.Method, "asks", message.Targets, "to call", (&decide.Relayed{Info: message.Info}).Target())
	}
	// Output:
	// ring for 20s
	// 480 Temporarily Unavailable with warning 175 call is forwarded
	// CANCEL to sip:bob@ims.example
	// MESSAGE asks [sip:ann@mc.example] to call sip:cat@mc.example
}
