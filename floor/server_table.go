package floor

import "time"

// A floorState is a set of the states of the general machine (6.3.4).
type floorState uint8

const (
	floorIdle     floorState = 1 << iota // G: Floor Idle
	floorTaken                           // G: Floor Taken
	floorRevoking                        // G: pending Floor Revoke

	floorHeld = floorTaken | floorRevoking
	anyFloor  = floorIdle | floorHeld
)

// A role is a set of the states of the machine towards a participant (6.3.5).
type role uint8

const (
	listener role = 1 << iota // U: not permitted and Floor Idle, or Floor Taken
	talker                    // U: permitted, or U: pending Floor Revoke
	stray                     // U: not permitted but sends media
	waiter                    // it is alone, and its implicit request waits

	anyone = listener | talker | stray | waiter
)

// An event is what a row of the server's table answers.
type event uint8

// The timers come first, in the order in which those of one instant expire.
const (
	t3 event = iota
	t1
	t2
	t4
	t20
	t8      // of the revoked talker
	t8Stray // of the first of Server.strays
	t7

	joins
	joinsAsking
	leaves
	isBarred
	requests
	releases
	asksPlace
	speaks
	events

	serverTimers = t7 + 1
)

// lateSpeech is how long a talker's RTP can trail its Floor Release.
const lateSpeech = 200 * time.Millisecond

// An input is who an event is about and, if it asks for the floor, its request.
type input struct {
	from    *member
	request request
}

type serverRow struct {
	floor floorState
	role  role
	when  func(*Server, input) bool // nil is always
	do    func(*Server, input)      // nil discards the event
	Rule
}

// serverTable joins the general machine and the machines towards the
// participants. Of an event's rows the first that fits applies, and an event
// that none fits is discarded.
var serverTable = [events][]serverRow{
	joins: {
		{anyFloor, anyone, nil, (*Server).tellState, Rule{"6.3.5.2.2", "the participant has joined"}},
	},
	joinsAsking: {
		{floorIdle, anyone, (*Server).mustWait, (*Server).wait, Rule{"6.3.2.2", "nobody is there to listen yet"}},
		{floorIdle, anyone, nil, (*Server).grantImplicit, Rule{"6.3.5.2.2", "the participant has joined an idle floor with a request"}},
		{floorHeld, anyone, (*Server).mayQueue, (*Server).queueImplicit, Rule{"6.3.5.2.2", "the participant has joined with a request, which is queued"}},
		{floorHeld, anyone, nil, (*Server).tellState, Rule{"6.3.5.2.2", "the participant has joined with a request, which cannot be queued"}},
	},
	leaves: {
		{floorHeld, talker, nil, (*Server).free, Rule{"6.3.4.4.11", "the talker has left"}},
		{anyFloor, anyone, nil, (*Server).forget, Rule{"6.3.5.8.2", "the participant has left"}},
	},
	isBarred: {
		{floorHeld, talker, nil, (*Server).silence, Rule{"6.3.4.5.2", "the talker may now only listen"}},
		{anyFloor, anyone, (*Server).hasRequest, deny(DenyReceiveOnly), Rule{"6.3.5.4.4", "the participant may now only listen"}},
	},
	requests: {
		{floorIdle, waiter, nil, nil, Rule{"6.3.2.2", "its implicit request still waits"}},
		{floorTaken, talker, nil, (*Server).tellGranted, Rule{"6.3.4.4.8", "the talker has asked again"}},
		{floorRevoking, talker, nil, nil, Rule{"6.3.5.6", "the talker is being revoked"}},

		{floorIdle, anyone, (*Server).fromBarred, deny(DenyReceiveOnly), Rule{"6.3.5.3.4", "the participant may only listen"}},
		{floorIdle, anyone, (*Server).alone, deny(DenyOnlyParticipant), Rule{"6.3.4.3.3", "nobody else is in the call"}},
		{floorIdle, anyone, nil, (*Server).grantRequest, Rule{"6.3.4.3.3", "the floor was idle"}},

		{floorHeld, anyone, (*Server).fromBarred, deny(DenyReceiveOnly), Rule{"6.3.5.4.4", "the participant may only listen"}},
		{floorHeld, anyone, (*Server).cutsIn, (*Server).preempt, Rule{"6.3.4.4.7", "a request cuts in"}},
		{floorHeld, anyone, (*Server).outranks, (*Server).preempt, Rule{"6.3.4.4.7", "a request outranks the talker and the queue"}},
		{floorHeld, anyone, (*Server).repeats, (*Server).tellPlaceIfQueueing, Rule{"6.3.5.4.4", "the request is queued already"}},
		{floorHeld, anyone, (*Server).cannotQueue, deny(DenyAnotherHasPermission), Rule{"6.3.5.4.4", "another has the floor, and the participant did not negotiate queueing"}},
		{floorHeld, anyone, (*Server).queueFull, deny(DenyQueueFull), Rule{"6.3.5.4.4", "the queue is full"}},
		{floorHeld, anyone, nil, (*Server).queueRequest, Rule{"6.3.5.4.4", "another has the floor, so the request is queued"}},
	},
	releases: {
		{floorTaken, talker, nil, (*Server).free, Rule{"6.3.4.4.6", "the talker has released the floor"}},
		{floorRevoking, talker, nil, (*Server).free, Rule{"6.3.4.5.4", "the revoked talker has released the floor"}},
		{floorIdle, anyone, nil, (*Server).withdraw, Rule{"6.3.5.3.7", "a listener has sent a release"}},
		{floorHeld, anyone, nil, (*Server).withdraw, Rule{"6.3.5.4.5", "a listener has sent a release"}},
	},
	asksPlace: {
		{floorHeld, listener, nil, (*Server).tellPlace, Rule{"6.3.5.4.7", "the participant has asked for its place"}},
	},
	speaks: {
		{floorTaken, talker, nil, (*Server).hearTalker, Rule{"6.3.4.4.5", "the talker speaks"}},
		{floorRevoking, talker, nil, (*Server).restartT1, Rule{"6.3.4.5.3", "the revoked talker speaks"}},
		{anyFloor, stray, nil, (*Server).hearStray, Rule{"6.3.5.7.2", "the participant still sends media"}},
		{anyFloor, listener, (*Server).justLostFloor, nil, Rule{"6.3.5.3.8", "the speech was under way when the floor was lost"}},
		{floorHeld, listener, nil, (*Server).revokeStray, Rule{"6.3.5.4.6", "the participant sends media while another has the floor"}},
		{floorIdle, listener, (*Server).talkedLast, (*Server).revokeStray, Rule{"6.3.5.3.8", "the last talker still sends media"}},
	},
	t1: {
		{floorTaken, anyone, nil, (*Server).free, Rule{"6.3.4.4.3", "the talker has been silent for T1"}},
		{floorRevoking, anyone, nil, (*Server).free, Rule{"6.3.4.5.6", "the revoked talker has been silent for T1"}},
	},
	t2:  {{floorTaken, anyone, nil, (*Server).revokeTooLong, Rule{"6.3.4.4.4", "the talker has talked for T2"}}},
	t3:  {{floorRevoking, anyone, nil, (*Server).free, Rule{"6.3.4.5.5", "the revoked talker's grace, T3, is over"}}},
	t4:  {{floorIdle, anyone, nil, (*Server).reportInactive, Rule{"6.3.4.3.5", "the floor has been idle for T4"}}},
	t7:  {{floorIdle, anyone, nil, (*Server).repeatIdle, Rule{"6.3.4.3.4", "Floor Idle is repeated"}}},
	t8:  {{floorRevoking, anyone, nil, (*Server).repeatRevoke, Rule{"6.3.5.6.3", "Floor Revoke is repeated"}}},
	t20: {{floorTaken, anyone, nil, (*Server).repeatGranted, Rule{"6.3.4.4.9", "Floor Granted is repeated"}}},
	t8Stray: {
		{anyFloor, stray, (*Server).stillSends, (*Server).revokeStray, Rule{"6.3.5.7.3", "the participant still sends media without permission"}},
		{anyFloor, stray, nil, (*Server).pardon, Rule{"6.3.5.7.3", "the participant has stopped sending media"}},
	},
}

