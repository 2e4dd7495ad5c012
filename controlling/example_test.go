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
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// A prearranged call from start to end: ann calls the group, bob answers, and bob leaves.
func Example() {
	policy := controlling.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}
	facts := controlling.Facts{Group: group.New("sip:fire@mc.example", "sip:ann@mc.example", "sip:bob@mc.example")}
	facts.Group.Prearranged = true // a call invites the members
	facts.Stored = procedure.NewMemory()

	// run stands for the host.
	run := func(out procedure.Outcome) procedure.Outcome {
		facts.Stored.Apply(out.Changes...)
		for _, answer := range out.Answers {
			fmt.Println("answer", answer.Status, "in", answer.Dialog)
		}
		for _, request := range out.Send {
			fmt.Println("send", request.Method, "in", request.Dialog)
		}
		return out
	}
	for member := range facts.Group.Members.All() { // both are affiliated: they have asked to hear the group
		m := registration.Membership{Group: facts.Group.ID, User: member.ID, Function: mcxtest.Participating, Clients: []pidf.ClientID{"urn:radio"}}
		run(registration.Policy{}.Restore(m, facts.HostFacts))
	}

	call, err := controlling.ReadInvite(mcxtest.ParticipatingPeer().Invite(mcpttinfo.Prearranged, "sip:ann@mc.example", facts.Group.ID).Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	facts.Dialog, facts.Session, facts.Answer = "ann's dialog", "sip:call7@mc.example", mcxtest.Answer
	toBob := run(policy.Invite(call, facts)).Send[0]

	ok := &procedure.Response{Status: sipmsg.StatusOK} // procedure.ReadResponse reads a real one
	run(policy.Event(procedure.Event{Key: toBob.Key, Name: procedure.Responded, Dialog: toBob.Dialog, Method: toBob.Method, Response: ok}, facts))

	facts.Key, facts.Dialog = toBob.Key, toBob.Dialog
	run(policy.Bye(new(controlling.Incoming), facts))
	// Output:
	// send INVITE in sip:call7@mc.example#1
	// answer 200 OK in ann's dialog
	// send BYE in ann's dialog
}

// Cat has lost coverage, and comes back by calling the address of the call itself. She is answered
// at once. brigadeCall has set up a call that ann and bob are still in.
func ExamplePolicy_Invite() {
	policy, facts := brigadeCall()
	msg := mcxtest.ParticipatingPeer().Invite(mcpttinfo.Prearranged, "sip:cat@mc.example", facts.Group.ID).To("sip:call7@mc.example")
	facts.Dialog, facts.Answer = "cat's new dialog", mcxtest.Answer

	out := policy.Invite(mustRead(controlling.ReadInvite(msg.Build(nil), nil)), facts)
	fmt.Println(out.Verdict.Status, out.Notes)
	// Output: 200 OK [leg [user=sip:cat@mc.example state=in]]
}

// A private call to a functional alias is sent back with the user who holds the alias.
func ExamplePolicy_Invite_privateCall() {
	policy := controlling.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}
	const medic identity.URI = "sip:medic@mc.example"
	msg := mcxtest.ParticipatingPeer().Invite(mcpttinfo.Private, "sip:ann@mc.example", "").WithTargets(medic).
		WithInfo(func(info *mcpttinfo.Info) { info.CallToAlias = optional.Of(true) })
	facts := controlling.Facts{Holders: map[identity.Key][]identity.URI{medic.Key(): {"sip:bob@mc.example"}}}

	out := policy.Invite(mustRead(controlling.ReadInvite(msg.Build(nil), nil)), facts)
	fmt.Println(out.Response.Status, out.Response.Info.RequestURI)
	// Output: 300 Multiple Choices sip:bob@mc.example
}

// Ann listens to bob, whose radio answers without a sound.
func ExamplePolicy_Invite_ambientListening() {
	policy := controlling.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}
	const bob identity.URI = "sip:bob@mc.example"
	msg := mcxtest.ParticipatingPeer().Invite(mcpttinfo.AmbientSession, "sip:ann@mc.example", "").WithTargets(bob).
		WithInfo(func(info *mcpttinfo.Info) { info.AmbientListening = mcpttinfo.RemoteInit })

	invite := policy.Invite(mustRead(controlling.ReadInvite(msg.Build(nil), nil)), controlling.Facts{
		HostFacts: procedure.HostFacts{Stored: procedure.NewMemory(), Dialog: "ann's dialog"},
		Functions: map[identity.Key]identity.URI{bob.Key(): mcxtest.Participating}, Session: "sip:call9@mc.example",
	}).Send[0]
	fmt.Println(invite.Header.Get("Priv-Answer-Mode"), invite.Header.Get("Alert-Info"))
	// Output: Auto <file:///dev/null>
}

