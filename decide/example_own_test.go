package decide_test

import (
	"fmt"

	"github.com/mcx/mcx"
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
