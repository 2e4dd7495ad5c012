package controlling

import (
	"cmp"
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
)

// What the granted indicators do to a group's state (TS 24.379 10.1.1.4.7 and
// 10.1.1.4.8).

// A notice is a change that members are told of.
type notice struct {
	indicators // the granted ones

	Sender     identity.URI `json:"sender,omitempty"`        // empty when nobody asked for it
	Owner      identity.URI `json:"originated_by,omitempty"` // of the alert, if that need not be the sender
	EndedPeril bool         `json:"ended_peril,omitempty"`
}

// alertOwner returns the user whose alert is raised or cancelled.
func (n *notice) alertOwner() identity.URI { return cmp.Or(n.Owner, n.Sender) }

// forDialog returns the indicators of an INVITE or a re-INVITE, which has more of
// them than a MESSAGE (TS 24.379 6.3.3.1.6, 6.3.3.1.15).
func (n *notice) forDialog() indicators {
	i := n.indicators
	if i.Emergency == raised && i.Alert == absent {
		i.Alert = lowered
	}
	if n.EndedPeril {
		i.Peril = lowered
	}
	if i.Peril == lowered && i.Emergency == absent {
		i.Emergency = lowered
	}
	return i
}

// A bulletin is a notice with what goes with a raised alert (TS 24.379 6.3.3.1.12).
type bulletin struct {
	notice
	org      string
	location *location.Document
	position string // the location, as it is stored
}

// writeTo puts these indicators, and what the bulletin has beside them, into a document.
func (b *bulletin) writeTo(info *mcpttinfo.Info, i indicators) {
	i.writeTo(info)
	if b.org != "" {
		info.Org = optional.Of(b.org)
	}
	if b.Alert == lowered {
		info.OriginatedBy = present(b.Owner)
	}
}

// bulletin completes a notice of an earlier turn. What it said of an alert is left
// out if it is no longer true.
func (t *turn) bulletin(n notice) bulletin {
	b := bulletin{notice: n}
	switch i := t.state.alertOf(n.alertOwner()); {
	case t.alertOutdated(&n):
		b.Alert = absent
	case n.Alert == raised && i >= 0:
		b.org, b.location = t.state.Alerts[i].Org, loadLocation(t.state.Alerts[i].Location)
	}
	return b
}

// standing returns the notice that brings a user who knows of one condition up to date.
func (t *turn) standing(known Condition) (n notice) {
	now := t.condition()
	switch {
	case now == Emergency:
		n.Emergency, n.EndedPeril = raised, known == ImminentPeril
	case known == Emergency:
		n.Emergency = lowered
	case now == Normal:
		n.Peril = lowered
	}
	if now == ImminentPeril {
		n.Peril = raised
	}
	if len(t.state.Users) > 0 && n.Emergency != lowered { // whoever declared a peril has not cancelled the emergency
		n.Sender = t.state.Users[0]
	}
	return n
}

// An effect is what a request has done to the group.
type effect struct {
	bulletin
	moved bool // the condition has changed, so those in the call get a re-INVITE
	news  bool // the members are told at all
}

// apply changes the group's state by what has been granted.
func (t *turn) apply(b bulletin) effect {
	was, declared := t.state.Condition, len(t.state.Users)
	if b.Peril == raised && was == Emergency {
		b.Peril = absent
	}
	switch {
	case b.Emergency == raised:
		b.EndedPeril = was == ImminentPeril
		t.declare(Emergency, b.Sender)
	case b.Peril == raised:
		t.declare(ImminentPeril, b.Sender)
	case b.namesCondition():
		t.enter(Normal)
	}
	if b.Alert != absent {
		t.changeAlert(&b)
	}
	moved := t.state.Condition != was
	return effect{b, moved, moved || len(t.state.Users) != declared || b.Alert != absent}
}

func (t *turn) declare(condition Condition, user identity.URI) {
	if t.state.Condition != condition {
		t.enter(condition)
	}
	if !slices.ContainsFunc(t.state.Users, user.Equal) {
		t.state.Users, t.restated, t.declared = append(slices.Clip(t.state.Users), user), true, true
	}
}

// enter puts the group into a condition that nobody has declared yet.
func (t *turn) enter(condition Condition) {
	was := t.state.Condition
	t.state.Condition, t.state.Users, t.restated, t.declared = condition, nil, true, true
	switch {
	case condition == Emergency:
		t.startTimer(&t.state.TNG2, Timer{Name: TNG2, After: t.policy.emergencyTimeLimit()})
		t.stopTimer(&t.call.Limit, TNG3)
	case was == Emergency:
		t.stopTimer(&t.state.TNG2, TNG2)
		t.startLimit()
	}
}

func (t *turn) changeAlert(b *bulletin) {
	owner := b.alertOwner()
	alerts := slices.DeleteFunc(slices.Clone(t.state.Alerts), func(a alertRecord) bool { return a.Owner.Equal(owner) })
	if b.Alert == raised {
		alerts = append(alerts, alertRecord{owner, b.org, b.position})
	}
	t.state.Alerts, t.restated = alerts, true
	t.OldChange(AlertChange{owner, t.groupID, b.Alert == raised})
}