func (s *Server) run(e event, in input) {
	if in.from != nil && (e == requests || e == releases) {
		s.endStray(in.from) // it is a listener again (6.3.5.7.4)
	}
	role := s.roleOf(in.from)
	for i := range serverTable[e] {
		row := &serverTable[e][i]
		if row.floor&s.state == 0 || row.role&role == 0 || row.when != nil && !row.when(s, in) {
			continue
		}
		if row.do != nil {
			s.rule = row.Rule
			row.do(s, in)
		}
		return
	}
}

func (s *Server) roleOf(m *member) role {
	switch {
	case m == nil: // a timer of the idle floor
		return anyone
	case m == s.holder.from:
		return talker
	case m == s.waiting:
		return waiter
	case m.stray != nil:
		return stray
	}
	return listener
}

// The conditions of the rows.

func (s *Server) alone(input) bool            { return len(s.members) == 1 }
func (s *Server) mustWait(in input) bool      { return s.alone(in) && !s.config.GrantAlone }
func (s *Server) fromBarred(in input) bool    { return s.barred(in.from) }
func (s *Server) cutsIn(input) bool           { return s.config.AudioCutIn }
func (s *Server) cannotQueue(in input) bool   { return !s.queues(in.from) }
func (s *Server) mayQueue(in input) bool      { return s.queues(in.from) && !s.queueFull(in) }
func (s *Server) hasRequest(in input) bool    { return in.from == s.waiting || s.place(in.from) >= 0 }
func (s *Server) justLostFloor(in input) bool { return !s.now.After(in.from.quietUntil) }
func (s *Server) talkedLast(in input) bool    { return in.from == s.last }
func (s *Server) stillSends(in input) bool    { return in.from.heard }

// queueFull does not count an older request of the same participant.
func (s *Server) queueFull(in input) bool {
	return len(s.queue)-int(bit(s.place(in.from) >= 0)) >= s.config.QueueDepth
}

func (s *Server) repeats(in input) bool {
	i := s.place(in.from)
	return i >= 0 && s.queue[i].rank == in.request.rank && s.queue[i].priority == in.request.priority
}

func (s *Server) outranks(in input) bool {
	for _, other := range s.queue {
		if other.from != in.from && other.rank >= in.request.rank {
			return false
		}
	}
	return in.request.rank > s.rankOf(s.holder.from, s.holder.priority)
}
