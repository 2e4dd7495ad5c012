package floor

import (
	"math"
	"slices"
)

// A rank says whom a request pre-empts, which the standard leaves to local
// policy (4.1.1.4). It never rests on a request's Indicator, since any radio
// can set those bits.
type rank uint8

const (
	rankOrdinary rank = iota
	rankPriority
	rankImminentPeril
	rankEmergency
)

type request struct {
	from     *member
	priority uint8
	rank     rank
	location Location
}

func (s *Server) rankOf(m *member, priority uint8) rank {
	switch threshold := s.config.PreemptPriority; {
	case m.Condition == Emergency:
		return rankEmergency
	case m.Condition == ImminentPeril:
		return rankImminentPeril
	case threshold > 0 && priority >= threshold:
		return rankPriority
	}
	return rankOrdinary
}

// newRequest cuts the priority to the negotiated one (6.3.5.4.4).
func (s *Server) newRequest(m *member, priority uint8, at Location) request {
	priority = min(priority, m.MaxPriority)
	if s.config.AudioCutIn {
		priority = 0
	}
	return request{m, priority, s.rankOf(m, priority), at.clone()}
}

func (s *Server) implicitRequest(m *member) request {
	return s.newRequest(m, m.MaxPriority, Location{})
}

// locationOf returns where a Floor Request says that its sender is, if a Floor
// Taken can pass that on. A request that gives an altitude has a list.
func locationOf(m *Message) Location {
	at := m.Location
	for _, l := range m.Locations {
		if at.Type == LocationNotProvided && l.Type != LocationAltitude {
			at = l
		}
	}
	if !at.fits() || len(at.Value) >= math.MaxUint8 {
		return Location{}
	}
	return at
}

func (s *Server) queues(m *member) bool { return m.Queueing && !s.config.AudioCutIn }

// place returns the index of a participant's request in the queue, or -1.
func (s *Server) place(m *member) int {
	return slices.IndexFunc(s.queue, func(r request) bool { return r.from == m })
}

// dequeue removes a participant's request, wherever it waits.
func (s *Server) dequeue(m *member) {
	if i := s.place(m); i >= 0 {
		s.queue = slices.Delete(s.queue, i, i+1)
	}
	if s.waiting == m {
		s.waiting = nil
	}
}

// queueRequest keeps the queue in order of rank, priority and arrival.
func (s *Server) queueRequest(in input) {
	r := in.request
	s.dequeue(r.from)
	i := slices.IndexFunc(s.queue, func(other request) bool {
		return other.rank < r.rank || other.rank == r.rank && other.priority < r.priority
	})
	if i < 0 {
		i = len(s.queue)
	}
	s.queue = slices.Insert(s.queue, i, r)
	s.tellPlace(in)
}

// queueImplicit queues the request of one who joins, which must not pre-empt.
func (s *Server) queueImplicit(in input) {
	in.request = s.implicitRequest(in.from)
	in.request.rank = rankOrdinary
	if threshold := s.config.PreemptPriority; threshold > 0 {
		in.request.priority = min(in.request.priority, threshold-1)
	}
	s.tellState(in)
	s.queueRequest(in)
}

// preempt puts a request first, even without queueing or room.
func (s *Server) preempt(in input) {
	s.dequeue(in.from)
	s.queue = slices.Insert(s.queue, 0, in.request)
	if s.config.Timers.T3 > 0 { // or it is granted at once, and has no place
		s.tellPlaceIfQueueing(in)
	}
	rule := s.rule
	s.rule = Rule{"6.3.5.4.4", "a more urgent request came, and the participant did not negotiate queueing"}
	for i := len(s.queue) - 1; i > 0; i-- {
		if other := s.queue[i].from; !s.queues(other) {
			deny(DenyAnotherHasPermission)(s, input{from: other})
		}
	}
	s.rule = rule
	if s.state == floorTaken {
		s.revoke(RevokePreempted)
	}
}
