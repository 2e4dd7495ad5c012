package memhost

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// A session is a pre-established one, with the calls that it carries.
type session struct {
	registration.Session
	user   *account
	dialog *dialog
}

func (e *event) openSession() {
	request, err := registration.ReadSession(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	sender := e.sender(request.Service())
	if e.refusesImpostor(request.Service(), sender) {
		return
	}
	out := e.registration.OpenSession(request, registration.SessionFacts{
		Now: e.clock.Now, Sender: sender.records[request.Service()], Barred: sender.SessionBarred, NoResources: e.overloaded(),
		URI: e.newURI("session"), Dialog: e.in.id(), Answer: e.ownAnswer(request.Offer()), Profiles: sender.profiles(), Sessions: len(sender.sessions),
	})
	for _, change := range out.Old {
		s := &session{Session: change.(registration.SessionChange).Session, user: sender.account}
		s.dialog = e.accept(sender.asRecipient(), &handler{
			procedure: e.procedure, onRequest: s.request,
			onEnd: func(n *event, _ sip.Ending) { s.release(n, false) },
		})
		e.sessions[sessionKey(s.URI)], sender.sessions = s, append(sender.sessions, s)
	}
	e.settle(out)
}

func (h *Host) storeSession(c registration.SessionChange) {
	key := sessionKey(c.Session.URI)
	s := h.sessions[key]
	s.Session = c.Session
	if c.Ended {
		delete(h.sessions, key)
		s.user.sessions = slices.DeleteFunc(s.user.sessions, func(other *session) bool { return other == s })
	}
}

func (s *session) calls() []*call {
	return slices.DeleteFunc(slices.Clone(s.user.calls), func(c *call) bool { return c.session != s })
}

// request takes one in the session's dialog. While the session carries a call, it is about that.
// Only a private call has someone to pass a new offer to.
func (s *session) request(e *event) {
	calls := s.calls()
	if e.procedure == decide.ForSessionChange {
		calls = s.privateCalls()
	}
	switch {
	case e.sessions[sessionKey(s.URI)] != s: // it is released, and its dialog waits for its calls to end
		e.refuse(sipmsg.StatusCallDoesNotExist, "the session has ended")
	case e.msg.Method == sipmsg.BYE:
		s.release(e, true)
	case len(calls) > 0:
		calls[len(calls)-1].fromClient(e)
	case e.procedure == decide.ForPriorityChange:
		e.refuse(sipmsg.StatusForbidden, "the session carries no call") // a 481 would end the session at the client alone
	default:
		if request, err := registration.ReadSession(e.msg, e.hop); !e.failed(err) {
			e.settle(e.registration.ChangeSession(s.Session, request, cmp.Or(e.ownAnswer(request.Offer()), s.dialog.media.Current)))
		}
	}
}

func (s *session) release(e *event, byClient bool) {
	if e.sessions[sessionKey(s.URI)] != s {
		return
	}
	facts := registration.ReleaseFacts{ByClient: byClient}
	calls := s.calls()
	for _, c := range calls {
		facts.Calls = append(facts.Calls, registration.SessionCall{Controlling: c.far.Target, Dialog: c.far.id, Answered: c.far.Confirmed})
	}
	result := e.registration.ReleaseSession(s.Session, facts)
	e.settle(result.Outcome)
	byes := slices.DeleteFunc(slices.Clone(result.Send), func(r *decide.Request) bool { return r.Method != sipmsg.BYE })
	answered := afterAll(len(byes), func() {
		e.carry(result.Afterwards, nil)
		if byClient {
			s.dialog.end()
		}
	})
	for _, bye := range byes {
		e.send(bye, answered)
	}
	for _, c := range calls {
		c.abandon() // which cancels, or refuses, those that are not answered yet
	}
}

// sessionFor returns the session that a REFER is on, if it is a real one, and what a call takes from it.
func (e *event) sessionFor(sender party) (*session, decide.Session) {
	s := e.sessions[sessionKey(e.msg.RequestURI)]
	if i := slices.IndexFunc(sender.sessions, func(s *session) bool { return s.dialog == e.in.dialog() }); i >= 0 {
		s = sender.sessions[i]
	}
	switch {
	case s != nil:
		return s, s.ForCall()
	case e.standIn && len(sender.sessions) > 0: // a capture has the real server's URIs
		return sender.sessions[0], sender.sessions[0].ForCall()
	}
	return nil, sender.Session
}

// idleSession returns a session of the callee that an incoming call may use.
func (e *event) idleSession(callee party, offer string) (*session, decide.IdleSession) {
	for _, s := range callee.sessions {
		if d := s.dialog; s.Service == mcx.MCPTT && s.Client == callee.client.ID && !d.Negotiating() && len(s.calls()) == 0 {
			return s, decide.IdleSession{Dialog: d.id, SDP: string(s.SDP), Answer: e.ownAnswer(offer), Tags: refer.Dialog{CallID: d.CallID, LocalTag: d.LocalTag, RemoteTag: d.RemoteTag}}
		}
	}
	if !e.standIn || callee.Session.SDP == "" {
		return nil, decide.IdleSession{}
	}
	return nil, decide.IdleSession{Dialog: "idle", SDP: callee.Session.SDP, Answer: offer, Tags: refer.Dialog{CallID: e.newID(), LocalTag: e.newID(), RemoteTag: e.newID()}}
}

// claimedSession returns the dialog of a session that only the directory speaks of. For that
// it believes the REFER's Target-Dialog, and without one takes the REFER's own.
func (e *event) claimedSession(sender party, named refer.Dialog) *dialog {
	if d := sender.claimed; d != nil && d.CallID == named.CallID && !d.Ended() {
		return d
	}
	d := e.in.Dialog()
	if named.CallID != "" { // the tags are as the recipient sees them (RFC 4538)
		d.CallID, d.Routes, d.Target = strings.Clone(named.CallID), nil, sender.binding.PublicID
		d.Local = "<" + string(sip.URIOf(d.Local)) + ">;tag=" + named.LocalTag
		d.Remote = "<" + string(sip.URIOf(d.Remote)) + ">;tag=" + named.RemoteTag
	}
	d.Confirmed = true
	sender.claimed = e.adopt(e.sip.Resume(d), sender.asRecipient())
	return sender.claimed
}
