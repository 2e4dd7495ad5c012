//go:build keyed

package decide_test

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/sipmsg"
)

func TestInvitation(t *testing.T) {
	type facts = decide.InvitationFacts
	overloaded := func(f *facts) { f.Overloaded = true }
	for name, c := range map[string]struct {
		kind   mcpttinfo.SessionType
		change func(*facts)
		want   string
	}{
		"a group call needs no right":        {mcpttinfo.Prearranged, func(f *facts) { f.Profile = nil }, "allowed"},
		"it needs an answer mode":            {mcpttinfo.Prearranged, func(f *facts) { f.Setting = "" }, "480/146"},
		"a chat needs none":                  {mcpttinfo.Chat, func(f *facts) { f.Setting = "" }, "allowed"},
		"an unbound member":                  {mcpttinfo.Chat, func(f *facts) { f.Callee = decide.Binding{} }, "404"},
		"overload":                           {mcpttinfo.Prearranged, overloaded, "500"},
		"listening":                          {mcpttinfo.AmbientSession, func(*facts) {}, "allowed"},
		"listening to a user in a call":      {mcpttinfo.AmbientSession, func(f *facts) { f.InCall = true }, "480"},
		"listening without private calls":    {mcpttinfo.AmbientSession, func(f *facts) { f.Profile = nil }, "403/127"},
		"a kind of call that nobody defines": {"broadcast", func(*facts) {}, "501"},
	} {
		call, f := incoming(c.kind), calleeFacts()
		call.Info.AmbientListening = mcpttinfo.RemoteInit
		c.change(&f)
		result := policy.Invitation(call, f)
		assert.Equal(t, c.want, outcome(result.Verdict), name)
		assert.Equal(t, c.want == "allowed", len(result.Send) == 1, name)
	}
}

func TestInvitationOnASession(t *testing.T) {
	idle := decide.IdleSession{Dialog: "d", SDP: offer("client", false), Tags: refer.Dialog{CallID: "c", LocalTag: "l", RemoteTag: "r"}, Answer: offer("media", false)}
	invite := func(kind mcpttinfo.SessionType, mode answermode.Mode, urgent bool) decide.InvitationResult {
		call, facts := incoming(kind), calleeFacts()
		facts.Idle = idle
		call.SDP, call.Info.Emergency, facts.Setting = offer("far", false), optional.Of(urgent), mode
		return policy.Invitation(call, facts)
	}
	for _, kind := range []mcpttinfo.SessionType{mcpttinfo.Prearranged, mcpttinfo.Private} {
		connected := invite(kind, answermode.Automatic, false)
		assert.Equal(t, decide.Connected, connected.Session, kind)
		assert.Empty(t, connected.Send)
		assert.Equal(t, idle.Answer, connected.Response.SDP)
		ended := policy.Bye(connected.State, nil, decide.ByeFacts{})
		assert.Equal(t, sipmsg.StatusOK, ended.Verdict.Status)
		assert.Empty(t, ended.Send, "the session outlives the call")

		ringing := invite(kind, answermode.Manual, false)
		assert.Equal(t, decide.ReInvited, ringing.Session, kind)
		assert.True(t, ringing.Send[0].InDialog)
		assert.Equal(t, idle.Dialog, ringing.Send[0].Dialog)

		urgent := invite(kind, answermode.Automatic, true)
		assert.Equal(t, decide.Replaced, urgent.Session, kind)
		assert.Equal(t, "c;to-tag=r;from-tag=l", urgent.Send[0].Header.Get("Replaces"))
	}
	assert.Equal(t, decide.OnDemand, invite(mcpttinfo.Chat, answermode.Automatic, false).Session)
}

func forwardingFacts(user, to identity.URI, condition profile.ForwardCondition) decide.InvitationFacts {
	facts := calleeFacts()
	facts.Private = focus
	facts.Callee.ID = user
	facts.Profile = &profile.Profile{
		Rights:     profile.Grant(profile.PrivateCallParticipation, profile.CallForwarding),
		Forwarding: profile.Forwarding{On: true, Target: to, Condition: condition, NoAnswerTimeout: optional.Of(9 * time.Second)},
	}
	return facts
}

func TestTNP1ForwardsOnlyACallThatStillRings(t *testing.T) {
	facts := forwardingFacts(bob, cat, profile.ForwardNoAnswer)
	ringing := policy.Invitation(incoming(mcpttinfo.Private), facts)
	assert.Equal(t, []procedure.OldChange{procedure.OldTimer{Name: decide.TNP1, After: 9 * time.Second}}, ringing.Old)
	var state decide.CallState
	require.NoError(t, json.Unmarshal(must(json.Marshal(ringing.State)), &state))

	expired := policy.NoAnswer(state, facts)
	require.True(t, expired.Due)
	assert.Equal(t, "480/175", outcome(expired.Verdict))
	require.Len(t, expired.Send, 2)
	assert.Equal(t, sipmsg.CANCEL, expired.Send[0].Method)
	assert.Equal(t, []identity.URI{ann}, expired.Send[1].Targets)
	assert.Equal(t, cat, (&decide.Relayed{Info: expired.Send[1].Info}).Target())
	assert.False(t, policy.NoAnswer(expired.State, facts).Due, "the caller gets one final response")

	answered := policy.InviteResponse(state, &decide.Response{Status: sipmsg.StatusOK}, decide.ResponseFacts{})
	assert.False(t, policy.NoAnswer(answered.State, facts).Due)
	assert.False(t, policy.NoAnswer(state, calleeFacts()).Due, "the user has stopped forwarding")
}

