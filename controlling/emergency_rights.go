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

// judge returns one indicator as either granted or refused. A cancellation that has nothing to
// cancel is neither.
func (f flag) judge(mayRaise, cancellable, mayCancel bool) (granted, refused flag) {
	switch {
	case f == lowered && !cancellable:
		return absent, absent
	case f == raised && mayRaise, f == lowered && mayCancel:
		return f, absent
	}
	return absent, f
}

// judgeInGroup needs the sender's profile and the group's document to agree.
func (d *decision) judgeInGroup(asked indicators) {
	if asked.none() {
		return
	}
	user, in := d.facts.Profile, d.state.Condition
	may := func(right func(identity.URI) bool, action group.Action) bool {
		return right(d.groupID) && d.group.Allows(d.sender, action)
	}
	mayEnd, _ := d.facts.MayCancelEmergency.Or(user.Allows(profile.CancelGroupEmergency))
	d.heeded = asked
	d.granted.Emergency, d.refused.Emergency = asked.Emergency.judge(
		may(user.MayMakeEmergencyGroupCall, group.EmergencyCall), in == Emergency, mayEnd && !d.anotherInDistressTalks())
	d.granted.Peril, d.refused.Peril = asked.Peril.judge(
		may(user.MayMakeImminentPerilCall, group.ImminentPerilCall), in == ImminentPeril, user.Allows(profile.CancelImminentPeril))
	d.granted.Alert, d.refused.Alert = asked.Alert.judge(
		may(user.MayAlertGroup, group.EmergencyAlert), d.hasAlert(d.alertOwner()), user.Allows(profile.CancelEmergencyAlert))
}

func (d *decision) anotherInDistressTalks() bool {
	return slices.ContainsFunc(d.facts.Talking, func(talker identity.URI) bool {
		return !talker.Equal(d.sender) && slices.ContainsFunc(d.state.Users, talker.Equal)
	})
}

// judgeInPrivate has no imminent peril, which is for groups only, and grants no alert
// without an emergency.
func (d *decision) judgeInPrivate(asked indicators, peers ...identity.URI) {
	user := d.facts.Profile
	d.granted.Emergency, d.refused.Emergency = asked.Emergency.judge(
		user.MayMakeEmergencyPrivateCall(peers...), d.call.Private.Emergency, user.Allows(profile.CancelPrivateEmergency))
	d.granted.Alert, d.refused.Alert = asked.Alert.judge(
		!asked.loneAlert() && user.MayAlertUser(peers...), d.hasAlert(d.alertOwner()), user.Allows(profile.CancelEmergencyAlert))
}

// alertOwner returns the user whose alert the request would cancel.
func (d *decision) alertOwner() identity.URI { return cmp.Or(d.originatedBy(), d.sender) }

// originatedBy keeps a value that is no identity, so that it cancels nobody's alert.
func (d *decision) originatedBy() identity.URI {
	return mcmsg.Detached(cmp.Or(mcmsg.IdentityIn(d.info.OriginatedBy), mcmsg.URIIn(d.info.OriginatedBy)))
}

// news returns what the granted indicators of an INVITE or a re-INVITE have to tell. A lone
// alert is left to raiseLoneAlert.
func (d *decision) news() bulletin {
	granted := d.granted
	if granted.loneAlert() {
		granted.Alert = absent
	}
	return d.newsOf(granted)
}

func (d *decision) newsOf(granted indicators) bulletin {
	b := bulletin{notice: notice{indicators: granted, Sender: d.sender}}
	switch granted.Alert {
	case lowered:
		b.Owner = d.originatedBy()
	case raised:
		b.org = d.facts.Profile.Organization
		if report, size := d.Report(d.request.Location); size > maxReport {
			d.Note([]string{"the location report is left out: it is too long to store and to send to everyone"})
		} else if report != nil {
			text, _ := report.Marshal(engine.AtRest) // Report has written it once
			b.location, b.position = report, string(text)
		}
	}
	return b
}

// maxReport is far more than a real report needs, in bytes.
const maxReport = 64 << 10

// pendingInfo returns the indicators of the INFO that tells the sender what its 200
// does not grant (TS 24.379 6.3.3.1.18).
func (d *decision) pendingInfo() (i indicators) {
	if d.refused.Alert != absent {
		i.Alert = flagOf(d.refused.Alert == lowered)
	}
	switch {
	case d.refused.Alert == raised && d.granted.Emergency == raised:
		i.Emergency = raised
	case d.granted.Peril == raised && d.state.Condition == Emergency:
		i.Emergency, i.Peril = raised, lowered
	}
	return i
}

// refuseWith is a 403 whose body tells the client which state to go back to.
func (d *decision) refuseWith(what indicators, reason string) engine.Finding {
	d.refusal = d.source.NewResponse(sipmsg.StatusForbidden, procedure.Recipient{ID: d.function()})
	d.refusal.Info = what.body()
	return engine.Forbidden(0).Because(reason)
}

// lacks says which of the two documents does not let the sender raise something.
func (d *decision) lacks(right profile.Right, action group.Action) string {
	switch {
	case !d.facts.Profile.Allows(right):
		return engine.Lacks(d.facts.Profile, right)
	case d.groupID != "" && !d.group.Allows(d.sender, action):
		return "no rule in the group's document gives the sender " + action.String()
	}
	return "the profile fixes another target for " + string(right)
}

func validCombination(d *decision) engine.Finding {
	switch {
	case !d.written.namesCondition():
		return engine.Skipped("neither emergency-ind nor imminentperil-ind")
	case !d.written.valid():
		return engine.Forbidden(warning.InvalidBodyCombination).Because("the indicators do not go together")
	}
	return engine.Passed("the indicators go together")
}

func mayRaiseEmergency(d *decision) engine.Finding {
	right := profile.EmergencyGroupCall
	if d.groupID == "" {
		right = profile.EmergencyPrivateCall
	}
	switch raised {
	case d.refused.Emergency:
		return d.refuseWith(indicators{Emergency: lowered, Alert: lowered}, d.lacks(right, group.EmergencyCall))
	case d.granted.Emergency:
		return engine.Passed("the sender may declare an emergency")
	}
	return engine.Skipped("no emergency is declared")
}

func mayRaisePeril(d *decision) engine.Finding {
	switch raised {
	case d.refused.Peril:
		return d.refuseWith(indicators{Peril: lowered}, d.lacks(profile.ImminentPerilCall, group.ImminentPerilCall))
	case d.granted.Peril:
		return engine.Passed("the sender may declare an imminent peril")
	}
	return engine.Skipped("no imminent peril is declared")
}

// priorityEarned refuses a request that claims radio resources which neither its
// indicators nor the group's condition warrant. An ignored indicator, such as a
// false one on a new call, warrants nothing.
func priorityEarned(d *decision) engine.Finding {
	unearned := func(c Condition, indicator flag) bool {
		return indicator == absent && d.state.Condition != c && d.policy.claims(d.request, c)
	}
	if unearned(Emergency, d.heeded.Emergency) || unearned(ImminentPeril, d.heeded.Peril) {
		return engine.Forbidden(0).Because("Resource-Priority has the value of a condition that is neither declared nor in force")
	}
	return engine.Passed("no priority is claimed without cause")
}

func privatePriorityEarned(d *decision) engine.Finding {
	if d.written.Emergency != raised && d.policy.claims(d.request, Emergency) {
		return engine.Forbidden(0).Because("Resource-Priority has the emergency value, and emergency-ind is not true")
	}
	return engine.Passed("no priority is claimed without cause")
}
