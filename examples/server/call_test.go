package main

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/examples/server/internal/node"
	"github.com/mcx/mcx/examples/server/internal/phone"
	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/sipmsg"
)

const alertInfo = `<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>` +
	`<alert-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></alert-ind></mcptt-Params></mcpttinfo>`

func TestCallerHangsUp(t *testing.T) {
	onBothNetworks(t, func(t *testing.T, s *demoSite) {
		t.Helper()
		s.radio.send(s.message(s.radio, "private.sip"))
		invite := s.controlling.expect("INVITE")
		assert.Contains(t, invite.Header.Get("Contact"), s.peers.String())
		s.controlling.send(invite.Response(sipmsg.StatusRinging))
		ringing := s.radio.expect("180 INVITE")
		answer := s.controlling.send(s.controlling.Accept(invite))
		ack := s.controlling.expect("ACK")
		assert.EqualValues(t, "sip:callee@"+s.controlling.Host(), ack.RequestURI)

		ok := s.radio.expect("200 INVITE")
		assert.Equal(t, ringing.Header.Get("To"), ok.Header.Get("To"))
		assert.Contains(t, ok.Header.Get("Contact"), s.clients.String())
		assert.Equal(t, string(answer.Body), string(ok.Body))

		// Each side's 200 is repeated until its ACK has come.
		s.radio.expectRepeat(ok)
		s.controlling.send(answer)
		s.controlling.expectRepeat(ack)

		s.radio.send(s.radio.Follow(ok, sipmsg.ACK, 1))
		s.radio.send(s.radio.Follow(ok, sipmsg.BYE, 2))
		assert.Equal(t, answer.Header.Get("To"), s.controlling.take("BYE").Header.Get("To"))
		s.radio.expect("200 BYE")

		requireIdle(t, s.server)
		s.radio.send(s.radio.Follow(ok, sipmsg.BYE, 3))
		s.radio.expect("481 BYE")
	})
}

func TestCalleeHangsUp(t *testing.T) {
	onBothNetworks(t, func(t *testing.T, s *demoSite) {
		t.Helper()
		callers, callees := s.connect()
		s.controlling.send(s.controlling.back(callees, sipmsg.BYE, 1))
		bye := s.radio.take("BYE")
		s.controlling.expect("200 BYE")
		assert.Equal(t, callers.Header.Get("To"), bye.Header.Get("From"))
		assert.Equal(t, callers.Header.Get("From"), bye.Header.Get("To"))
	})
}

func TestRefusalIsRelayed(t *testing.T) {
	onBothNetworks(t, func(t *testing.T, s *demoSite) {
		t.Helper()
		s.radio.send(s.message(s.radio, "private.sip"))
		busy := s.controlling.expect("INVITE").Response(sipmsg.StatusBusyHere)
		busy.Header.Add("Warning", `399 cf.mc.example "110 user declined the call invitation"`)
		s.controlling.send(busy)
		s.controlling.expect("ACK")
		assert.Equal(t, busy.Header.Get("Warning"), s.radio.refused("486").Header.Get("Warning"))
	})
}

func TestAnswerCrossesCancel(t *testing.T) {
	onBothNetworks(t, func(t *testing.T, s *demoSite) {
		t.Helper()
		s.radio.send(s.message(s.radio, "private.sip"))
		invite := s.controlling.expect("INVITE")
		s.controlling.send(invite.Response(sipmsg.StatusRinging))
		cancel := s.radio.Follow(s.radio.expect("180 INVITE"), sipmsg.CANCEL, 1)
		cancel.Header.Set("To", "<sip:pf@mc.example>")
		s.radio.send(cancel)
		s.radio.expect("200 CANCEL")
		s.radio.refused("487")

		assert.Equal(t, invite.Header.Get("Via"), s.controlling.take("CANCEL").Header.Get("Via"))
		s.controlling.send(s.controlling.Accept(invite))
		s.controlling.expect("ACK")
		s.controlling.accept("BYE")
	})
}

func TestUnreadableAnswerEndsBothDialogs(t *testing.T) {
	s := newSite(t, "udp")
	s.radio.send(s.message(s.radio, "private.sip"))
	s.controlling.send(withBody(s.controlling.Accept(s.controlling.expect("INVITE")), sipmsg.TypeMCPTTInfo, "<broken"))
	s.radio.refused("502")
	s.controlling.expect("ACK")
	s.controlling.accept("BYE")
	s.requireQuiet()
}

func TestRecordRouteIsFollowed(t *testing.T) {
	s := newSite(t, "udp")
	s.radio.send(s.message(s.radio, "private.sip"))
	ok := s.controlling.Accept(s.controlling.expect("INVITE"))
	far, near := "<sip:"+s.controlling.Host()+";lr>", "<sip:"+s.peer.Host()+";lr>"
	ok.Header.Add("Record-Route", far+", "+near)
	s.controlling.send(ok)
	assert.Equal(t, near, s.peer.expect("ACK").Header.Get("Route"))
	s.radio.send(s.radio.Follow(s.radio.expect("200 INVITE"), sipmsg.BYE, 2))
	s.peer.accept("BYE")
	s.radio.expect("200 BYE")
	s.requireQuiet()
}