// The group of a rejoin is that of the session, whatever the body says.
func ExamplePolicy_FindGroup() {
	policy, facts := brigadeCall()
	msg := mcxtest.ParticipatingPeer().Invite(mcpttinfo.Prearranged, "sip:cat@mc.example", "sip:police@mc.example").To("sip:call7@mc.example")
	fmt.Println(policy.FindGroup(mustRead(controlling.ReadInvite(msg.Build(nil), nil)), facts))
	// Output: sip:fire@mc.example <nil>
}

// Ann presses the emergency button. The others are told, and ann gets a receipt. The MESSAGE for bob
// gets no response, so it is tried again when a timer expires.
func ExamplePolicy_Alert() {
	policy, facts := brigadeCall()
	facts.Profile = &profile.Profile{Rights: profile.Grant(profile.ActivateEmergencyAlert)}
	msg := mcxtest.ParticipatingPeer().ServiceRequest(sipmsg.MESSAGE, mcx.MCPTT).CalledBy("sip:ann@mc.example").About(facts.Group.ID).
		WithInfo(func(info *mcpttinfo.Info) { info.Alert = optional.Of(true) })

	out := policy.Alert(mustRead(controlling.ReadAlert(msg.Build(nil), nil)), facts)
	facts.Stored.Apply(out.Changes...)
	for _, message := range out.Send {
		fmt.Println(message.Method, "for", message.Info.RequestURI)
	}
	timeout := &procedure.Response{Status: sipmsg.StatusRequestTimeout}
	out = policy.Event(procedure.Event{Key: out.Send[0].Key, Name: procedure.Responded, Method: sipmsg.MESSAGE, Response: timeout}, facts)
	fmt.Println("again after", out.Timers[0].After)
	// Output:
	// MESSAGE for sip:bob@mc.example
	// MESSAGE for sip:cat@mc.example
	// MESSAGE for sip:ann@mc.example
	// again after 2s
}

// Bob declares an emergency in a running call, so ann's dialog gets its priority.
func ExamplePolicy_ReInvite() {
	policy, facts := brigadeCall()
	facts.Profile = &profile.Profile{Rights: profile.Grant(profile.EmergencyGroupCall)}
	facts.Key, facts.Dialog = controlling.LegKey(facts.Group.ID.Key(), "sip:bob@mc.example"), "bob's dialog"
	msg := mcxtest.ParticipatingPeer().Invite(mcpttinfo.Prearranged, "sip:bob@mc.example", facts.Group.ID).Emergency().InDialog()

	out := policy.ReInvite(mustRead(controlling.ReadReInvite(msg.Build(nil), nil)), facts)
	fmt.Println(out.Verdict.Status)
	fmt.Println(out.Send[0].Method, "in", out.Send[0].Dialog, "at", out.Send[0].Header.Get("Resource-Priority"))
	// Output:
	// 200 OK
	// INVITE in ann's dialog at mcpttp.15
}

// Bob makes a new offer, which the media plane answers.
func ExamplePolicy_ChangeSession() {
	policy, facts := brigadeCall()
	facts.Key, facts.Dialog, facts.Answer = controlling.LegKey(facts.Group.ID.Key(), "sip:bob@mc.example"), "bob's dialog", mcxtest.Answer

	out := policy.ChangeSession(&controlling.Incoming{SDP: mcxtest.Offer}, facts)
	fmt.Println(out.Response.Status, out.Response.SDP == mcxtest.Answer)
	// Output: 200 OK true
}

// Bob hangs up. That would leave ann alone, so the call ends for her too.
func ExamplePolicy_Bye() {
	policy, facts := brigadeCall()
	facts.Key, facts.Dialog = controlling.LegKey(facts.Group.ID.Key(), "sip:bob@mc.example"), "bob's dialog"
	msg := mcxtest.ParticipatingPeer().Request(sipmsg.BYE).InDialog()

	out := policy.Bye(mustRead(controlling.ReadBye(msg.Build(nil), nil)), facts)
	fmt.Println(out.Verdict.Status, "and", out.Send[0].Method, "in", out.Send[0].Dialog)
	// Output: 200 OK and BYE in ann's dialog
}

