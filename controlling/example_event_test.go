package controlling_test

import (
	"fmt"

	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/procedure"
)

// A dispatcher ends a running call for everyone.
func ExamplePolicy_Release() {
	policy := controlling.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}
	ann := controlling.Participant{ID: "sip:ann@mc.example", Function: mcxtest.Participating, Dialog: "ann's dialog"}
	bob := controlling.Participant{ID: "sip:bob@mc.example", Function: mcxtest.Participating, Dialog: "bob's dialog"}
	records, _ := policy.Restore(controlling.Snapshot{
		Group: group.New("sip:fire@mc.example", ann.ID, bob.ID), Session: "sip:call7@mc.example", In: []controlling.Participant{ann, bob},
	})

	for _, request := range policy.Release(records, "").Send {
		fmt.Println(request.Method, "in", request.Dialog)
	}
	// Output:
	// BYE in ann's dialog
	// BYE in bob's dialog
}

// Bob affiliates while the group is in ann's emergency and has no call. He is told of it.
func ExamplePolicy_Affiliated() {
	policy := controlling.Policy{Policy: procedure.Policy{PSI: mcxtest.Controlling}}
	ann, bob := mcxtest.ID("ann"), controlling.UserFacts{ID: mcxtest.ID("bob"), Function: mcxtest.Participating}
	records, _ := policy.Restore(controlling.Snapshot{Group: group.New("sip:fire@mc.example", ann, bob.ID), Emergency: []identity.URI{ann}})

	for _, request := range policy.Affiliated(bob, records).Send {
		fmt.Println(request.Method, "for", request.Info.RequestURI, "emergency:", request.Info.Emergency)
	}
	// Output: MESSAGE for sip:bob@mc.example emergency: true
}
