package decide_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

func reInvite(t *testing.T, d decide.Distress) *decide.ReInvite {
	t.Helper()
	msg := must(d.InCall(offer("client", false)).Encode(focus, nil))
	msg.Header.Add("To", "<sip:focus@mc.example>;tag=1")
	return must(decide.ReadReInvite(overWire(t)(msg, nil), nil))
}

func TestPriorityChangeAtBothFunctions(t *testing.T) {
	position := mcxtest.Report(52, 13).Report
	for name, e := range map[string]*exchange{
		"private": onDemand(t, "private"), "group": onDemand(t, "prearranged"), "callee": onDemand(t, "terminating"),
		"private on a session": byRefer(t, "private"), "chat on a session": byRefer(t, "chat"),
	} {
		raise := reInvite(t, decide.Distress{Emergency: decide.Raised, Alert: decide.Raised, Position: position})
		facts := senderFacts()
		if name == "callee" {
			facts.Sender = calleeFacts().Clients[0]
		}
		assert.Equal(t, "491", did(policy.ReInvite(raise, e.in("client", facts))), name)

		e.response(200, "")
		facts = e.in("client", facts)
		up := policy.ReInvite(raise, facts).Send
		require.Len(t, up, 1, name)
		assert.True(t, up[0].InDialog)
		assert.Equal(t, focus, up[0].URI)
		assert.Equal(t, optional.Of(facts.Sender.ID), up[0].Info.CallingUser)
		assert.Equal(t, "mcpttp.15", up[0].Header.Get("Resource-Priority"))
		assert.NotNil(t, up[0].Location)

		down := policy.ReInvite(reInvite(t, decide.Distress{Emergency: decide.Cancelled}), e.in("server", unknownFacts())).Send
		require.Len(t, down, 1, name)
		assert.Equal(t, facts.Sender.ID, down[0].Recipient.ID)
		assert.Equal(t, optional.Of(false), down[0].Info.Emergency)
		assert.Equal(t, "mcpttp.0", down[0].Header.Get("Resource-Priority"))

		facts.Overloaded = true
		assert.Equal(t, "500", outcome(policy.ReInvite(raise, facts).Verdict), name)
		facts.Profile = callerFacts(everyRight...).Profile
		assert.Equal(t, "allowed", outcome(policy.ReInvite(raise, facts).Verdict), name)
		assert.Equal(t, "500", outcome(decide.Policy{NoPriorityException: true}.ReInvite(raise, facts).Verdict), name)
		facts.Sender.ID = cat
		assert.Equal(t, "404/141", outcome(policy.ReInvite(raise, facts).Verdict), name)
	}
	assert.Equal(t, "481", outcome(policy.ReInvite(reInvite(t, decide.Distress{ImminentPeril: decide.Raised}), unknownFacts()).Verdict))
}

func TestPassBack(t *testing.T) {
	e := onDemand(t, "private")
	refusal := e.read(403, "Warning: 399 cf \"120 not affiliated\"\n", infoPart("", element("emergency-ind", false)))
	reply := overWire(t)(procedure.As200.Reply(procedure.Policy(policy), refusal, decide.Recipient{ID: ann, Client: true}).Reply(e.request, nil))
	mcxtest.Replied(t, reply, sipmsg.StatusForbidden, warning.NotAffiliated)
	assert.Equal(t, decide.Cancelled, must(decide.ReadNotice(reply, nil)).Emergency)
}

func TestByeGoesOnWhateverItsBody(t *testing.T) {
	e := onDemand(t, "prearranged")
	e.response(200, "")
	broken := must(decide.ReadBye(request(t, sipmsg.BYE, "", partOf(sipmsg.TypeMCPTTInfo, "<")), nil))
	for want, dialog := range map[identity.URI]procedure.DialogID{focus: "client", annRadio: "server"} {
		sent := policy.Bye(broken, e.in(dialog, unknownFacts())).Send
		require.Len(t, sent, 1)
		assert.Equal(t, want, sent[0].URI)
		assert.True(t, sent[0].InDialog)
	}

	released := must(decide.ReadBye(request(t, sipmsg.BYE, "", infoPart("", "<anyExt>"+element("release-reason", "private-call-expiry")+"</anyExt>")), nil))
	assert.Contains(t, text(t, must(policy.Bye(released, e.in("server", unknownFacts())).Send[0].Encode(nil))), "private-call-expiry")
}

func TestLeaveByRefer(t *testing.T) {
	msg := overWire(t)((&decide.Leave{Call: mapped, Refer: decide.Refer{Subscription: refer.Declined}}).Encode(psi, nil))
	assert.Equal(t, decide.ForLeavingByRefer, must(decide.Classify(msg, nil)))
	leave := must(decide.ReadLeave(msg, nil))
	assert.Equal(t, mapped, leave.Call)

	facts := senderFacts()
	assert.Equal(t, "481", did(policy.Leave(leave, facts)), "another user's call")
	facts.Unstored.Leavable = identity.NewSet(mapped)
	assert.Equal(t, "200, BYE sip:session-1", did(policy.Leave(leave, facts)))
	assert.Equal(t, "false", policy.Leave(leave, facts).Verdict.Header.Get("Refer-Sub"))
	facts.Unstored.Session = decide.Session{}
	assert.Equal(t, "404", did(policy.Leave(leave, facts)), "no session")
	assert.Equal(t, "403/141", did(policy.Leave(leave, unknownFacts())))
	_, err := decide.ReadLeave(referTo(t, "", entry(bob, "", infoPart("private"))), nil)
	assert.ErrorIs(t, err, decide.ErrOtherProcedure)
}

func TestReadersWithinACallTakeOnlyTheirOwn(t *testing.T) {
	failure := func(_ any, err error) string { return outcome(policy.Refusal(err)) }
	outside, broken := invite(t, ""), invite(t, "", infoPart("", "<open>"))
	assert.Equal(t, []string{"501", "501", "501", "501", "501", "400"}, []string{
		failure(decide.ReadBye(outside, nil)), failure(decide.ReadLeave(outside, nil)), failure(decide.ReadLeave(referTo(t, ""), nil)),
		failure(decide.ReadAlert(outside, nil)), failure(decide.ReadReInvite(outside, nil)), failure(decide.ReadReInvite(broken, nil)),
	})
	_, noOffer := new(decide.ReInvite).Encode(focus, nil)
	_, noCall := new(decide.Leave).Encode(psi, nil)
	_, noGroup := new(decide.Alert).Encode(psi, nil)
	assert.NotContains(t, []error{noOffer, noCall, noGroup}, nil)
}
