package main

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/sipmsg"
)

// emergencyRefer turns the demo's chat REFER into one for an emergency private call.
func (s *demoSite) emergencyRefer() *sipmsg.Message {
	msg := s.message(s.radio, "chat-refer.sip")
	msg.Body = []byte(strings.NewReplacer(
		"sip:fireground@", "sip:dispatch@",
		"chat%3C/session-type%3E", "private%3C/session-type%3E%3Cemergency-ind%3E%3CmcpttBoolean%3Etrue%3C/mcpttBoolean%3E%3C/emergency-ind%3E",
	).Replace(string(msg.Body)))
	return msg
}

func TestEmergencyReferWithInfo(t *testing.T) {
	onBothNetworks(t, func(t *testing.T, s *demoSite) {
		t.Helper()
		sequence := 0
		for range 2 { // two calls on one session
			s.radio.send(s.emergencyRefer())
			s.radio.expect("200 REFER")
			ok := s.controlling.Accept(s.controlling.expect("INVITE"))
			ok.Header.Add("Warning", `399 cf.mc.example "149 SIP INFO request pending"`)
			s.controlling.send(ok)
			s.controlling.expect("ACK")
			for n := range 2 { // each INFO causes a re-INVITE
				s.controlling.send(withBody(s.controlling.back(ok, sipmsg.INFO, 1+n), sipmsg.TypeMCPTTInfo, alertInfo))
				s.controlling.expect("200 INFO")

				sequence++
				reinvite := s.radio.take("INVITE")
				assert.Contains(t, string(reinvite.Body), "alert-ind", "the INFO's indicator")
				assert.Equal(t, "session-7@mc.example", reinvite.Header.Get("Call-ID"))
				assert.Equal(t, fmt.Sprint(sequence, " INVITE"), reinvite.Header.Get("CSeq"))
				assert.Contains(t, reinvite.Header.Get("From"), ";tag=pf")
				assert.Contains(t, reinvite.Header.Get("To"), ";tag=radio")
				s.radio.expect("ACK")
			}
			s.controlling.send(s.controlling.back(ok, sipmsg.BYE, 3))
			s.controlling.expect("200 BYE") // and the session gets none
		}
	})
}

func TestEmergencyReferWithoutInfo(t *testing.T) {
	s := newSite(t, "udp")
	s.radio.send(s.emergencyRefer())
	s.radio.expect("200 REFER")
	ok := s.controlling.accept("INVITE")
	s.controlling.expect("ACK")
	assert.Contains(t, string(s.radio.take("INVITE").Body), "emergency-ind")
	s.radio.expect("ACK")
	s.controlling.send(s.controlling.back(ok, "UPDATE", 1))
	s.controlling.expect("200 UPDATE")
	s.controlling.send(s.controlling.back(ok, sipmsg.BYE, 2))
	s.controlling.expect("200 BYE")
	s.requireQuiet()
}

func (p *party) redirect(to *party) *sipmsg.Message {
	p.t.Helper()
	invite := p.expect("INVITE")
	moved := invite.Response(sipmsg.StatusMovedTemporarily)
	moved.Header.Add("Contact", "<sip:groups@"+to.Host()+">")
	p.send(moved)
	p.expect("ACK")
	return invite
}

func TestChatReferIsRedirected(t *testing.T) {
	onBothNetworks(t, func(t *testing.T, s *demoSite) {
		t.Helper()
		s.radio.send(s.message(s.radio, "chat-refer.sip"))
		s.radio.expect("200 REFER")
		first := s.controlling.redirect(s.peer)
		second := s.peer.expect("INVITE")
		assert.Equal(t, string(first.Body), string(second.Body))
		ok := s.peer.send(s.peer.Accept(second))
		s.peer.expect("ACK")
		s.peer.send(s.peer.back(ok, sipmsg.BYE, 1))
		s.peer.expect("200 BYE")
	})
}

func TestNotifyReportsASecondRedirection(t *testing.T) {
	onBothNetworks(t, func(t *testing.T, s *demoSite) {
		t.Helper()
		request := s.message(s.radio, "chat-refer.sip")
		request.Header.Delete("Refer-Sub")
		s.radio.send(request)
		ok := s.radio.expect("200 REFER")
		s.controlling.redirect(s.peer)
		s.peer.redirect(s.controlling)
		s.controlling.accept("PUBLISH")

		for _, want := range [][2]string{{"100 Trying", "active"}, {"302 Moved Temporarily", "terminated"}} {
			notify := s.radio.take("NOTIFY")
			require.Equal(t, "SIP/2.0 "+want[0]+"\r\n", string(notify.Body))
			assert.Contains(t, notify.Header.Get("Subscription-State"), want[1])
			assert.Equal(t, ok.Header.Get("To"), notify.Header.Get("From"))
			assert.Equal(t, ok.Header.Get("Call-ID"), notify.Header.Get("Call-ID"))
		}
	})
}

func TestSecureAddressIsNotReachedInClear(t *testing.T) {
	s := newSite(t, "udp")
	s.radio.send(s.message(s.radio, "chat-refer.sip"))
	s.radio.expect("200 REFER")
	moved := s.controlling.expect("INVITE").Response(sipmsg.StatusMovedTemporarily)
	moved.Header.Add("Contact", "<sips:groups@"+s.peer.Host()+">")
	s.controlling.send(moved)
	s.controlling.expect("ACK")
	s.controlling.accept("PUBLISH") // the call has failed, and its affiliation with it
	s.requireQuiet()
}
