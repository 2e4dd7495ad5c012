//go:build keyed

package decide_test

import (
	"fmt"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// A procedure of your own needs only exported parts. This one lets a dispatcher page a
// user, by a MESSAGE that no specification has.
func ExampleOpen() {
	dispatcher, crew := mcxtest.NewRadio("dispatch").Protected(), mcxtest.NewRadio("engine7").Protected()
	policy := decide.Policy{PSI: mcxtest.Participating}

	page := func(msg *sipmsg.Message, rights *profile.Profile) (decide.Verdict, *decide.Request) {
		received, err := decide.Open(msg, dispatcher.Hop) // verifies and decrypts
		switch {
		case err != nil:
			return policy.Refusal(err), nil
		case !rights.Allows(profile.PrivateCall):
			return policy.Refuse(sipmsg.StatusForbidden, warning.PrivateCallNotAllowed, "only who may call may page"), nil
		case len(received.Targets) != 1 || !received.Targets[0].Equal(crew.ID):
			return policy.Refuse(sipmsg.StatusNotFound, 0, "the page names no user of ours"), nil
		}
		next := received.Source().NewRequest(sipmsg.MESSAGE, crew.PublicID, decide.Recipient{ID: crew.ID})
		next.Info = &mcpttinfo.Info{RequestURI: optional.Of(crew.ID), CallingUser: optional.Of(dispatcher.ID)}
		return decide.Verdict{Allowed: true}, next
	}

	msg, _ := dispatcher.ServiceRequest(sipmsg.MESSAGE, mcx.MCPTT).WithTargets(crew.ID).Encode()
	verdict, _ := page(msg, dispatcher.Profile())
	fmt.Println(int(verdict.Status), verdict.Warning.Number())

	verdict, next := page(msg, dispatcher.Profile(profile.PrivateCall))
	_, inClear := next.Encode(nil)
	_, protected := next.Encode(crew.Hop)
	fmt.Println("allowed:", verdict.Allowed, "goes on in clear:", inClear == nil, "goes on protected:", protected == nil)
	// Output:
	// 403 107
	// allowed: true goes on in clear: false goes on protected: true
}

func ExampleClassify() {
	ann := mcxtest.NewRadio("ann")
	for _, draft := range []mcxtest.Draft{ann.Alert(mcxtest.ID("fire")), ann.GroupData(mcxtest.ID("fire"), "on our way")} {
		msg, _ := draft.Encode()
		procedure, _ := decide.Classify(msg, ann.Hop)
		fmt.Println(msg.Method, "for", procedure)
	}
	// Output:
	// MESSAGE for emergency alert
	// MESSAGE for short data
}

// A radio raises an alert, and its server passes it on to the group's controlling function.
func ExamplePolicy_Alert() {
	ann, fire := mcxtest.NewRadio("ann"), mcxtest.ID("fire")
	msg, _ := decide.Distress{Alert: decide.Raised, Client: ann.ClientID}.Message(fire).Encode(mcxtest.Participating, nil)

	alert, _ := decide.ReadAlert(msg, nil)
	result := decide.Policy{PSI: mcxtest.Participating}.Alert(alert, decide.AlertFacts{
		Sender: ann.Binding(), Profile: ann.Profile(profile.ActivateEmergencyAlert), Controlling: mcxtest.Controlling,
		Overloaded: true,
	})
	fmt.Println(result.Verdict.Allowed, result.Send[0].URI, result.Affiliate)
	// Output: true sip:cf@mc.example sip:fire@mc.example
}

// A member is invited to a group call.
func ExamplePolicy_Invitation() {
	bob := mcxtest.NewRadio("bob")
	msg, _ := mcxtest.ControllingPeer().Invite(mcpttinfo.Prearranged, mcxtest.ID("ann"), bob.ID).Encode()

	call, _ := decide.ReadInvitation(msg, nil)
	result := decide.Policy{PSI: mcxtest.Participating}.Invitation(call, decide.InvitationFacts{
		Callee: bob.Binding(), Setting: answermode.Automatic,
	})
	fmt.Println(result.Commencement == answermode.Automatic, int(result.Provisional.Status), result.Send[0].URI)
	// Output: true 183 sip:bob@ims.example
}

// A dispatcher asks a user to call back.
func ExamplePolicy_Relayed() {
	dispatcher := mcxtest.NewRadio("dispatch")
	request := decide.NewRelayed(mcpttinfo.CallBack, mcxtest.ID("engine7"), "")

	facts := decide.RelayedFacts{Sender: dispatcher.Binding(), Controlling: mcxtest.Controlling}
	fmt.Println(decide.Policy{}.Relayed(request, facts).Verdict.Warning.Number())
	facts.Profile = dispatcher.Profile(profile.RequestCallBack)
	fmt.Println(decide.Policy{}.Relayed(request, facts).Send[0].Targets)
	// Output:
	// 151
	// [sip:engine7@mc.example]
}
