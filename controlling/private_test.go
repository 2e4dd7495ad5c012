package controlling_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
)

var medic = mcxtest.ID("medic") // a functional alias

func toAlias(info *mcpttinfo.Info) { info.CallToAlias = optional.Of(true) }

func heldBy(users ...identity.URI) func(*controlling.Facts) {
	return func(f *controlling.Facts) { f.Holders = map[identity.Key][]identity.URI{medic.Key(): users} }
}

// ringing returns ann's private call to bob.
func ringing(t *testing.T, indicators string, edits ...func(*host)) *host {
	t.Helper()
	h := newHost(t, append(edits, noGroup)...)
	h.rings(h.privateCall(mcpttinfo.Private, indicators, bob))
	return h
}

func connected(t *testing.T, indicators string) *host {
	t.Helper()
	h := ringing(t, indicators)
	h.is("200 to ann", h.answers(bob, 200))
	return h
}

func TestTheChecksOfAPrivateCall(t *testing.T) {
	var barred bool
	start := func() *attempt {
		h := newHost(t, noGroup)
		barred = false
		return &attempt{h, h.privateCall(mcpttinfo.Private, "", bob)}
	}
	inOrder(t, start, func(a *attempt) string {
		return a.rings(a.draft, func(f *controlling.Facts) { f.Barred = barred })
	},
		flaw{"400", func(a *attempt) { a.draft = a.draft.CalledBy("nobody") }},
		flaw{"404", func(a *attempt) { a.draft = a.draft.To(eve) }},
		flaw{"403/100", func(*attempt) { barred = true }},
		flaw{"403/145", func(a *attempt) { a.draft = a.draft.WithTargets() }},
		flaw{"403/145", func(a *attempt) { a.draft = a.draft.WithTargets("mailto:bob@mc.example") }},
		flaw{"403/145", func(a *attempt) { a.draft = a.draft.WithTargets(bob, bob) }},
		noCodec, badMix, noEmergencyRight, overclaim,
		flaw{"403/145", func(a *attempt) { a.draft = a.draft.WithInfo(toAlias) }},
		flaw{"480", func(a *attempt) { a.unreachable[bob] = true }},
		tooBrief,
		flaw{"INVITE bob", noTags.spoil})
}

func TestAPrivateCall(t *testing.T) {
	h := newHost(t, noGroup, timeLimits)
	h.is("INVITE bob", h.rings(h.privateCall(mcpttinfo.Private, "P+", bob).With("Answer-Mode", "Auto")))
	assert.Equal(t, "Auto", h.last.Send[0].Header.Get("Answer-Mode"))
	assert.True(t, h.last.Send[0].Info.CallingGroup.IsZero())
	assert.Equal(t, h.now().Session.Key(), h.last.Accept.Owner)
	assert.Equal(t, 10*time.Minute, h.timers[privateCallTimer])
	h.is("", h.promises(bob))
	h.is("180 to ann", h.answers(bob, 180))
	h.is("", h.answers(bob, 180))
	h.is("200 to ann", h.answers(bob, 200))
	assert.Equal(t, mcxtest.Answer, h.last.Answers[0].SDP)
	h.is("BYE ann; BYE bob", h.expires(privateCallTimer))
	h.isOver()

	h = ringing(t, "")
	h.is("480/175 to ann", h.answers(bob, 480, "Warning", `399 pf "175 call is forwarded"`))
	h.isOver()

	h = ringing(t, "", buffering)
	h.is("200 Unconfirmed to ann", h.promises(bob))
	h.is("BYE ann", h.answers(bob, 486))
	h.isOver()

	h = ringing(t, "")
	h.is("487 to ann; CANCEL bob", h.in(ann, happens(procedure.Cancelled)))
	h.isOver()
}

