package controlling

import (
	"cmp"
	"slices"

	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// A Result is what follows from a request or an event. Carry it out whatever its verdict:
// a call that is refused may still raise an alert. No other refusal sends or changes
// anything. An event that does not fit the records, such as a second 200 or a timer that
// was stopped, is refused with 481.
type Result struct {
	procedure.Outcome

	// Notices has what each MESSAGE in Send tells a member. Pass it to
	// [Policy.MessageResponse] with that MESSAGE's final response, so that news which
	// does not arrive is sent again.
	Notices map[*procedure.Request]Notice

	// NeedsRoster means that nothing has been decided: look the [Roster] up, and ask
	// again. Until then the verdict is 500.
	NeedsRoster bool

	// Declined means that the request is for no procedure of this package, as when its
	// group is a temporary one. The verdict is that of [procedure.ErrOtherProcedure].
	Declined bool

	// Afterwards is nil, or what to do once the requests in Send have their final
	// responses, whatever those are. Only the end of ambient listening has one.
	Afterwards *procedure.Outcome
}

// A turn is one decision on the records of one key. It works on copies, and its
// result lists the net difference.
type turn struct {
	engine.Run
	policy Policy
	source procedure.Source // of everything that the turn has seen

	group   *group.Document
	groupID identity.URI
	roster  *Roster
	call    callRecord
	state   stateRecord
	session identity.URI // for a new call

	// asked is the dialog of the request that is being answered, if it is an INVITE,
	// and answered are those whose 200 still awaits its ACK.
	asked    procedure.DialogID
	answered []procedure.DialogID

	// failure is the status with which a required invitee has just failed.
	failure sipmsg.Status

	before             callRecord
	released           bool
	restated, declared bool // the group's state has changed; not only in its alerts
	needsRoster        bool
	declined           bool
	afterwards         *procedure.Outcome

	notices  map[*procedure.Request]Notice
	tries    int          // how often this turn's news has been sent in vain
	departed identity.URI // who has just left the group, and is told nothing more

	legChanges []LegChange
	touched    map[identity.Key]int // an index into legChanges
	refusal    *procedure.Response  // if it has a body
}

func (p Policy) begin(r *Records, request procedure.Source) turn {
	t := turn{
		Run: engine.New(p.Policy), policy: p, source: request.And(r.Call.r.Source).And(r.State.r.Source),
		group: r.Group, groupID: r.Call.r.Group, roster: r.Roster, call: r.Call.r, before: r.Call.r, state: r.State.r,
	}
	if t.groupID == "" && r.Group != nil && !t.call.exists() {
		t.groupID = r.Group.ID
	}
	return t
}

// event begins a turn that follows no table of steps.
func (p Policy) event(r *Records, message procedure.Source, clause string) *turn {
	t := p.begin(r, message)
	t.Begin(clause, 2)
	return &t
}

func (t *turn) did(reason string) { t.Record(engine.Unnumbered, engine.Done(reason)) }

func (t *turn) skip(reason string) Result {
	t.Record(engine.Unnumbered, engine.Skipped(reason))
	return t.result()
}

var noSuchDialog = engine.Refuse(sipmsg.StatusCallDoesNotExist, 0)

// misfit ends a turn whose event the records do not wait for.
func (t *turn) misfit(reason string) Result {
	t.Record(engine.Unnumbered, noSuchDialog.Because(reason))
	return t.result()
}

// slip refuses for a mistake of the host's, which must not admit the wrong user.
func slip(reason string) engine.Finding {
	return engine.Refuse(sipmsg.StatusServerInternalError, 0).Because(reason)
}

func (t *turn) result() Result {
	switch {
	case t.needsRoster:
		t.Run = engine.New(t.policy.Policy)
		t.Clause = "looking up"
		t.Record(engine.Unnumbered, slip("this decision must reach everyone, and the facts have no roster"))
		return Result{Outcome: procedure.Outcome{Verdict: t.Verdict()}, NeedsRoster: true}
	case !t.Allowed:
		return Result{Outcome: procedure.Outcome{Verdict: t.Verdict(), Response: t.refusal}, Declined: t.declined}
	}
	out := t.Outcome()
	out.Old = t.changes()
	return Result{Outcome: out, Notices: t.notices, Afterwards: t.afterwards}
}

// changes lists the records first, so that what reacts to the others finds them stored.
func (t *turn) changes() []procedure.OldChange {
	changes := slices.Grow([]procedure.OldChange(nil), len(t.legChanges)+len(t.Out.Old)+1)
	if t.restated {
		state := t.state
		if !(GroupState{state}).IsZero() {
			state.Source = t.source
		} else {
			state = stateRecord{}
		}
		changes = append(changes, StateChange{t.groupID, GroupState{state}, t.declared})
	}
	if t.released || len(t.legChanges) > 0 || t.call.differs(&t.before) {
		t.call.Source = t.source
		if t.call.settingUp() {
			// The caller still waits, even if a stale leg has been counted down in the caller's place.
			t.call.Pending = max(t.call.Pending, 1)
		}
		changes = append(changes, CallChange{Call{t.call}, !t.before.exists(), t.released})
	}
	for _, c := range t.legChanges {
		changes = append(changes, c)
	}
	return append(changes, t.Out.Old...)
}

// differs reports a change that no leg's change comes with.
func (c *callRecord) differs(old *callRecord) bool {
	return c.Limit != old.Limit || c.Starts != old.Starts || c.Setup != old.Setup
}

// open creates the call.
func (t *turn) open(kind mcpttinfo.SessionType, initiator identity.URI) {
	t.call = callRecord{Session: mcmsg.Detached(t.session), Kind: kind, Group: mcmsg.Detached(t.groupID), Initiator: initiator, Starts: t.call.Starts}
	t.startLimit()
}

// condition returns that of the group, or of a call that has none.
func (t *turn) condition() Condition {
	switch {
	case !t.call.oneToOne():
		return t.state.Condition
	case t.call.Private.Emergency:
		return Emergency
	}
	return Normal
}

// An invitee is an affiliated member, with its entry in the group's document.
type invitee struct {
	id, function identity.URI
	index        int
	required     bool
}

// affiliated returns the affiliated members but one, in the order of the document.
func (t *turn) affiliated(but identity.URI) []invitee {
	t.needsRoster = t.needsRoster || t.roster == nil
	if t.roster == nil || t.group == nil {
		return nil
	}
	members, skipped := t.group.Members, t.group.Members.Index(but)
	all := make([]invitee, 0, len(t.roster.Affiliated))
	for _, m := range t.roster.Affiliated {
		if i := members.Index(m.ID); i >= 0 && i != skipped {
			entry := members.At(i)
			all = append(all, invitee{entry.ID, m.Function, i, entry.Required})
		}
	}
	slices.SortFunc(all, func(a, b invitee) int { return cmp.Compare(a.index, b.index) })
	return slices.CompactFunc(all, func(a, b invitee) bool { return a.index == b.index })
}
