package controlling_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
)

// pair returns a call of ann and bob. Dan is affiliated and absent, and cat is neither.
func pair(t *testing.T, edits ...func(*host)) *host {
	t.Helper()
	h := newHost(t, edits...)
	h.affiliated[cat] = false
	return h.running(bob)
}

// inEmergency returns that call once ann has declared an emergency, with an alert.
func inEmergency(t *testing.T, edits ...func(*host)) *host {
	t.Helper()
	h := pair(t, edits...)
	h.is("200; re-INVITE bob E+ A+; MESSAGE dan E+ A+", h.reInvites(ann, "E+ A+"))
	h.is("", h.reAnswers(bob, 200))
	return h
}

func (h *host) sendsAt(priority string) {
	h.t.Helper()
	assert.Equal(h.t, priority, h.last.Send[0].Header.Get("Resource-Priority"))
}

func TestANewEmergencyCall(t *testing.T) {
	h := newHost(t, timeLimits, limit(3))
	h.overloaded, h.affiliated[ann] = true, false
	h.policy.Service.Priorities.Emergency = "mcpttq.9"
	draft := h.groupCall(ann, "E+ A+").WithLocation(mcxtest.Report(52, 13)).WithInfo(func(info *mcpttinfo.Info) { info.Org = optional.Of("Forged") })
	h.is("INVITE bob E+ A+; INVITE cat E+ A+; MESSAGE dan E+ A+", h.admit(draft))
	h.sendsAt("mcpttq.9")
	for _, r := range h.last.Send {
		assert.Equal(t, "Brigade", valueOf(r.Info.Org))
		assert.NotNil(t, r.Location)
	}
	assert.True(t, h.affiliated[ann])
	assert.Equal(t, map[string]time.Duration{tng2: time.Minute}, h.timers)

	h.in(ann, happens(procedure.Cancelled))
	h.isOver()
	assert.Equal(t, "emergency ann A", h.stateInBrief(), "the state outlives the call")

	h.is("500", h.calls(bob, ""))
	h.overloaded = false
	h.is("INVITE ann E+ A-; INVITE cat E+ A-", h.calls(bob, ""))
	h.sendsAt("mcpttq.9")
	assert.NotContains(t, h.timers, tng3)
}

func TestRaisingNeedsTheProfileAndTheGroup(t *testing.T) {
	for what, spoil := range map[string]func(*controlling.Facts){
		"no profile": func(f *controlling.Facts) { f.Profile = nil },
		"no action": func(f *controlling.Facts) {
			f.Group.Rules = group.NewRules(group.Rule{Allow: group.InitiateCall})
		},
		"other target": func(f *controlling.Facts) {
			pinned := profile.Entry{URI: eve, Use: profile.DedicatedGroup}
			f.Profile.EmergencyGroup, f.Profile.ImminentPerilGroup = pinned, pinned
		},
	} {
		h := newHost(t)
		assert.Equal(t, "403 E- A-", h.admit(h.groupCall(ann, "E+ A+"), spoil), what)
		assert.Equal(t, "403 P-", h.admit(h.groupCall(ann, "P+"), spoil), what)
		h.overloaded = true
		assert.Equal(t, "500", h.admit(h.groupCall(ann, "E+"), spoil), what)
	}
}

func TestAnIgnoredIndicatorEarnsNoPriority(t *testing.T) {
	for indicator, priority := range map[string]string{"E-": "mcpttp.15", "P-": "mcpttp.8"} {
		h := newHost(t)
		h.is("403", h.admit(h.groupCall(ann, indicator).With("Resource-Priority", priority)))
	}
	h := inEmergency(t)
	h.is("200/123", h.admit(h.groupCall(dan, "").With("Resource-Priority", "mcpttp.15")))
	h.is("403", h.reInviteWith(bob, h.groupCall(bob, "E-").With("Resource-Priority", "mcpttp.8")))
}

func TestWarning149AndItsInfo(t *testing.T) {
	h := newHost(t, limit(2))
	h.lacks[ann] = []profile.Right{profile.ActivateEmergencyAlert}
	h.is("INVITE bob E+ A-; MESSAGE cat E+; MESSAGE dan E+", h.calls(ann, "E+ A+"))
	h.is("200/149/122 to ann; then INFO ann E+ A-", h.answers(bob, 200))
	assert.Equal(t, "g.3gpp.mcptt-info", h.last.Send[0].Header.Get("Info-Package"))

	h = inEmergency(t)
	h.lacks[ann] = []profile.Right{profile.CancelEmergencyAlert}
	h.is("200/149; re-INVITE bob E-; MESSAGE dan E-; then INFO ann A+", h.reInvites(ann, "E- A-"))
	assert.Equal(t, "normal A", h.stateInBrief())

	t.Run("the emergency ends before the 200", func(t *testing.T) {
		h := inEmergency(t)
		h.is("183", h.callsReliably(dan, "P+"))
		h.reInvites(ann, "E-")
		h.is("200/149/123 to dan; then INFO dan E- P-; then re-INVITE dan E-", h.in(dan, updated))
	})
}

