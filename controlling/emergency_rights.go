package controlling

import (
	"cmp"
	"slices"

	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// Who may raise and cancel what (TS 24.379 6.3.3.1.13), and the checks that ask.

// A permission is what becomes of one indicator. The zero one is for a cancellation
// that has nothing to cancel.
type permission struct{ counts, allowed bool }

func (h *decision) judge(asked indicators, emergency, peril, alert permission) {
	sort := func(f flag, r permission, granted, refused *flag) {
		switch {
		case !r.counts:
		case r.allowed:
			*granted = f
		default:
			*refused = f
		}
	}
	h.heeded = asked
	sort(asked.Emergency, emergency, &h.granted.Emergency, &h.refused.Emergency)
	sort(asked.Peril, peril, &h.granted.Peril, &h.refused.Peril)
	sort(asked.Alert, alert, &h.granted.Alert, &h.refused.Alert)
}

// either picks the permission to raise, or that to cancel.
func either(f flag, mayRaise, cancellable, mayCancel bool) permission {
	if f == raised {
		return permission{true, mayRaise}
	}
	return permission{cancellable, mayCancel}
}

// judgeInGroup needs the sender's profile and the group's document to agree.
func (h *decision) judgeInGroup(asked indicators) {
	if asked.none() {
		return
	}
	user, in := h.facts.Profile, h.state.Condition
	may := func(right func(identity.URI) bool, action group.Action) bool {
		return right(h.groupID) && h.group.Allows(h.sender, action)
	}
	mayEnd, _ := h.facts.MayCancelEmergency.Or(user.Allows(profile.CancelGroupEmergency))
	h.judge(asked,
		either(asked.Emergency, may(user.MayMakeEmergencyGroupCall, group.EmergencyCall), in == Emergency, mayEnd && !h.anotherInDistressTalks()),
		either(asked.Peril, may(user.MayMakeImminentPerilCall, group.ImminentPerilCall), in == ImminentPeril, user.Allows(profile.CancelImminentPeril)),
		either(asked.Alert, may(user.MayAlertGroup, group.EmergencyAlert), h.state.alertOf(h.owner()) >= 0, user.Allows(profile.CancelEmergencyAlert)))
}

func (h *decision) anotherInDistressTalks() bool {
	return slices.ContainsFunc(h.facts.Talking, func(talker identity.URI) bool {
		return !talker.Equal(h.sender) && slices.ContainsFunc(h.state.Users, talker.Equal)
	})
}

// judgeInPrivate has no imminent peril, which is for groups only, and grants no alert
// without an emergency.
func (h *decision) judgeInPrivate(asked indicators, peers ...identity.URI) {
	user, call := h.facts.Profile, h.call.Private
	h.judge(asked,
		either(asked.Emergency, user.MayMakeEmergencyPrivateCall(peers...), call.Emergency, user.Allows(profile.CancelPrivateEmergency)),
		permission{},
		either(asked.Alert, !asked.loneAlert() && user.MayAlertUser(peers...), slices.ContainsFunc(call.Alerts, h.owner().Equal), user.Allows(profile.CancelEmergencyAlert)))
}

// owner returns the user whose alert the request would cancel.
func (h *decision) owner() identity.URI { return cmp.Or(h.originatedBy(), h.sender) }

// originatedBy keeps a value that is no identity, so that it cancels nobody's alert.
func (h *decision) originatedBy() identity.URI {
	return mcmsg.Detached(cmp.Or(mcmsg.IdentityIn(h.info.OriginatedBy), mcmsg.URIIn(h.info.OriginatedBy)))
}

// news returns what the granted indicators of an INVITE or a re-INVITE have to tell. A lone
// alert is left to raiseLoneAlert.
func (h *decision) news() bulletin {
	granted := h.granted
	if granted.loneAlert() {
		granted.Alert = absent
	}
	return h.newsOf(granted)
}

func (h *decision) newsOf(granted indicators) bulletin {
	b := bulletin{notice: notice{indicators: granted, Sender: h.sender}}
	switch granted.Alert {
	case lowered:
		b.Owner = h.originatedBy()
	case raised:
		b.org = h.facts.Profile.Organization
		if report, size := h.Report(h.request.Location); size > maxReport {
			h.Note([]string{"the location report is left out: it is too long to store and to send to everyone"})
		} else if report != nil {
			text, _ := report.Marshal(atRest) // Report has written it once
			b.location, b.position = report, string(text)
		}
	}
	return b
}

// maxReport is far more than a real report needs, in bytes.
const maxReport = 64 << 10

// pendingInfo returns the indicators of the INFO that tells the sender what its 200
// does not grant (TS 24.379 6.3.3.1.18).
func (h *decision) pendingInfo() (i indicators) {
	if h.refused.Alert != absent {
		i.Alert = flagOf(h.refused.Alert == lowered)
	}
	switch {
	case h.refused.Alert == raised && h.granted.Emergency == raised:
		i.Emergency = raised
	case h.granted.Peril == raised && h.state.Condition == Emergency:
		i.Emergency, i.Peril = raised, lowered
	}
	return i
}

// refuseWith is a 403 whose body tells the client which state to go back to.
func (h *decision) refuseWith(what indicators, reason string) engine.Finding {
	h.refusal = h.source.NewResponse(sipmsg.StatusForbidden, procedure.Recipient{ID: h.function()})
	h.refusal.Info = what.body()
	return engine.Forbidden(0).Because(reason)
}

// lacks says which of the two documents does not let the sender raise something.
func (h *decision) lacks(right profile.Right, action group.Action) string {
	switch {
	case !h.facts.Profile.Allows(right):
		return engine.Lacks(h.facts.Profile, right)
	case h.groupID != "" && !h.group.Allows(h.sender, action):
		return "no rule in the group's document gives the sender " + action.String()
	}
	return "the profile fixes another target for " + string(right)
}

func validCombination(h *decision) engine.Finding {
	switch {
	case !h.written.namesCondition():
		return engine.Skipped("neither emergency-ind nor imminentperil-ind")
	case !h.written.valid():
		return engine.Forbidden(warning.InvalidBodyCombination).Because("the indicators do not go together")
	}
	return engine.Passed("the indicators go together")
}

func mayRaiseEmergency(h *decision) engine.Finding {
	right := profile.EmergencyGroupCall
	if h.groupID == "" {
		right = profile.EmergencyPrivateCall
	}
	switch raised {
	case h.refused.Emergency:
		return h.refuseWith(indicators{Emergency: lowered, Alert: lowered}, h.lacks(right, group.EmergencyCall))
	case h.granted.Emergency:
		return engine.Passed("the sender may declare an emergency")
	}
	return engine.Skipped("no emergency is declared")
}

func mayRaisePeril(h *decision) engine.Finding {
	switch raised {
	case h.refused.Peril:
		return h.refuseWith(indicators{Peril: lowered}, h.lacks(profile.ImminentPerilCall, group.ImminentPerilCall))
	case h.granted.Peril:
		return engine.Passed("the sender may declare an imminent peril")
	}
	return engine.Skipped("no imminent peril is declared")
}

// priorityEarned refuses a request that claims radio resources which neither its
// indicators nor the group's condition warrant. An ignored indicator, such as a
// false one on a new call, warrants nothing.
func priorityEarned(h *decision) engine.Finding {
	unearned := func(c Condition, indicator flag) bool {
		return indicator == absent && h.state.Condition != c && h.policy.claims(h.request.priority(), c)
	}
	if unearned(Emergency, h.heeded.Emergency) || unearned(ImminentPeril, h.heeded.Peril) {
		return engine.Forbidden(0).Because("Resource-Priority has the value of a condition that is neither declared nor in force")
	}
	return engine.Passed("no priority is claimed without cause")
}

func privatePriorityEarned(h *decision) engine.Finding {
	if h.written.Emergency != raised && h.policy.claims(h.request.priority(), Emergency) {
		return engine.Forbidden(0).Because("Resource-Priority has the emergency value, and emergency-ind is not true")
	}
	return engine.Passed("no priority is claimed without cause")
}
