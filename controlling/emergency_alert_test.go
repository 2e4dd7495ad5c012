package controlling_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/registration"
)

func TestAPriorityCallEntersAFullCall(t *testing.T) {
	h := pair(t, limit(2))
	h.is("486/122", h.calls(dan, ""))
	h.is("486/122; MESSAGE ann A+; MESSAGE bob A+; MESSAGE dan A+", h.calls(dan, "A+"))
	h.is("200/123; re-INVITE ann P+; re-INVITE bob P+", h.calls(dan, "P+"))
	assert.Equal(t, "prearranged call, 3 in, 0 pending", h.theCall().String())
}

func TestARefusedCallStillRaisesItsAlert(t *testing.T) {
	const told = "; MESSAGE bob A+; MESSAGE cat A+; MESSAGE dan A+; MESSAGE ann A+"
	for want, edit := range map[string]func(*host){
		"480/112" + told: func(h *host) { h.group.MinAffiliated = 5 },
		"480" + told:     limit(1),
		"480/112; MESSAGE cat A+; MESSAGE dan A+; MESSAGE ann A+": func(h *host) { requiring(bob)(h); h.unreachable[bob] = true },
	} {
		h := newHost(t, timeLimits, edit)
		h.affiliated[ann] = false
		h.is(want, h.callsForHelp(ann, "E+ A+"))
		h.sendsPosition(0)
		assert.False(t, h.last.Verdict.Allowed)
		assert.True(t, valueOf(h.last.Send[len(h.last.Send)-1].Info.AlertReceived))
		assert.Equal(t, "normal A", h.stateInBrief())
		assert.False(t, h.affiliated[ann])
		assert.Empty(t, h.timers)
		h.isOver()
	}
	h := newHost(t, limit(1))
	h.lacks[ann] = []profile.Right{profile.ActivateEmergencyAlert}
	h.is("480", h.calls(ann, "E+ A+"))
}

func TestALoneAlert(t *testing.T) {
	h := newHost(t)
	h.is("INVITE bob; INVITE cat; INVITE dan; MESSAGE bob A+; MESSAGE cat A+; MESSAGE dan A+", h.callsForHelp(ann, "A+"))
	h.sendsPosition(3)
	assert.Nil(t, h.last.Send[0].Location)
	h.is("200 to ann", h.answers(bob, 200))

	t.Run("it affiliates nobody to a prearranged group", func(t *testing.T) {
		h := pair(t)
		h.is("403/120", h.calls(cat, "A+"))
	})
	t.Run("it is refused", func(t *testing.T) {
		h := pair(t)
		h.lacks[dan] = []profile.Right{profile.ActivateEmergencyAlert}
		h.is("200/149/123; then INFO dan A-", h.calls(dan, "A+"))
		h.is("200/149; then INFO dan A-", h.reInvites(dan, "A+"))
		assert.True(t, h.theState().IsZero())
	})
	t.Run("in a private call", func(t *testing.T) {
		h := newHost(t, noGroup)
		h.is("INVITE bob", h.rings(h.privateCall(mcpttinfo.Private, "A+", bob)))
		h.is("200/149 to ann; then INFO ann A-", h.answers(bob, 200))
		h.is("200/149; then INFO ann A-", h.reInvites(ann, "A+"))
		h.is("re-INVITE bob E-", h.reInvites(ann, "E- A+"))
		assert.Empty(t, h.theCall().PrivateAlerts())
	})
}

// forged is all that a sender could say of an emergency, beside the three indicators.
func forged(info *mcpttinfo.Info) {
	info.OriginatedBy, info.Org = optional.Of(cat), optional.Of("Forged")
	info.AlertReceived, info.EmergencyReceived = optional.Of(true), optional.Of(true)
	_ = info.SetExtension("adhoc-alert-ind", optional.Of("false"))
}

func (h *host) sendsNothingForged() {
	h.t.Helper()
	require.NotEmpty(h.t, h.last.Send)
	for _, r := range h.last.Send {
		info := h.received(r)
		assert.Zero(h.t, info.OriginatedBy)
		assert.NotEqual(h.t, "Forged", valueOf(info.Org))
		assert.True(h.t, info.AlertReceived.IsZero() && info.EmergencyReceived.IsZero() && info.Extension("adhoc-alert-ind").IsZero())
	}
}

