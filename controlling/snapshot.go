package controlling

import (
	"slices"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
)

// A Snapshot describes a group, or a call without one, as it stands. The zero Snapshot is
// a quiet group with no call.
type Snapshot struct {
	// Session is the identity of the running call, or empty. In are the users who take part in it,
	// and Pending those whose INVITE, ours or their own, has no final response yet.
	Session     identity.URI
	In, Pending []Participant

	// Heard is the user who is listened to, or "" if this is no ambient listening. The media
	// plane must carry that user's speech, and nobody else's.
	Heard identity.URI

	Condition  Condition
	DeclaredBy []identity.URI // in a group, the first one first
	Alerts     []identity.URI // the owners of the outstanding alerts, the oldest first

	// State, Call and Legs are only for [Policy.Restore], in place of the other fields. They
	// are what a host has stored under keys of its own.
	State GroupState
	Call  Call
	Legs  []Leg
}

// A Participant is a user in a [Snapshot]'s call.
type Participant struct {
	ID, Function identity.URI
	Dialog       procedure.DialogID
	SDP          string // the last that we sent in the dialog
}

// FindSnapshot reads an owner's state and call, for a dispatcher's screen or the media plane.
// The owner is the key of a group's ID, or what [FindOwner] returns.
func FindSnapshot(stored *procedure.Stored, owner identity.Key) (Snapshot, error) {
	return find(stored, owner, (*decision).everyLeg)
}

// FindCall is [FindSnapshot] without In and Pending. It costs the same however many there are.
func FindCall(stored *procedure.Stored, owner identity.Key) (Snapshot, error) {
	return find(stored, owner, func(*decision) []storedLeg { return nil })
}

func find(stored *procedure.Stored, owner identity.Key, legsOf func(*decision) []storedLeg) (Snapshot, error) {
	d := Policy{}.begin(&Facts{HostFacts: procedure.HostFacts{Stored: stored}}, procedure.Source{})
	d.load(owner, "")
	s := Snapshot{
		Session: d.call.Session, Heard: d.call.Heard, Condition: d.condition(), DeclaredBy: slices.Clone(d.state.Users),
		Alerts: slices.Concat(d.state.alertOwners(), d.call.Private.Alerts),
	}
	for _, leg := range legsOf(d) {
		switch user := (Participant{leg.User, leg.Function, leg.Dialog, string(leg.SDP)}); leg.State {
		case legIn:
			s.In = append(s.In, user)
		case legPending:
			s.Pending = append(s.Pending, user)
		default:
		}
	}
	if err := d.Err(); err != nil {
		return Snapshot{}, err
	}
	return s, nil
}

// Restore stores a snapshot of facts.Group, or a [Call] that has no group, with its timers and index
// entries. It is for a test, for an upgrade, and for a host that takes over another program's calls.
// It refuses to replace a call. Whatever happens in a restored dialog is for its [LegKey].
//
// Each timer starts afresh, and a re-INVITE of ours that had no answer is sent again after a pause.
// A call that is given by its Session counts as answered, and its Pending as invited. It lacks the INVITE
// that started it, so a member who affiliates late is not invited, although that member may join.
func (p Policy) Restore(s Snapshot, facts Facts) procedure.Outcome {
	d := p.begin(&facts, s.Call.v.Source.And(s.State.v.Source))
	d.Begin("restoring", 1)
	d.facts.Session = s.Session
	owner := s.Call.v.owner()
	if owner == "" && facts.Group != nil {
		owner = facts.Group.ID.Key()
	}
	switch {
	case !d.load(owner, ""):
	case owner == "" || d.call.exists() || s.Call.v.exists() && s.Session != "":
		d.Record(engine.Unnumbered, hostError("there is no group, or more than one call"))
	default:
		d.restoreValues(&s)
		d.restoreState(&s)
		d.restoreCall(&s)
	}
	return d.finish()
}

func (d *decision) restoreValues(s *Snapshot) {
	if d.call = s.Call.v; !s.State.v.quiet() {
		d.state, d.restated = s.State.v, true
	}
	if d.state.TNG2.runs() && d.restated {
		d.startTNG2()
	}
	if d.call.Limit.runs() {
		d.startLimit()
	}
	if d.call.Setup.TNG1.runs() {
		wait := time.Second // the caller must not wait for ever, whatever has become of the document
		if d.group != nil {
			wait = max(wait, d.group.WaitForRequired())
		}
		d.startTimer(&d.call.Setup.TNG1, tng1, wait)
	}
	for _, stored := range s.Legs {
		if leg := stored.v; d.call.exists() && leg.User != "" {
			if d.save(leg); leg.Update != nil {
				d.pause(leg)
			}
		}
	}
}

func (d *decision) restoreState(s *Snapshot) {
	for _, user := range s.DeclaredBy {
		if s.Condition != Normal {
			d.declare(s.Condition, user)
		}
	}
	for _, owner := range s.Alerts {
		d.changeAlert(&bulletin{notice: alertNotice(owner)})
	}
}

func (d *decision) restoreCall(s *Snapshot) {
	switch {
	case s.Session == "":
		return
	case d.group.Prearranged:
		d.open(mcpttinfo.Prearranged, "")
	default:
		d.open(mcpttinfo.Chat, "")
	}
	interval := mcmsg.Seconds(mcmsg.SessionTimer{}.Within(d.policy.SessionTimer).Interval)
	add := func(users []Participant, state legState) {
		for _, u := range users {
			if _, repeated := d.touched[u.ID.Key()]; !repeated && u.ID != "" {
				d.put(storedLeg{}, storedLeg{
					User: u.ID, Function: u.Function, Dialog: u.Dialog, State: state, Ours: state == legPending,
					SDP: octets(u.SDP), Told: d.condition(), Interval: interval,
				})
			}
		}
	}
	add(s.In, legIn)
	add(s.Pending, legPending)
}
