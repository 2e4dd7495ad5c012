package controlling_test

import (
	"fmt"
	"log"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

// A prearranged call from start to end: ann calls the group, bob answers, and bob leaves.
func Example() {
	policy := controlling.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}
	ann := controlling.UserFacts{ID: "sip:ann@mc.example", Function: mcxtest.Participating, Clients: []pidf.ClientID{"urn:uuid:1"}}
	bob := controlling.UserFacts{ID: "sip:bob@mc.example", Function: mcxtest.Participating}
	brigade := group.New("sip:fire@mc.example", ann.ID, bob.ID)
	brigade.Prearranged = true

	// What the host keeps under the group's ID.
	var memory controlling.Memory

	// run takes a decision about one user, and carries it out.
	run := func(user identity.URI, decision func(controlling.Records) controlling.Result) {
		records := memory.Records(brigade, user)
		result := decision(records)
		if result.NeedsRoster {
			records.Roster = memory.Roster(ann, bob)
			result = decision(records)
		}
		memory.Apply(result.Old...)
		for _, answer := range result.Answers {
			fmt.Println("answer", answer.Status, "in", answer.Dialog)
		}
		for _, request := range result.Send {
			fmt.Println("send", request.Method, "in", request.Dialog)
		}
		fmt.Println(memory.Call)
	}

	invite, err := controlling.ReadInvite(mcxtest.ParticipatingPeer().Invite(mcpttinfo.Prearranged, ann.ID, brigade.ID).Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	run(ann.ID, func(records controlling.Records) controlling.Result {
		return policy.GroupCall(invite, controlling.GroupCallFacts{
			Records: records, SenderFacts: controlling.SenderFacts{Sender: ann},
			Dialog: "ann's dialog", Session: "sip:call7@mc.example", Answer: mcxtest.Answer,
		})
	})

	bobsDialog := memory.Legs[bob.ID.Key()].Dialog()
	run(bob.ID, func(records controlling.Records) controlling.Result {
		ok := &procedure.Response{Status: sipmsg.StatusOK} // procedure.ReadResponse reads a real one
		return policy.InviteResponse(ok, controlling.DialogFacts{Records: records, Dialog: bobsDialog, Function: bob.Function})
	})
	run(bob.ID, func(records controlling.Records) controlling.Result {
		return policy.Bye(new(controlling.Request), controlling.DialogFacts{Records: records, Dialog: bobsDialog})
	})
	// Output:
	// send INVITE in sip:call7@mc.example#1
	// prearranged call, 0 in, 2 pending
	// answer 200 OK in ann's dialog
	// prearranged call, 2 in, 0 pending
	// send BYE in ann's dialog
	// no call
}

// Ann presses the emergency button while no call runs. Bob is told, and ann gets a receipt.
func ExamplePolicy_Alert() {
	policy := controlling.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}
	ann := controlling.UserFacts{ID: "sip:ann@mc.example", Function: mcxtest.Participating}
	bob := controlling.UserFacts{ID: "sip:bob@mc.example", Function: mcxtest.Participating}
	brigade := group.New("sip:fire@mc.example", ann.ID, bob.ID)

	msg := mcxtest.ParticipatingPeer().ServiceRequest(sipmsg.MESSAGE, mcx.MCPTT).CalledBy(ann.ID).About(brigade.ID).
		WithInfo(func(info *mcpttinfo.Info) { info.Alert = optional.Of(true) }).Build(nil)
	request, err := controlling.ReadAlert(msg, nil)
	if err != nil {
		log.Fatal(err)
	}
	result := policy.Alert(request, controlling.AlertFacts{
		Records:     controlling.Records{Group: brigade, Roster: &controlling.Roster{Affiliated: []controlling.UserFacts{ann, bob}}},
		SenderFacts: controlling.SenderFacts{Sender: ann, Profile: &profile.Profile{Rights: profile.Grant(profile.ActivateEmergencyAlert)}},
	})

	fmt.Println(result.Verdict.Status)
	for _, change := range result.Old {
		if c, ok := change.(controlling.StateChange); ok {
			fmt.Println("store:", c.State)
		}
	}
	for _, message := range result.Send {
		fmt.Println(message.Method, "for", message.Info.RequestURI)
	}
	// Output:
	// 200 OK
	// store: normal, alerts of [sip:ann@mc.example]
	// MESSAGE for sip:bob@mc.example
	// MESSAGE for sip:ann@mc.example
}

