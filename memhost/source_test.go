package memhost_test

import (
	"context"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// posingAs returns a radio at another address, which asserts this one's identity.
func posingAs(r *radio) *radio {
	other := r.w.addRadio("other")
	other.Radio = r.Radio
	return other
}

func TestAnIdentityIsBelievedOnlyFromTheSourceOfItsLogIn(t *testing.T) {
	w := onDuty(t, layout{})
	other := posingAs(w.ann)
	other.refused(other.Listen(w.bob.ID, "remote-init"), sipmsg.StatusNotFound, warning.UserUnknown)
	other.refused(other.request(other.account(mcx.MCPTT).LogOff()), sipmsg.StatusNotFound, warning.UserUnknown)
	other.refused(other.request(other.account(mcx.MCPTT).OpenSession(w.uri("sessions", peersAt), mcxtest.Offer)), sipmsg.StatusNotFound, warning.UserUnknown)
	assert.Contains(t, w.log.String(), "its log-in came from another source")
	w.ann.ok(w.ann.PrivateCall(w.bob.ID))

	other.logIn(mcx.MCPTT)
	w.ann.refused(w.ann.PrivateCall(w.bob.ID), sipmsg.StatusNotFound, warning.UserUnknown)
}

func TestAnotherUserGetsAnIdentityOnlyWhenItsSourceIsGone(t *testing.T) {
	w := onDuty(t, layout{})
	other := posingAs(w.ann)
	other.refused(other.logInRequest(mcx.MCPTT, w.dan.Token), sipmsg.StatusForbidden, warning.ServiceAccessFailed)
	other.refused(other.logInRequest(mcx.MCData, w.dan.Token), sipmsg.StatusForbidden, warning.DataServiceAccessFailed)
	w.ann.take("OPTIONS")

	w.ann.answers[sipmsg.OPTIONS] = 0
	logIn := other.send(other.logInRequest(mcx.MCPTT, w.dan.Token))
	other.hasNo("200 PUBLISH")
	w.wait(2 * time.Second)
	assert.Equal(t, sipmsg.StatusOK, other.final(logIn).Status)
}

func TestTheDirectoryGivesAnIdentityToItsUser(t *testing.T) {
	w := newWorld(t, layout{}, layout{}.directory(t, func(_ object, users map[string]object) {
		users["ann"]["public_id"], users["ann"]["expires"] = "sip:ann@ann.test", "2000-01-01T00:00:00Z"
	}))
	squatter := posingAs(w.ann)
	squatter.ok(squatter.logInRequest(mcx.MCPTT, w.dan.Token))
	w.ann.logIn(mcx.MCPTT)
	squatter.hasNo("OPTIONS")
}

func TestWithinADialogTheSenderIsTheDialogs(t *testing.T) {
	w := onDuty(t, layout{})
	session, uri := w.ann.openSession()
	w.ann.ok(w.ann.PrivateCall(w.bob.ID).ByRefer(uri).Within(session).With("P-Asserted-Identity", "<"+string(w.cat.PublicID)+">"))
	assert.Equal(t, w.ann.ID, value(w.bob.info(w.bob.take("INVITE")).CallingUser))
}

func TestWhichSourcesAreBelieved(t *testing.T) {
	ann, bob := layout{}.radio("ann"), layout{}.radio("bob")
	dir := layout{}.directory(t, func(_ object, users map[string]object) { users["bob"]["public_id"] = bob.PublicID })
	var last sipmsg.Status
	config := memhost.Config{Directory: dir, Cores: []netip.Addr{netip.MustParseAddr("192.0.2.9")}, Send: func(e memhost.Envelope) { last = e.Message.Status }}
	host := memhost.New(config)
	believed := func(from string, d mcxtest.Draft) bool {
		host.Receive(time.Now(), memhost.Envelope{Role: memhost.Client, Message: d.Build(t), Peer: memhost.Peer{Address: from}})
		return last == sipmsg.StatusOK
	}
	report := func(r mcxtest.Radio) mcxtest.Draft {
		return r.ServiceRequest(sipmsg.MESSAGE, mcx.MCPTT).WithLocation(mcxtest.Report(1, 2))
	}
	require.True(t, believed("192.0.2.1:5060", ann.LogIn(mcx.MCPTT, "automatic")))

	assert.True(t, believed("192.0.2.1:40000", report(ann)), "another port, with the log-in's sent-by")
	assert.False(t, believed("192.0.2.1:40000", report(ann).With("Via", "SIP/2.0/UDP 192.0.2.1:40000;branch=z9hG4bK1")))
	assert.False(t, believed("192.0.2.2:5060", report(ann)))
	assert.True(t, believed("192.0.2.9:1", report(ann)), "the core")
	assert.True(t, believed("[::1]:5060", report(bob)), "a binding that the directory states")
	assert.False(t, believed("192.0.2.1:5060", report(bob)))

	config.Tokens = noTokens{}
	host = memhost.New(config)
	assert.False(t, believed("[::1]:5060", report(bob)), "where tokens are checked, everyone starts logged out")
	assert.False(t, believed("192.0.2.1:5060", ann.LogIn(mcx.MCPTT, "automatic")), "and the directory's count for nothing")
}

type noTokens struct{}

func (noTokens) Claims(context.Context, string) (registration.Claims, error) {
	return registration.Claims{}, nil
}
