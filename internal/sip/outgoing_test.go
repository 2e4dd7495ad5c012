package sip_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/sipmsg"
)

func TestARequestForADeadNodesConnectionGoesAnotherWay(t *testing.T) {
	r := newRig(t, sip.Peer{Address: overTCP.Address, Reliable: true, Node: "dead"})
	tag, _ := r.accept(r.request(sipmsg.INVITE, 1))
	bye := r.send(tag, sip.Plain(sipmsg.BYE))
	bye.Peer.Node = "alive"
	r.with(tag, func(u *sip.Usage) { u.Undelivered(bye) })
	assert.Len(t, r.sent, 2)
	assert.Contains(t, r.last().Header.Get("Via"), "SIP/2.0/UDP")
}

func TestTheOwnersCancelLeavesARefreshAlone(t *testing.T) {
	r := newRig(t, overTCP)
	tag, to := r.accept(r.request(sipmsg.INVITE, 1))
	r.wait(15 * time.Minute)
	update, theirs := r.last(), r.hand(r.request(sipmsg.INVITE, 2, to))
	r.receive(update.Response(sipmsg.StatusMethodNotAllowed)) // so a re-INVITE waits for its turn
	r.with(tag, (*sip.Usage).CancelInvite)
	r.reply(theirs, sipmsg.StatusForbidden)
	assert.Equal(t, sipmsg.INVITE, r.last().Method)
	r.wait(time.Hour)
	assert.Empty(t, r.held())
}

func TestAStoredInviteIsSentAgainAfter491(t *testing.T) {
	r := newRig(t, overUDP)
	tag, _ := r.accept(r.request(sipmsg.INVITE, 1))
	first := r.send(tag, wanted(offering(sipmsg.INVITE))).Message
	assert.Equal(t, sipmsg.ACK, r.ask(first.Response(sipmsg.StatusRequestPending)).Method)
	r.sent = nil
	r.wait(2 * time.Second)
	second := r.last()
	assert.Equal(t, "2 INVITE", second.Header.Get("CSeq"))
	assert.Len(t, second.Header, len(first.Header))
	assert.Contains(t, sip.SDPIn(second), "o=- 1 ")
	assert.Equal(t, sipmsg.ACK, r.ask(second.Response(sipmsg.StatusOK)).Method)
	assert.Equal(t, []sipmsg.Status{sipmsg.StatusOK}, r.responses)
}