// Bob declares an emergency in a running call. A snapshot stands for the stored records.
func ExamplePolicy_ReInvite() {
	policy := controlling.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}
	ann := controlling.Participant{ID: "sip:ann@mc.example", Function: mcxtest.Participating, Dialog: "ann's dialog"}
	bob := controlling.Participant{ID: "sip:bob@mc.example", Function: mcxtest.Participating, Dialog: "bob's dialog"}
	brigade := group.New("sip:fire@mc.example", ann.ID, bob.ID)
	records, _ := policy.Restore(controlling.Snapshot{Group: brigade, Session: "sip:call7@mc.example", In: []controlling.Participant{ann, bob}})
	records.Leg = records.Roster.Legs[1]

	msg := mcxtest.ParticipatingPeer().Invite(mcpttinfo.Chat, bob.ID, brigade.ID).Emergency().InDialog().Build(nil)
	request, err := controlling.ReadReInvite(msg, nil)
	if err != nil {
		log.Fatal(err)
	}
	result := policy.ReInvite(request, controlling.ReInviteFacts{
		Records: records, Dialog: bob.Dialog, Answer: mcxtest.Answer,
		SenderFacts: controlling.SenderFacts{Profile: &profile.Profile{Rights: profile.Grant(profile.EmergencyGroupCall)}},
	})

	update := result.Send[0]
	fmt.Println(result.Verdict.Status)
	fmt.Println(update.Method, "in", update.Dialog, "at", update.Header.Get("Resource-Priority"))
	// Output:
	// 200 OK
	// INVITE in ann's dialog at mcpttp.15
}

// A private call to a functional alias is sent back with the user who holds the alias.
func ExamplePolicy_PrivateCall() {
	policy := controlling.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}
	const medic identity.URI = "sip:medic@mc.example"

	msg := mcxtest.ParticipatingPeer().Invite(mcpttinfo.Private, "sip:ann@mc.example", "").WithTargets(medic).
		WithInfo(func(info *mcpttinfo.Info) { info.CallToAlias = optional.Of(true) }).Build(nil)
	request, err := controlling.ReadInvite(msg, nil)
	if err != nil {
		log.Fatal(err)
	}
	result := policy.PrivateCall(request, controlling.PrivateCallFacts{
		Holders: map[identity.Key][]identity.URI{medic.Key(): {"sip:bob@mc.example"}},
		Dialog:  "ann's dialog", Session: "sip:call8@mc.example",
	})
	fmt.Println(result.Response.Status, result.Response.Info.RequestURI)
	// Output: 300 Multiple Choices sip:bob@mc.example
}

// Ann listens to bob, whose radio answers without a sound.
func ExamplePolicy_AmbientListening() {
	policy := controlling.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}
	const bob identity.URI = "sip:bob@mc.example"

	msg := mcxtest.ParticipatingPeer().Invite(mcpttinfo.AmbientSession, "sip:ann@mc.example", "").WithTargets(bob).
		WithInfo(func(info *mcpttinfo.Info) { info.AmbientListening = mcpttinfo.RemoteInit }).Build(nil)
	request, err := controlling.ReadInvite(msg, nil)
	if err != nil {
		log.Fatal(err)
	}
	result := policy.AmbientListening(request, controlling.PrivateCallFacts{
		Functions: map[identity.Key]identity.URI{bob.Key(): mcxtest.Participating},
		Dialog:    "ann's dialog", Session: "sip:call9@mc.example",
	})
	invite := result.Send[0]
	fmt.Println(invite.Header.Get("Priv-Answer-Mode"), invite.Header.Get("Alert-Info"))
	// Output: Auto <file:///dev/null>
}

// Ann asks bob to call her back.
func ExamplePolicy_Relayed() {
	policy := controlling.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}
	bob := controlling.UserFacts{ID: "sip:bob@mc.example", Function: mcxtest.Participating}

	draft := mcxtest.ParticipatingPeer().ServiceRequest(sipmsg.MESSAGE, mcx.MCPTT).WithTargets(bob.ID)
	draft.Info = decide.NewRelayed(mcpttinfo.CallBack, bob.ID, "").Info
	request, err := controlling.ReadRelayed(draft.CalledBy("sip:ann@mc.example").Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	message := policy.Relayed(request, controlling.RelayedFacts{Recipient: bob}).Send[0]
	fmt.Println(message.Info.RequestType, "for", message.Info.RequestURI, "to", message.URI)
	// Output: private-call-call-back-request for sip:bob@mc.example to sip:pf@mc.example
}
