package memhost_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

func TestTwoRadiosWithOneIdentityAreEachReached(t *testing.T) {
	w := onDuty(t, layout{})
	van := w.addRadio("van")
	van.ID, van.Token, van.PublicID = w.bob.ID, w.bob.Token, w.bob.PublicID
	van.logIn(mcx.MCPTT)

	w.ann.ok(w.ann.relayed(mcpttinfo.CallBack, w.bob.ID, ""))
	assert.Equal(t, w.bob.PublicID, w.bob.take("MESSAGE").RequestURI)
	assert.Equal(t, w.bob.PublicID, van.take("MESSAGE").RequestURI)

	w.ann.ok(w.ann.PrearrangedCall(fire))
	assert.Equal(t, "<"+string(w.bob.PublicID)+">", w.bob.take("INVITE").Header.Get("To"))
	van.hasNo("INVITE") // it is the newer, but not affiliated
}

func TestTheCoreGetsOneRequestForAnIdentity(t *testing.T) {
	d, bob, van := newDoor(t), layout{}.radio("bob"), layout{}.radio("bob")
	van.ClientID = layout{}.radio("van").ClientID
	d.receive(memhost.Client, memhost.Peer{Address: "192.0.2.9:5060"}, bob.LogIn(mcx.MCPTT, "automatic"))
	d.receive(memhost.Client, memhost.Peer{Address: "192.0.2.9:40000", Reliable: true}, van.LogIn(mcx.MCPTT, "automatic").With("Via", "SIP/2.0/TCP core.test;branch=z9hG4bK1"))
	d.ring(bob)
	invites := 0
	for _, e := range d.sent {
		if e.Message.Method == sipmsg.INVITE {
			invites++
		}
	}
	assert.Equal(t, 1, invites)
}

func TestRequestsFollowARadioToItsNewConnectionOrPort(t *testing.T) {
	udp := func(port string) memhost.Peer { return memhost.Peer{Address: "192.0.2.1:" + port} }
	tcp := func(port string) memhost.Peer { return memhost.Peer{Address: "192.0.2.1:" + port, Reliable: true} }
	tls := func(port string) memhost.Peer {
		return memhost.Peer{Address: "192.0.2.1:" + port, Reliable: true, Secure: true}
	}
	const private, public = "10.0.0.1:5070", "192.0.2.1:5070"
	for name, c := range map[string]struct {
		sentBy       string
		first, later memhost.Peer
		want         []memhost.Peer
	}{
		"a NAT's new port":     {private, udp("1"), udp("2"), []memhost.Peer{udp("2")}},
		"no NAT":               {public, udp("5070"), udp("2"), []memhost.Peer{udp("5070")}},
		"a large request":      {private, udp("1"), tcp("2"), []memhost.Peer{udp("1")}},
		"a large log-in":       {private, tcp("1"), udp("2"), []memhost.Peer{tcp("1"), udp("2")}},
		"a new connection":     {private, tcp("1"), tcp("2"), []memhost.Peer{tcp("2"), tcp("1"), udp("5070")}},
		"a new one with TLS":   {private, tls("1"), tls("2"), []memhost.Peer{tls("2"), tls("1")}},
		"not from TLS to TCP":  {private, tls("1"), tcp("2"), []memhost.Peer{tls("1")}},
		"not to another place": {private, udp("1"), memhost.Peer{Address: "192.0.2.2:1"}, []memhost.Peer{udp("1")}},
	} {
		d, bob := newDoor(t), layout{}.radio("bob")
		via := "SIP/2.0/UDP " + c.sentBy + ";branch=z9hG4bK"
		d.receive(memhost.Client, c.first, bob.LogIn(mcx.MCPTT, "automatic").With("Via", via+"1"))
		d.receive(memhost.Client, c.later, bob.ServiceRequest(sipmsg.MESSAGE, mcx.MCPTT).WithLocation(mcxtest.Report(1, 2)).With("Via", via+"2"))
		assert.True(t, d.host.HasLogIn(c.want[0]) || !c.want[0].Reliable, name)
		var ways []memhost.Peer
		for sent := d.ring(bob); sent.Message.Method == sipmsg.INVITE; sent = d.sent[len(d.sent)-1] {
			ways = append(ways, sent.Peer)
			d.host.Undelivered(time.Unix(2e9, 0), sent)
		}
		assert.Equal(t, c.want, ways, name)
		d.host.Tick(time.Unix(2e9, 0).Add(25 * time.Hour))
		assert.False(t, d.host.HasLogIn(c.first) || d.host.HasLogIn(c.later), name)
	}
}