func TestACancellationThatIsRefused(t *testing.T) {
	h := inEmergency(t)
	h.talking = []identity.URI{ann}
	h.is("403 E+", h.reInvites(bob, "E- A-"))
	h.is("403 E+", h.alerts(bob, "E-"))
	h.lacks[ann] = everyRight
	h.is("403 E+ A+", h.reInvites(ann, "E- A-"))
	h.is("403 E+ A+", h.alerts(ann, "E- A-"))
	h.is("200", h.reInvites(ann, "P-"))

	h.alertWith(h.message(ann, "E-"), func(f *controlling.Facts) { f.MayCancelEmergency = optional.Of(true) })
	assert.Equal(t, "normal A", h.stateInBrief(), "the host overrules the right")

	h = pair(t)
	h.reInvites(ann, "P+")
	h.lacks[ann] = everyRight
	h.is("403 P+", h.reInvites(ann, "P-"))
	h.is("403 P+", h.alerts(ann, "P-"))
}

func TestTheChecksOfAReInvite(t *testing.T) {
	start := func() *attempt {
		h := pair(t)
		return &attempt{h, h.groupCall(ann, "P-")}
	}
	inOrder(t, start, func(a *attempt) string { return a.reInviteWith(ann, a.draft) },
		flaw{"481", func(a *attempt) { a.draft = a.draft.CalledBy(bob) }},
		overload, badMix, noEmergencyRight, noPerilRight, overclaim, tooBrief)

	h := pair(t)
	h.is("481", h.reInvites(dan, "E+"))
	h.overloaded = true
	h.is("200; re-INVITE bob E+ A-; MESSAGE dan E+", h.reInviteWith(ann, h.groupCall(ann, "E+").About(eve)))
	assert.Equal(t, fire, valueOf(h.last.Send[0].Info.CallingGroup), "the group is the dialog's")
	assert.True(t, h.last.Response.Header.Has("Supported", "norefersub"))
	assert.Equal(t, mcxtest.Answer, h.last.Response.SDP)
	assert.Equal(t, mcxtest.Offer, h.last.Send[0].SDP)
	h.sendsAt("mcpttp.15")
	h.is("200", h.reInvites(ann, "E+"))
}

func TestTNG2Expires(t *testing.T) {
	h := inEmergency(t, timeLimits)
	assert.Equal(t, map[string]time.Duration{tng2: time.Minute}, h.timers)
	h.reInvites(bob, "E+")
	assert.Empty(t, h.last.Timers, "TNG2 runs on")
	h.is("481", h.expires(tng3))

	h.is("re-INVITE ann E-; re-INVITE bob E-; MESSAGE dan E-", h.expires(tng2))
	h.sendsAt("mcpttp.0")
	assert.True(t, h.last.Send[2].Info.CallingUser.IsZero())
	assert.Equal(t, "normal A", h.stateInBrief())
	assert.Equal(t, map[string]time.Duration{tng3: time.Hour}, h.timers)
	h.is("481", h.expires(tng2))

	t.Run("with no call", func(t *testing.T) {
		h := inEmergency(t, timeLimits)
		h.release("")
		h.is("MESSAGE ann E-; MESSAGE bob E-; MESSAGE dan E-", h.expires(tng2))
		assert.Empty(t, h.timers)
	})
	t.Run("with no limit", func(t *testing.T) { assert.Empty(t, inEmergency(t).timers) })
}

