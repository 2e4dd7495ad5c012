package decide_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/sipmsg"
)

// forged is all that a user could write to make a console believe in an emergency, or in its end.
var forged = element("emergency-ind", false) + element("alert-ind", false) + element("imminentperil-ind", true) + element("mc-org", "Fire") +
	element("originated-by", cat) + element("alert-ind-rcvd", true) +
	element("anyExt", element("emergency-ind-rcvd", true)+element("adhoc-alert-ind", true)+element("adhoc-emergency-ind", true))

func TestARelayedMessageSaysNothingOfAnEmergency(t *testing.T) {
	info := infoPart("", element("mcptt-request-uri", bob), forged, element("anyExt", element("response-type", "private-call-call-back-response")))
	msg := request(t, sipmsg.MESSAGE, "", info, listPart(bob))
	relayed := must(decide.ReadRelayed(msg, nil))
	for _, out := range []decide.Outcome{
		policy.Relayed(relayed, senderFacts()),
		policy.DeliverRelayed(relayed, calleeFacts()),
	} {
		require.Len(t, out.Send, 1)
		assert.NotRegexp(t, "-ind|mc-org|originated-by", text(t, must(out.Send[0].Encode(nil))))
	}
	_, err := decide.ReadAlert(msg, nil)
	assert.ErrorIs(t, err, decide.ErrOtherProcedure)
	_, err = decide.ReadNotice(msg, nil)
	assert.ErrorIs(t, err, decide.ErrOtherProcedure, "nor does a client believe another server's")
}

func TestAnInviteCancelsNoAlert(t *testing.T) {
	cancels := element("alert-ind", false) + element("originated-by", cat)
	_, err := decide.ReadNotice(invite(t, "", infoPart("prearranged", cancels)), nil)
	assert.ErrorIs(t, err, decide.ErrOtherProcedure)

	notice := must(decide.ReadNotice(invite(t, "", infoPart("prearranged", element("imminentperil-ind", true), cancels)), nil))
	assert.Equal(t, &decide.Notice{ImminentPeril: decide.Raised}, notice)
}

func TestAnAdHocAlertIsNoOtherProcedure(t *testing.T) {
	adHoc := func(raised bool) string { return element("anyExt", element("adhoc-alert-ind", raised)) }
	for _, info := range []string{adHoc(true), adHoc(false), element("alert-ind", false) + adHoc(true)} {
		msg := request(t, sipmsg.MESSAGE, "", infoPart("", info), reportPart("here"))
		assert.Equal(t, decide.ForUnknown, must(decide.Classify(msg, nil)), info)
		_, err := positioning.ReadPositionReport(msg, nil)
		assert.ErrorIs(t, err, decide.ErrOtherProcedure, info)
		_, err = decide.ReadAlert(msg, nil)
		assert.ErrorIs(t, err, decide.ErrOtherProcedure, info)
	}
	everyIndicator := request(t, sipmsg.MESSAGE, "", infoPart("", element("alert-ind", true), adHoc(false)))
	assert.Equal(t, decide.ForEmergencyAlert, must(decide.Classify(everyIndicator, nil)))
}

func TestOnlyAPrivateCallCanClaimAPermit(t *testing.T) {
	claim := element("anyExt", element("call-forwarding-ind", true))
	facts := withPermits(senderFacts(everyRight...), decide.Permit{Service: mcpttinfo.Forward, User: ann, Target: bob, Expires: now.AddDate(0, 0, 1)})
	for _, msg := range []*sipmsg.Message{
		invite(t, "", infoPart("first-to-answer", claim), listPart(bob)),
		referTo(t, "", entry(fire, "", infoPart("chat", claim))),
	} {
		v := policy.Call(readCall(t, msg), facts).Verdict
		assert.Equal(t, "403/173", outcome(v))
		assert.Empty(t, v.Header.Get("Contact"), "nothing is left of the REFER's 200")
	}
}
