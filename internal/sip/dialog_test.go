package sip_test

import (
	"go/build"
	"path"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/sipmsg"
)

func TestThePackageKnowsNoMCPTT(t *testing.T) {
	pkg, err := build.ImportDir(".", 0)
	require.NoError(t, err)
	for _, imported := range pkg.Imports {
		if strings.Contains(imported, ".") {
			assert.Contains(t, []string{"identity", "sipmsg", "sdp", "fault", "sipsyntax"}, path.Base(imported))
		}
	}
}

func TestAStoredDialogGoesOnInAnotherAgent(t *testing.T) {
	r := newRig(t, overTCP)
	tag, to := r.accept(r.request(sipmsg.INVITE, 1, "Record-Route: <sip:a.example.org;lr>, <sip:b.example.org;lr>"))
	r.receive(r.send(tag, sip.Plain(sipmsg.INFO)).Message.Response(sipmsg.StatusOK))
	stored := r.stored

	r = newRig(t, overTCP)
	r.stored = stored
	info := r.hand(r.request(sipmsg.INFO, 2, to))
	assert.Equal(t, tag, info.tag)
	r.reply(info, sipmsg.StatusOK)
	r.wait(15 * time.Minute)
	refresh := r.last()
	assert.Equal(t, "2 UPDATE", refresh.Header.Get("CSeq"))
	assert.Equal(t, []string{"<sip:a.example.org;lr>", "<sip:b.example.org;lr>"}, slices.Collect(refresh.Header.List("Route")))
}

func TestAStrictRouterGetsItsOwnURI(t *testing.T) {
	r := newRig(t, overUDP)
	tag, _ := r.accept(r.request(sipmsg.INVITE, 1, "Record-Route: <sip:strict.example.org>, <sip:b.example.org;lr>"))
	bye := r.send(tag, sip.Plain(sipmsg.BYE))
	assert.EqualValues(t, "sip:strict.example.org", bye.Message.RequestURI)
	assert.EqualValues(t, "sip:strict.example.org", bye.NextHop)
	assert.Equal(t, []string{"<sip:b.example.org;lr>", "<sip:far@192.0.2.1:5060>"}, slices.Collect(bye.Message.Header.List("Route")))
}

func TestARequestAfterItsConnectionHasClosed(t *testing.T) {
	for _, c := range []struct {
		peer, next sip.Peer
		contact    string
		via        string
	}{
		{overTCP, sip.Peer{}, "<sip:far@192.0.2.1>", "UDP"},
		{overTCP, sip.Peer{Reliable: true}, "<sip:far@192.0.2.1;transport=TCP>", "TCP"},
		{overTLS, sip.Peer{Reliable: true, Secure: true}, "<sip:far@192.0.2.1>", "TLS"},
	} {
		r := newRig(t, c.peer)
		tag, _ := r.accept(r.request(sipmsg.INVITE, 1, "Contact: "+c.contact))
		first := r.send(tag, wanted(sip.Plain(sipmsg.INFO)))
		assert.Equal(t, c.peer, first.Peer)

		r.with(tag, func(u *sip.Usage) { u.Undelivered(first) })
		second := r.sent[1]
		assert.Equal(t, c.next, second.Peer)
		assert.Contains(t, second.Message.Header.Get("Via"), "SIP/2.0/"+c.via)
		assert.Empty(t, r.responses)
		r.with(tag, func(u *sip.Usage) { u.Undelivered(second) })
		assert.Equal(t, []sipmsg.Status{sipmsg.StatusServiceUnavailable}, r.responses)
	}
}

func TestAByeIsRepeatedWhileItsNextHopTakesNoConnection(t *testing.T) {
	r := newRig(t, overUDP)
	tag, _ := r.accept(r.request(sipmsg.INVITE, 1, "Contact: <sip:far@192.0.2.1;transport=tcp>"))
	bye := r.send(tag, wanted(sip.Plain(sipmsg.BYE)))
	r.with(tag, func(u *sip.Usage) { u.Undelivered(bye) })
	r.sent = nil
	r.wait(sip.T1)
	assert.Equal(t, bye.Message.Header.Get("Via"), r.last().Header.Get("Via"))
	assert.Empty(t, r.responses)
	r.wait(sip.TransactionLimit)
	assert.Equal(t, []sipmsg.Status{sipmsg.StatusRequestTimeout}, r.responses)
}

func TestASIPSTargetIsNeverReachedInClear(t *testing.T) {
	r := newRig(t, overTCP)
	tag, _ := r.accept(r.request(sipmsg.INVITE, 1, "Contact: <sips:far@192.0.2.1>"))
	assert.Equal(t, sip.Peer{Reliable: true, Secure: true}, r.send(tag, sip.Plain(sipmsg.BYE)).Peer)
}

func TestARepeated2xxBringsNoSecondBye(t *testing.T) {
	r := newRig(t, overUDP)
	tag, invite := r.dial(sip.Plain(sipmsg.INVITE))
	ok := invite.Response(sipmsg.StatusOK)
	ok.Header.Set("Contact", "<sip:far@192.0.2.1>")
	require.Equal(t, sipmsg.ACK, r.ask(ok).Method)
	r.send(tag, sip.Plain(sipmsg.BYE))
	require.Equal(t, sipmsg.ACK, r.ask(ok).Method)
	assert.Len(t, r.sent, 1, "it could overtake the first, which would then get 481")
}
