package decide_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/warning"
)

func TestInvitation(t *testing.T) {
	type facts = decide.Facts
	overloaded := func(f *facts) { f.Overloaded = true }
	for name, c := range map[string]struct {
		kind   mcpttinfo.SessionType
		change func(*facts)
		want   string
	}{
		"a group call needs no right":        {mcpttinfo.Prearranged, func(f *facts) { f.Profile = nil }, "allowed"},
		"it needs an answer mode":            {mcpttinfo.Prearranged, func(f *facts) { f.Clients[0].AnswerMode = "" }, "480/146"},
		"a chat needs none":                  {mcpttinfo.Chat, func(f *facts) { f.Clients[0].AnswerMode = "" }, "allowed"},
		"an unbound member":                  {mcpttinfo.Chat, func(f *facts) { f.Clients[0].Binding = decide.Binding{} }, "404"},
		"overload":                           {mcpttinfo.Prearranged, overloaded, "500"},
		"listening":                          {mcpttinfo.AmbientSession, func(*facts) {}, "allowed"},
		"listening to a user in a call":      {mcpttinfo.AmbientSession, func(f *facts) { f.Unstored.GroupCalls = 1 }, "480"},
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

func forwardingFacts(user, to identity.URI, condition profile.ForwardCondition) decide.Facts {
	facts := calleeFacts()
	facts.Controlling = focus
	if facts.Clients[0].ID = user; user == "" {
		facts.Clients = nil
	}
	facts.Profile = &profile.Profile{
		Rights:     profile.Grant(profile.PrivateCallParticipation, profile.CallForwarding),
		Forwarding: profile.Forwarding{On: true, Target: to, Condition: condition, NoAnswerTimeout: optional.Of(9 * time.Second)},
	}
	return facts
}

func TestTNP1(t *testing.T) {
	const forwarded = "480 in a, CANCEL a/0, MESSAGE sip:focus"
	all := scenes{}
	for name, c := range map[string]struct {
		meanwhile func(*server)
		want      string
	}{
		"the call still rings":         {func(s *server) { s.respond("a/0", 180) }, forwarded},
		"the user has logged out":      {func(s *server) { s.facts.Clients = nil }, forwarded},
		"it is answered":               {func(s *server) { s.respond("a/0", 200); assert.Empty(s, s.Timers) }, ""},
		"it is cancelled":              {func(s *server) { s.happens("a", procedure.Cancelled); assert.Empty(s, s.Timers) }, ""},
		"the user stops forwarding":    {func(s *server) { s.facts = calleeFacts() }, ""},
		"another condition":            {func(s *server) { s.facts = forwardingFacts(bob, cat, profile.ForwardImmediate) }, ""},
		"the facts are another user's": {func(s *server) { s.facts = forwardingFacts(dan, cat, profile.ForwardNoAnswer) }, ""},
	} {
		all[name] = func(s *server) {
			s.facts = forwardingFacts(bob, cat, profile.ForwardNoAnswer)
			assert.Equal(s, "timer [name=TNP1 seconds=9]", s.ring("a", mcpttinfo.Private).Notes[1].String())
			c.meanwhile(s)
			s.does("", s.wait(8*time.Second))
			if out := s.does(c.want, s.wait(time.Second)); c.want != "" {
				assert.Equal(s, []warning.Code{warning.CallForwarded}, warning.Find(out.Answers[0].Header, mcx.MCPTT))
				assert.Equal(s, []identity.URI{ann, cat}, append(out.Send[1].Targets, (&decide.Relayed{Info: out.Send[1].Info}).Target()))
				assert.Zero(s, s.Len())
			}
			s.does("", s.happens("a", procedure.Expired), "the caller gets one final response")
		}
	}
	for list, want := range map[mcpttinfo.ForwardingList]string{
		mcpttinfo.ImmediateForwardings: "480 in a, CANCEL a/0, CANCEL a/1, MESSAGE sip:focus", mcpttinfo.OtherForwardings: "403 in a, CANCEL a/0, CANCEL a/1",
	} {
		all["after "+fmt.Sprint(list)] = func(s *server) {
			s.facts = forwardingFacts(bob, cat, profile.ForwardNoAnswer)
			s.addVan()
			call := incoming(mcpttinfo.Private)
			call.Info.AddForwarding(list, dan)
			s.in("a", "a", func(f decide.Facts) decide.Outcome { return policy.Invitation(call, f) })
			s.does(want, s.wait(time.Minute))
		}
	}
	all.run(t)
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

func TestWhenTNP1DoesNotStart(t *testing.T) {
	assert.Equal(t, "480/175, MESSAGE sip:focus", did(policy.Invitation(incoming(mcpttinfo.Private), forwardingFacts("", cat, profile.ForwardNoAnswer))), "logged out")
	unnamed := incoming(mcpttinfo.Private)
	unnamed.Info.RequestURI = optional.Value[identity.URI]{}
	assert.Empty(t, policy.Invitation(unnamed, forwardingFacts(bob, cat, profile.ForwardImmediate)).Timers)
	assert.Empty(t, policy.Invitation(incoming(mcpttinfo.FirstToAnswer), forwardingFacts(bob, cat, profile.ForwardNoAnswer)).Timers)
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
