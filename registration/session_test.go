//go:build keyed

package registration_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

const (
	sessionURI identity.URI = "sip:session-1@mc.example"

	dataOffer = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=message 40000 TCP/MSRP *\r\na=path:msrp://127.0.0.1:40000/a;tcp\r\n"
)

// offers returns an offer that suits the service, and one that does not.
func (s *server) offers() (good, bad string) {
	if s.service == mcx.MCData {
		return dataOffer, mcxtest.Offer
	}
	return mcxtest.Offer, dataOffer
}

func (s *server) readSession(d device, r *procedure.Request) *registration.SessionRequest {
	s.Helper()
	request, err := registration.ReadSession(wire(s, r, d.public, d.hop), d.hop)
	require.NoError(s, err)
	return request
}

func (s *server) open(d device, r *procedure.Request, edits ...func(*registration.SessionFacts)) procedure.Outcome {
	s.Helper()
	facts := registration.SessionFacts{Now: s.now, Sender: s.user(d.User), URI: sessionURI, Dialog: "session", Answer: mcxtest.Answer, ResourceShare: "media-sharing"}
	for _, edit := range edits {
		edit(&facts)
	}
	return s.apply(func() procedure.Outcome { return s.policy.OpenSession(s.readSession(d, r), facts) })
}

func (s *server) session(d device) registration.Session {
	s.Helper()
	offer, _ := s.offers()
	return stored(s, changes[registration.SessionChange](accepted(s, s.open(d, d.OpenSession(mcxtest.Participating, offer))))[0].Session)
}

func TestOpenSession(t *testing.T) {
	for _, service := range services {
		t.Run(service.String(), func(t *testing.T) {
			s := newServer(t, service)
			d := s.loggedIn(ann, "a1")
			offer, unfit := s.offers()
			invite := func() *procedure.Request { return d.OpenSession(mcxtest.Participating, offer) }
			barred, unshared := warning.FunctionNotAllowed, warning.FunctionNotAllowed
			if s.service == mcx.MCData {
				barred, unshared = warning.Lookup(mcx.MCData, 225), warning.Lookup(mcx.MCData, 226)
			}
			refused(t, s.open(d, d.OpenSession(elsewhere, offer)), sipmsg.StatusNotFound, 0)
			refused(t, s.open(s.device(ann, "a2"), invite()), sipmsg.StatusForbidden, barred)
			refused(t, s.open(d, invite(), func(f *registration.SessionFacts) { f.Barred = true }), sipmsg.StatusForbidden, barred)
			refused(t, s.open(d, d.OpenSession(mcxtest.Participating, unfit)), sipmsg.StatusNotAcceptableHere, 0)
			refused(t, s.open(d, invite(), func(f *registration.SessionFacts) { f.NoResources = true }), sipmsg.StatusServerInternalError, 0)
			refused(t, s.open(d, invite(), func(f *registration.SessionFacts) { f.Now = time.Time{} }), sipmsg.StatusServerInternalError, 0)
			refused(t, s.open(d, inDialog(invite())), sipmsg.StatusNotImplemented, 0)

			out := accepted(t, s.open(d, with(invite(), "Resource-Priority", "mcpttp.3")))
			assert.Equal(t, []registration.SessionChange{{Started: true, Session: registration.Session{
				Service: s.service, URI: sessionURI, Dialog: "session", User: ann, Client: d.Client, PublicID: d.public, SDP: []byte(offer), Priority: "mcpttp.3",
			}}}, changes[registration.SessionChange](out))
			assert.Equal(t, sessionURI, out.Response.Contact.URI)
			assert.Contains(t, out.Response.Contact.Params, "+g.3gpp."+strings.ToLower(s.service.String()))
			assert.Equal(t, mcxtest.Answer, out.Response.SDP)
			assert.Equal(t, "timer", out.Response.Header.Get("Require"))
			assert.Contains(t, out.Response.Header.Get("Session-Expires"), "refresher=uac")
			assert.Empty(t, out.Response.Header.Get("Resource-Share"))

			s.policy.Sharing = registration.SharedByCore
			accepted(t, s.decideLogIn(d, register(t, d, true, "", "600", "r1")))
			refused(t, s.open(d, with(invite(), "Feature-Caps", `*;+g.3gpp.registration-token="r2"`)), sipmsg.StatusForbidden, unshared)
			out = accepted(t, s.open(d, with(invite(), "Feature-Caps", `*;+g.3gpp.registration-token="r1"`)))
			assert.Equal(t, "media-sharing", out.Response.Header.Get("Resource-Share"))
		})
	}
}

