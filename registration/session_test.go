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
	return s.apply("session", false, func(host procedure.HostFacts) procedure.Outcome {
		facts := registration.SessionFacts{HostFacts: host, Sender: s.user(d.User), URI: sessionURI, Answer: mcxtest.Answer, ResourceShare: "media-sharing"}
		for _, edit := range edits {
			edit(&facts)
		}
		return s.policy.OpenSession(s.readSession(d, r), facts)
	})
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
			refused(t, s.open(d, invite(), func(f *registration.SessionFacts) { f.Overloaded = true }), sipmsg.StatusServerInternalError, 0)
			refused(t, s.open(d, invite(), func(f *registration.SessionFacts) { f.Now = time.Time{} }), sipmsg.StatusServerInternalError, 0)
			_, err := registration.ReadSession(wire(t, inDialog(invite()), d.public, nil), nil)
			assert.ErrorIs(t, err, procedure.ErrOtherProcedure)

			out := accepted(t, s.open(d, with(invite(), "Resource-Priority", "mcpttp.3")))
			found, err := registration.FindSession(s.pf.Stored, sessionURI)
			require.NoError(t, err)
			assert.Equal(t, registration.Session{
				Service: s.service, URI: sessionURI, Dialog: "session", User: ann, Client: d.Client, PublicID: d.public, SDP: []byte(offer), Priority: "mcpttp.3",
			}, found)
			assert.Equal(t, found.Restore().Accept, out.Accept)
			assert.Equal(t, []string{"mcpttp.3"}, noted(out, "pre-established", "resource_priority"))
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

func TestOnlyAWholeSessionIsStored(t *testing.T) {
	assert.Zero(t, stored(t, registration.Session{}))
	for _, session := range []registration.Session{{}, {URI: sessionURI, User: ann}} {
		refused(t, session.Restore(), sipmsg.StatusServerInternalError, 0)
	}
}
