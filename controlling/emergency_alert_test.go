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
	assert.Equal(t, "3 in, 0 pending", h.callInBrief())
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
		assert.JSONEq(t, "null", string(h.value("controlling.state")))
	})
	t.Run("in a private call", func(t *testing.T) {
		h := newHost(t, noGroup)
		h.is("INVITE bob", h.rings(h.privateCall(mcpttinfo.Private, "A+", bob)))
		h.is("200/149 to ann; then INFO ann A-", h.answers(bob, 200))
		h.is("200/149; then INFO ann A-", h.reInvites(ann, "A+"))
		h.is("re-INVITE bob E-", h.reInvites(ann, "E- A+"))
		assert.Empty(t, h.now().Alerts)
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
		h.is("INVITE bob"+want, h.admit(h.groupCall(ann, written).WithInfo(forged)))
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
		h.is("MESSAGE bob", h.relays(draft))
		h.sendsNothingForged()
	})
	t.Run("of a callee's refusal", func(t *testing.T) {
		h := newHost(t, noGroup)
		h.rings(h.privateCall(mcpttinfo.Private, "", bob))
		refusal := response(403)
		refusal.Info = &mcpttinfo.Info{Alert: optional.Of(true)}
		h.is("403 to ann", h.in(bob, giving(refusal)))
		assert.True(t, valueOf(refusal.Info.Alert), "the input is changed")
	})
}

func TestADisabledUserGetsIntoNoCall(t *testing.T) {
	disable := func(f *controlling.Facts) { f.Profile.Disabled = true }
	h := pair(t)
	h.is("403", h.admit(h.groupCall(dan, ""), disable))
	h.is("403", h.rejoins(h.groupCall(dan, ""), disable))
	h = newHost(t, asChat)
	h.is("403", h.admit(h.groupCall(dan, ""), disable))
	h = newHost(t, noGroup)
	h.is("403", h.rings(h.privateCall(mcpttinfo.Private, "", bob), func(f *controlling.Facts) { f.Profile.Disabled = true }))
}

func TestARightLastsOnlyForItsPeriod(t *testing.T) {
	from := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	onShift := &profile.Profile{Conditional: []profile.Rule{{
		When: []profile.Validity{{{From: from, Until: from.Add(time.Hour)}}}, Rights: profile.Grant(everyRight...),
	}}}
	for now, granted := range map[time.Time]bool{from.Add(time.Minute): true, from.Add(2 * time.Hour): false, {}: false} {
		h := newHost(t)
		h.Now = now
		h.admit(h.groupCall(ann, "E+"), func(f *controlling.Facts) { f.Profile = onShift })
		assert.Equal(t, granted, h.last.Verdict.Allowed, now)

		h = newHost(t, noGroup)
		h.Now = now
		h.rings(h.privateCall(mcpttinfo.Private, "E+", bob), func(f *controlling.Facts) { f.Profile = onShift })
		assert.Equal(t, granted, h.last.Verdict.Allowed, now)
	}
}

func TestClientIDsCannotFillAGroup(t *testing.T) {
	var many []pidf.ClientID
	for i := range registration.MaxClients {
		many = append(many, pidf.ClientID(fmt.Sprint("urn:radio:", i)))
	}
	h := newHost(t, asChat, limit(1))
	affiliate(h.Stored, ann, many...)
	h.is("486", h.calls(ann, ""))
	h.calls(ann, "E+")
	assert.True(t, h.last.Verdict.Allowed)
	assert.Empty(t, h.notes("owner-affiliation"))
}

func TestOneUsersPrivateCallsCannotFillTheServer(t *testing.T) {
	h := newHost(t, noGroup)
	for range 64 {
		h.is("INVITE bob", h.rings(h.privateCall(mcpttinfo.Private, "", bob)))
	}
	last := h.owner
	h.is("486", h.rings(h.privateCall(mcpttinfo.Private, "", bob)))
	h.is("486", h.rings(h.ambientCall(mcpttinfo.RemoteInit)))
	h.is("INVITE bob E+ A-", h.rings(h.privateCall(mcpttinfo.Private, "E+", bob)))
	h.release("")
	h.is("486", h.rings(h.privateCall(mcpttinfo.Private, "", bob)))
	h.owner = last
	h.release("")
	h.is("INVITE bob", h.rings(h.privateCall(mcpttinfo.Private, "", bob)))
}
