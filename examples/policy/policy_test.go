// Package policy_test shows a unit test of a policy, which needs no server.
package policy_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

func TestOnlyADispatcherOpensAMicrophone(t *testing.T) {
	ann, policy := mcxtest.NewRadio("ann"), decide.Policy{}
	call, err := decide.ReadCall(ann.PrivateCall(mcxtest.ID("bob")).With("Priv-Answer-Mode", "Auto").Build(t), ann.Hop)
	require.NoError(t, err)

	crew := policy.Originating(call, ann.OriginatingFacts(profile.PrivateCall))
	mcxtest.Refused(t, crew.Verdict, sipmsg.StatusForbidden, warning.ForceAutoAnswerNotAllowed) // a failure prints the trace
	dispatcher := policy.Originating(call, ann.OriginatingFacts(profile.PrivateCall, profile.ForceAutoAnswer))
	mcxtest.Allowed(t, dispatcher.Verdict)
}
