package decide_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

func TestAlertPassesLimitsOnlyWithItsRight(t *testing.T) {
	const passes = "MESSAGE sip:focus, call-made"
	alert := decide.Distress{Alert: decide.Raised}.Message(fire)
	for _, c := range []struct {
		right, overloaded, strict bool
		want                      string
	}{
		{true, true, false, passes}, {true, true, true, "500"}, {false, true, false, "500"},
		{true, false, false, passes}, {true, false, true, "486/102"}, {false, false, false, "486/102"},
	} {
		facts := senderFacts()
		facts.Profile = &profile.Profile{Rights: profile.Rights{profile.ActivateEmergencyAlert: c.right}, MaxAffiliations: optional.Of[uint](1)}
		facts.Overloaded, facts.Sender.Groups = c.overloaded, identity.NewSet(rescue)
		assert.Equal(t, c.want, did(decide.Policy{PSI: psi, NoPriorityException: c.strict}.Alert(alert, facts)), c)
	}
	unrouted := senderFacts()
	unrouted.Controlling = ""
	assert.Equal(t, "404/141", did(policy.Alert(alert, unknownFacts())))
	assert.Equal(t, "404/142", did(policy.Alert(alert, unrouted)))
	assert.Equal(t, "501", outcome(policy.Alert(decide.Distress{Emergency: decide.Raised}.Message(fire), unknownFacts()).Verdict))
}

func TestAnAlertAffiliatesOnceItIsAccepted(t *testing.T) {
	facts := senderFacts()
	out := policy.Alert(decide.Distress{Alert: decide.Raised}.Message(fire), facts)
	for status, want := range map[sipmsg.Status]string{100: "", 200: "call-accepted", 403: "call-refused"} {
		answered := policy.Event(responseTo(out.Send[0], status), facts)
		if assert.Equal(t, want, did(answered)) && want != "" {
			assert.Equal(t, out.Events[0].Key, answered.Events[0].Key)
		}
	}
}

func TestABrokenPositionCostsNoAlert(t *testing.T) {
	radio := mcxtest.NewRadio("ann")
	alert, err := decide.ReadAlert(radio.Alert(fire).WithPart(sipmsg.TypeMCPTTLocation, "<location-info><Rep").Build(t), nil)
	require.NoError(t, err)
	result := policy.Alert(alert, senderFacts())
	require.Len(t, result.Send, 1)
	assert.Nil(t, result.Send[0].Location)
	assert.Contains(t, result.Verdict.String(), "left out")
}

func TestAMemberReadsANotice(t *testing.T) {
	position := mcxtest.Report(52, 13).Report
	for _, c := range []struct {
		sent  decide.Distress
		owner identity.URI
	}{
		{decide.Distress{Alert: decide.Raised, Position: position}, ann},
		{decide.Distress{Alert: decide.Cancelled, Owner: cat}, cat},
		{decide.Distress{Emergency: decide.Cancelled}, ""},
	} {
		alert := must(decide.ReadAlert(overWire(t)(c.sent.Message(bob).Encode(psi, nil)), nil))
		alert.Info.CallingUser, alert.Info.CallingGroup = optional.Of(ann), optional.Of(fire)
		facts := calleeFacts()
		facts.Overloaded = true
		assert.Equal(t, c.sent.Alert == decide.Raised, policy.DeliverAlert(alert, facts).Verdict.Allowed, "only a raise passes overload")

		facts.Overloaded = false
		notice := must(decide.ReadNotice(overWire(t)(policy.DeliverAlert(alert, facts).Send[0].Encode(nil)), nil))
		assert.Equal(t, []identity.URI{ann, fire, c.owner}, []identity.URI{notice.From, notice.Group, notice.Owner})
		assert.Equal(t, fmt.Sprint(c.sent.Alert, c.sent.Emergency), fmt.Sprint(notice.Alert, notice.Emergency))
		assert.Equal(t, c.sent.Position != nil, notice.Position != nil)
	}
	ordinary := readCall(t, invite(t, "", infoPart("private"), listPart(bob)))
	_, err := decide.ReadNotice(must(ordinary.Encode(psi, nil)), nil)
	assert.ErrorIs(t, err, decide.ErrOtherProcedure)
	urgent := overWire(t)(decide.Distress{Emergency: decide.Raised}.NewCall(ordinary).Encode(psi, nil))
	assert.Equal(t, "mcpttp.15", urgent.Header.Get("Resource-Priority"))
	assert.Equal(t, &decide.Notice{Emergency: decide.Raised}, must(decide.ReadNotice(urgent, nil)))
}
