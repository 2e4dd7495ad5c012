package decide_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

const (
	silence    = "<file:///dev/null>"
	mayRelease = "*;+g.3gpp.mcptt.ambient-listening-call-release"
)

func listen(t *testing.T, d mcxtest.Draft, facts decide.Facts) decide.Outcome {
	t.Helper()
	return policy.Call(must(decide.ReadCall(d.Build(t), nil)), facts)
}

func listenerFacts() decide.Facts {
	return senderFacts(append(everyRight, profile.RemoteAmbientListening, profile.LocalAmbientListening)...)
}

// Each fault is added to all those that are checked after it.
func TestOrderOfAmbientListening(t *testing.T) {
	d, facts := mcxtest.NewRadio("ann").Listen(bob, mcpttinfo.RemoteInit), listenerFacts()
	for _, c := range []struct {
		want  string
		spoil func()
	}{
		{"allowed", func() {}},
		{"488", func() { d = d.WithSDP("") }},
		{"403/144", func() { facts.Profile.CallList = profile.NewList(cat) }},
		{"403/107", func() { delete(facts.Profile.Rights, profile.PrivateCall) }},
		{"403/145", func() { d = d.WithTargets(bob, cat) }},
		{"404/142", func() { facts.Controlling = "" }},
		{"403/154", func() { delete(facts.Profile.Rights, profile.RemoteAmbientListening) }},
		{"403/150", func() { d = d.Emergency() }},
		{"404/141", func() { facts.Sender = decide.Client{} }},
		{"500", func() { facts.Overloaded = true }},
	} {
		c.spoil()
		assert.Equal(t, c.want, outcome(listen(t, d, facts).Verdict))
	}
}

func TestNothingElseAllowsListening(t *testing.T) {
	d, facts := mcxtest.NewRadio("ann").Listen(bob, mcpttinfo.RemoteInit), listenerFacts()
	facts.Profile.CallList = profile.NewList(cat)
	facts = withPermits(facts, decide.Permit{Service: mcpttinfo.Transfer, User: ann, Target: bob, Expires: now.AddDate(1, 0, 0)})
	assert.Equal(t, "403/144", outcome(listen(t, d.WithInfo(func(i *mcpttinfo.Info) { i.SetFlag(mcpttinfo.CallTransfer, true) }), facts).Verdict))

	facts = listenerFacts()
	for _, kind := range []mcpttinfo.AmbientListening{"", "both"} {
		assert.Equal(t, "403/150", outcome(listen(t, mcxtest.NewRadio("ann").Listen(bob, kind), facts).Verdict))
	}
	facts.Profile.Disabled = true
	assert.Equal(t, "403/154", outcome(listen(t, d, facts).Verdict))
}

func TestOnlyAUserWhoIsHeardSendsAPosition(t *testing.T) {
	for kind, want := range map[mcpttinfo.AmbientListening]bool{mcpttinfo.LocalInit: true, mcpttinfo.RemoteInit: false} {
		d := mcxtest.NewRadio("ann").Listen(bob, kind).WithSDP(offer("client", true)).WithLocation(mcxtest.Report(1, 2))
		assert.Equal(t, want, listen(t, d, listenerFacts()).Send[0].Location != nil, kind)
	}
}

func TestAmbientHeadersComeOnlyFromTheControllingFunction(t *testing.T) {
	withHeaders := func(d mcxtest.Draft) mcxtest.Draft {
		return d.With("Alert-Info", silence).With("Feature-Caps", mayRelease)
	}
	headers := func(h sipmsg.Header) string { return h.Get("Alert-Info") + h.Get("Feature-Caps") }
	radio, peer := mcxtest.NewRadio("ann"), mcxtest.ControllingPeer()

	started := listen(t, withHeaders(radio.Listen(bob, mcpttinfo.RemoteInit)).With("Answer-Mode", "Manual"), listenerFacts())
	assert.Empty(t, headers(started.Send[0].Header)+started.Send[0].Header.Get("Answer-Mode"))

	msg := withHeaders(peer.Invite(mcpttinfo.AmbientSession, ann, bob)).With("Priv-Answer-Mode", "Manual").
		WithInfo(func(i *mcpttinfo.Info) { i.AmbientListening = mcpttinfo.RemoteInit }).Build(t)
	facts := forwardingFacts(bob, cat, profile.ForwardImmediate)
	facts.Clients[0].AnswerMode, facts.Profile.IncomingList = answermode.Manual, profile.NewList(dan)
	invited := policy.Invitation(must(decide.ReadInvitation(msg, nil)), facts)
	mcxtest.Allowed(t, invited.Verdict)
	assert.Equal(t, silence+mayRelease, headers(invited.Send[0].Header))
	assert.Equal(t, "Auto", invited.Send[0].Header.Get("Priv-Answer-Mode"))
	assert.Equal(t, sipmsg.StatusSessionProgress, invited.Provisional.Status)
	assert.Empty(t, invited.Timers, "no TNP1")

	for _, status := range []sipmsg.Status{180, 183, 200, 486} {
		response := must(decide.ReadResponse(withHeaders(peer.Respond(msg, status)).Build(t), nil))
		relayed := func(call decide.Outcome) string {
			out, _ := policy.InviteResponse((&exchange{t, nil, stateIn(call)}).state(), response, decide.ResponseFacts{})
			return headers(relay(out).Header)
		}
		assert.Equal(t, silence+mayRelease, relayed(started), "the controlling function's %d", status)
		assert.Empty(t, relayed(invited), "the client's %d", status)
	}
}

func TestTheListenerLearnsWhyTheCallEnded(t *testing.T) {
	started := listen(t, mcxtest.NewRadio("ann").Listen(bob, mcpttinfo.RemoteInit), listenerFacts())
	e := &exchange{t, nil, stateIn(started)}
	e.response(200, "")
	for _, reason := range []string{
		"administrator-action", "private-call-expiry", "call-request-for-listened-to-client", "call-request-initiated-by-listened-to-client",
	} {
		bye := must(decide.ReadBye(request(t, sipmsg.BYE, "", infoPart("", element("anyExt", element("release-reason", reason)))), nil))
		sent := policy.Bye(bye, e.in("server", unknownFacts())).Send
		require.Len(t, sent, 1)
		assert.Equal(t, []string{reason}, naiveTexts(t, must(sent[0].Encode(nil)), "release-reason"))
	}
}
