package controlling

import (
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
)

// A Snapshot describes a group as it stands, for a test, or for a host that takes over
// calls which another program has started.
type Snapshot struct {
	Group *group.Document

	// Session is the identity of the running call, whose caller has been answered. If it
	// is empty there is no call.
	Session     identity.URI
	In, Pending []Participant

	// Emergency and ImminentPeril are the users who declared each. The first outranks
	// the second.
	Emergency, ImminentPeril []identity.URI

	// Alerts are the owners of the outstanding alerts.
	Alerts []identity.URI
}

// A Participant is a user in a [Snapshot]'s call.
type Participant struct {
	ID, Function identity.URI
	Dialog       procedure.DialogID
	SDP          string // the last that we sent in the dialog
}

// Restore returns the records of a snapshot, with every leg in their roster. They count
// [TNG2] or [TNG3] as running if it has a duration, and the timers say so.
//
// A snapshot lacks the INVITE that started the call. So [Policy.Affiliated] does not invite
// a member to a restored call, although that member may join it.
func (p Policy) Restore(s Snapshot) (Records, []Timer) {
	t := p.begin(&Records{Group: s.Group}, procedure.Source{})
	t.session = s.Session
	for _, user := range s.ImminentPeril {
		t.declare(ImminentPeril, user)
	}
	for _, user := range s.Emergency {
		t.declare(Emergency, user)
	}
	for _, owner := range s.Alerts {
		t.changeAlert(&bulletin{notice: notice{Sender: owner, indicators: indicators{Alert: raised}}})
	}
	if s.Session != "" && s.Group != nil {
		t.restoreCall(&s)
	} else {
		t.call = callRecord{}
	}
	records := Records{Group: s.Group, State: GroupState{t.state}, Call: Call{t.call}, Roster: new(Roster)}
	for _, change := range t.legChanges {
		records.Roster.Legs = append(records.Roster.Legs, change.Leg)
	}
	var timers []Timer
	for _, change := range t.Out.Old {
		if timer, ok := change.(Timer); ok {
			timers = append(timers, timer)
		}
	}
	return records, timers
}

func (t *turn) restoreCall(s *Snapshot) {
	kind := mcpttinfo.Chat
	if s.Group.Prearranged {
		kind = mcpttinfo.Prearranged
	}
	t.open(kind, "")
	interval := mcmsg.Seconds(mcmsg.SessionTimer{}.Within(t.policy.SessionTimer).Interval)
	add := func(users []Participant, state LegState) {
		for _, u := range users {
			if _, repeated := t.touched[u.ID.Key()]; !repeated {
				t.put(legRecord{}, legRecord{
					User: u.ID, Function: u.Function, Dialog: u.Dialog, State: state, Ours: state == Pending,
					SDP: octets(u.SDP), Told: t.condition(), Interval: interval,
				})
			}
		}
	}
	add(s.In, In)
	add(s.Pending, Pending)
}
