package node

import "time"

const (
	// A burst may make a request wait for burstDelay. Once a crowd of sources have waited
	// longer the server is past its capacity, and until calmAfter has passed without
	// that it refuses all that have waited for overloadDelay. That keeps the queue, and
	// so the delay of an emergency call, short.
	burstDelay    = 200 * time.Millisecond
	overloadDelay = 20 * time.Millisecond
	calmAfter     = time.Second

	// With fewer than a crowd behind it, a late request tells of a machine that has
	// paused, and not of overload.
	crowd = 32
)

// A gauge knows when a lane is served too slowly.
type gauge struct {
	late        map[source]bool // the sources that were late since the time below
	since       time.Time
	strictUntil time.Time
}

// overloaded judges an event that has so many messages of its own source behind it, and
// so many other sources. A source that waits behind itself overloads only itself.
func (g *gauge) overloaded(e *event, now time.Time, own, others int) bool {
	limit := burstDelay
	if now.Before(g.strictUntil) {
		limit = overloadDelay
	}
	if now.Sub(e.arrived) <= limit {
		return false
	}
	if others < crowd {
		return own >= crowd
	}
	if now.Sub(g.since) > calmAfter {
		g.late, g.since = map[source]bool{}, now
	}
	g.late[e.source] = true
	if len(g.late) >= crowd {
		g.strictUntil, g.since = now.Add(calmAfter), time.Time{}
	}
	return own >= crowd || now.Before(g.strictUntil)
}
