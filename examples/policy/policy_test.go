// Package policy_test shows a unit test of a policy: no SIP, no XML and no server.
package policy_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/warning"
)

func TestOnlyADispatcherOpensAMicrophone(t *testing.T) {
	call := &decide.Call{
		Info:       &mcpttinfo.Info{SessionType: mcpttinfo.Private},
		Targets:    []identity.URI{"sip:engine7@mc.example"},
		Codecs:     []decide.Codec{decide.AMRWB},
		AnswerMode: answermode.Request{Priv: answermode.Value{Mode: answermode.Automatic}},
	}
	with := func(rights ...profile.Right) decide.OriginatingResult {
		return decide.Policy{}.Originating(call, decide.OriginatingFacts{
			Caller:      decide.Binding{ID: "sip:caller@mc.example", PublicID: "sip:radio@ims.example"},
			Profile:     &profile.Profile{Rights: profile.Grant(rights...)},
			Controlling: "sip:private@mc.example",
		})
	}

	crew, dispatcher := with(profile.PrivateCall), with(profile.PrivateCall, profile.ForceAutoAnswer)
	assert.Equal(t, warning.ForceAutoAnswerNotAllowed, crew.Warning, crew)
	assert.True(t, dispatcher.Allowed, dispatcher) // a failure prints the trace
}
