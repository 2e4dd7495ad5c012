package controlling

import (
	"cmp"
	"errors"
	"log/slog"
	"slices"

	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// A decision holds what the steps of one procedure share. It works on copies of one owner's
// stored values, and its outcome has the net difference.
type decision struct {
	engine.Run
	policy Policy
	facts  Facts
	source procedure.Source // of everything that the decision has seen

	owner   identity.Key
	group   *group.Document
	groupID identity.URI
	state   storedState
	call    storedCall
	before  storedCall // as stored

	// leg and member are those of the user whom the decision is about, as stored.
	leg    storedLeg
	member member

	// asked is the dialog of the request that is being answered, if it has an offer,
	// and answered are those whose 200 still awaits its ACK.
	asked    procedure.DialogID
	answered []procedure.DialogID
	afterACK []*procedure.Request
	refusal  *procedure.Response // if it has a body

	legChanges         []legChange
	touched            map[identity.Key]int // an index into legChanges
	released           bool
	restated, declared bool // the group's state has changed; not only in its alerts

	failure  sipmsg.Status // with which a required invitee has just failed
	tries    int           // how often this decision's news has been sent in vain
	departed identity.URI  // who has just left the group, and is told nothing more

	// The rest is of a request.
	request    *Incoming
	info       *mcpttinfo.Info // never nil
	sender     identity.URI
	client     pidf.ClientID
	admission  bool            // the sender calls or alerts a group, which the group's affiliations hear of
	affiliates pidf.ClientID   // implicitly
	displaced  storedLeg       // who gives way if the call is full
	invitees   []invitee       // of a prearranged call
	callees    []callee        // of a call without a group
	peer       storedLeg       // likewise
	passedOn   *mcpttinfo.Info // what goes on of a relayed request

	// The request's indicators: as it wrote them, those of them that are not ignored,
	// and what becomes of these.
	written, heeded, granted, refused indicators
}

type (
	clause = engine.Procedure[*decision]
	steps  = engine.Table[*decision]
)

func (p Policy) begin(facts *Facts, message procedure.Source) *decision {
	return &decision{Run: engine.Over(p.Policy, facts.Stored), policy: p, facts: *facts, source: message}
}

func (p Policy) beginRequest(r *Incoming, facts *Facts) *decision {
	d := p.begin(facts, r.reception.Source)
	client, _ := r.info().ClientID.Get()
	d.request, d.info, d.sender, d.client = r, r.info(), mcmsg.Detached(r.Sender()), pidf.ClientID(client)
	d.facts.Profile = facts.Profile.At(d.sender, facts.Now)
	d.written = readIndicators(d.info)
	if !p.StrictIndicators {
		d.written = d.written.repaired()
	}
	return d
}

// load reads an owner's state and call, and the leg of one user, who may be nobody. It reports
// whether all that has been read so far can be trusted. If not, the decision must end: with no
// call in sight, it would ask for every member of the group.
func (d *decision) load(owner identity.Key, user identity.URI) bool {
	d.owner = owner
	d.call, _ = calls.Get(&d.Run, owner, "")
	d.state, _ = states.Get(&d.Run, owner, "")
	d.before, d.leg, d.source = d.call, d.legOf(user), d.source.And(d.call.Source).And(d.state.Source)
	if owner != "" && !d.call.oneToOne() && d.facts.Group != nil {
		d.group, d.groupID = d.facts.Group, d.facts.Group.ID
	}
	if d.group != nil && d.group.ID.Key() != owner || d.call.exists() && d.call.owner() != owner {
		d.Adopt(errors.New("the facts are about another group or call than the decision"))
	}
	d.groupID = cmp.Or(d.call.Group, d.groupID)
	return d.Err() == nil
}

// opens comes before a procedure's steps, and reports whether they are to run. The
// error is why the request is not for this procedure, or cannot be decided.
func (d *decision) opens(unfit error) bool {
	if err := cmp.Or(mcmsg.StillEncrypted(d.info, d.request.Targets), unfit); err != nil {
		d.RefuseError(err)
		return false
	}
	return d.Supports(mcmsg.Required(d.request.Header))
}

func (d *decision) did(reason string) { d.Record(engine.Unnumbered, engine.Done(reason)) }

func (d *decision) skip(reason string) { d.Record(engine.Unnumbered, engine.Skipped(reason)) }

var noSuchDialog = engine.Refuse(sipmsg.StatusCallDoesNotExist, 0)

// unexpected refuses an event that the stored values do not wait for.
func (d *decision) unexpected(reason string) {
	d.Record(engine.Unnumbered, noSuchDialog.Because(reason))
}

// hostError refuses for a mistake of the host's, which must not admit the wrong user.
func hostError(reason string) engine.Finding {
	return engine.Refuse(sipmsg.StatusServerInternalError, 0).Because(reason)
}

// finish refuses a request if what follows from it could not be sent, and returns the outcome.
// One message stands for a whole fan-out.
func (d *decision) finish() procedure.Outcome {
	if d.Allowed && d.request != nil && d.request.reception.Large && len(d.Out.Send) > 0 {
		if err := d.Out.Send[0].Check(); err != nil {
			d.RefuseError(err)
		}
	}
	if !d.Allowed {
		d.Bare()
		d.Out.Response, d.affiliates = d.refusal, ""
	}
	if d.admission {
		d.reportAdmission()
	}
	if d.Allowed && d.request != nil {
		d.Note(d.request.reception.LeftOut)
	}
	if d.Allowed {
		d.Send(d.afterACK...)
		d.store()
	}
	return d.Outcome()
}

// store puts the net difference into the outcome. Its notes come before all others.
func (d *decision) store() {
	later := d.Out.Notes
	d.Out.Notes = slices.Grow([]procedure.Note(nil), len(d.legChanges)+len(later)+1)
	if d.restated {
		d.storeState()
	}
	// A leg's change comes with the call's counters.
	if c, old := &d.call, &d.before; c.exists() &&
		(d.released || !old.exists() || len(d.legChanges) > 0 || c.Limit != old.Limit || c.Starts != old.Starts || c.Setup != old.Setup) {
		d.storeCall()
	}
	d.storeLegs()
	d.Out.Notes = append(d.Out.Notes, later...)
}

func (d *decision) storeState() {
	if d.state.Source = d.source; d.state.quiet() {
		states.Delete(&d.Run, d.owner, "")
	} else {
		states.Put(&d.Run, d.owner, "", d.state)
	}
	users := func(name string, condition Condition) slog.Attr {
		if d.state.Condition != condition {
			return slog.Any(name, []identity.URI{})
		}
		return slog.Any(name, slices.Clone(d.state.Users))
	}
	if d.declared {
		d.Announce("group-state", engine.Text("group", d.groupID), users("emergency", Emergency), users("imminent_peril", ImminentPeril))
	}
}

func (d *decision) storeCall() {
	c := &d.call
	if c.Source = d.source; c.settingUp() {
		// The caller still waits, even if a stale leg has been counted down in the caller's place.
		c.Pending = max(c.Pending, 1)
	}
	index, by := c.index()
	switch {
	case d.released:
		calls.Delete(&d.Run, d.owner, "")
		index.Delete(&d.Run, by, string(d.owner))
		d.noteSession("released")
		if c.Group != "" {
			quorums.Delete(&d.Run, d.owner, "")
		}
	case !d.before.exists():
		index.Put(&d.Run, by, string(d.owner), indexEntry{d.owner})
		d.noteSession("started")
		fallthrough
	default:
		calls.Put(&d.Run, d.owner, "", *c)
	}
}

func (d *decision) noteSession(state string) {
	attrs := []slog.Attr{slog.String("state", state), engine.Text("session", d.call.Session)}
	if d.call.Group != "" {
		attrs = append(attrs, engine.Text("group", d.call.Group))
	}
	if d.call.Private.Emergency {
		attrs = append(attrs, slog.Bool("emergency", true))
	}
	d.Announce("session", attrs...)
}

// open creates the call.
func (d *decision) open(kind mcpttinfo.SessionType, initiator identity.URI) {
	d.call = storedCall{Session: mcmsg.Detached(d.facts.Session), Kind: kind, Group: mcmsg.Detached(d.groupID), Initiator: initiator, Starts: d.call.Starts}
	d.owner = d.call.owner()
	d.startLimit()
}

// condition returns that of the group, or of a call that has none.
func (d *decision) condition() Condition {
	switch {
	case !d.call.oneToOne():
		return d.state.Condition
	case d.call.Private.Emergency:
		return Emergency
	}
	return Normal
}
