package decide

import (
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sdp"
)

// Pre-established sessions, once package registration has opened them (TS 24.379 8.3 and 8.4).

func (d *decision) sessions() []registration.Session {
	all, err := registration.FindSessions(d.Stored, d.user)
	d.Adopt(err)
	return all
}

// session returns the one whose dialog has this key.
func (d *decision) session(key procedure.Key) (registration.Session, bool) {
	if key.Kind != engine.SessionKind {
		return registration.Session{}, false
	}
	for _, s := range d.sessions() {
		if engine.SessionKey(s.User, s.URI) == key {
			return s, true
		}
	}
	return registration.Session{}, false
}

// sessionOf returns the stored session that a REFER is on: that of its dialog, or else the one
// that it is addressed to, which may be another user's.
func (d *decision) sessionOf(r *Refer) registration.Session {
	if r == nil {
		return registration.Session{}
	}
	if s, found := d.session(d.facts.Key); found {
		return s
	}
	s, err := registration.FindSession(d.Stored, d.facts.RequestURI)
	d.Adopt(err)
	return s
}

// forRefer returns what a call takes from its session. It is not on hold, even if the session's last call was.
func (d *decision) forRefer(s registration.Session) Session {
	switch {
	case s.URI == "":
		return d.facts.Unstored.Session
	case s.Service != mcx.MCPTT:
		return Session{}
	}
	return Session{SDP: sdp.Resumed(string(s.SDP)), Priority: s.Priority, Owner: s.User}
}

// callsOn returns those of the user's calls that use a session.
func callsOn(session identity.URI, all []userCall) []userCall {
	return slices.DeleteFunc(slices.Clone(all), func(c userCall) bool { return c.branchOn(session) < 0 })
}

func (c *userCall) branchOn(session identity.URI) int {
	return slices.IndexFunc(c.Branches, func(b branch) bool { return b.On == session })
}

func privateOnly(all []userCall) []userCall {
	return slices.DeleteFunc(all, func(c userCall) bool { return c.Group != "" })
}

// idleSession returns one of a client's sessions that an incoming call may use, or else the zero one.
func (d *decision) idleSession(client Client, others []userCall) registration.Session {
	for _, s := range d.sessions() {
		if s.Service == mcx.MCPTT && s.Client == client.ClientID && !d.facts.Dialogs[s.Dialog].Negotiating && len(callsOn(s.URI, others)) == 0 {
			return s
		}
	}
	return registration.Session{}
}

func (d *decision) store(s registration.Session) {
	for _, c := range s.Restore().Changes {
		d.Change(c)
	}
}

// changeIdle takes a re-INVITE or an UPDATE in a session that carries no private call. With no
// offer it only restarts the session timer.
func (d *decision) changeIdle(s registration.Session, request *ReInvite) Outcome {
	d.Begin("TS 24.379 8.3.2", 3)
	if request.SDP != "" && !d.Record(engine.Unnumbered, d.SessionMedia(s.Service, request.SDP)) || !d.Record(engine.Unnumbered, d.CheckInterval(request.timer)) {
		return d.Bare()
	}
	ok := d.AcceptSession(request.Source(), s.Service, s.User, s.URI, request.timer)
	if request.SDP != "" {
		s.SDP, ok.SDP = []byte(request.SDP), d.facts.Answer
		d.store(s)
	}
	d.did("the session goes on")
	return d.Outcome()
}