func TestACorrection(t *testing.T) {
	h := inEmergency(t)
	h.is("183", h.callsReliably(dan, ""))
	assert.True(t, h.last.Provisional.Header.Has("Require", "100rel"))
	assert.Equal(t, mcxtest.Answer, h.last.Provisional.SDP)
	h.is("UPDATE dan", h.in(dan, happens(procedure.Pracked)))
	h.sendsAt("mcpttp.15")
	h.is("481", h.in(dan, happens(procedure.Pracked)))
	h.is("200/123 to dan", h.in(dan, updated))
	h.is("481", h.in(dan, updated))

	t.Run("the members do not wait for it, and the 200 does", func(t *testing.T) {
		h := newHost(t)
		h.is("183; INVITE bob P+; INVITE cat P+; INVITE dan P+", h.callsReliably(ann, "P+"))
		h.is("", h.answers(bob, 200))
		h.is("UPDATE ann", h.in(ann, happens(procedure.Pracked)))
		h.sendsAt("mcpttp.8")
		h.is("200 to ann", h.in(ann, updated))
	})
	t.Run("an early answer waits too", func(t *testing.T) {
		h := newHost(t, buffering)
		h.callsReliably(ann, "E+")
		h.is("", h.promises(bob))
		h.is("200 Unconfirmed to ann", h.in(ann, updated))
	})
	t.Run("a PRACK that never comes does not cost the call", func(t *testing.T) {
		h := inEmergency(t)
		h.callsReliably(dan, "")
		h.is("200/123 to dan", h.in(dan, happens(procedure.Unpracked)))
	})
	t.Run("none is owed", func(t *testing.T) {
		h := inEmergency(t)
		h.is("200/123", h.calls(dan, ""))
		h.is("200/123; BYE dan", h.admit(h.groupCall(dan, "").Add("Supported", "100rel").With("Resource-Priority", "mcpttp.15")))
	})
	t.Run("the emergency ends meanwhile", func(t *testing.T) {
		h := inEmergency(t)
		h.callsReliably(dan, "")
		h.reInvites(ann, "E-")
		h.is("200/123 to dan; then re-INVITE dan E-", h.in(dan, updated))
	})
}

func TestAChatGroupCallsItsMembersIn(t *testing.T) {
	h := newHost(t, asChat, limit(3))
	h.is("200", h.calls(dan, ""))
	h.is("200; INVITE bob E+ A-; re-INVITE dan E+ A-; MESSAGE cat E+", h.calls(ann, "E+"))
	h.sendsAt("mcpttp.15")
	assert.Equal(t, mcpttinfo.Chat, h.last.Send[0].Info.SessionType)

	h = newHost(t, asChat)
	h.group.Rules = group.NewRules(group.Rule{Allow: group.EmergencyCall}, group.Rule{Only: []group.Who{{Users: identity.NewSet(ann, cat)}}, Allow: group.JoinCall})
	h.is("403/106", h.calls(bob, "E+"))
	h.is("200; INVITE bob E+ A-; INVITE cat E+ A-; INVITE dan E+ A-", h.calls(ann, "E+"))
}

func TestWhoeverIsAffiliatedImplicitlyHearsOfTheEmergency(t *testing.T) {
	start := func() *host {
		h := newHost(t, asChat)
		h.affiliated = map[identity.URI]bool{}
		h.is("200", h.calls(ann, "E+"))
		return h
	}
	h := start()
	h.is("200; MESSAGE bob E+", h.calls(bob, ""))

	h = start()
	h.is("183; MESSAGE bob E+", h.callsReliably(bob, ""))

	h = start()
	h.is("200; MESSAGE ann A+; MESSAGE bob A+; MESSAGE bob E+", h.alerts(bob, "A+"))
}

func TestAnInviteeWhoAnswersAfterTheChange(t *testing.T) {
	h := called(t)
	h.answers(bob, 200)
	h.is("200; re-INVITE ann E+ A-; MESSAGE cat E+; MESSAGE dan E+", h.reInvites(bob, "E+"))
	h.is("re-INVITE cat E+ A-", h.answers(cat, 200))
}

func TestOurReInviteMeets491(t *testing.T) {
	start := func(t *testing.T) *host {
		t.Helper()
		h := pair(t)
		h.reInvites(ann, "E+ A+")
		h.is("491", h.reInvites(bob, "P+"))
		h.is("", h.reAnswers(bob, 100))
		h.is("", h.reAnswers(bob, 491))
		return h
	}
	h := start(t)
	assert.InDelta(t, 3.05, h.retries[h.dialogs[bob]].Seconds(), 0.95, "RFC 3261 14.1, for the side that chose the Call-ID")
	for range 3 {
		h.is("re-INVITE bob E+ A+", h.retry(h.dialogs[bob]))
		h.is("", h.reAnswers(bob, 491))
	}
	h.retry(h.dialogs[bob])
	h.is("MESSAGE bob E+ A+", h.reAnswers(bob, 491))
	assert.Empty(t, h.retries)

	t.Run("a response to the earlier try comes again", func(t *testing.T) {
		h := start(t)
		earlier := h.reInviting[h.dialogs[bob]]
		h.retry(h.dialogs[bob])
		h.is("481", h.event(responded(earlier, h.dialogs[bob], "INVITE", response(200))))
		h.is("481", h.answers(bob, 200))
		h.is("MESSAGE bob E+ A+", h.reAnswers(bob, 488))
	})
	t.Run("the emergency ends meanwhile", func(t *testing.T) {
		h := start(t)
		h.is("200; MESSAGE bob E-; MESSAGE dan E-", h.reInvites(ann, "E-"))
		h.is("MESSAGE bob E-; MESSAGE bob A+", h.retry(h.dialogs[bob]))
	})
	t.Run("the user leaves meanwhile", func(t *testing.T) {
		h := start(t)
		h.is("200; MESSAGE bob E+ A+; BYE ann", h.leaves(bob))
		h.isOver()
	})
}