func TestRequestsWithinACall(t *testing.T) {
	onBothNetworks(t, func(t *testing.T, s *demoSite) {
		t.Helper()
		callers, callees := s.connect()
		reinvite := func(seq int, mediaType sipmsg.MediaType, body string) {
			msg := s.radio.Follow(callers, sipmsg.INVITE, seq)
			msg.Header.Add("Contact", "<sip:moved@"+s.radio.Host()+">")
			msg.Header.Add("Session-Expires", "1800")
			s.radio.send(withBody(msg, mediaType, body))
		}

		reinvite(2, sipmsg.TypeSDP, string(callers.Body))
		refresh := s.controlling.take("INVITE")
		assert.Equal(t, "1800;refresher=uac", refresh.Header.Get("Session-Expires"))
		assert.Contains(t, refresh.Header.Get("Contact"), "+g.3gpp.mcptt")
		s.controlling.expect("ACK")
		ok := s.radio.expect("200 INVITE")
		assert.Equal(t, callers.Header.Get("Contact"), ok.Header.Get("Contact"))
		s.radio.send(s.radio.Follow(ok, sipmsg.ACK, 2))

		reinvite(3, sipmsg.TypeMCPTTInfo, alertInfo) // it has no offer
		s.radio.send(s.radio.Follow(s.radio.expect("488 INVITE"), sipmsg.ACK, 3))

		s.controlling.send(withBody(s.controlling.back(callees, sipmsg.INFO, 1), sipmsg.TypeMCPTTInfo, alertInfo))
		info := s.radio.take("INFO")
		assert.Contains(t, string(info.Body), "alert-ind")
		assert.EqualValues(t, "sip:moved@"+s.radio.Host(), info.RequestURI)
		s.controlling.expect("200 INFO")

		s.controlling.send(s.controlling.back(callees, sipmsg.BYE, 2))
		s.radio.accept("BYE")
		s.controlling.expect("200 BYE")
	})
}

func TestSessionTimerEndsACall(t *testing.T) {
	s := newSite(t, "udp")
	callers, _ := s.connect()
	assert.Equal(t, "1800;refresher=uac", callers.Header.Get("Session-Expires"))
	require.True(t, await(func() bool { return s.Held()["transactions"] == 0 }))
	s.skip(900 * time.Second)
	s.controlling.accept("UPDATE") // it has not offered to refresh, so the server does
	require.True(t, await(func() bool { return s.Held()["transactions"] == 0 }))
	s.skip(870 * time.Second) // and the radio, which has, does not
	s.radio.accept("BYE")
	s.controlling.accept("BYE")
	s.requireQuiet()
}

func TestStopEndsTheCalls(t *testing.T) {
	s := newSite(t, "udp")
	s.connect()
	go s.stop()
	s.controlling.accept("BYE")
	bye := s.radio.expect("BYE")
	s.radio.expectRepeat(bye) // the server is still there for the answer
	s.radio.send(s.radio.Accept(bye))
	s.requireQuiet()
}

func TestTheAddressChoosesTheRole(t *testing.T) {
	s := newSite(t, "udp")
	s.controlling.send(s.message(s.controlling, "incoming.sip"))
	s.controlling.expect("183 INVITE")
	answer := s.radio.accept("INVITE")
	s.radio.expect("ACK")
	ok := s.controlling.expect("200 INVITE")
	s.controlling.send(s.controlling.Follow(ok, sipmsg.ACK, 1))

	// The server's dialog cannot be reached at the clients' address.
	s.console.send(s.console.Follow(ok, sipmsg.BYE, 2))
	s.console.expect("481 BYE")
	s.radio.send(s.radio.back(answer, sipmsg.BYE, 1))
	s.controlling.accept("BYE")
	s.radio.expect("200 BYE")

	// There, the same INVITE is a call from an unknown user.
	s.console.send(s.message(s.console, "incoming.sip"))
	assert.Contains(t, s.console.refused("404").Header.Get("Warning"), `"141 `)

	// A client may not configure locations, and a server is not asked for that right.
	request := s.message(s.radio, "location.sip")
	request.Header.Set("P-Asserted-Identity", "<sip:radio7@"+s.radio.Host()+">")
	s.radio.send(request)
	assert.Contains(t, s.radio.expect("403 MESSAGE").Header.Get("Warning"), `"246 `)
	s.peer.send(s.peer.Start(request, "from-peer"))
	s.peer.expect("200 MESSAGE")
	s.requireQuiet()
}

func TestWithoutAnAddressForPeers(t *testing.T) {
	t.Parallel()
	p := newParty(t, "udp") // plays everyone
	s := &demoSite{t: t, controlling: p, radio: p, console: p, peer: p}
	s.server, s.folder = startServer(t, phone.Hosts{Controlling: p.Host(), Radio: p.Host(), Console: p.Host(), Peer: p.Host()}, host.Client)
	p.Connect(s.clients)

	p.send(s.message(p, "incoming.sip"))
	assert.Contains(t, p.refused("404").Header.Get("Warning"), `"141 `)
	s.requireServing()
	s.requireQuiet()
}

func TestListenNeedsOneAddress(t *testing.T) {
	for _, address := range []string{":0", "0.0.0.0:0"} {
		_, err := node.Listen(map[host.Role]string{host.Client: address})
		assert.ErrorContains(t, err, "name one IP address")
	}
}
