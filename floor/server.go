package floor

import (
	"container/list"
	"time"
)

// Config describes a call to its [Server]. The zero Config is an ordinary call.
type Config struct {
	Timers    Timers
	Kind      Kind
	Condition Condition // at the start; see Server.SetCondition
	// QueueDepth limits the waiting requests. Zero means 10.
	QueueDepth int
	// PreemptPriority is the priority from which a request pre-empts a talker
	// who is below it. With zero no priority does.
	PreemptPriority uint8
	// AudioCutIn gives the floor at once to whoever asked last.
	AudioCutIn bool
	// GrantAlone grants the implicit request of the first participant before
	// another has joined. It is for a program that buffers speech.
	GrantAlone bool
}

// An Output is what a [Server] wants done. Its slices are reused, so it is good
// only until the server's next input.
type Output struct {
	// Sends are to be sent in this order.
	Sends []Send
	// Inactive says that the floor has been idle for T4, so that the call may
	// be released (6.3.4.3.5). It comes again after each further T4.
	Inactive bool
}

// A Send is one message and all who are to get it. Write it for each with
// [Message.Append], since its SSRC is not set.
type Send struct {
	To      []Handle
	Message Message
	// Why is the rule that sent the message. For a Floor Deny or a Floor Revoke
	// it says more than the cause does.
	Why Rule
}

// A Rule is a row of a state machine.
type Rule struct {
	Clause string // of TS 24.380
	Reason string // such as "the queue is full"
}

// String returns the reason with its clause.
func (r Rule) String() string { return r.Reason + " (TS 24.380 " + r.Clause + ")" }

// A Server decides who may talk in one call (6.3). It runs at the controlling
// function, and is not safe for concurrent use.
//
// Each input takes the time, and first lets the timers expire that are due by
// then. So each returns an [Output], which the caller must carry out before it
// asks [Server.Due] when to call [Server.Tick]. An input for a handle that has
// not joined does nothing else. To end the call, drop the Server.
type Server struct {
	config Config
	now    time.Time

	members  []*member // in no order
	byHandle map[Handle]*member
	strays   list.List // of *member, in the order in which their T8 expires

	state    floorState
	holder   request // of the talker, unless the floor is idle
	ssrc     uint32  // as it was announced for the talker
	revoked  Cause
	revokeBy Rule
	queue    []request
	waiting  *member // its implicit request waits for a second participant
	last     *member // the last talker
	sequence uint16
	timers   [serverTimers]timer

	rule       Rule // the row that is running
	out        Output
	recipients []Handle // the memory of each Send's To
}

// A member is a participant with its own machine (6.3.5).
type member struct {
	Participant
	handle Handle
	index  int // in Server.members

	quietUntil time.Time // speech that was under way when it lost the floor may still arrive

	stray *list.Element // set while it sends media without permission
	t8    time.Time
	heard bool // RTP came since the last Floor Revoke
}

// NewServer returns the server of a call that starts now, with an idle floor.
func NewServer(now time.Time, config Config) *Server {
	s := &Server{config: config.withDefaults(), now: now, byHandle: map[Handle]*member{}, state: floorIdle}
	s.startUnlessOff(t4, s.config.Timers.T4)
	return s
}

func (c Config) withDefaults() Config {
	c.Timers = c.Timers.withDefaults()
	fill(&c.QueueDepth, 10)
	if c.AudioCutIn {
		c.Timers.T3 = 0
	}
	return c
}

// Configure changes a call that runs. A timer that is running keeps its time, except that a new T4 starts
// afresh. One whom a new Kind bars from talking loses the floor, or its place in the queue.
func (s *Server) Configure(now time.Time, config Config) Output {
	s.Tick(now)
	old := s.config
	if s.config = config.withDefaults(); s.config.Timers.T4 != old.Timers.T4 && s.state == floorIdle {
		s.stop(t4)
		s.startUnlessOff(t4, s.config.Timers.T4)
	}
	if s.config.Kind == old.Kind {
		return s.out
	}
	talker := s.holder.from // it comes last, or the floor could pass to another who is barred
	for _, m := range s.members {
		if m != talker && s.barred(m) {
			s.run(isBarred, input{from: m})
		}
	}
	if talker != nil && s.barred(talker) {
		s.run(isBarred, input{from: talker})
	}
	return s.out
}

// Join adds a participant, and tells it the floor's state. With implicit, its
// INVITE has asked for the floor. That pre-empts only if the participant's
// Condition is not Normal. A handle that is in the call already leaves first.
func (s *Server) Join(now time.Time, h Handle, p Participant, implicit bool) Output {
	if old := s.begin(now, h); old != nil {
		s.remove(old)
	}
	if first := s.waiting; first != nil {
		s.rule = Rule{"6.3.2.2", "the call has a second participant"}
		s.grant(s.implicitRequest(first), false)
	}
	m := &member{Participant: p, handle: h, index: len(s.members)}
	s.members, s.byHandle[h] = append(s.members, m), m
	switch {
	case !implicit || s.barred(m):
		s.run(joins, input{from: m})
	case p.Condition != Normal && s.state != floorIdle:
		// By 6.3.5.2.2 it would wait behind ordinary talk, so take it as an upgrade.
		s.run(joins, input{from: m})
		s.run(requests, input{m, s.implicitRequest(m)})
	default:
		s.run(joinsAsking, input{from: m})
	}
	return s.out
}

