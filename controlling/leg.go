package controlling

import (
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// The bookkeeping of legs within a turn.

// put replaces a user's leg, and keeps the call's counters true. The change that it
// returns is valid until the next put.
func (t *turn) put(old, leg legRecord) *LegChange {
	t.call.count(&old, -1)
	t.call.count(&leg, +1)
	if t.call.settingUp() && t.call.Setup.Caller.Dialog == leg.Dialog && leg.State == Pending && leg.Waiting != nil {
		caller := leg
		t.call.Setup.Caller = &caller
	}

	key := leg.User.Key()
	i, known := t.touched[key]
	if !known {
		if t.touched == nil {
			t.touched = map[identity.Key]int{}
		}
		i, t.touched[key] = len(t.legChanges), len(t.legChanges)
		t.legChanges = append(t.legChanges, LegChange{})
	}
	change := &t.legChanges[i]
	change.Leg = Leg{leg}
	if old.State.live() || leg.State.live() {
		change.Moved = change.Moved || old.State != leg.State || old.Dialog != leg.Dialog
	}
	return change
}

// expect makes room for the legs of a fan-out.
func (t *turn) expect(legs int) {
	if t.touched == nil {
		t.touched = make(map[identity.Key]int, legs+1)
	}
	t.legChanges = slices.Grow(t.legChanges, legs+1)
	t.Out.Send = slices.Grow(t.Out.Send, legs)
}

func (c *callRecord) count(leg *legRecord, n int) {
	add := func(counter *int, counts bool) {
		if counts {
			*counter = max(*counter+n, 0)
		}
	}
	add(&c.In, leg.State == In)
	add(&c.Pending, leg.State == Pending)
	if c.settingUp() {
		add(&c.Setup.Answered, leg.Invitee && leg.State == In)
		add(&c.Setup.Missing, leg.Required && leg.State != In)
	}
}

// legs returns every leg of the call, as it is by now.
func (t *turn) legs() []legRecord {
	var stored []Leg
	switch {
	case !t.before.exists():
	case t.roster == nil:
		t.needsRoster = true
	default:
		stored = t.roster.Legs
	}
	all := make([]legRecord, 0, len(stored)+len(t.legChanges))
	for i := range stored {
		if _, changed := t.touched[stored[i].r.User.Key()]; !changed && stored[i].State() != Out {
			all = append(all, stored[i].r)
		}
	}
	for i := range t.legChanges {
		if leg := t.legChanges[i].Leg; leg.r.State != Out {
			all = append(all, leg.r)
		}
	}
	return all
}

// others returns how many users beside this leg's are in the call, or on their way.
func (t *turn) others(leg *legRecord) int {
	if leg.State.live() {
		return t.call.In + t.call.Pending - 1
	}
	return t.call.In + t.call.Pending
}

// hangUp ends a leg's dialog in the way that its state asks for. A request that
// still waits gets the status, and a BYE has the document, which may be nil.
func (t *turn) hangUp(leg legRecord, status sipmsg.Status, info *mcpttinfo.Info) {
	if leg.Waiting != nil {
		t.answer(&leg, t.response(&leg, status))
	}
	switch {
	case leg.State == In:
		t.bye(&leg, info)
	case leg.State == Pending && leg.Ours:
		t.send(t.newRequest(sipmsg.CANCEL, leg.Function, leg.Dialog))
	}
}

func (t *turn) bye(leg *legRecord, info *mcpttinfo.Info) {
	bye := t.inDialog(sipmsg.BYE, leg)
	bye.Header, bye.Info = t.identity(), info
	t.send(bye)
}

// drop takes a leg out of the call once its dialog is ended. The status is that of
// its failure, which the caller may get if the user is required.
func (t *turn) drop(leg legRecord, status sipmsg.Status) {
	t.stopRetry(&leg)
	t.tellInstead(&leg)
	gone := legRecord{User: leg.User, Function: leg.Function, Dialog: leg.Dialog, State: Out}
	if t.call.settingUp() && leg.Invitee {
		gone.State, gone.Invitee, gone.Required = Failed, true, leg.Required
	}
	if gone.Required && t.failure == 0 {
		t.failure = status
	}
	t.put(leg, gone)
}

// remove ends a leg's dialog, and takes it out of the call.
func (t *turn) remove(leg legRecord, info *mcpttinfo.Info) {
	t.hangUp(leg, sipmsg.StatusTemporarilyUnavailable, info)
	t.drop(leg, sipmsg.StatusTemporarilyUnavailable)
}

func (t *turn) newRequest(method sipmsg.Method, function identity.URI, dialog procedure.DialogID) *procedure.Request {
	r := t.source.NewRequest(method, function, procedure.Recipient{ID: function})
	r.Dialog = dialog
	return r
}

func (t *turn) inDialog(method sipmsg.Method, leg *legRecord) *procedure.Request {
	r := t.newRequest(method, leg.Function, leg.Dialog)
	r.InDialog = true
	return r
}

// send passes over a user whose participating function is unknown, and holds back
// what must not overtake the ACK of a 200 (RFC 3261 15).
func (t *turn) send(r *procedure.Request) {
	switch {
	case r.URI == "":
	case r.InDialog && slices.Contains(t.answered, r.Dialog):
		t.Out.AfterACK = append(t.Out.AfterACK, r)
	default:
		t.Out.Send = append(t.Out.Send, r)
	}
}
