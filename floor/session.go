package floor

import (
	"errors"
	"time"

	"github.com/mcx/mcx/identity"
)

// Anonymous is the InvitingUser of a Connect whose caller is hidden or unknown.
const Anonymous identity.URI = "sip:anonymous@anonymous.invalid"

// ErrSessionState is the answer of a [Session] that cannot take a call now,
// since it has one or is still ending one, or that has no call to connect.
var ErrSessionState = errors.New("floor: the pre-established session is in no state for that")

// A SessionState says whether a pre-established session carries a call.
type SessionState uint8

// The states of a pre-established session. Speech and floor control pass only
// while it is InUse.
const (
	Free SessionState = iota
	InUse
	Releasing // its Disconnect is not yet acknowledged
)

// A SessionOutput is what a [Session] wants done.
type SessionOutput struct {
	// Send is a message for the client, or nil. It must not be changed.
	Send *Message
	// Accepted says that the client has taken the call, so that an INVITE of
	// the controlling function can be answered with 200. It comes once a call.
	Accepted bool
	// Release says to end the call towards the controlling function.
	Release bool
	// Why is the rule that applied. It is zero if the input was discarded.
	Why Rule
}

// A Session is the participating function's side of a pre-established session
// (9.3): a SIP session that a client sets up once, so that its calls start with
// one Connect packet. It is not safe for concurrent use. When the SIP session
// ends, drop it.
type Session struct {
	uri    identity.URI
	timers Timers

	state    SessionState
	sent     *Message // this call's Connect or Disconnect, if there was one
	accepted bool
	timer    timer // T55 while InUse, and T56 while Releasing
}

// NewSession returns a free session. Its URI names it in a Disconnect that
// follows no Connect.
func NewSession(uri identity.URI, timers Timers) *Session {
	return &Session{uri: uri, timers: timers.withDefaults()}
}

type sessionEvent uint8

const (
	referred sessionEvent = iota
	invited
	answered
	accepted
	refused
	ended
	left
	retry
	gaveUp
)

type sessionRow struct {
	state SessionState
	event sessionEvent
	do    func(*Session, time.Time, *Message) SessionOutput
	next  SessionState
	Rule
}

var sessionTable = []sessionRow{
	{Free, referred, (*Session).forget, InUse, Rule{"9.3.2.3.2", "the client starts a call"}},
	{Free, invited, (*Session).connect, InUse, Rule{"9.3.2.3.3", "the client is invited"}},
	{InUse, answered, (*Session).connect, InUse, Rule{"9.3.2.4.10", "the client's call is answered"}},
	{InUse, accepted, (*Session).accept, InUse, Rule{"9.3.2.4.7", "the client has accepted the call"}},
	{InUse, refused, (*Session).refuse, Releasing, Rule{"9.3.2.4.7", "the client has refused the call"}},
	{InUse, ended, (*Session).disconnect, Releasing, Rule{"9.3.2.4.5", "the controlling function has refused or ended the call"}},
	{InUse, retry, (*Session).again, InUse, Rule{"9.3.2.4.8", "Connect is repeated"}},
	{InUse, gaveUp, (*Session).release, Free, Rule{"9.3.2.4.9", "the client has acknowledged no Connect"}},
	{InUse, left, (*Session).release, Free, Rule{"9.3.2.4.4", "the client has left the call"}},
	{Releasing, accepted, (*Session).forget, Free, Rule{"9.3.2.5", "the client has acknowledged"}},
	{Releasing, refused, (*Session).forget, Free, Rule{"9.3.2.5", "the client has acknowledged"}},
	{Releasing, retry, (*Session).again, Releasing, Rule{"9.3.2.5", "Disconnect is repeated"}},
	{Releasing, gaveUp, (*Session).forget, Free, Rule{"9.3.2.5", "the client has acknowledged no Disconnect"}},
}

func (s *Session) run(e sessionEvent, now time.Time, m *Message) (SessionOutput, error) {
	for _, row := range sessionTable {
		if row.state == s.state && row.event == e {
			out := row.do(s, now, m)
			s.state, out.Why = row.next, row.Rule
			return out, nil
		}
	}
	return SessionOutput{}, ErrSessionState
}

// State returns the session's state.
func (s *Session) State() SessionState { return s.state }

// Refer takes the session for a call that the client starts with a REFER.
// [Session.Answer] or [Session.End] follows.
func (s *Session) Refer() error {
	_, err := s.run(referred, time.Time{}, nil)
	return err
}

