package node

import (
	"sync"
	"time"
)

const (
	queueBytes  = 64 << 20 // of all the messages that wait
	spareBytes  = 16 << 20 // more, for those that nobody would repeat
	leastWeight = 1 << 10  // of any message, which bounds their number

	// A turn pays for turnBytes. After a longer message its source misses turns.
	turnBytes = 4 << 10

	// New requests get one turn in so many while other messages wait. A call that was
	// let in needs several more messages, and is finished however many others knock.
	freshEvery = 8

	// So many events of one party on a shared link may be with the host at once.
	partyShare = mostCalls / 8
)

// An event is a message that waits for the host.
type event struct {
	source  source
	flow    flow
	fresh   bool // it is a client's new request
	once    bool // it is part of work under way on a shared connection, and is not repeated
	size    int
	arrived time.Time
	handle  func(now time.Time, overloaded bool, done func())
}

func (e event) weight() int { return max(e.size, leastWeight) }

// A backlog is what one source has waiting, oldest first.
type backlog struct {
	source source
	events []*event
	weight int
	misses int  // the turns that it still owes
	parked bool // it is in no lane, since the host has its share of events
}

// A lane has the sources that wait for a turn, in order.
type lane struct {
	waiting []*backlog
	gauge
}

// A queue serves its sources in turn, and each source's messages in order. A source
// waits in the lane that its oldest message belongs to.
type queue struct {
	ready chan struct{} // has a value if take may have an event

	mu                   sync.Mutex
	backlogs             map[source]*backlog
	flows                map[flow]flowInQueue
	own, admitted, fresh lane
	weight, events, turn int

	// running counts the events that are taken and not done.
	running map[source]int
}

// A flowInQueue counts the messages of a flow that are not done, all of one source.
type flowInQueue struct {
	source source
	events int
}

func newQueue() *queue {
	return &queue{ready: make(chan struct{}, 1), backlogs: map[source]*backlog{}, running: map[source]int{}, flows: map[flow]flowInQueue{}}
}

// offer queues an event, unless its source has had its share of the room.
func (q *queue) offer(e event) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	f := q.flows[e.flow]
	if f.events > 0 {
		e.source = f.source
	}
	if !q.fits(e) {
		return false
	}
	b := q.backlogs[e.source]
	if b == nil {
		b = &backlog{source: e.source}
		q.backlogs[e.source] = b
	}
	b.events = append(b.events, &e)
	b.weight += e.weight()
	q.weight += e.weight()
	q.events++
	q.flows[e.flow] = flowInQueue{e.source, f.events + 1}
	if len(b.events) == 1 {
		q.line(b)
	}
	signal(q.ready)
	return true
}

// hasRoom reports whether a radio's link could queue a message of this size.
func (q *queue) hasRoom(from link, size int) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.fits(event{source: q.flows[flow{link: from}].source, size: size})
}

// fits lets a source hold half as much as is free. So one alone gets a third of the
// queue, and those who flood always leave room for one who does not. If very many fill it
// between them, a source with little waiting may still use the spare room.
func (q *queue) fits(e event) bool {
	held := e.weight()
	if b := q.backlogs[e.source]; b != nil {
		held += b.weight
	}
	return held <= (queueBytes-q.weight)/2 || e.once && held <= (queueBytes+spareBytes-q.weight)/16
}

// take returns the event whose turn it is, and whether it counts as overload.
func (q *queue) take(now time.Time) (e *event, overloaded, ok bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	l, b := q.next()
	if b == nil {
		return nil, false, false
	}
	e, b.events[0] = b.events[0], nil
	b.events, b.misses = b.events[1:], e.size/turnBytes
	b.weight -= e.weight()
	q.weight -= e.weight()
	q.events--
	q.running[e.source]++
	overloaded = l != &q.own && l.overloaded(e, now, len(b.events), len(l.waiting))
	if len(b.events) > 0 {
		q.line(b)
	} else {
		delete(q.backlogs, b.source)
	}
	signal(q.ready)
	return e, overloaded, true
}

// done follows each take, when the host has finished with the event.
func (q *queue) done(e *event) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.leaveFlow(e)
	if q.running[e.source]--; q.running[e.source] == 0 {
		delete(q.running, e.source)
	}
	if b := q.backlogs[e.source]; b != nil && b.parked {
		b.parked = false
		q.line(b)
		signal(q.ready)
	}
}

func (q *queue) leaveFlow(e *event) {
	if f := q.flows[e.flow]; f.events > 1 {
		q.flows[e.flow] = flowInQueue{f.source, f.events - 1}
	} else {
		delete(q.flows, e.flow)
	}
}

// share returns how many of a source's events the host may have at once, so that no flood takes all the room
// there. A radio has one, which also keeps its messages in order.
func (s source) share() int {
	switch {
	case s.own:
		return mostCalls
	case s.shared:
		return partyShare
	}
	return 1
}

func (q *queue) length() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.events
}

// next takes the source whose turn it is out of its lane, if any has one. Our other function goes first:
// it sends only what follows from a message that has had its turn.
func (q *queue) next() (*lane, *backlog) {
	for len(q.own.waiting)+len(q.admitted.waiting)+len(q.fresh.waiting) > 0 {
		l := &q.own
		if len(l.waiting) == 0 {
			l, q.turn = &q.admitted, (q.turn+1)%freshEvery
			if len(l.waiting) == 0 || q.turn == 0 && len(q.fresh.waiting) > 0 {
				l = &q.fresh
			}
		}
		b := l.waiting[0]
		l.waiting[0], l.waiting = nil, l.waiting[1:]
		switch {
		case q.running[b.source] >= b.source.share():
			b.parked = true
		case b.misses == 0:
			return l, b
		default:
			b.misses--
			q.line(b)
		}
	}
	return nil, nil
}

// line puts a source at the end of its lane.
func (q *queue) line(b *backlog) {
	l := &q.admitted
	switch {
	case b.source.own:
		l = &q.own
	case b.events[0].fresh:
		l = &q.fresh
	}
	l.waiting = append(l.waiting, b)
}