// Leave removes a participant and its request. If it talks, the floor is freed.
func (s *Server) Leave(now time.Time, h Handle) Output {
	if m := s.begin(now, h); m != nil {
		s.remove(m)
	}
	return s.out
}

// Update replaces what is known of a participant. A talker's rank follows at
// once, while a queued request keeps its own. One who may no longer talk loses
// the floor at once, or its place in the queue. A new AudioSSRC counts from the
// next grant.
func (s *Server) Update(now time.Time, h Handle, p Participant) Output {
	if m := s.begin(now, h); m != nil {
		m.Participant = p
		if s.barred(m) {
			s.run(isBarred, input{from: m})
		}
	}
	return s.out
}

// Upgrade gives a participant the condition that the signalling has accepted,
// and raises the call's to it. With implicit, the participant also asks for the
// floor (6.3.4.3.6, 6.3.4.4.12). To undo it, use [Server.Update] and
// [Server.SetCondition].
func (s *Server) Upgrade(now time.Time, h Handle, c Condition, implicit bool) Output {
	if m := s.begin(now, h); m != nil {
		m.Condition, s.config.Condition = c, max(s.config.Condition, c)
		if implicit {
			s.run(requests, input{m, s.implicitRequest(m)})
		}
	}
	return s.out
}

// SetCondition sets the call's condition, which its messages show from now on.
// It changes no participant's rank.
func (s *Server) SetCondition(c Condition) { s.config.Condition = c }

// Receive takes a message from a participant. It keeps no part of the message,
// and discards one that has no meaning in the present state.
func (s *Server) Receive(now time.Time, from Handle, message *Message) Output {
	m := s.begin(now, from)
	if m == nil {
		return s.out
	}
	switch message.Type {
	case Request:
		s.run(requests, input{m, s.newRequest(m, message.Priority, locationOf(message))})
	case Release:
		if message.WantsAck {
			s.rule = Rule{"6.3.5.5.3", "the release asks for an acknowledgement"}
			ack := s.sendTo(m, Ack)
			ack.Source, ack.Acknowledged, ack.Indicator = SourceControlling, Release, 0
		}
		s.run(releases, input{from: m})
	case QueuePositionRequest:
		s.run(asksPlace, input{from: m})
	}
	return s.out
}

// RTP reports whether a participant's RTP packet is to be forwarded, which is
// to every other participant. A packet whose payload has no bytes only keeps a
// path open, so it counts for no timer and draws no Floor Revoke.
func (s *Server) RTP(now time.Time, from Handle, payloadSize int) (forward bool, out Output) {
	m := s.begin(now, from)
	if m != nil && payloadSize > 0 {
		s.run(speaks, input{from: m})
	}
	return m != nil && m == s.holder.from, s.out
}

// Talker returns who has the floor, and the SSRC that was announced for its
// speech. A talker who is being revoked still has it.
func (s *Server) Talker() (h Handle, ssrc uint32, ok bool) {
	if s.holder.from == nil {
		return 0, 0, false
	}
	return s.holder.from.handle, s.ssrc, true
}

// Participant returns what is known of a participant, if it is in the call.
func (s *Server) Participant(h Handle) (Participant, bool) {
	if m := s.byHandle[h]; m != nil {
		return m.Participant, true
	}
	return Participant{}, false
}

// Due returns when [Server.Tick] must next be called, if a timer runs. Any
// input can change that.
func (s *Server) Due() (time.Time, bool) {
	if i := earliest(s.timers[:]); i >= 0 {
		return s.timers[i].at, true
	}
	return time.Time{}, false
}

// Tick lets the timers expire that are due by now. An early call is harmless.
func (s *Server) Tick(now time.Time) Output {
	s.out, s.recipients = Output{Sends: s.out.Sends[:0]}, s.recipients[:0]
	for {
		i := earliest(s.timers[:])
		if i < 0 || !s.timers[i].due(now) {
			break
		}
		s.now = s.timers[i].at
		s.expire(event(i))
		if next := &s.timers[t4]; event(i) == t4 && next.due(now) {
			// However many periods have passed, one report is enough.
			period := s.config.Timers.T4
			next.at = now.Add(period - now.Sub(next.at)%period)
		}
	}
	if now.After(s.now) { // time never runs backwards, or the strays would lose their order
		s.now = now
	}
	return s.out
}

// begin starts an input, and returns its participant or nil.
func (s *Server) begin(now time.Time, h Handle) *member {
	s.Tick(now)
	return s.byHandle[h]
}

func (s *Server) expire(e event) {
	s.timers[e].stop()
	from := s.holder.from
	if e == t8Stray {
		from = s.strays.Front().Value.(*member)
	}
	s.run(e, input{from: from})
}

func (s *Server) remove(m *member) {
	end := len(s.members) - 1
	moved := s.members[end]
	s.members[m.index], moved.index = moved, m.index
	s.members[end], s.members = nil, s.members[:end]
	delete(s.byHandle, m.handle)
	s.run(leaves, input{from: m})
}

func (s *Server) barred(m *member) bool {
	return m.ReceiveOnly || s.config.Kind != Conversation && !m.SoleTalker
}

func (s *Server) startUnlessOff(e event, d time.Duration) {
	if d > 0 {
		s.timers[e].start(s.now, d)
	}
}