// Invite takes the session for a call to the client, which answers by itself or
// has answered a re-INVITE. The fields of connect describe the call, and Session
// is required. After an error nothing has changed.
func (s *Session) Invite(now time.Time, connect Message) (SessionOutput, error) {
	return s.runConnect(invited, now, &connect)
}

// Answer tells the client that its own call is set up. It takes a message as
// [Session.Invite] does.
func (s *Session) Answer(now time.Time, connect Message) (SessionOutput, error) {
	return s.runConnect(answered, now, &connect)
}

func (s *Session) runConnect(e sessionEvent, now time.Time, m *Message) (SessionOutput, error) {
	*m = m.Clone()
	m.Type, m.WantsAck = Connect, true
	if _, err := m.Marshal(); err != nil {
		return SessionOutput{}, err
	}
	return s.run(e, now, m)
}

// End tells the client that the controlling function has refused or ended its call.
func (s *Session) End(now time.Time) SessionOutput {
	out, _ := s.run(ended, now, &Message{})
	return out
}

// EndFor is like [Session.End], and gives the client a cause.
func (s *Session) EndFor(now time.Time, cause ReasonCause) SessionOutput {
	out, _ := s.run(ended, now, &Message{ReasonCause: cause, included: 1 << FieldReasonCause})
	return out
}

// Leave frees the session of a call that the client has left with a REFER.
func (s *Session) Leave() SessionOutput {
	out, _ := s.run(left, time.Time{}, nil)
	return out
}

// Receive takes a message from the client, and discards all but an
// Acknowledgement. One that comes before this call's Connect is discarded too,
// since it answers a message of the call before.
func (s *Session) Receive(now time.Time, m *Message) SessionOutput {
	if m.Type != Acknowledgement || s.sent == nil {
		return SessionOutput{}
	}
	e := refused
	if m.ReasonCode == Accepted {
		e = accepted
	}
	out, _ := s.run(e, now, m)
	return out
}

// Due returns when [Session.Tick] must next be called, if a timer runs.
func (s *Session) Due() (time.Time, bool) { return s.timer.at, s.timer.running }

// Tick repeats a message that was not acknowledged in time, or gives up. An
// early call is harmless.
func (s *Session) Tick(now time.Time) SessionOutput {
	if !s.timer.due(now) {
		return SessionOutput{}
	}
	period, limit := s.timers.T55, s.timers.C55
	if s.state == Releasing {
		period, limit = s.timers.T56, s.timers.C56
	}
	e := gaveUp
	if s.timer.repeat(now, period, limit) {
		e = retry
	}
	out, _ := s.run(e, now, nil)
	return out
}

func (s *Session) connect(now time.Time, m *Message) SessionOutput {
	s.sent = m
	s.timer.start(now, s.timers.T55)
	return SessionOutput{Send: m}
}

func (s *Session) accept(time.Time, *Message) SessionOutput {
	first := !s.accepted
	s.accepted = true
	s.timer.stop()
	return SessionOutput{Accepted: first}
}

// refusals has the cause that answers each code. NotAccepted has none.
var refusals = map[ReasonCode]ReasonCause{
	Busy:                 EndBusy,
	AuthenticationFailed: EndAuthenticationFailed,
	IntegrityFailed:      EndIntegrityFailed,
	DecryptionFailed:     EndDecryptionFailed,
}

func (s *Session) refuse(now time.Time, ack *Message) SessionOutput {
	cause, ok := refusals[ack.ReasonCode]
	out := s.disconnect(now, &Message{ReasonCause: cause, included: FieldReasonCause.when(ok)})
	out.Release = true
	return out
}

func (s *Session) disconnect(now time.Time, m *Message) SessionOutput {
	m.Type, m.WantsAck, m.Session = Disconnect, true, s.uri
	if s.sent != nil {
		m.SessionType, m.Session = s.sent.SessionType, s.sent.Session
	}
	s.sent = m
	s.timer.start(now, s.timers.T56)
	return SessionOutput{Send: m}
}

func (s *Session) again(time.Time, *Message) SessionOutput { return SessionOutput{Send: s.sent} }

func (s *Session) release(now time.Time, m *Message) SessionOutput {
	s.forget(now, m)
	return SessionOutput{Release: true}
}

func (s *Session) forget(time.Time, *Message) SessionOutput {
	s.sent, s.accepted, s.timer = nil, false, timer{}
	return SessionOutput{}
}