func TestAPrivateCallToAnAliasIsRedirected(t *testing.T) {
	h := newHost(t, noGroup)
	h.is("300", h.rings(h.privateCall(mcpttinfo.Private, "", medic).WithInfo(toAlias), heldBy(ann, cat, bob)))
	assert.Equal(t, cat, valueOf(h.last.Response.Info.RequestURI))
	assert.Contains(t, h.last.Response.Contact.URI, "session")
}

func TestTheFirstToAnswerWins(t *testing.T) {
	start := func() *host {
		h := newHost(t, noGroup, buffering)
		h.is("INVITE bob; INVITE cat; INVITE dan",
			h.rings(h.privateCall(mcpttinfo.FirstToAnswer, "", medic).With("Answer-Mode", "Auto").WithInfo(toAlias), heldBy(bob, ann, cat, bob, dan)))
		return h
	}
	h := start()
	invite := h.last.Send[0]
	assert.Equal(t, []string{"Manual", ""}, []string{invite.Header.Get("Priv-Answer-Mode"), invite.Header.Get("Answer-Mode")})
	assert.Equal(t, medic, valueOf(invite.Info.CalledAlias))
	h.is("", h.promises(bob))
	h.is("183 to ann", h.answers(bob, 180))
	h.is("", h.answers(cat, 180))
	h.is("200 to ann; CANCEL bob; CANCEL dan", h.answers(cat, 200))
	assert.Equal(t, cat, valueOf(h.last.Answers[0].Info.CalledParty))
	h.is("BYE bob not selected for call", h.answers(bob, 200))
	h.is("BYE dan not selected for call", h.answers(dan, 408))
	h.is("200; BYE ann", h.leaves(cat))
	h.isOver()

	h = start()
	h.is("", h.answers(bob, 486))
	h.is("", h.answers(cat, 603))
	h.is("480 to ann", h.answers(dan, 404))
	h.isOver()
}

func TestAPrivateEmergencyCall(t *testing.T) {
	h := newHost(t, noGroup)
	h.is("INVITE bob E+ A+", h.rings(h.privateCall(mcpttinfo.Private, "E+ A+", bob).WithLocation(mcxtest.Report(52, 13))))
	h.sendsAt("mcpttp.15")
	assert.NotNil(t, h.last.Send[0].Location)
	assert.Equal(t, "Brigade", valueOf(h.last.Send[0].Info.Org))
	assert.Equal(t, []identity.URI{ann}, h.now().Alerts)

	h = ringing(t, "E+ A+", func(h *host) { h.lacks[ann] = []profile.Right{profile.ActivateEmergencyAlert} })
	assert.Equal(t, "E+ A- ", gist(h.last.Send[0].Info))
	h.is("200/149 to ann; then INFO ann E+ A-", h.answers(bob, 200))
}

func TestAPrivateReInviteWaitsForThePeer(t *testing.T) {
	h := connected(t, "")
	h.is("re-INVITE ann E+ A+", h.reInvites(bob, "E+ A+"))
	h.sendsAt("mcpttp.15")
	assert.True(t, h.last.Send[0].Info.CallingGroup.IsZero())
	h.is("500", h.reInvites(bob, "E-"))
	h.is("491", h.reInvites(ann, "E+"))
	h.is("200 to bob", h.reAnswers(ann, 200))
	assert.Equal(t, controlling.Emergency, h.now().Condition)
	assert.Equal(t, []identity.URI{bob}, h.now().Alerts)

	h.is("re-INVITE ann E- A-", h.reInvites(bob, "E- A-"))
	h.sendsAt("mcpttp.0")
	h.is("488 to bob", h.reAnswers(ann, 488))
	assert.Equal(t, controlling.Emergency, h.now().Condition, "a failure brings the state back")
	assert.Equal(t, []string{"alert [user=sip:bob@mc.example state=raised]"}, h.notes("alert"))

	h.lacks[bob] = []profile.Right{profile.CancelEmergencyAlert}
	h.is("re-INVITE ann E- A+", h.reInvites(bob, "E- A-"))
	h.is("200/149 to bob; then INFO bob A+", h.reAnswers(ann, 200))
	assert.Equal(t, controlling.Normal, h.now().Condition)
	assert.Equal(t, []identity.URI{bob}, h.now().Alerts)

	h.is("re-INVITE bob E+ A-", h.reInvites(ann, "E+"))
	h.is("200; 480 to ann; BYE ann", h.leaves(bob))
	h.isOver()
}

