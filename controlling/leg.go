package controlling

import (
	"errors"
	"log/slog"
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// The bookkeeping of legs within a decision.

// A legChange is what a decision has made of one user's leg.
type legChange struct {
	key   identity.Key
	leg   storedLeg
	moved bool // the user came, went, was answered or has a new dialog
	floor bool // and wants to talk at once
}

// legOf reads the leg of a user, who may be nobody.
func (d *decision) legOf(user identity.URI) (leg storedLeg) {
	if user != "" {
		leg, _ = legs.Get(&d.Run, d.owner, string(user.Key()))
	}
	if leg.User != "" && !leg.User.Equal(user) {
		d.Adopt(errors.New("the store has given the leg of another user"))
	}
	return leg
}

// storeLegs adds to the outcome's changes directly, since it has one for each key already.
func (d *decision) storeLegs() {
	d.Out.Changes = slices.Grow(d.Out.Changes, len(d.legChanges))
	attrs := make([]slog.Attr, 0, 2*len(d.legChanges))
	for i := range d.legChanges {
		c := &d.legChanges[i]
		change, state := procedure.Change{Key: legs.Key(d.owner, string(c.key))}, c.leg.State
		if state != legOut {
			change.Value = legs.Of(c.leg)
		}
		if d.Out.Changes = append(d.Out.Changes, change); !c.moved {
			continue
		}
		if !state.live() {
			state = legOut
		}
		first := len(attrs)
		if attrs = append(attrs, engine.Text("user", c.leg.User), engine.Text("state", state)); c.floor {
			attrs = append(attrs, slog.Bool("floor", true))
		}
		d.Announce("leg", slices.Clip(attrs[first:])...)
	}
}

// put replaces a user's leg, and keeps the call's counters true. The change that it
// returns is valid until the next put.
func (d *decision) put(old, leg storedLeg) *legChange {
	d.call.count(&old, -1)
	d.call.count(&leg, +1)
	if d.call.settingUp() && d.call.Setup.Caller.Dialog == leg.Dialog && leg.State == legPending && leg.Waiting != nil {
		caller := leg
		d.call.Setup.Caller = &caller
	}

	key := leg.User.Key()
	i, known := d.touched[key]
	if !known {
		if d.touched == nil {
			d.touched = map[identity.Key]int{}
		}
		i, d.touched[key] = len(d.legChanges), len(d.legChanges)
		d.legChanges = append(d.legChanges, legChange{key: key})
	}
	change := &d.legChanges[i]
	change.leg = leg
	if old.State.live() || leg.State.live() {
		change.moved = change.moved || old.State != leg.State || old.Dialog != leg.Dialog
	}
	return change
}

// save is put for a leg whose state and dialog have not changed.
func (d *decision) save(leg storedLeg) { d.put(leg, leg) }

// expect allocates for so many legs of a fan-out.
func (d *decision) expect(count int) {
	if d.touched == nil {
		d.touched = make(map[identity.Key]int, count+1)
	}
	d.legChanges = slices.Grow(d.legChanges, count+1)
	d.Out.Send = slices.Grow(d.Out.Send, count)
}

func (c *storedCall) count(leg *storedLeg, n int) {
	add := func(counter *int, counts bool) {
		if counts {
			*counter = max(*counter+n, 0)
		}
	}
	add(&c.In, leg.State == legIn)
	add(&c.Pending, leg.State == legPending)
	if c.settingUp() {
		add(&c.Setup.Answered, leg.Invitee && leg.State == legIn)
		add(&c.Setup.Missing, leg.Required && leg.State != legIn)
	}
}

// everyLeg returns the legs of the call, as they are by now.
func (d *decision) everyLeg() (all []storedLeg) {
	if d.before.exists() {
		all = slices.DeleteFunc(legs.List(&d.Run, d.owner), func(leg storedLeg) bool {
			_, changed := d.touched[leg.User.Key()]
			return changed || leg.User == "" || leg.State == legOut
		})
	}
	for i := range d.legChanges {
		if leg := &d.legChanges[i].leg; leg.State != legOut {
			all = append(all, *leg)
		}
	}
	return all
}

// others returns how many users beside this leg's are in the call, or on their way.
func (d *decision) others(leg *storedLeg) int {
	if leg.State.live() {
		return d.call.In + d.call.Pending - 1
	}
	return d.call.In + d.call.Pending
}

// hangUp ends a leg's dialog in the way that its state asks for. A request that
// still waits gets the status, and a BYE has the document, which may be nil.
func (d *decision) hangUp(leg storedLeg, status sipmsg.Status, info *mcpttinfo.Info) {
	if leg.Waiting != nil {
		d.answer(&leg, d.response(&leg, status))
	}
	switch {
	case leg.State == legIn:
		d.bye(&leg, info)
	case leg.State == legPending && leg.Ours:
		d.send(d.newRequest(sipmsg.CANCEL, leg.Function, leg.Dialog))
	}
}

func (d *decision) bye(leg *storedLeg, info *mcpttinfo.Info) {
	bye := d.inDialog(sipmsg.BYE, leg)
	bye.Header, bye.Info = d.identity(), info
	d.send(bye)
}

// drop takes a leg out of the call once its dialog is ended. The status is that of
// its failure, which the caller may get if the user is required.
func (d *decision) drop(leg storedLeg, status sipmsg.Status) {
	d.stopRetry(&leg)
	d.tellInstead(&leg)
	gone := storedLeg{User: leg.User, Function: leg.Function, Dialog: leg.Dialog, State: legOut}
	if d.call.settingUp() && leg.Invitee {
		gone.State, gone.Invitee, gone.Required = legFailed, true, leg.Required
	}
	if gone.Required && d.failure == 0 {
		d.failure = status
	}
	d.put(leg, gone)
}

// remove ends a leg's dialog, and takes it out of the call.
func (d *decision) remove(leg storedLeg, info *mcpttinfo.Info) {
	d.hangUp(leg, sipmsg.StatusTemporarilyUnavailable, info)
	d.drop(leg, sipmsg.StatusTemporarilyUnavailable)
}

func (d *decision) newRequest(method sipmsg.Method, function identity.URI, dialog procedure.DialogID) *procedure.Request {
	r := d.source.NewRequest(method, function, procedure.Recipient{ID: function})
	r.Dialog = dialog
	return r
}

func (d *decision) inDialog(method sipmsg.Method, leg *storedLeg) *procedure.Request {
	r := d.newRequest(method, leg.Function, leg.Dialog)
	r.InDialog = true
	return r
}

// send passes over a user whose participating function is unknown, and holds back
// what must not overtake the ACK of a 200 (RFC 3261 15).
func (d *decision) send(r *procedure.Request) {
	switch {
	case r.URI == "":
	case r.InDialog && slices.Contains(d.answered, r.Dialog):
		r.AfterACK, d.afterACK = true, append(d.afterACK, r)
	default:
		d.Out.Send = append(d.Out.Send, r)
	}
}
