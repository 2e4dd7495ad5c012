package controlling

import (
	"cmp"
	"encoding/json"
	"log/slog"
	"strconv"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
)

// The names of the timers.
const (
	TNG1 procedure.TimerName = "TNG1" // how long the caller waits for the required members
	TNG2 procedure.TimerName = "TNG2" // how long a group's emergency may last
	TNG3 procedure.TimerName = "TNG3" // how long a group call may last

	PrivateCallTimer procedure.TimerName = "private-call" // how long any other call may last
	RetryTimer       procedure.TimerName = "retry"        // the pause after a re-INVITE has met 491 (RFC 3261 14.1)
)

// A Timer is the change that starts or stops a timer. It belongs to the key of the result
// that has it, and under that key there is one for each Name and User. When its time is
// up, pass it back to [Policy.Expired] as it is.
type Timer struct {
	Name  procedure.TimerName
	After time.Duration // zero stops the timer; any other value starts it afresh

	// User is the one whose leg a [RetryTimer] is for. The other timers have none.
	User identity.URI

	// Start tells this start of the timer from every other, also from those of other
	// calls and emergencies.
	Start string
}

// Kind returns that of a [procedure.OldTimer].
func (Timer) Kind() procedure.ChangeKind { return procedure.OldTimer{}.Kind() }

// LogValue returns "name", "seconds" and, if there is one, "user".
func (t Timer) LogValue() slog.Value {
	attrs := []slog.Attr{slog.String("name", string(t.Name)), slog.Int("seconds", mcmsg.Seconds(t.After))}
	if t.User != "" {
		attrs = append(attrs, uriAttr("user", t.User))
	}
	return slog.GroupValue(attrs...)
}

// Expired says what follows from a timer's expiry. records.Leg is that of the timer's User.
// An expiry that comes twice, or after its timer was stopped or started afresh, is refused
// and changes nothing.
func (p Policy) Expired(timer Timer, records Records) Result {
	t := p.event(&records, procedure.Source{}, releaseClause)
	switch name, setup, leg := timer.Name, &t.call.Setup, records.Leg.r; {
	case name == TNG1 && setup.TNG1.is(timer):
		t.Clause, setup.TNG1, setup.Expired = setupClause, "", true
		t.settle()
	case name == TNG2 && t.state.TNG2.is(timer) && t.groupID != "":
		t.Clause, t.state.TNG2 = "TS 24.379 6.3.3.1.16", ""
		t.did("the emergency has lasted too long, and is cancelled")
		t.announce(t.apply(bulletin{notice: notice{indicators: indicators{Emergency: lowered}}}), "")
	case name == t.limitTimer() && t.call.Limit.is(timer):
		t.call.Limit = ""
		var reason mcpttinfo.ReleaseReason
		if t.call.Kind == mcpttinfo.AmbientSession {
			reason = mcpttinfo.PrivateCallExpiry
		}
		t.end("it has lasted too long", reason)
	case name == RetryTimer && t.call.exists() && leg.Update != nil && leg.Update.Pause.is(timer):
		t.Clause = "RFC 3261 14.1"
		t.retry(leg)
	default:
		return t.misfit("this start of the timer " + fault.Name(string(name)) + " does not run")
	}
	return t.result()
}

// A start is the Start of a timer that runs. It is empty for one that does not.
type start string

// unnamed is what format version 1 stored as true. Its expiry has no Start.
const unnamed start = "unnamed"

func (s start) runs() bool { return s != "" }

func (s start) is(timer Timer) bool { return s == cmp.Or(start(timer.Start), unnamed) }

func (s *start) UnmarshalJSON(data []byte) error {
	if string(data) == "true" {
		*s = unnamed
		return nil
	}
	return json.Unmarshal(data, (*string)(s))
}

// startTimer starts a timer unless it has no duration. Every timer starts within a call,
// even TNG2, which outlives it. So the session identity, which is never used again, and
// a count make a name that no other start has.
func (t *turn) startTimer(running *start, timer Timer) {
	if timer.After > 0 {
		t.call.Starts++
		timer.Start = string(cmp.Or(t.call.Session, t.session)) + "#" + strconv.Itoa(t.call.Starts)
		*running = start(timer.Start)
		t.OldChange(timer)
	}
}

func (t *turn) stopTimer(running *start, name procedure.TimerName) {
	if running.runs() {
		*running = ""
		t.OldChange(Timer{Name: name})
	}
}

// limitTimer returns the timer that ends the call.
func (t *turn) limitTimer() procedure.TimerName {
	if t.call.oneToOne() {
		return PrivateCallTimer
	}
	return TNG3
}

// startLimit starts that timer. TNG2 runs in place of TNG3 during an emergency.
func (t *turn) startLimit() {
	switch {
	case t.call.oneToOne():
		t.startTimer(&t.call.Limit, Timer{Name: PrivateCallTimer, After: t.policy.privateCallTimeLimit()})
	case t.call.exists() && t.group != nil && t.state.Condition != Emergency:
		t.startTimer(&t.call.Limit, Timer{Name: TNG3, After: t.group.MaxDuration})
	}
}
