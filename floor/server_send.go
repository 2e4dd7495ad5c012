package floor

import (
	"math"
	"time"

	"github.com/mcx/mcx/identity"
)

// send adds a message for the recipients from index first on. The result is
// good until the next one is added.
func (s *Server) send(first int, t Type) *Message {
	end := len(s.recipients)
	s.out.Sends = append(s.out.Sends, Send{To: s.recipients[first:end:end], Why: s.rule})
	m := &s.out.Sends[len(s.out.Sends)-1].Message
	m.Type, m.Indicator = t, indicator(s.config.Kind, s.config.Condition)
	return m
}

func (s *Server) sendTo(to *member, t Type) *Message {
	s.recipients = append(s.recipients, to.handle)
	return s.send(len(s.recipients)-1, t)
}

// announce tells the floor's state to all but the talker and the strays.
func (s *Server) announce() {
	first := len(s.recipients)
	for _, m := range s.members {
		if m != s.holder.from && m.stray == nil {
			s.recipients = append(s.recipients, m.handle)
		}
	}
	if len(s.recipients) > first {
		s.describe(s.send(first, Idle))
	}
}

func (s *Server) tellState(in input) { s.describe(s.sendTo(in.from, Idle)) }

// describe completes a Floor Idle, or makes it a Floor Taken if somebody talks.
func (s *Server) describe(m *Message) {
	s.sequence++
	m.Sequence = s.sequence
	m.Include(FieldSequence)
	talker := s.holder.from
	if talker == nil {
		return
	}
	m.Type, m.MayRequest, m.AudioSSRC = Taken, s.config.Kind == Conversation, s.ssrc
	m.Include(FieldMayRequest, FieldAudioSSRC, FieldLocation)
	if !talker.Privacy {
		m.GrantedParty, m.FunctionalAlias = ifItFits(talker.ID), ifItFits(talker.FunctionalAlias)
	}
	if talker.ShareLocation {
		m.Location = s.holder.location
	}
}

// ifItFits drops a URI that is too long for a field, so that the rest is sent.
func ifItFits(uri identity.URI) identity.URI {
	if len(uri) > math.MaxUint8 {
		return ""
	}
	return uri
}

func (s *Server) tellGranted(in input) {
	left := s.config.Timers.T2
	if s.timers[t2].running {
		left = s.timers[t2].at.Sub(s.now)
	}
	m := s.sendTo(in.from, Granted)
	m.Duration, m.AudioSSRC, m.Priority = uint16(min(left/time.Second, math.MaxUint16)), s.ssrc, s.holder.priority
	m.Include(FieldDuration, FieldAudioSSRC, FieldPriority)
}

func (s *Server) tellPlace(in input) {
	info := QueueInfo{Position: NotQueued}
	if i := s.place(in.from); i >= 0 {
		info = QueueInfo{PositionUntold, s.queue[i].priority}
		if i+1 < NotQueued {
			info.Position = uint8(i + 1)
		}
	}
	s.sendTo(in.from, QueuePositionInfo).QueueInfo = info
}

func (s *Server) tellPlaceIfQueueing(in input) {
	if s.queues(in.from) {
		s.tellPlace(in)
	}
}
