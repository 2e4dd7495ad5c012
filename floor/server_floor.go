package floor

// grant enters G: Floor Taken (6.3.4.4.2).
func (s *Server) grant(r request, queued bool) {
	s.endStray(r.from)
	s.state, s.holder, s.ssrc, s.waiting = floorTaken, r, r.from.AudioSSRC, nil
	s.stop(t4, t7)
	s.tellGranted(input{from: r.from})
	s.announce()
	s.restartT1(input{})
	if queued && s.queues(r.from) {
		s.timers[t20].start(s.now, s.config.Timers.T20)
	}
}

// revoke enters G: pending Floor Revoke (6.3.4.5.2).
func (s *Server) revoke(cause Cause) {
	s.state, s.revoked, s.revokeBy = floorRevoking, cause, s.rule
	s.stop(t1, t2, t20)
	s.repeatRevoke(input{from: s.holder.from})
	if s.config.Timers.T3 == 0 {
		s.free(input{})
		return
	}
	s.timers[t3].start(s.now, s.config.Timers.T3)
}

// free passes the floor to the head of the queue, or enters G: Floor Idle (6.3.4.3.2).
func (s *Server) free(input) {
	s.last = s.holder.from
	s.last.quietUntil = s.now.Add(lateSpeech)
	s.state, s.holder = floorIdle, request{}
	s.stop(t1, t2, t3, t8, t20)
	if len(s.queue) > 0 {
		next := s.queue[0]
		s.dequeue(next.from)
		s.grant(next, true)
		return
	}
	s.announce()
	s.startUnlessOff(t4, s.config.Timers.T4)
	s.startUnlessOff(t7, s.config.Timers.T7)
}

func (s *Server) stop(timers ...event) {
	for _, e := range timers {
		s.timers[e].stop()
	}
}

func (s *Server) grantRequest(in input)  { s.grant(in.request, false) }
func (s *Server) grantImplicit(in input) { s.grant(s.implicitRequest(in.from), false) }
func (s *Server) wait(in input)          { s.waiting = in.from }
func (s *Server) revokeTooLong(input)    { s.revoke(RevokeTooLong) }
func (s *Server) restartT1(input)        { s.timers[t1].start(s.now, s.config.Timers.T1) }

// silence takes the floor with no grace.
func (s *Server) silence(in input) {
	s.sendTo(in.from, Revoke).Cause = RevokeNoPermission
	s.free(in)
}

// deny also removes an older request, so that nobody who was denied is granted.
func deny(cause Cause) func(*Server, input) {
	return func(s *Server, in input) {
		s.dequeue(in.from)
		s.sendTo(in.from, Deny).Cause = cause
	}
}

func (s *Server) forget(in input) {
	s.dequeue(in.from)
	s.endStray(in.from)
}

func (s *Server) withdraw(in input) {
	s.dequeue(in.from)
	s.tellState(in)
}

func (s *Server) hearTalker(in input) {
	s.restartT1(in)
	s.stop(t20)
	if !s.timers[t2].running && s.config.Kind != Ambient {
		s.timers[t2].start(s.now, s.config.Timers.T2)
	}
}

func (s *Server) reportInactive(input) {
	s.out.Inactive = true
	s.startUnlessOff(t4, s.config.Timers.T4)
}

func (s *Server) repeatIdle(input) {
	if s.timers[t7].repeat(s.now, s.config.Timers.T7, s.config.Timers.C7) {
		s.announce()
	}
}

func (s *Server) repeatGranted(in input) {
	if s.timers[t20].repeat(s.now, s.config.Timers.T20, s.config.Timers.C20) {
		s.tellGranted(in)
	}
}

func (s *Server) repeatRevoke(in input) {
	s.rule.Reason = s.revokeBy.Reason
	s.sendTo(in.from, Revoke).Cause = s.revoked
	s.timers[t8].start(s.now, s.config.Timers.T8)
}

// revokeStray puts a participant last among the strays. Every T8 is as long as
// the others, so the list stays in order and only its head needs a timer.
func (s *Server) revokeStray(in input) {
	m := in.from
	s.endStray(m)
	m.stray, m.t8, m.heard = s.strays.PushBack(m), s.now.Add(s.config.Timers.T8), false
	s.timeStrays()
	s.sendTo(m, Revoke).Cause = RevokeNoPermission
}

func (s *Server) hearStray(in input) { in.from.heard = true }

func (s *Server) pardon(in input) {
	s.endStray(in.from)
	s.tellState(in)
}

func (s *Server) endStray(m *member) {
	if m.stray != nil {
		s.strays.Remove(m.stray)
		m.stray = nil
		s.timeStrays()
	}
}

func (s *Server) timeStrays() {
	s.stop(t8Stray)
	if head := s.strays.Front(); head != nil {
		s.timers[t8Stray].start(head.Value.(*member).t8, 0)
	}
}
