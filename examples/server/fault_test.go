package main

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/sipmsg"
)

func TestPeerNeverAnswers(t *testing.T) {
	onBothNetworks(t, func(t *testing.T, s *demoSite) {
		t.Helper()
		s.radio.send(s.message(s.radio, "private.sip"))
		s.radio.send(s.message(s.radio, "chat-refer.sip"))
		s.radio.expect("200 REFER")
		s.console.send(s.message(s.console, "location.sip"))
		s.console.expect("200 MESSAGE")
		s.controlling.expect("INVITE")
		s.controlling.expect("INVITE")
		s.radio.expect("MESSAGE")
		s.peer.expect("MESSAGE")

		s.skip(32 * time.Second)
		s.radio.refused("408")
		s.controlling.accept("PUBLISH") // which withdraws the affiliation that the chat call may have made
		s.requireQuiet()
		s.requireServing()
	})
}

func TestPeerRingsForEver(t *testing.T) {
	onBothNetworks(t, func(t *testing.T, s *demoSite) {
		t.Helper()
		s.radio.send(s.message(s.radio, "private.sip"))
		s.controlling.send(s.controlling.expect("INVITE").Response(sipmsg.StatusRinging))
		s.radio.expect("180 INVITE")
		s.skip(3 * time.Minute)
		s.radio.refused("408")
		s.controlling.expect("CANCEL") // and does not answer that
		s.skip(32 * time.Second)
	})
}

// Either connection may be a proxy's, and closed for what another user has sent.
func TestRingingCallOutlivesBothConnections(t *testing.T) {
	s := newSite(t, "tcp")
	s.radio.send(s.message(s.radio, "private.sip"))
	invite := s.controlling.expect("INVITE")
	s.controlling.send(invite.Response(sipmsg.StatusRinging))
	s.radio.expect("180 INVITE")
	s.radio.Drop()
	s.controlling.Drop()
	require.Eventually(t, func() bool { // a callee repeats its 200, for an ACK may go into a connection that is closing
		s.controlling.mu.Lock()
		defer s.controlling.mu.Unlock()
		return len(s.controlling.inbox) > 0 || s.controlling.Send(s.controlling.Accept(invite)) != nil
	}, patience, 10*time.Millisecond)
	s.controlling.expect("ACK")
	ok := s.radio.expect("200 INVITE")
	s.radio.send(s.radio.Follow(ok, sipmsg.ACK, 1))
	s.radio.send(s.radio.Follow(ok, sipmsg.BYE, 2))
	s.controlling.accept("BYE")
	s.radio.expect("200 BYE")
	s.requireQuiet()
}

func TestPeerVanishesBeforeItAnswers(t *testing.T) {
	s := newSite(t, "tcp")
	s.radio.send(s.message(s.radio, "private.sip"))
	s.controlling.expect("INVITE")
	require.NoError(t, s.controlling.Close())
	s.radio.refused("503")
	s.requireQuiet()
}

func TestCallOutlivesItsConnection(t *testing.T) {
	s := newSite(t, "tcp")
	_, callees := s.connect()
	s.radio.Drop()
	s.controlling.send(s.controlling.back(callees, sipmsg.BYE, 1))
	s.radio.accept("BYE") // on a new connection, to its Contact
	s.controlling.expect("200 BYE")
	s.requireQuiet()
}

func TestGarbage(t *testing.T) {
	onBothNetworks(t, func(t *testing.T, s *demoSite) {
		t.Helper()
		for _, p := range []*party{s.console, s.peer} {
			wire, err := s.message(p, "private.sip").Marshal()
			require.NoError(t, err)
			for _, garbage := range []string{
				"\x00\xff\xfe\r\r\n", "GET / HTTP/1.1\r\n\r\n", "INVITE\r\n\r\n", "SIP/2.0 200 OK\r\nl: 0\r\n\r\n",
				strings.Repeat("x", 20000), string(wire[:100]), string(wire[:len(wire)-100]),
			} {
				require.NoError(t, p.Write([]byte(garbage)))
				p.Drop()
			}
		}
		if s.console.Host() == s.console.Addr { // a datagram that is cut short is refused (RFC 3261 18.3)
			for _, p := range []*party{s.console, s.peer} {
				p.expect("400 ")
				p.refused("400")
			}
		}
		s.requireServing()
	})
}

func TestMalformedRequests(t *testing.T) {
	onBothNetworks(t, func(t *testing.T, s *demoSite) {
		t.Helper()
		for _, name := range []string{"From", "To", "Call-ID", "Contact"} {
			msg := s.message(s.radio, "private.sip")
			msg.Header.Delete(name)
			s.radio.send(msg)
			s.radio.expect("400 INVITE")
		}
		msg := s.message(s.radio, "private.sip")
		msg.Body = []byte(strings.Replace(string(msg.Body), "</mcpttinfo>", "", 1))
		s.radio.send(msg)
		s.radio.refused("400")

		msg = s.message(s.radio, "private.sip")
		msg.Method = "PUBLISH"
		msg.Header.Set("CSeq", "1 PUBLISH")
		s.radio.send(msg)
		assert.Empty(t, s.radio.expect("489 PUBLISH").Body)
		s.requireServing()
	})
}
