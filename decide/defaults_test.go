package decide_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

func groupInfo(kind string, elements ...string) part {
	return infoPart(kind, append(elements, element("mcptt-request-uri", fire))...)
}

func TestAReferNeedsASession(t *testing.T) {
	facts := callerFacts()
	facts.Session = decide.Session{}
	assert.Equal(t, "404", outcome(originate(referTo(t, "", entry(fire, "", infoPart("chat"))), nil, facts).Verdict))
}

func TestAUserHasALimitOfCalls(t *testing.T) {
	facts, ordinary := callerFacts(profile.EmergencyGroupCall), invite(t, "", groupInfo("chat"))
	facts.Calls = 63
	assert.True(t, originate(ordinary, nil, facts).Allowed)
	facts.Calls = 64
	assert.Equal(t, "486", outcome(originate(ordinary, nil, facts).Verdict))
	assert.True(t, decide.Policy{MaxCalls: 65}.Originating(readCall(t, ordinary), facts).Allowed)
	assert.True(t, originate(invite(t, "", groupInfo("chat", emergency)), nil, facts).Allowed)
	assert.Equal(t, "486", outcome(originate(invite(t, "", groupInfo("chat", element("imminentperil-ind", true))), nil, facts).Verdict), "with no right")
}

func TestARequestThatAffiliatesNamesItsClient(t *testing.T) {
	facts := callerFacts(profile.EmergencyGroupCall)
	facts.Client = "urn:uuid:7"
	for _, msg := range []*sipmsg.Message{
		invite(t, "", groupInfo("chat")),
		invite(t, "", groupInfo("prearranged", element("mcptt-client-id", ""))),
		referTo(t, "", entry(fire, "", infoPart("prearranged", emergency))),
	} {
		v := allow(t, msg, facts)
		assert.Equal(t, fire, v.Affiliate)
		assert.Equal(t, optional.Of("urn:uuid:7"), v.Invite.Info.ClientID)
	}
	assert.Empty(t, allow(t, referTo(t, "", entry(fire, "", infoPart("prearranged"))), facts).Affiliate)

	alert := must(decide.ReadAlert(request(t, sipmsg.MESSAGE, "", groupInfo("", element("alert-ind", true))), nil))
	sender := senderFacts()
	sender.Sender.ClientID, sender.Clients = facts.Client, []decide.Client{{ClientID: "other", Groups: identity.NewSet(fire)}}
	v := policy.Alert(alert, sender)
	assert.Equal(t, "MESSAGE sip:focus, call-made", did(v), "the affiliation of the user's other radio is not this one's")
	assert.Equal(t, optional.Of("urn:uuid:7"), v.Send[0].Info.ClientID)
}

func TestAStoredPositionAges(t *testing.T) {
	facts := callerFacts(profile.LocationWhenTalking)
	facts.LastLocation = must(location.Parse([]byte(reportXML("stored"))))
	call := readCall(t, invite(t, "", groupInfo("chat")))
	call.ImplicitFloor = true
	for at, goesOn := range map[time.Time]bool{now.Add(-5 * time.Minute): true, now.Add(-5*time.Minute - time.Second): false, {}: false} {
		facts.LastLocationAt = at
		assert.Equal(t, goesOn, policy.Originating(call, facts).Invite.Location != nil, at)
	}
}

func TestAMessageGoesToEachClientOfAUserWhoIsNotDisabled(t *testing.T) {
	alert := must(decide.ReadAlert(request(t, sipmsg.MESSAGE, "", infoPart("", element("mcptt-request-uri", bob), element("alert-ind", true))), nil))
	facts := calleeFacts()
	unfit := []decide.Client{{Binding: decide.Binding{ID: bob, PublicID: "sip:lost@ims.example", Expires: now}}, {Binding: decide.Binding{ID: cat, PublicID: "sip:cat@ims.example"}}}
	for i := range unfit {
		facts.Clients = unfit[i:]
		assert.Equal(t, "404", did(policy.DeliverAlert(alert, facts)))
	}
	facts.Clients = slices.Concat(unfit, calleeFacts().Clients, unfit, []decide.Client{{Binding: decide.Binding{ID: bob, PublicID: bobVan}}})
	assert.Equal(t, "MESSAGE sip:radio2, MESSAGE sip:van", did(policy.DeliverAlert(alert, facts)))

	facts.Profile = &profile.Profile{Disabled: true}
	assert.Equal(t, "404", outcome(policy.DeliverAlert(alert, facts).Verdict))
}

func TestADisabledUserIsNotInvited(t *testing.T) {
	call := incoming("prearranged")
	facts := calleeFacts()
	assert.True(t, policy.Invitation(call, facts).Verdict.Allowed)
	facts.Profile.Disabled, facts.AnswerMode = true, answermode.Manual
	assert.Equal(t, "404", outcome(policy.Invitation(call, facts).Verdict))
}

func TestOnlyACallerWhoMayCallIsForwarded(t *testing.T) {
	call := incoming("private")
	facts := calleeFacts()
	facts.Controlling = focus
	facts.Profile = &profile.Profile{
		Rights:     profile.Grant(profile.CallForwarding, profile.PrivateCallParticipation),
		Forwarding: profile.Forwarding{On: true, Target: cat, Condition: profile.ForwardImmediate},
	}
	assert.Equal(t, "480/175", outcome(policy.Invitation(call, facts).Verdict))
	facts.Profile.IncomingList = profile.NewList(cat)
	refused := policy.Invitation(call, facts)
	assert.Equal(t, "403/159", outcome(refused.Verdict))
	assert.Empty(t, refused.Send)
}

func TestAConditionalRightCountsWhileItsConditionHolds(t *testing.T) {
	const validity = `<cp:conditions><cp:validity><cp:from>2020-01-01T00:00:00Z</cp:from><cp:until>2021-01-01T00:00:00Z</cp:until></cp:validity></cp:conditions>`
	facts, msg := callerFacts(), invite(t, "", infoPart("private"), listPart(bob))
	facts.Profile = must(profile.Parse([]byte(strings.Replace(string(mcxtest.ProfileDocument(profile.PrivateCall)), "<cp:actions>", validity+"<cp:actions>", 1))))
	assert.Equal(t, "403/107", outcome(originate(msg, nil, facts).Verdict))
	facts.Now = time.Date(2020, 6, 1, 0, 0, 0, 0, time.UTC)
	assert.True(t, originate(msg, nil, facts).Allowed)
}