// Ann asks bob to call her back.
func ExamplePolicy_Relayed() {
	policy := controlling.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}
	const bob identity.URI = "sip:bob@mc.example"
	msg := mcxtest.ParticipatingPeer().ServiceRequest(sipmsg.MESSAGE, mcx.MCPTT).WithTargets(bob)
	msg.Info = decide.NewRelayed(mcpttinfo.CallBack, bob, "").Info
	request := mustRead(controlling.ReadRelayed(msg.CalledBy("sip:ann@mc.example").Build(nil), nil))

	message := policy.Relayed(request, controlling.Facts{Functions: map[identity.Key]identity.URI{bob.Key(): mcxtest.Participating}}).Send[0]
	fmt.Println(message.Info.RequestType, "for", message.Info.RequestURI, "to", message.URI)
	// Output: private-call-call-back-request for sip:bob@mc.example to sip:pf@mc.example
}

// Bob's dialog is lost, as when its session timer expires.
func ExamplePolicy_Event() {
	policy, facts := brigadeCall()
	lost := procedure.Event{Key: controlling.LegKey(facts.Group.ID.Key(), "sip:bob@mc.example"), Name: procedure.Lost, Dialog: "bob's dialog"}
	printRequests(policy.Event(lost, facts))
	// Output:
	// BYE in bob's dialog
	// BYE in ann's dialog
}

// A dispatcher takes bob out of the call, which leaves ann alone.
func ExamplePolicy_Remove() {
	policy, facts := brigadeCall()
	printRequests(policy.Remove(facts.Group.ID.Key(), "sip:bob@mc.example", facts))
	// Output:
	// BYE in bob's dialog
	// BYE in ann's dialog
}

// A dispatcher ends the call for everyone.
func ExamplePolicy_Release() {
	policy, facts := brigadeCall()
	printRequests(policy.Release(facts.Group.ID.Key(), mcpttinfo.AdministratorAction, facts))
	// Output:
	// BYE in ann's dialog
	// BYE in bob's dialog
}

// The media plane reports that nobody has talked for the group's HangTime.
func ExamplePolicy_Silence() {
	policy, facts := brigadeCall()
	fmt.Println(policy.Silence(facts.Group.ID.Key(), facts).Notes[0])
	// Output: session [state=released session=sip:call7@mc.example group=sip:fire@mc.example]
}

// A group's state, as an earlier release has stored it, goes under its key.
func ExamplePolicy_Restore() {
	var state controlling.GroupState
	if err := state.UnmarshalJSON([]byte(`{"version":1,"condition":"emergency","declared_by":["sip:ann@mc.example"]}`)); err != nil {
		log.Fatal(err)
	}
	facts := controlling.Facts{HostFacts: procedure.HostFacts{Stored: procedure.NewMemory()}, Group: group.New("sip:fire@mc.example")}
	fmt.Println(controlling.Policy{}.Restore(controlling.Snapshot{State: state}, facts).Changes[0].Key)
	// Output: {sip:fire@mc.example controlling.state }
}

// The media plane knows a call by its session identity.
func ExampleFindOwner() {
	_, facts := brigadeCall()
	fmt.Println(controlling.FindOwner(facts.Stored, "sip:call7@mc.example"))
	// Output: sip:fire@mc.example <nil>
}

func ExampleFindSnapshot() {
	_, facts := brigadeCall()
	now, err := controlling.FindSnapshot(facts.Stored, facts.Group.ID.Key())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(now.Condition, now.Session, now.In[0].ID, now.In[1].ID)
	// Output: normal sip:call7@mc.example sip:ann@mc.example sip:bob@mc.example
}

// brigadeCall returns the facts of a prearranged call that ann and bob are in. Cat is affiliated too.
func brigadeCall() (controlling.Policy, controlling.Facts) {
	policy := controlling.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}
	facts := controlling.Facts{Group: group.New("sip:fire@mc.example", "sip:ann@mc.example", "sip:bob@mc.example", "sip:cat@mc.example")}
	facts.Group.Prearranged, facts.Stored = true, procedure.NewMemory()
	for member := range facts.Group.Members.All() {
		m := registration.Membership{Group: facts.Group.ID, User: member.ID, Function: mcxtest.Participating, Clients: []pidf.ClientID{"urn:radio"}}
		facts.Stored.Apply(registration.Policy{}.Restore(m, facts.HostFacts).Changes...)
	}
	facts.Stored.Apply(policy.Restore(controlling.Snapshot{Session: "sip:call7@mc.example", In: []controlling.Participant{
		{ID: "sip:ann@mc.example", Function: mcxtest.Participating, Dialog: "ann's dialog"},
		{ID: "sip:bob@mc.example", Function: mcxtest.Participating, Dialog: "bob's dialog"},
	}}, facts).Changes...)
	return policy, facts
}

func mustRead(request *controlling.Incoming, err error) *controlling.Incoming {
	if err != nil {
		log.Fatal(err)
	}
	return request
}

func printRequests(out procedure.Outcome) {
	for _, request := range out.Send {
		fmt.Println(request.Method, "in", request.Dialog)
	}
}
