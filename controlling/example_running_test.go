package controlling_test

import (
	"fmt"
	"log"
	"time"

	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// A server takes over a call that another has started. It gets the records to store, and the
// timer that limits the call's length.
func ExamplePolicy_Restore() {
	policy := controlling.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}
	ann := controlling.Participant{ID: "sip:ann@mc.example", Function: mcxtest.Participating, Dialog: "ann's dialog"}
	bob := controlling.Participant{ID: "sip:bob@mc.example", Function: mcxtest.Participating, Dialog: "bob's dialog"}
	brigade := group.New("sip:fire@mc.example", ann.ID, bob.ID)
	brigade.Prearranged, brigade.MaxDuration = true, time.Hour

	records, timers := policy.Restore(controlling.Snapshot{Group: brigade, Session: "sip:call7@mc.example", In: []controlling.Participant{ann, bob}})

	fmt.Println(records.Call)
	for _, leg := range records.Roster.Legs {
		fmt.Println(leg.User(), "is", leg.State())
	}
	for _, timer := range timers {
		fmt.Println("start", timer.Name, "for", timer.After)
	}
	// Output:
	// prearranged call, 2 in, 0 pending
	// sip:ann@mc.example is in
	// sip:bob@mc.example is in
	// start TNG3 for 1h0m0s
}

// Cat has lost coverage, and comes back by calling the address of the call itself. She is
// answered at once. brigadeCall has set up a call that ann and bob are still in.
func ExamplePolicy_Rejoin() {
	policy := controlling.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}
	records := brigadeCall(policy, "ann", "bob")
	cat := controlling.UserFacts{ID: "sip:cat@mc.example", Function: mcxtest.Participating, Clients: []pidf.ClientID{"urn:radio:3"}}

	msg := mcxtest.ParticipatingPeer().Invite(mcpttinfo.Prearranged, cat.ID, records.Group.ID).To(records.Call.Session()).Build(nil)
	invite, err := controlling.ReadInvite(msg, nil)
	if err != nil {
		log.Fatal(err)
	}
	result := policy.Rejoin(invite, controlling.GroupCallFacts{
		Records: records, SenderFacts: controlling.SenderFacts{Sender: cat}, Dialog: "cat's new dialog", Answer: mcxtest.Answer,
	})

	fmt.Println(result.Verdict.Status)
	for _, change := range result.Old {
		if c, ok := change.(controlling.CallChange); ok {
			fmt.Println("store:", c.Call)
		}
	}
	// Output:
	// 200 OK
	// store: prearranged call, 3 in, 0 pending
}

// Bob hangs up. That would leave ann alone, so the call ends for her too.
// brigadeCall has set up the call between the two.
func ExamplePolicy_Bye() {
	policy := controlling.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}
	records := brigadeCall(policy, "ann", "bob")
	records.Leg = records.Roster.Legs[1] // bob's

	bye, err := controlling.ReadBye(mcxtest.ParticipatingPeer().Request(sipmsg.BYE).InDialog().Build(nil), nil)
	if err != nil {
		log.Fatal(err)
	}
	result := policy.Bye(bye, controlling.DialogFacts{Records: records, Dialog: "bob's dialog"})

	fmt.Println(result.Verdict.Status)
	for _, request := range result.Send {
		fmt.Println(request.Method, "in", request.Dialog)
	}
	// Output:
	// 200 OK
	// BYE in ann's dialog
}

// A dispatcher takes cat out of a call, which goes on without her.
// brigadeCall has set up the call with three users in it.
func ExamplePolicy_Remove() {
	policy := controlling.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}
	records := brigadeCall(policy, "ann", "bob", "cat")
	records.Leg = records.Roster.Legs[2] // cat's

	result := policy.Remove(records)

	for _, change := range result.Old {
		if c, ok := change.(controlling.CallChange); ok {
			fmt.Println("store:", c.Call)
		}
	}
	for _, request := range result.Send {
		fmt.Println(request.Method, "in", request.Dialog)
	}
	// Output:
	// store: prearranged call, 2 in, 0 pending
	// BYE in cat's dialog
}

// Bob switches his radio to another group, and so is no longer affiliated to this one. He is
// taken out of its call. brigadeCall has set up the call with three users in it.
func ExamplePolicy_Deaffiliated() {
	policy := controlling.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}
	records := brigadeCall(policy, "ann", "bob", "cat")
	records.Leg = records.Roster.Legs[1]                 // bob's
	records.Roster.Affiliated = []controlling.UserFacts{ // those who remain
		{ID: "sip:ann@mc.example", Function: mcxtest.Participating},
		{ID: "sip:cat@mc.example", Function: mcxtest.Participating},
	}

	for _, request := range policy.Deaffiliated("sip:bob@mc.example", records).Send {
		fmt.Println(request.Method, "in", request.Dialog)
	}
	// Output: BYE in bob's dialog
}

// A call has lasted as long as its group allows, which the timer TNG3 measures. The timer of
// an earlier call does not end it.
func ExamplePolicy_Expired() {
	policy := controlling.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}
	ann := controlling.Participant{ID: "sip:ann@mc.example", Function: mcxtest.Participating, Dialog: "ann's dialog"}
	brigade := group.New("sip:fire@mc.example", ann.ID)
	brigade.MaxDuration = time.Hour
	_, earlier := policy.Restore(controlling.Snapshot{Group: brigade, Session: "sip:call6@mc.example"})
	records, timers := policy.Restore(controlling.Snapshot{Group: brigade, Session: "sip:call7@mc.example", In: []controlling.Participant{ann}})

	fmt.Println("the earlier one counts:", policy.Expired(earlier[0], records).Verdict.Allowed)
	for _, request := range policy.Expired(timers[0], records).Send {
		fmt.Println(request.Method, "in", request.Dialog)
	}
	// Output:
	// the earlier one counts: false
	// BYE in ann's dialog
}

// The server that carries the speech reports that nobody has talked for the group's HangTime,
// so the call ends. brigadeCall has set up the call.
func ExamplePolicy_Silence() {
	policy := controlling.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}
	result := policy.Silence(brigadeCall(policy, "ann", "bob"))

	for _, change := range result.Old {
		if c, ok := change.(controlling.CallChange); ok && c.Released {
			fmt.Println("delete", c.Call.Session())
		}
	}
	for _, request := range result.Send {
		fmt.Println(request.Method, "in", request.Dialog)
	}
	// Output:
	// delete sip:call7@mc.example
	// BYE in ann's dialog
	// BYE in bob's dialog
}

// brigadeCall returns the records of a prearranged call that these users are in, with their
// legs in that order. The group's members are ann, bob and cat, and its calls may last an hour.
func brigadeCall(policy controlling.Policy, names ...string) controlling.Records {
	brigade := group.New("sip:fire@mc.example", "sip:ann@mc.example", "sip:bob@mc.example", "sip:cat@mc.example")
	brigade.Prearranged, brigade.MaxDuration = true, time.Hour
	snapshot := controlling.Snapshot{Group: brigade, Session: "sip:call7@mc.example"}
	for _, user := range names {
		snapshot.In = append(snapshot.In, controlling.Participant{
			ID: mcxtest.ID(user), Function: mcxtest.Participating, Dialog: procedure.DialogID(user + "'s dialog"),
		})
	}
	records, _ := policy.Restore(snapshot)
	return records
}