func TestTwoUsersWhoForwardToEachOther(t *testing.T) {
	other := map[identity.URI]identity.URI{bob: cat, cat: bob}
	call := &decide.Call{Info: &mcpttinfo.Info{SessionType: mcpttinfo.Private}, Targets: []identity.URI{bob}}
	var outcomes []string
	for range 10 {
		callee, info := call.Targets[0], *call.Info
		info.RequestURI, info.CallingUser = optional.Of(callee), optional.Of(ann)
		facts := forwardingFacts(callee, other[callee], profile.ForwardImmediate)
		facts.MaxImmediateForwardings = optional.Of[uint](3)
		result := policy.Invitation(&decide.IncomingCall{Focus: true, Info: &info}, facts)
		outcomes = append(outcomes, outcome(result.Verdict))
		if len(result.Send) == 0 {
			break
		}
		told := &decide.Relayed{Info: result.Send[0].Info}
		told.Info.SetAddress(mcpttinfo.ForwardingTarget, optional.Of(told.Target())) // as the controlling function does
		call = told.Call(offer("client", false), call)
	}
	assert.Equal(t, []string{"480/175", "480/175", "480/175", "403/174"}, outcomes)

	amnesiac := incoming(mcpttinfo.Private)
	amnesiac.Info.SetFlag(mcpttinfo.CallForwarding, true)
	assert.Equal(t, "403/174", outcome(policy.Invitation(amnesiac, forwardingFacts(bob, cat, profile.ForwardImmediate)).Verdict))
}

func TestTNP1IsOnlyForTheCalleesOwnNoAnswerSetting(t *testing.T) {
	ringing := policy.Invitation(incoming(mcpttinfo.Private), forwardingFacts(bob, cat, profile.ForwardNoAnswer)).State
	assert.False(t, policy.NoAnswer(ringing, forwardingFacts(dan, cat, profile.ForwardNoAnswer)).Due, "another user's facts")
	assert.False(t, policy.NoAnswer(ringing, forwardingFacts(bob, cat, profile.ForwardImmediate)).Due, "another condition")

	loggedOut := forwardingFacts("", cat, profile.ForwardNoAnswer)
	assert.True(t, policy.NoAnswer(ringing, loggedOut).Due)
	assert.Equal(t, "480/175", outcome(policy.Invitation(incoming(mcpttinfo.Private), loggedOut).Verdict), "it does not ring first")

	unnamed := incoming(mcpttinfo.Private)
	unnamed.Info.RequestURI = optional.Value[identity.URI]{}
	assert.Empty(t, policy.Invitation(unnamed, forwardingFacts(bob, cat, profile.ForwardImmediate)).Old)
	assert.Empty(t, policy.Invitation(incoming(mcpttinfo.FirstToAnswer), forwardingFacts(bob, cat, profile.ForwardNoAnswer)).Old)
}

func TestACallIsForwardedOnceForNoAnswer(t *testing.T) {
	facts := forwardingFacts(bob, cat, profile.ForwardNoAnswer)
	for list, want := range map[mcpttinfo.ForwardingList]string{mcpttinfo.ImmediateForwardings: "480/175", mcpttinfo.OtherForwardings: "403/174"} {
		call := incoming(mcpttinfo.Private)
		call.Info.AddForwarding(list, dan)
		expired := policy.NoAnswer(policy.Invitation(call, facts).State, facts)
		assert.Equal(t, want, outcome(expired.Verdict))
		assert.Equal(t, sipmsg.CANCEL, expired.Send[0].Method)
		assert.Equal(t, want == "480/175", len(expired.Send) == 2)
	}
}

func TestTheCalleeIsNamedAsTheCalledParty(t *testing.T) {
	for _, c := range []struct {
		kind       mcpttinfo.SessionType
		came, goes optional.Value[identity.URI]
	}{
		{kind: mcpttinfo.Private, goes: optional.Of(bob)},
		{kind: mcpttinfo.FirstToAnswer, goes: optional.Of(bob)},
		{kind: mcpttinfo.Private, came: optional.Of(cat), goes: optional.Of(cat)},
		{kind: mcpttinfo.Prearranged},
	} {
		call := incoming(c.kind)
		call.Info.CalledParty = c.came
		result := policy.Invitation(call, calleeFacts())
		require.Len(t, result.Send, 1)
		assert.Equal(t, c.goes, result.Send[0].Info.CalledParty, c)
		assert.Equal(t, c.came, call.Info.CalledParty, "the input is not changed")
	}
}
