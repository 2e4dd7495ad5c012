//go:build keyed

package decide_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

func answeredCall(e *exchange) decide.CallState {
	return e.response(200, "", sdpPart(offer("far", false))).State
}

func reInvite(t *testing.T, d decide.Distress) *decide.PriorityChange {
	t.Helper()
	msg := must(d.InCall(offer("client", false)).Encode(focus, nil))
	msg.Header.Add("To", "<sip:focus@mc.example>;tag=1")
	return must(decide.ReadPriorityChange(overWire(t)(msg, nil), nil))
}

func TestPriorityChangeAtBothFunctions(t *testing.T) {
	position := mcxtest.Report(52, 13).Report
	for name, e := range map[string]*exchange{
		"private": onDemand(t, "private"), "group": onDemand(t, "prearranged"), "callee": onDemand(t, "terminating"),
		"private on a session": byRefer(t, "private"), "chat on a session": byRefer(t, "chat"),
	} {
		raise := reInvite(t, decide.Distress{Emergency: decide.Raised, Alert: decide.Raised, Position: position})
		facts := decide.PriorityChangeFacts{Sender: callerFacts().Caller, Controlling: focus, Target: fire}
		if name == "callee" {
			facts.Sender = calleeFacts().Callee
		}
		assert.Equal(t, "491", outcome(policy.PriorityChange(e.state(), raise, facts).Verdict), name)

		state := answeredCall(e)
		up := policy.PriorityChange(state, raise, facts).Send
		require.Len(t, up, 1, name)
		assert.True(t, up[0].InDialog)
		assert.Equal(t, focus, up[0].URI)
		assert.Equal(t, optional.Of(facts.Sender.ID), up[0].Info.CallingUser)
		assert.Equal(t, "mcpttp.15", up[0].Header.Get("Resource-Priority"))
		assert.NotNil(t, up[0].Location)

		down := policy.IncomingPriorityChange(state, reInvite(t, decide.Distress{Emergency: decide.Cancelled})).Send
		require.Len(t, down, 1, name)
		assert.Equal(t, facts.Sender.ID, down[0].Recipient.ID)
		assert.Equal(t, optional.Of(false), down[0].Info.Emergency)
		assert.Equal(t, "mcpttp.0", down[0].Header.Get("Resource-Priority"))

		facts.Overloaded = true
		assert.Equal(t, "500", outcome(policy.PriorityChange(state, raise, facts).Verdict), name)
		facts.Profile = callerFacts(everyRight...).Profile
		assert.Equal(t, "allowed", outcome(policy.PriorityChange(state, raise, facts).Verdict), name)
		assert.Equal(t, "500", outcome(decide.Policy{NoPriorityException: true}.PriorityChange(state, raise, facts).Verdict), name)
		facts.Sender.ID = cat
		assert.Equal(t, "404/141", outcome(policy.PriorityChange(state, raise, facts).Verdict), name)
	}
	assert.Equal(t, "481", outcome(policy.IncomingPriorityChange(decide.CallState{}, reInvite(t, decide.Distress{ImminentPeril: decide.Raised})).Verdict))
}

func TestPassBack(t *testing.T) {
	e := onDemand(t, "private")
	refusal := e.read(403, "Warning: 399 cf \"120 not affiliated\"\n", infoPart("", element("emergency-ind", false)))
	reply := overWire(t)(policy.PassBack(refusal, decide.Recipient{ID: ann, Client: true}).Reply(e.request, nil))
	mcxtest.Replied(t, reply, sipmsg.StatusForbidden, warning.NotAffiliated)
	assert.Equal(t, decide.Cancelled, must(decide.ReadNotice(reply, nil)).Emergency)
}

func TestByeGoesOnWhateverItsBody(t *testing.T) {
	state := answeredCall(onDemand(t, "prearranged"))
	broken := must(decide.ReadBye(request(t, sipmsg.BYE, "", partOf(sipmsg.TypeMCPTTInfo, "<")), nil))
	for want, facts := range map[identity.URI]decide.ByeFacts{focus: {FromClient: true, Controlling: focus}, annRadio: {}} {
		sent := policy.Bye(state, broken, facts).Send
		require.Len(t, sent, 1)
		assert.Equal(t, want, sent[0].URI)
		assert.True(t, sent[0].InDialog)
	}
	assert.Equal(t, "481", outcome(policy.Bye(decide.CallState{}, nil, decide.ByeFacts{}).Verdict))

	released := must(decide.ReadBye(request(t, sipmsg.BYE, "", infoPart("", "<anyExt>"+element("release-reason", "private-call-expiry")+"</anyExt>")), nil))
	assert.Contains(t, text(t, must(policy.Bye(state, released, decide.ByeFacts{}).Send[0].Encode(nil))), "private-call-expiry")
}

func TestLeaveByRefer(t *testing.T) {
	msg := overWire(t)((&decide.Leave{Call: mapped, Refer: decide.Refer{Subscription: refer.Declined}}).Encode(psi, nil))
	assert.Equal(t, decide.ForLeavingByRefer, must(decide.Classify(msg, nil)))
	leave := must(decide.ReadLeave(msg, nil))
	assert.Equal(t, mapped, leave.Call)

	result := policy.Leave(leave, decide.LeaveFacts{Sender: callerFacts().Caller, Session: callerFacts().Session, Controlling: focus})
	assert.Equal(t, "false", result.Verdict.Header.Get("Refer-Sub"))
	assert.False(t, result.NotifyOwed)
	require.Len(t, result.Send, 1)
	assert.Equal(t, sipmsg.BYE, result.Send[0].Method)

	assert.Equal(t, "481", outcome(policy.Leave(leave, decide.LeaveFacts{Sender: callerFacts().Caller, Session: callerFacts().Session}).Verdict), "another user's call")
	assert.Equal(t, "404", outcome(policy.Leave(leave, decide.LeaveFacts{Sender: callerFacts().Caller, Controlling: focus}).Verdict), "no session")
	assert.Equal(t, "403/141", outcome(policy.Leave(leave, decide.LeaveFacts{Controlling: focus}).Verdict))
	_, err := decide.ReadLeave(referTo(t, "", entry(bob, "", infoPart("private"))), nil)
	assert.ErrorIs(t, err, decide.ErrOtherProcedure)
}
