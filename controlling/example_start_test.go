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
	"github.com/mcx/mcx/sipmsg"
)

// Ann calls the fire brigade. Bob is invited, because he is affiliated: he has asked to hear
// the group. Cat is a member too, but has not. Ann's answer waits for bob's.
func ExamplePolicy_GroupCall() {
	policy := controlling.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}
	ann := controlling.UserFacts{ID: "sip:ann@mc.example", Function: mcxtest.Participating, Clients: []pidf.ClientID{"urn:radio:1"}}
	bob := controlling.UserFacts{ID: "sip:bob@mc.example", Function: mcxtest.Participating}
	brigade := group.New("sip:fire@mc.example", ann.ID, bob.ID, "sip:cat@mc.example")
	brigade.Prearranged = true // a call invites the members

	invite, err := controlling.ReadInvite(mcxtest.ParticipatingPeer().Invite(mcpttinfo.Prearranged, ann.ID, brigade.ID).Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	facts := controlling.GroupCallFacts{
		Records: controlling.Records{Group: brigade}, SenderFacts: controlling.SenderFacts{Sender: ann},
		Dialog: "ann's dialog", Session: "sip:call7@mc.example", Answer: mcxtest.Answer,
	}
	result := policy.GroupCall(invite, facts)
	if result.NeedsRoster { // a new call must reach everyone
		facts.Roster = &controlling.Roster{Affiliated: []controlling.UserFacts{ann, bob}}
		result = policy.GroupCall(invite, facts)
	}

	fmt.Println("allowed:", result.Verdict.Allowed)
	for _, request := range result.Send {
		fmt.Println(request.Method, "for", request.Info.RequestURI, "to", request.URI)
	}
	// Output:
	// allowed: true
	// INVITE for sip:bob@mc.example to sip:pf@mc.example
}

// Bob accepts the invitation, so ann, who has been waiting, gets her answer.
// annCallsBrigade has started the call, and invited him.
func ExamplePolicy_InviteResponse() {
	policy := controlling.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}
	records := annCallsBrigade(policy, "sip:bob@mc.example")

	ok := &procedure.Response{Status: sipmsg.StatusOK} // procedure.ReadResponse reads a real one
	result := policy.InviteResponse(ok, controlling.DialogFacts{Records: records, Dialog: records.Leg.Dialog(), Function: records.Leg.Function()})

	for _, answer := range result.Answers {
		fmt.Println("answer", answer.Status, "in", answer.Dialog)
	}
	for _, change := range result.Old {
		if c, ok := change.(controlling.CallChange); ok {
			fmt.Println("store:", c.Call)
		}
	}
	// Output:
	// answer 200 OK in ann's dialog
	// store: prearranged call, 2 in, 0 pending
}

// Ann gives up before anyone has answered, so bob's invitation is withdrawn too.
// annCallsBrigade has started the call, and invited him.
func ExamplePolicy_Cancel() {
	policy := controlling.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}
	records := annCallsBrigade(policy, "sip:ann@mc.example")

	result := policy.Cancel(controlling.DialogFacts{Records: records, Dialog: "ann's dialog"})

	for _, answer := range result.Answers {
		fmt.Println("answer", answer.Status, "in", answer.Dialog)
	}
	for _, request := range result.Send {
		fmt.Println("send", request.Method, "to", request.URI) // bob's server
	}
	// Output:
	// answer 487 Request Terminated in ann's dialog
	// send CANCEL to sip:pf@mc.example
}

// annCallsBrigade returns the records of a call in which ann waits for bob's answer, for an
// event about one of them.
func annCallsBrigade(policy controlling.Policy, user identity.URI) controlling.Records {
	ann := controlling.UserFacts{ID: "sip:ann@mc.example", Function: mcxtest.Participating, Clients: []pidf.ClientID{"urn:radio:1"}}
	bob := controlling.UserFacts{ID: "sip:bob@mc.example", Function: mcxtest.Participating}
	brigade := group.New("sip:fire@mc.example", ann.ID, bob.ID)
	brigade.Prearranged = true
	records := controlling.Records{Group: brigade, Roster: &controlling.Roster{Affiliated: []controlling.UserFacts{ann, bob}}}

	invite, err := controlling.ReadInvite(mcxtest.ParticipatingPeer().Invite(mcpttinfo.Prearranged, ann.ID, brigade.ID).Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	result := policy.GroupCall(invite, controlling.GroupCallFacts{
		Records: records, SenderFacts: controlling.SenderFacts{Sender: ann},
		Dialog: "ann's dialog", Session: "sip:call7@mc.example", Answer: mcxtest.Answer,
	})
	var memory controlling.Memory
	memory.Apply(result.Old...)
	records = memory.Records(brigade, user)
	records.Roster = memory.Roster(ann, bob)
	return records
}