func TestTheChecksOfAPrivateReInvite(t *testing.T) {
	start := func() *attempt {
		h := connected(t, "E+ A+")
		return &attempt{h, h.groupCall(ann, "E- A-")}
	}
	inOrder(t, start, func(a *attempt) string { return a.reInviteWith(ann, a.draft) },
		noCodec, badMix, noEmergencyRight,
		flaw{"403 E+ A+", func(a *attempt) { a.lacks[ann] = everyRight }},
		flaw{"403 E+", func(a *attempt) { a.lacks[ann] = []profile.Right{profile.CancelPrivateEmergency} }},
		overclaim, tooBrief,
		flaw{"re-INVITE bob E- A-", overload.spoil})
}

func TestBothUsersOfAPrivateCallPressTheButton(t *testing.T) {
	start := func(t *testing.T) *host {
		t.Helper()
		h := connected(t, "")
		h.is("re-INVITE bob E+ A-", h.reInvites(ann, "E+"))
		h.is("491", h.reInvites(bob, "E+ A+"))
		h.is("", h.reAnswers(bob, 491))
		h.is("200; MESSAGE ann E+ A+", h.reInvites(bob, "E+ A+"))
		return h
	}
	h := start(t)
	h.is("re-INVITE bob E+ A-", h.retry(h.dialogs[bob]))
	h.is("200 to ann", h.reAnswers(bob, 200))

	t.Run("the failure of one leaves the other's emergency", func(t *testing.T) {
		h := start(t)
		h.retry(h.dialogs[bob])
		h.is("500 to ann; re-INVITE ann E+ A-", h.reAnswers(bob, 500))
		assert.Equal(t, controlling.Emergency, h.now().Condition)
		assert.Equal(t, []identity.URI{bob}, h.now().Alerts)
	})
	t.Run("one is overtaken by a cancellation", func(t *testing.T) {
		h := start(t)
		h.reInvites(bob, "E-")
		h.is("200 to ann; then re-INVITE ann E-", h.retry(h.dialogs[bob]))
	})
}

func TestAnUpgradeBeforeTheCalleeHasAnswered(t *testing.T) {
	h := ringing(t, "", buffering)
	h.promises(bob)
	h.is("200; MESSAGE bob E+ A+", h.reInvites(ann, "E+ A+"))
	h.is("re-INVITE bob E+ A-", h.answers(bob, 200))
}

// The participating functions check permits and count forwardings, so all of it must go on.
func TestATransferredOrForwardedCallKeepsItsHistory(t *testing.T) {
	h := newHost(t, noGroup)
	h.is("INVITE bob", h.rings(h.privateCall(mcpttinfo.Private, "", bob).WithInfo(func(info *mcpttinfo.Info) {
		info.SetFlag(mcpttinfo.CallTransfer, true)
		info.SetFlag(mcpttinfo.CallForwarding, true)
		info.AddForwarding(mcpttinfo.ImmediateForwardings, cat)
		info.AddForwarding(mcpttinfo.OtherForwardings, dan)
	})))
	sent := h.received(h.last.Send[0])
	for _, flag := range []mcpttinfo.Flag{mcpttinfo.CallTransfer, mcpttinfo.CallForwarding} {
		set, err := sent.Flag(flag)
		assert.NoError(t, err)
		assert.True(t, set, flag)
	}
	for list, user := range map[mcpttinfo.ForwardingList]identity.URI{mcpttinfo.ImmediateForwardings: cat, mcpttinfo.OtherForwardings: dan} {
		users, err := sent.Forwardings(list)
		assert.NoError(t, err)
		assert.Equal(t, []identity.URI{user}, users)
	}
}
