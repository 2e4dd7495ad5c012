package controlling

import (
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// Every affiliated member ends up knowing the group's state. News that fails to arrive is
// sent again, and news that may have arrived after it had ceased to be true is put right.
// Either way the member is told what is true by then, and never what once was.

const noticeClause = "TS 24.379 6.3.3.1.11"

// A Reminder is the change that has a [Notice] wait for another try. It belongs to the key of
// the result that has it, and replaces any other whose notice has the same [Notice.Topic].
// Once the time is up, pass the notice to [Policy.Remind].
type Reminder struct {
	Notice Notice
	After  time.Duration
}

// Kind returns that of a [procedure.OldTimer].
func (Reminder) Kind() procedure.ChangeKind { return procedure.OldTimer{}.Kind() }

// LogValue is that of a [Timer] with the name "reminder".
func (r Reminder) LogValue() slog.Value {
	return Timer{Name: "reminder", After: r.After, User: r.Notice.Member()}.LogValue()
}

// The wait before another try doubles up to a minute, and the tries last for about an hour.
const (
	firstReminder, longestReminder = 2 * time.Second, time.Minute
	maxReminders                   = 64
)

// MessageResponse says what follows from the final status of a MESSAGE that has a notice in
// [Result.Notices]. If no response comes in time, pass 408. The member and records.Leg are
// those of [Notice.Member].
//
// A failure that may pass, such as 408, 480 or 503, gives a [Reminder]. If the group's state
// has changed since the MESSAGE was sent, it may have overtaken the newer news, and so the
// member is told again at once.
func (p Policy) MessageResponse(status sipmsg.Status, n Notice, member UserFacts, records Records) Result {
	t := p.event(&records, procedure.Source{}, noticeClause)
	switch said := &n.r.Said; {
	case !t.mayBeTold(&n, &member, &records.Leg.r):
	case status.IsProvisional():
		return t.skip("the final response is still to come")
	case mayPass(status) && n.r.Tries < maxReminders:
		after := min(firstReminder<<min(n.r.Tries, 8), longestReminder)
		n.r.Tries++
		t.OldChange(Reminder{n, after})
		t.did("the MESSAGE has got " + status.String() + ", and is tried again")
	case !status.IsSuccess():
		return t.skip("the MESSAGE has got " + status.String() + ", and the member is told on coming back")
	case t.conditionOutdated(said) || t.alertOutdated(said):
		t.tell(member.ID, member.Function, said)
		t.did("what the MESSAGE said is no longer true, so the member is told again")
	default:
		t.did("the member has been told")
	}
	return t.result()
}

// mayPass reports a failure that says nothing against the same request at a later time.
func mayPass(status sipmsg.Status) bool {
	switch status {
	case sipmsg.StatusRequestTimeout, sipmsg.StatusTemporarilyUnavailable, sipmsg.StatusBusyHere, sipmsg.StatusRequestTerminated:
		return true
	}
	return status/100 == 5 && status != sipmsg.StatusNotImplemented
}

// Remind tells a member again, once the time of a [Reminder] is up. The member and
// records.Leg are those of [Notice.Member]. The MESSAGE says what is true now, so a reminder
// that comes late or twice misleads nobody.
func (p Policy) Remind(n Notice, member UserFacts, records Records) Result {
	t := p.event(&records, procedure.Source{}, noticeClause)
	if t.mayBeTold(&n, &member, &records.Leg.r) {
		t.tries = n.r.Tries
		t.tell(member.ID, member.Function, &n.r.Said)
		t.did("the member is told again")
	}
	return t.result()
}

// mayBeTold reports whether a notice's member still hears the group or the call. If not, the
// trace says why.
func (t *turn) mayBeTold(n *Notice, member *UserFacts, leg *legRecord) bool {
	t.source = t.source.And(n.r.Source)
	switch {
	case !member.ID.Equal(n.r.Member) || leg.User != "" && !leg.User.Equal(member.ID) || t.groupID != "" && !t.groupID.Equal(n.r.Group):
		return t.Record(engine.Unnumbered, slip("the facts are about another user or group than the notice"))
	case t.call.exists() && leg.State.live():
		return true
	case len(member.Clients) > 0 && t.group.Has(member.ID) && !t.group.Disabled:
		return true
	}
	t.Record(engine.Unnumbered, engine.Skipped("the user is neither affiliated nor in the call any more"))
	return false
}

// expectAnswer gives a MESSAGE its notice.
func (t *turn) expectAnswer(message *procedure.Request, member identity.URI, said notice) {
	if t.notices == nil {
		t.notices = make(map[*procedure.Request]Notice, cap(t.Out.Send))
	}
	t.notices[message] = Notice{noticeRecord{Member: member, Group: t.groupID, Said: said, Tries: t.tries, Source: t.source}}
}

// topic is the same for two notices that [turn.tell] makes the same of.
func (n *notice) topic() string {
	topic := fmt.Sprint(n.Emergency != absent, n.speaksOfPeril())
	if n.Alert != absent {
		topic += " " + string(n.alertOwner().Key())
	}
	return topic
}

func (n *notice) speaksOfPeril() bool { return n.Peril != absent || n.EndedPeril }

func (t *turn) hasAlert(owner identity.URI) bool {
	return t.state.alertOf(owner) >= 0 || slices.ContainsFunc(t.call.Private.Alerts, owner.Equal)
}

func (t *turn) alertOutdated(n *notice) bool {
	return n.Alert != absent && n.Alert != flagOf(t.hasAlert(n.alertOwner()))
}

func (t *turn) conditionOutdated(n *notice) bool {
	now := t.condition()
	return n.Emergency != absent && n.Emergency != flagOf(now == Emergency) || n.Peril != absent && n.Peril != flagOf(now == ImminentPeril)
}

// tell says by MESSAGE what is true now of all that an earlier notice spoke of. The user may
// or may not have heard that one.
func (t *turn) tell(user, function identity.URI, said *notice) {
	condition, alert := t.conditionNow(said), t.alertNow(said)
	if condition.namesCondition() && alert.Alert != absent && condition.Sender == alert.Sender {
		condition.Alert, condition.Owner, alert = alert.Alert, alert.Owner, notice{}
	}
	for _, n := range [...]notice{condition, alert} {
		if !n.none() && !user.Equal(t.departed) {
			t.messages(t.bulletin(n)).send(user, function)
		}
	}
}

// conditionNow names the earlier sender only for what that user has done.
func (t *turn) conditionNow(said *notice) (n notice) {
	if !said.namesCondition() {
		return n
	}
	now := t.condition()
	if said.Emergency != absent || now == Emergency {
		n.Emergency = flagOf(now == Emergency)
	}
	if now == Emergency {
		n.EndedPeril = said.speaksOfPeril()
	} else if said.speaksOfPeril() || now == ImminentPeril {
		n.Peril = flagOf(now == ImminentPeril)
	}
	switch users := t.state.Users; {
	case n.Emergency == lowered && n.Peril == raised: // no one user has done both
	case len(users) > 0 && !slices.ContainsFunc(users, said.Sender.Equal):
		n.Sender = users[0]
	case len(users) > 0 || !t.conditionOutdated(said):
		n.Sender = said.Sender
	}
	return n
}

func (t *turn) alertNow(said *notice) notice {
	switch owner := said.alertOwner(); {
	case said.Alert == absent:
		return notice{}
	case t.hasAlert(owner):
		return notice{indicators: indicators{Alert: raised}, Sender: owner}
	case said.Alert == raised: // we have not kept who cancelled it
		return notice{indicators: indicators{Alert: lowered}, Owner: owner}
	}
	return notice{indicators: indicators{Alert: lowered}, Sender: said.Sender, Owner: said.Owner}
}

// tellInstead says by MESSAGE what a leg's INVITE or re-INVITE has failed to say. In a call
// without a group the other user hears of that failure, and nothing stands.
func (t *turn) tellInstead(leg *legRecord) {
	switch {
	case t.call.oneToOne():
	case leg.Update != nil:
		t.tell(leg.User, leg.Function, &leg.Update.Notice)
	case leg.News != nil:
		t.tell(leg.User, leg.Function, leg.News)
	case leg.State == Pending && leg.Ours && leg.Told != Normal: // of format version 1, or of a Snapshot
		t.tell(leg.User, leg.Function, &notice{indicators: indicators{Emergency: flagOf(leg.Told == Emergency)}})
	}
}

// correctAlert follows an INVITE or a re-INVITE that was answered only after its word on an
// alert had ceased to be true. For the condition there is catchUp.
func (t *turn) correctAlert(leg *legRecord, said *notice) {
	if said != nil && t.alertOutdated(said) {
		t.messages(t.bulletin(t.alertNow(said))).send(leg.User, leg.Function)
	}
}