func TestChangeSession(t *testing.T) {
	for _, service := range services {
		t.Run(service.String(), func(t *testing.T) {
			s := newServer(t, service)
			d := s.loggedIn(ann, "a1")
			session := s.session(d)
			change := func(session registration.Session, method sipmsg.Method, offer string) procedure.Outcome {
				r := inDialog(bodiless(d.OpenSession(sessionURI, offer)))
				r.Method = method
				request := s.readSession(d, r)
				assert.Equal(t, offer, request.Offer())
				return s.apply(func() procedure.Outcome { return s.policy.ChangeSession(session, request, mcxtest.Answer) })
			}
			offer, unfit := s.offers()
			offer = strings.ReplaceAll(offer, "40000", "50000")
			for _, method := range []sipmsg.Method{sipmsg.INVITE, sipmsg.UPDATE} {
				refused(t, change(registration.Session{}, method, offer), sipmsg.StatusCallDoesNotExist, 0)
				refused(t, change(session, method, unfit), sipmsg.StatusNotAcceptableHere, 0)
				out := accepted(t, change(session, method, offer))
				assert.Equal(t, offer, string(changes[registration.SessionChange](out)[0].Session.SDP))
				assert.Equal(t, sessionURI, out.Response.Contact.URI)
				assert.Equal(t, mcxtest.Answer, out.Response.SDP)

				out = accepted(t, change(session, method, ""))
				assert.Empty(t, out.Old)
				assert.NotEmpty(t, out.Response.Header.Get("Session-Expires"))
				assert.Equal(t, method == sipmsg.INVITE, out.Response.SDP != "", "only the 200 to an INVITE makes an offer")
			}
		})
	}
}

func TestReleaseSession(t *testing.T) {
	for _, service := range services {
		t.Run(service.String(), func(t *testing.T) {
			s := newServer(t, service)
			d := s.loggedIn(ann, "a1")
			session := s.session(d)
			refused(t, s.policy.ReleaseSession(registration.Session{}, registration.ReleaseFacts{ByClient: true}).Outcome, sipmsg.StatusCallDoesNotExist, 0)

			calls := []registration.SessionCall{{Controlling: mcxtest.Controlling, Dialog: "talking", Answered: true}, {Controlling: mcxtest.Controlling, Dialog: "ringing"}}
			out := s.policy.ReleaseSession(session, registration.ReleaseFacts{Calls: calls, ByClient: true})
			assert.EqualValues(t, "talking", only(t, out.Outcome, sipmsg.BYE).Dialog)
			assert.EqualValues(t, "ringing", only(t, out.Outcome, sipmsg.CANCEL).Dialog)
			assert.True(t, changes[registration.SessionChange](out.Outcome)[0].Ended)
			assert.Zero(t, out.Verdict.Status, "the 200 waits")
			assert.Empty(t, accepted(t, out.Afterwards).Send)

			out = s.policy.ReleaseSession(session, registration.ReleaseFacts{Calls: calls})
			assert.Len(t, out.Send, 2)
			bye := only(t, out.Afterwards, sipmsg.BYE)
			assert.Equal(t, d.public, bye.URI)
			assert.Equal(t, session.Dialog, bye.Dialog)
		})
	}
}

func TestAHoldDoesNotOutliveItsCall(t *testing.T) {
	s := newServer(t, mcx.MCPTT)
	session := s.session(s.loggedIn(ann, "a1"))
	for _, hold := range []string{"a=sendonly\r\n", "a=inactive\r\n", "a=SendOnly\r\n"} {
		session.SDP = []byte(mcxtest.Offer + hold)
		assert.Equal(t, mcxtest.Offer, session.ForCall().SDP)
	}
}

func TestAReferNeedsItsSendersOwnSession(t *testing.T) {
	s := newServer(t, mcx.MCPTT)
	session := s.session(s.loggedIn(ann, "a1"))
	assert.Equal(t, procedure.Session{SDP: mcxtest.Offer, Owner: ann}, session.ForCall())
	assert.Zero(t, registration.Session{}.ForCall())
	session.Service = mcx.MCData
	assert.Zero(t, session.ForCall())
}
