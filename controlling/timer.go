package controlling

import (
	"cmp"
	"encoding/json"
	"strconv"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
)

// A timer is one of an owner's. Only a retry timer has a user.
type timer struct {
	name string
	user identity.URI
}

var (
	tng1             = timer{name: "TNG1"}         // how long the caller waits for the required members
	tng2             = timer{name: "TNG2"}         // how long a group's emergency may last
	tng3             = timer{name: "TNG3"}         // how long a group call may last
	privateCallTimer = timer{name: "private-call"} // how long any other call may last
)

// retryTimer is the pause after a re-INVITE has met 491 (RFC 3261 14.1).
func retryTimer(leg *storedLeg) timer { return timer{"retry", leg.User} }

// A start tells one start of a timer from every other, also from those of other calls and
// emergencies. It is empty for a timer that does not run.
type start string

func (s start) runs() bool { return s != "" }

// UnmarshalJSON also reads the true of format version 1.
func (s *start) UnmarshalJSON(data []byte) error {
	if string(data) == "true" {
		*s = "unnamed"
		return nil
	}
	return json.Unmarshal(data, (*string)(s))
}

func (d *decision) timerKey(t timer, s start) procedure.Key {
	return procedure.Key{Owner: d.owner, Kind: timerKind, ID: string(t.user.Key()) + " " + t.name + " " + string(s)}
}

func (d *decision) expired(key procedure.Key) {
	is := func(t timer, s start) bool { return s.runs() && key == d.timerKey(t, s) }
	switch setup := &d.call.Setup; {
	case is(tng1, setup.TNG1):
		d.Clause, setup.TNG1, setup.Expired = setupClause, "", true
		d.settle()
	case is(tng2, d.state.TNG2) && d.groupID != "":
		d.Clause, d.state.TNG2 = "TS 24.379 6.3.3.1.16", ""
		d.did("the emergency has lasted too long, and is cancelled")
		d.announce(d.apply(bulletin{notice: notice{indicators: indicators{Emergency: lowered}}}), "")
	case is(d.limitTimer(), d.call.Limit):
		d.call.Limit = ""
		var reason mcpttinfo.ReleaseReason
		if d.call.Kind == mcpttinfo.AmbientSession {
			reason = mcpttinfo.PrivateCallExpiry
		}
		d.end("it has lasted too long", reason)
	case d.call.exists() && d.leg.Update != nil && is(retryTimer(&d.leg), d.leg.Update.Pause):
		d.Clause = "RFC 3261 14.1"
		d.retry(d.leg)
	default:
		d.unexpected("this start of the timer does not run")
	}
}

// startTimer starts a timer unless it has no duration. Every timer starts within a call,
// even TNG2, which outlives it. So the session identity, which is never used again, and
// a count make a name that no other start has.
func (d *decision) startTimer(running *start, t timer, after time.Duration) {
	if after > 0 {
		d.call.Starts++
		*running = start(string(cmp.Or(d.call.Session, d.facts.Session)) + "#" + strconv.Itoa(d.call.Starts))
		d.setTimer(d.timerKey(t, *running), t, after)
	}
}

func (d *decision) stopTimer(running *start, t timer) {
	if running.runs() {
		d.setTimer(d.timerKey(t, *running), t, 0)
		*running = ""
	}
}

func (d *decision) setTimer(key procedure.Key, t timer, after time.Duration) {
	if d.SetTimer(key, after); t.user == "" {
		d.AnnounceTimer(t.name, after)
	} else {
		d.AnnounceTimer(t.name, after, engine.Text("user", t.user))
	}
}

func (d *decision) startTNG2() {
	limit, _ := d.policy.Service.EmergencyTimeLimit.Get()
	d.startTimer(&d.state.TNG2, tng2, limit)
}

// limitTimer returns the timer that ends the call.
func (d *decision) limitTimer() timer {
	if d.call.oneToOne() {
		return privateCallTimer
	}
	return tng3
}

// startLimit starts that timer. TNG2 runs in place of TNG3 during an emergency.
func (d *decision) startLimit() {
	switch {
	case d.call.oneToOne():
		limit, _ := d.policy.Service.PrivateCallTimeLimit.Get()
		d.startTimer(&d.call.Limit, privateCallTimer, limit)
	case d.call.exists() && d.group != nil && d.state.Condition != Emergency:
		d.startTimer(&d.call.Limit, tng3, d.group.MaxDuration)
	}
}