func TestARadiosOwnRegisterEndsItsCallsOnlyWhenItHasStartedAfresh(t *testing.T) {
	w := onDuty(t, layout{})
	dan := w.dan
	dan.ok(dan.register(dan.Token).With("Call-ID", "first"))
	dan.ok(dan.PrivateCall(w.bob.ID))
	dan.ok(dan.register(dan.Token).With("Call-ID", "first"))
	w.bob.hasNo("BYE")
	dan.ok(dan.register(dan.Token).With("Call-ID", "second"))
	w.bob.take("BYE")
}

func TestARegisterWithNoContactChangesNothing(t *testing.T) {
	w := onDuty(t, layout{})
	dan := w.dan
	dan.ok(dan.register(dan.Token))
	dan.ok(dan.register("").Without("Contact").With("Expires", "0"))
	dan.ok(dan.PrivateCall(w.bob.ID))
}

func TestATokenMovesOnlyItsOwnUsersLogIn(t *testing.T) {
	w := onDuty(t, layout{})
	dan := w.dan
	dan.ok(dan.register(dan.Token))
	dan.answers[sipmsg.OPTIONS] = sipmsg.StatusTemporarilyUnavailable
	other := posingAs(dan)
	register := other.register(w.cat.Token)
	register.Info.Service = mcx.MCData
	other.ok(register)
	other.refused(other.PrivateCall(w.bob.ID), sipmsg.StatusNotFound, warning.UserUnknown)
}

func TestADialogDoesNotSpeakForTheNextUserOfItsIdentity(t *testing.T) {
	w := onDuty(t, layout{})
	dan, first := w.dan, w.dan.PublicID
	tag := dan.logIn(mcx.MCPTT).Header.Get("SIP-ETag")
	session, uri := dan.openSession()
	dan.PublicID = "sip:elsewhere@dan.test"
	dan.ok(dan.logInRequest(mcx.MCPTT, dan.Token).With("SIP-If-Match", tag))
	w.cat.PublicID = first
	w.cat.logIn(mcx.MCPTT)
	dan.refused(dan.PrivateCall(w.bob.ID).ByRefer(uri).Within(session), sipmsg.StatusNotFound, warning.UserUnknown)
}

func TestNoRefusalShowsARadioATrustedListener(t *testing.T) {
	for _, status := range []sipmsg.Status{300, 302, 380, 485} {
		w := onDuty(t, layout{})
		w.bob.answers[sipmsg.INVITE] = 0
		call := w.ann.send(w.ann.PrivateCall(w.bob.ID))
		w.bob.send(w.bob.Respond(w.bob.take("INVITE"), status).With("Contact", "<sip:a@"+peersAt+">, <sip:b@"+peersAt+">"))
		refusal := w.ann.final(call)
		require.Equal(t, status, refusal.Status)
		for contact := range refusal.Header.Values("Contact") {
			assert.NotContains(t, contact, peersAt, status)
		}
	}
}

func TestARefreshThatIsRefusedOnceKeepsItsCall(t *testing.T) {
	for _, status := range []sipmsg.Status{sipmsg.StatusBadRequest, sipmsg.StatusServerInternalError, sipmsg.StatusServiceUnavailable} {
		w, anns := talking(t)
		w.ann.ok(w.ann.Request(sipmsg.UPDATE).Within(anns).With("Session-Expires", "100"))
		w.ann.answers[sipmsg.UPDATE] = status
		w.wait(50 * time.Second)
		w.ann.take("UPDATE")
		delete(w.ann.answers, sipmsg.UPDATE)
		w.wait(10 * time.Minute)
		w.ann.hasNo("BYE")
	}
}
