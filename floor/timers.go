package floor

import "time"

// Off is the value of T3 for no grace, of T4 for no limit to silence, and of
// T7 for no repeats. For any other timer it means the default.
const Off time.Duration = -1

// Timers has the timers and counters of clause 11. A zero field means the
// default, so the zero Timers is ready for use. A counter limits all the
// sendings of its message, the first one included.
type Timers struct {
	// For a Server.

	T1  time.Duration // how long a talker may be silent: 4 s; the standard allows up to 6 s
	T2  time.Duration // how long a talker may talk: 30 s
	T3  time.Duration // how long a revoked talker is still heard: 3 s
	T4  time.Duration // how long the floor may be idle: 30 s
	T7  time.Duration // between the sendings of Floor Idle: 1 s
	T8  time.Duration // between the sendings of Floor Revoke: 1 s
	T20 time.Duration // between the sendings of Floor Granted to one who queued: 1 s
	C7  int           // 10
	C20 int           // 3

	// For a Session.

	T55 time.Duration // between the sendings of Connect: 2 s; the standard allows up to 4 s
	T56 time.Duration // between the sendings of Disconnect: likewise
	C55 int           // 3
	C56 int           // 3

	// For a Client.

	T100 time.Duration // between the sendings of Floor Release: 1 s
	T101 time.Duration // between the sendings of Floor Request: 1 s
	T103 time.Duration // how long another talker may be silent: T1
	T104 time.Duration // between the sendings of Floor Queue Position Request: 1 s
	T132 time.Duration // how long a user who queued has to take the floor: 2 s
	C100 int           // 3
	C101 int           // 3
	C104 int           // 3
}

func (t Timers) withDefaults() Timers {
	const s = time.Second
	for _, p := range []*time.Duration{&t.T8, &t.T20, &t.T100, &t.T101, &t.T104} {
		fill(p, s)
	}
	for _, p := range []*time.Duration{&t.T55, &t.T56, &t.T132} {
		fill(p, 2*s)
	}
	for _, p := range []*int{&t.C20, &t.C55, &t.C56, &t.C100, &t.C101, &t.C104} {
		fill(p, 3)
	}
	fill(&t.T1, 4*s)
	fill(&t.T2, 30*s)
	fill(&t.T103, t.T1)
	fill(&t.C7, 10)
	t.T3, t.T4, t.T7 = orOff(t.T3, 3*s), orOff(t.T4, 30*s), orOff(t.T7, s)
	return t
}

func fill[T int | time.Duration](value *T, fallback T) {
	if *value <= 0 {
		*value = fallback
	}
}

// orOff returns 0 for a timer that is off.
func orOff(d, fallback time.Duration) time.Duration {
	if d == 0 {
		return fallback
	}
	return max(d, 0)
}

// A timer is a deadline and its counter. The zero timer is stopped.
type timer struct {
	running bool
	at      time.Time
	count   int
}

// start starts the timer with its counter at 1.
func (t *timer) start(now time.Time, d time.Duration) { *t = timer{true, now.Add(d), 1} }

func (t *timer) stop() { t.running = false }

// repeat restarts the timer, unless its counter has reached the limit.
func (t *timer) repeat(now time.Time, d time.Duration, limit int) bool {
	*t = timer{t.count < limit, now.Add(d), t.count + 1}
	return t.running
}

func (t *timer) due(now time.Time) bool { return t.running && !t.at.After(now) }

// earliest returns the index of the first timer to expire, or -1 if none runs.
// Of two that expire together it takes the lower index.
func earliest(timers []timer) int {
	first := -1
	for i := range timers {
		if timers[i].running && (first < 0 || timers[i].at.Before(timers[first].at)) {
			first = i
		}
	}
	return first
}
