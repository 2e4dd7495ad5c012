package decide

import (
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/stored"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sdp"
	"github.com/mcx/mcx/sipmsg"
)

// Pre-established sessions, once package registration has opened them (TS 24.379 8.3 and 8.4).

func (d *decision) sessions() []registration.Session {
	all, err := registration.FindSessions(d.Stored, d.user)
	d.Adopt(err)
	return all
}

// session returns the one whose dialog has this key.
func (d *decision) session(key procedure.Key) (registration.Session, bool) {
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

// A release is the end of a session that waits until its calls' BYEs have been answered.
type release struct {
	Waiting  []procedure.DialogID `json:"waiting"`
	ByClient bool                 `json:"by_client,omitempty"` // whose BYE then gets its 200; otherwise we send one
	Dialog   procedure.DialogID   `json:"dialog"`
	User     identity.URI         `json:"user"`
	PublicID identity.URI         `json:"public_id"`
}

var releases = engine.Shelf[release]{Kind: "decide.release", Codec: stored.Codec[release]{Name: "the session's release", Version: 1}}

// release ends a session with its calls (TS 24.379 8.4.2).
func (d *decision) release(s registration.Session, byClient bool) {
	d.Begin("TS 24.379 8.4.2", 1)
	for _, c := range s.Restore().Changes {
		d.Change(procedure.Change{Key: c.Key})
	}
	r := release{ByClient: byClient, Dialog: s.Dialog, User: s.User, PublicID: s.PublicID}
	for _, c := range callsOn(s.URI, d.calls()) {
		if c.Answered {
			bye := c.bye()
			mcmsg.Assert(&bye.Header, d.Policy.PSI)
			bye.Key, r.Waiting = releases.Key(d.user, string(s.Dialog)), append(r.Waiting, c.Dialog)
			d.Send(bye)
		}
		d.endBranch(&c, c.branchOn(s.URI))
	}
	d.did("the session ends, after its calls")
	d.goOnReleasing(r)
}

func (d *decision) callReleased(event *procedure.Event) {
	if r, found := releases.Get(&d.Run, d.user, event.Key.ID); found {
		r.Waiting = slices.DeleteFunc(slices.Clone(r.Waiting), func(id procedure.DialogID) bool { return id == event.Dialog })
		releases.Delete(&d.Run, d.user, event.Key.ID)
		d.goOnReleasing(r)
	}
}

func (d *decision) goOnReleasing(r release) {
	switch client := (Recipient{ID: r.User, Client: true}); {
	case len(r.Waiting) > 0:
		releases.Keep(&d.Run, d.user, string(r.Dialog), r, longestDeparture)
	case !r.ByClient:
		bye := Source{}.NewRequest(sipmsg.BYE, r.PublicID, client)
		bye.Dialog, bye.InDialog = r.Dialog, true
		mcmsg.Assert(&bye.Header, d.Policy.PSI)
		d.Send(bye)
	case d.facts.Dialog == r.Dialog:
		d.Status = sipmsg.StatusOK
	default:
		ok := Source{}.NewResponse(sipmsg.StatusOK, client)
		ok.Dialog, ok.Method = r.Dialog, sipmsg.BYE
		d.Out.Answers = append(d.Out.Answers, ok)
	}
}
