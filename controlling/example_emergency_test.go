package controlling_test

import (
	"fmt"
	"log"

	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

// Our re-INVITE to ann crosses one of her own, so her side answers 491. Ours must be tried
// again after a pause. bobDeclaresEmergency has set up a call, and sent her that re-INVITE.
func ExamplePolicy_ReInviteResponse() {
	policy := controlling.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}
	facts := bobDeclaresEmergency(policy)

	crossed := &procedure.Response{Status: sipmsg.StatusRequestPending} // procedure.ReadResponse reads a real one
	paused := policy.ReInviteResponse(crossed, facts)
	records := withChanges(facts.Records, paused, "sip:ann@mc.example")
	for _, change := range paused.Old {
		if timer, ok := change.(controlling.Timer); ok {
			fmt.Println("wait for", timer.After)
			again := policy.Expired(timer, records).Send[0]
			fmt.Println(again.Method, "in", again.Dialog, "emergency:", again.Info.Emergency)
		}
	}
	// Output:
	// wait for 1s
	// INVITE in ann's dialog emergency: true
}

// The MESSAGE that tells bob of ann's alert gets no response, so the host is to wait and
// then call Remind.
func ExamplePolicy_MessageResponse() {
	policy := controlling.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}
	bob, records := bobMissesAnAlert(policy)
	told := policy.Affiliated(bob, records)
	notice := told.Notices[told.Send[0]]

	for _, change := range policy.MessageResponse(sipmsg.StatusRequestTimeout, notice, bob, records).Old {
		if reminder, ok := change.(controlling.Reminder); ok {
			fmt.Println("remind", reminder.Notice.Member(), "after", reminder.After)
		}
	}
	// Output: remind sip:bob@mc.example after 2s
}

// A reminder says what is true when it is due. Ann's alert has been cancelled by then.
func ExamplePolicy_Remind() {
	policy := controlling.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}
	bob, records := bobMissesAnAlert(policy)
	told := policy.Affiliated(bob, records)
	records.State = controlling.GroupState{}

	again := policy.Remind(told.Notices[told.Send[0]], bob, records).Send[0]
	fmt.Println(again.Method, "alert:", again.Info.Alert, "of", again.Info.OriginatedBy)
	// Output: MESSAGE alert: false of sip:ann@mc.example
}

// bobMissesAnAlert returns bob, who has just affiliated to a group in which ann has an alert.
func bobMissesAnAlert(policy controlling.Policy) (controlling.UserFacts, controlling.Records) {
	bob := controlling.UserFacts{ID: "sip:bob@mc.example", Function: mcxtest.Participating, Clients: []pidf.ClientID{"urn:radio:bob"}}
	brigade := group.New("sip:fire@mc.example", "sip:ann@mc.example", bob.ID)
	records, _ := policy.Restore(controlling.Snapshot{Group: brigade, Alerts: []identity.URI{"sip:ann@mc.example"}})
	return bob, records
}

// Cat joins an emergency call without the priority that makes the network favour it.
// catJoinsEmergency has held her 200 back, and sent her a 183. Her PRACK acknowledges that,
// and an UPDATE then gives her the priority.
func ExamplePolicy_Prack() {
	policy := controlling.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}
	facts := catJoinsEmergency(policy)

	for _, request := range policy.Prack(facts).Send {
		fmt.Println(request.Method, "in", request.Dialog, "at", request.Header.Get("Resource-Priority"))
	}
	// Output: UPDATE in cat's dialog at mcpttp.15
}

// Cat gets her 200 once her priority has been corrected. catJoinsEmergency has held it back,
// because she joined an emergency call at the normal priority.
func ExamplePolicy_EndCorrection() {
	policy := controlling.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}
	facts := catJoinsEmergency(policy)
	facts.Records = withChanges(facts.Records, policy.Prack(facts), "sip:cat@mc.example")

	// The UPDATE that Prack has sent is answered, or has timed out.
	for _, answer := range policy.EndCorrection(facts).Answers {
		fmt.Println("answer", answer.Status, "in", answer.Dialog)
	}
	// Output: answer 200 OK in cat's dialog
}

// bobDeclaresEmergency returns the facts of ann's dialog, in which a re-INVITE is telling her
// that bob has made their call an emergency.
func bobDeclaresEmergency(policy controlling.Policy) controlling.DialogFacts {
	records := chatOfAnnAndBob(policy)
	records.Leg = records.Roster.Legs[1]
	msg := mcxtest.ParticipatingPeer().Invite(mcpttinfo.Chat, "sip:bob@mc.example", records.Group.ID).Emergency().InDialog().Build(nil)
	request, err := controlling.ReadReInvite(msg, nil)
	if err != nil {
		log.Fatal(err)
	}
	result := policy.ReInvite(request, controlling.ReInviteFacts{
		Records: records, Dialog: "bob's dialog", Answer: mcxtest.Answer,
		SenderFacts: controlling.SenderFacts{Profile: &profile.Profile{Rights: profile.Grant(profile.EmergencyGroupCall)}},
	})
	return controlling.DialogFacts{Records: withChanges(records, result, "sip:ann@mc.example"), Dialog: "ann's dialog"}
}

// catJoinsEmergency returns the facts of cat's dialog, in which her INVITE to an emergency
// call has got a 183. She supports 100rel, so she can acknowledge it.
func catJoinsEmergency(policy controlling.Policy) controlling.DialogFacts {
	records := chatOfAnnAndBob(policy, "sip:bob@mc.example")
	cat := controlling.UserFacts{ID: "sip:cat@mc.example", Function: mcxtest.Participating, Clients: []pidf.ClientID{"urn:radio:3"}}
	msg := mcxtest.ParticipatingPeer().Invite(mcpttinfo.Chat, cat.ID, records.Group.ID).Add("Supported", "100rel").Build(nil)
	request, err := controlling.ReadInvite(msg, nil)
	if err != nil {
		log.Fatal(err)
	}
	result := policy.GroupCall(request, controlling.GroupCallFacts{
		Records: records, SenderFacts: controlling.SenderFacts{Sender: cat}, Dialog: "cat's dialog", Answer: mcxtest.Answer,
	})
	return controlling.DialogFacts{Records: withChanges(records, result, cat.ID), Dialog: "cat's dialog"}
}

// chatOfAnnAndBob returns the records of a chat call, in the emergency of the users given.
func chatOfAnnAndBob(policy controlling.Policy, emergency ...identity.URI) controlling.Records {
	ann := controlling.Participant{ID: "sip:ann@mc.example", Function: mcxtest.Participating, Dialog: "ann's dialog"}
	bob := controlling.Participant{ID: "sip:bob@mc.example", Function: mcxtest.Participating, Dialog: "bob's dialog"}
	records, _ := policy.Restore(controlling.Snapshot{
		Group: group.New("sip:fire@mc.example", ann.ID, bob.ID, "sip:cat@mc.example"), Session: "sip:call7@mc.example",
		In: []controlling.Participant{ann, bob}, Emergency: emergency,
	})
	return records
}

// withChanges stands for the host's store. It returns the records for the next event about a
// user whose leg the result has changed. They have no roster.
func withChanges(records controlling.Records, result controlling.Result, user identity.URI) controlling.Records {
	memory := controlling.Memory{State: records.State, Call: records.Call}
	memory.Apply(result.Old...)
	return memory.Records(records.Group, user)
}
