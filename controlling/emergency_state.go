package controlling

import (
	"cmp"
	"log/slog"
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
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

// alertNotice returns the notice of a user's alert.
func alertNotice(owner identity.URI) notice {
	return notice{Sender: owner, indicators: indicators{Alert: raised}}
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
		info.OriginatedBy = engine.Present(b.Owner)
	}
}

// bulletin completes a notice of an earlier decision. What it said of an alert is left
// out if it is no longer true.
func (d *decision) bulletin(n notice) bulletin {
	b := bulletin{notice: n}
	switch i := d.state.alertOf(n.alertOwner()); {
	case d.alertOutdated(&n):
		b.Alert = absent
	case n.Alert == raised && i >= 0:
		b.org, b.location = d.state.Alerts[i].Org, loadLocation(d.state.Alerts[i].Location)
	}
	return b
}

// standing returns the notice that brings a user who knows of one condition up to date.
func (d *decision) standing(known Condition) (n notice) {
	now := d.condition()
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
	if len(d.state.Users) > 0 && n.Emergency != lowered { // whoever declared a peril has not cancelled the emergency
		n.Sender = d.state.Users[0]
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
func (d *decision) apply(b bulletin) effect {
	was, declared := d.state.Condition, len(d.state.Users)
	if b.Peril == raised && was == Emergency {
		b.Peril = absent
	}
	switch {
	case b.Emergency == raised:
		b.EndedPeril = was == ImminentPeril
		d.declare(Emergency, b.Sender)
	case b.Peril == raised:
		d.declare(ImminentPeril, b.Sender)
	case b.namesCondition():
		d.enter(Normal)
	}
	if b.Alert != absent {
		d.changeAlert(&b)
	}
	moved := d.state.Condition != was
	return effect{b, moved, moved || len(d.state.Users) != declared || b.Alert != absent}
}

func (d *decision) declare(condition Condition, user identity.URI) {
	if d.state.Condition != condition {
		d.enter(condition)
	}
	if !slices.ContainsFunc(d.state.Users, user.Equal) {
		d.state.Users, d.restated, d.declared = append(slices.Clip(d.state.Users), user), true, true
	}
}

// enter puts the group into a condition that nobody has declared yet.
func (d *decision) enter(condition Condition) {
	was := d.state.Condition
	d.state.Condition, d.state.Users, d.restated, d.declared = condition, nil, true, true
	switch {
	case condition == Emergency:
		d.startTNG2()
		d.stopTimer(&d.call.Limit, tng3)
	case was == Emergency:
		d.stopTimer(&d.state.TNG2, tng2)
		d.startLimit()
	}
}

func (d *decision) changeAlert(b *bulletin) {
	owner := b.alertOwner()
	alerts := slices.DeleteFunc(slices.Clone(d.state.Alerts), func(a storedAlert) bool { return a.Owner.Equal(owner) })
	if b.Alert == raised {
		alerts = append(alerts, storedAlert{owner, b.org, b.position})
	}
	d.state.Alerts, d.restated = alerts, true
	d.noteAlert(owner, b.Alert)
}

// noteAlert reports an alert that is raised, in place of any earlier one of its owner, or cancelled.
func (d *decision) noteAlert(owner identity.URI, now flag) {
	attrs := []slog.Attr{engine.Text("user", owner), slog.String("state", "cancelled")}
	if now == raised {
		attrs[1] = slog.String("state", "raised")
	}
	if d.groupID != "" {
		attrs = append(attrs, engine.Text("group", d.groupID))
	}
	d.Announce("alert", attrs...)
}