func TestOnlyWhatIsGrantedGoesOn(t *testing.T) {
	for written, want := range map[string]string{"E- A-": "", "P-": "", "A-": "", "E+ A-": " E+ A-", "E+ A+": " E+ A+"} {
		h := newHost(t)
		h.affiliated = map[identity.URI]bool{ann: true, bob: true}
		h.is("INVITE bob"+want, h.admit(h.policy.GroupCall, h.groupCall(ann, written).WithInfo(forged)))
		h.sendsNothingForged()
		h.affiliates(dan)
		h.sendsNothingForged()

		h = newHost(t, noGroup)
		h.is("INVITE bob"+want, h.rings(h.privateCall(mcpttinfo.Private, written, bob).WithInfo(forged)))
		h.sendsNothingForged()
		h.answers(bob, 200)
		h.is("re-INVITE bob E-", h.reInviteWith(ann, h.groupCall(ann, "E- A-").WithInfo(forged)))
		h.sendsNothingForged()
	}

	t.Run("of a relayed MESSAGE", func(t *testing.T) {
		h := newHost(t)
		draft := h.message(ann, "E+ P+ A-").WithTargets(bob).WithInfo(forged).WithInfo(func(info *mcpttinfo.Info) {
			info.ResponseType = "private-call-call-back-response"
		})
		h.last = h.policy.Relayed(h.read(controlling.ReadRelayed, draft), controlling.RelayedFacts{Recipient: h.member(bob)})
		h.is("MESSAGE bob", h.story(h.last.Outcome))
		h.sendsNothingForged()
	})
	t.Run("of a callee's refusal", func(t *testing.T) {
		h := newHost(t, noGroup)
		h.rings(h.privateCall(mcpttinfo.Private, "", bob))
		refusal := response(403)
		refusal.Info = &mcpttinfo.Info{Alert: optional.Of(true)}
		h.is("403 to ann", h.in(bob, giving(refusal, h.policy.InviteResponse)))
		assert.True(t, valueOf(refusal.Info.Alert), "the input is changed")
	})
}

func TestADisabledUserGetsIntoNoCall(t *testing.T) {
	disable := func(f *controlling.GroupCallFacts) { f.Profile.Disabled = true }
	h := pair(t)
	h.is("403", h.admit(h.policy.GroupCall, h.groupCall(dan, ""), disable))
	h.is("403", h.admit(h.policy.Rejoin, h.groupCall(dan, ""), disable))
	h = newHost(t, asChat)
	h.is("403", h.admit(h.policy.GroupCall, h.groupCall(dan, ""), disable))
	h = newHost(t, noGroup)
	h.is("403", h.rings(h.privateCall(mcpttinfo.Private, "", bob), func(f *controlling.PrivateCallFacts) { f.Profile.Disabled = true }))
}

func TestARightLastsOnlyForItsPeriod(t *testing.T) {
	from := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	onShift := &profile.Profile{Conditional: []profile.Rule{{
		When: []profile.Validity{{{From: from, Until: from.Add(time.Hour)}}}, Rights: profile.Grant(everyRight...),
	}}}
	for now, granted := range map[time.Time]bool{from.Add(time.Minute): true, from.Add(2 * time.Hour): false, {}: false} {
		h := newHost(t)
		h.admit(h.policy.GroupCall, h.groupCall(ann, "E+"), func(f *controlling.GroupCallFacts) { f.Now, f.Profile = now, onShift })
		assert.Equal(t, granted, h.last.Verdict.Allowed, now)

		h = newHost(t, noGroup)
		h.rings(h.privateCall(mcpttinfo.Private, "E+", bob), func(f *controlling.PrivateCallFacts) { f.Now, f.Profile = now, onShift })
		assert.Equal(t, granted, h.last.Verdict.Allowed, now)
	}
}

func TestClientIDsCannotFillAGroup(t *testing.T) {
	many := func(f *controlling.GroupCallFacts) {
		f.Sender.Clients = nil
		for i := range registration.MaxClients {
			f.Sender.Clients = append(f.Sender.Clients, pidf.ClientID(fmt.Sprint("urn:radio:", i)))
		}
	}
	h := newHost(t, asChat, limit(1))
	h.is("486", h.admit(h.policy.GroupCall, h.groupCall(ann, ""), many))
	h.admit(h.policy.GroupCall, h.groupCall(ann, "E+"), many)
	assert.True(t, h.last.Verdict.Allowed)
	assert.Empty(t, changesOf[controlling.AffiliationChange](h.last))
}

func TestOneUsersPrivateCallsCannotFillTheServer(t *testing.T) {
	having := func(calls int) func(*controlling.PrivateCallFacts) {
		return func(f *controlling.PrivateCallFacts) { f.Calls = calls }
	}
	h, atLimit := newHost(t, noGroup), having(64)
	h.is("486", h.rings(h.privateCall(mcpttinfo.Private, "", bob), atLimit))
	h.is("486", h.rings(h.ambientCall(mcpttinfo.RemoteInit), atLimit))
	h.is("INVITE bob E+ A-", h.rings(h.privateCall(mcpttinfo.Private, "E+", bob), atLimit))
	h.release("")
	h.is("INVITE bob", h.rings(h.privateCall(mcpttinfo.Private, "", bob), having(63)))
}