func TestOurReInviteFails(t *testing.T) {
	h := newHost(t).running(bob, cat, dan)
	h.reInvites(ann, "E+")
	h.is("MESSAGE bob E+", h.reAnswers(bob, 488))
	h.is("MESSAGE cat E+", h.reAnswers(cat, 481))
	h.is("MESSAGE dan E+; BYE dan", h.reAnswers(dan, 408))
	assert.Equal(t, "emergency ann", h.stateInBrief())
	assert.Equal(t, "2 in, 0 pending", h.callInBrief())
}

func TestAnAlertAndItsReceipt(t *testing.T) {
	h := newHost(t)
	h.overloaded, h.affiliated[ann], h.unreachable[cat] = true, false, true
	h.is("200; MESSAGE bob A+; MESSAGE dan A+; MESSAGE ann A+", h.alertWith(h.message(ann, "A+").WithLocation(mcxtest.Report(52, 13))))
	assert.True(t, h.affiliated[ann])
	notice, receipt := h.last.Send[0], h.last.Send[2].Info
	assert.Equal(t, mcxtest.Report(52, 13).Report, notice.Location.Report)
	assert.Equal(t, "Brigade", valueOf(notice.Info.Org))
	assert.Equal(t, clientID, valueOf(receipt.ClientID))
	assert.True(t, valueOf(receipt.AlertReceived))

	h.is("500", h.alerts(ann, "A-"))
	h.overloaded = false
	h.is("200; MESSAGE bob A-", h.alerts(bob, "A-"))
	h.is("200; MESSAGE ann A-; MESSAGE dan A-; MESSAGE bob E- A-", h.alertWith(h.message(bob, "E- A-").WithInfo(func(info *mcpttinfo.Info) { info.OriginatedBy = optional.Of(ann) })))
	assert.Equal(t, ann, valueOf(h.last.Send[1].Info.OriginatedBy))
	assert.True(t, valueOf(h.last.Send[2].Info.EmergencyReceived))
	assert.JSONEq(t, "null", string(h.value("controlling.state")))
	h.is("200", h.alerts(bob, "P-"))

	h = inEmergency(t)
	h.is("200; re-INVITE ann E-; re-INVITE bob E-; MESSAGE dan E-; MESSAGE ann E-", h.alerts(ann, "E-"))
}

func TestTheChecksOfAnAlert(t *testing.T) {
	start := func() *attempt {
		h := newHost(t)
		return &attempt{h, h.message(ann, "A-")}
	}
	inOrder(t, start, func(a *attempt) string { return a.alertWith(a.draft) },
		overload, noICSI, noDocument, disabled, flaw{"403/168", lendsOnly.spoil},
		flaw{"403 A-", func(a *attempt) { a.draft = a.message(ann, "A+") }},
		flaw{"403/120", noMember.spoil})
}

func TestABrokenLocationCostsNoAlert(t *testing.T) {
	h := newHost(t)
	h.is("200; MESSAGE bob A+; MESSAGE cat A+; MESSAGE dan A+; MESSAGE ann A+",
		h.alertWith(h.message(ann, "A+").WithPart("application/vnd.3gpp.mcptt-location-info+xml", "<location-info><Report")))
	assert.Nil(t, h.last.Send[0].Location)
}

func TestAlertsForAMemberWhoAffiliatesLater(t *testing.T) {
	h := newHost(t)
	h.affiliated[dan] = false
	h.alertWith(h.message(ann, "A+").WithLocation(mcxtest.Report(1, 2)))
	h.alerts(bob, "A+")
	h.alerts(cat, "A+")
	h.alerts(cat, "A-")
	h.alertWith(h.message(ann, "A+").WithLocation(mcxtest.Report(52, 13)))

	h.is("MESSAGE dan A+; MESSAGE dan A+", h.affiliates(dan))
	bobs, anns := h.last.Send[0], h.last.Send[1]
	assert.Equal(t, []identity.URI{bob, ann}, []identity.URI{valueOf(bobs.Info.CallingUser), valueOf(anns.Info.CallingUser)})
	assert.Nil(t, bobs.Location)
	require.NotNil(t, anns.Location)
	assert.Equal(t, mcxtest.Report(52, 13).Report, anns.Location.Report)
	assert.Equal(t, "Brigade", valueOf(anns.Info.Org))

	h = inEmergency(t)
	h.is("INVITE cat E+ A-; MESSAGE cat A+", h.affiliates(cat))
	h.sendsAt("mcpttp.15")
	h.release("")
	h.is("MESSAGE cat E+; MESSAGE cat A+", h.affiliates(cat))
}
