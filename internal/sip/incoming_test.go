package sip_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/sipmsg"
)

func TestACopyOfARequestThatComesByAnotherPathGets482(t *testing.T) {
	for _, peer := range []sip.Peer{overUDP, overTCP} {
		r := newRig(t, peer)
		first := r.hand(r.request(sipmsg.INVITE, 1))
		assert.Equal(t, sipmsg.StatusLoopDetected, r.ask(r.request(sipmsg.INVITE, 1)).Status)
		r.handle(first, func(in *sip.Incoming) { assert.False(t, in.Final) })

		message := r.hand(r.request(sipmsg.MESSAGE, 2))
		r.reply(message, sipmsg.StatusOK)
		assert.Equal(t, sipmsg.StatusLoopDetected, r.ask(r.request(sipmsg.MESSAGE, 2)).Status, "even after the first has succeeded")
		r.hand(r.request(sipmsg.MESSAGE, 3))
	}
}

func TestAllowIsInWhatMakesASessionAndInWhatRefusesAMethod(t *testing.T) {
	r := newRig(t, overUDP)
	tag, _ := r.accept(r.request(sipmsg.INVITE, 1))
	assert.True(t, r.last().Header.Has("Allow", "UPDATE"))
	assert.True(t, r.send(tag, sip.Plain(sipmsg.INVITE)).Message.Header.Has("Allow", "PRACK"))
	for number, status := range []sipmsg.Status{sipmsg.StatusMethodNotAllowed, sipmsg.StatusNotImplemented} {
		in := r.hand(r.request("DANCE", number+2))
		r.reply(in, status)
		assert.True(t, r.last().Header.Has("Allow", "INVITE"), status)
	}
}

func TestRequire100relMakesRingingReliable(t *testing.T) {
	r := newRig(t, overUDP)
	in := r.hand(r.request(sipmsg.INVITE, 7, "Require: 100rel"))
	r.handle(in, func(in *sip.Incoming) {
		in.Accept()
		in.Reply(sipmsg.StatusRinging)
		in.Reply(sipmsg.StatusSessionProgress)
	})
	ringing := r.last()
	assert.Equal(t, sipmsg.StatusRinging, ringing.Status, "the second waits for the first's PRACK")
	assert.True(t, ringing.Header.Has("Require", "100rel"))
	r.sent = nil
	r.wait(sip.T1)
	assert.Equal(t, wire(t, ringing), wire(t, r.last()))

	to, rseq := "To: "+ringing.Header.Get("To"), ringing.Header.Get("RSeq")
	for i, wrong := range []string{"", "99 7 INVITE", rseq + " 6 INVITE", rseq + " 7 BYE"} {
		assert.Equal(t, sipmsg.StatusCallDoesNotExist, r.ask(r.request(sipmsg.PRACK, 8+i, to, "RAck: "+wrong)).Status, wrong)
	}
	assert.Equal(t, sipmsg.StatusOK, r.ask(r.request(sipmsg.PRACK, 20, to, "RAck: "+rseq+"  7 INVITE")).Status)
	assert.Equal(t, sipmsg.StatusSessionProgress, r.last().Status)
	assert.NotEqual(t, rseq, r.last().Header.Get("RSeq"))
}

func TestOffersThatCross(t *testing.T) {
	r := newRig(t, overUDP)
	tag, to := r.accept(r.request(sipmsg.INVITE, 1))
	ours := r.send(tag, offering(sipmsg.UPDATE))
	assert.Equal(t, sipmsg.StatusRequestPending, r.ask(r.withOffer(r.request(sipmsg.UPDATE, 2, to))).Status)
	assert.Equal(t, sipmsg.StatusRequestPending, r.ask(r.request(sipmsg.INVITE, 3, to)).Status)
	assert.Equal(t, sipmsg.StatusOK, r.ask(r.request(sipmsg.UPDATE, 4, to)).Status, "a refresh has no offer")

	r.receive(ours.Message.Response(sipmsg.StatusOK))
	r.hand(r.withOffer(r.request(sipmsg.UPDATE, 5, to)))
	second := r.ask(r.withOffer(r.request(sipmsg.UPDATE, 6, to)))
	assert.Equal(t, sipmsg.StatusServerInternalError, second.Status)
	assert.NotEmpty(t, second.Header.Get("Retry-After"))
}

func TestAnEarlyOfferMustWaitForTheAnswerToTheFirst(t *testing.T) {
	r := newRig(t, overUDP)
	in := r.hand(r.withOffer(r.request(sipmsg.INVITE, 1, "Require: 100rel")))
	r.handle(in, (*sip.Incoming).Accept)
	to := "To: <sip:agent@example.org>;tag=" + in.tag
	assert.Equal(t, sipmsg.StatusServerInternalError, r.ask(r.withOffer(r.request(sipmsg.UPDATE, 2, to))).Status)
	r.handle(in, func(in *sip.Incoming) { in.Respond(r.withOffer(in.Message.Response(sipmsg.StatusSessionProgress))) })
	r.hand(r.withOffer(r.request(sipmsg.UPDATE, 3, to)))
}

func TestTheResponseToARegisterListsItsContacts(t *testing.T) {
	r := newRig(t, overUDP)
	listed := func(number int, granted []sipmsg.Field, headers ...string) []string {
		in := r.hand(r.request(sipmsg.REGISTER, number, headers...))
		r.reply(in, sipmsg.StatusOK, granted...)
		return slices.Collect(r.last().Header.Values("Contact"))
	}
	assert.Equal(t, []string{"<sip:far@192.0.2.1:5060>;expires=600"}, listed(1, nil, "Expires: 600"))
	assert.Equal(t, []string{"<sip:a@h>;audio;expires=60"}, listed(2, []sipmsg.Field{{Name: "Expires", Value: "60"}}, "Contact: <sip:a@h>;Expires=90;audio"))
	assert.Empty(t, listed(3, nil, "Contact: <sip:a@h>;expires=0", "Expires: 600"))
	assert.Empty(t, listed(4, nil, "Contact: *", "Expires: 0"))
}

func TestNothingIsHeldOnceTheTimersHaveRun(t *testing.T) {
	r := newRig(t, overUDP)
	r.accept(r.request(sipmsg.INVITE, 1))
	r.hand(r.request(sipmsg.MESSAGE, 2))
	r.wait(time.Hour)
	assert.Empty(t, r.held())
	for tag := range r.stored {
		r.with(tag, (*sip.Usage).Tick)
	}
	assert.Empty(t, r.stored, "the last answers have expired")
	assert.Equal(t, []sip.Happening{sip.Lost}, r.happened)
}

func TestWhatNeedsADialogIsRefusedWithoutOne(t *testing.T) {
	r := newRig(t, overUDP)
	for _, method := range []sipmsg.Method{sipmsg.BYE, sipmsg.PRACK, sipmsg.UPDATE, sipmsg.INFO, sipmsg.NOTIFY} {
		assert.Equal(t, sipmsg.StatusCallDoesNotExist, r.ask(r.request(method, 1)).Status, method)
	}
	assert.Equal(t, sipmsg.StatusForbidden, r.ask(r.request(sipmsg.SUBSCRIBE, 1, "Event: refer")).Status)
}

func TestASubscriptionsDialogTakesNoSessionAndNoRefer(t *testing.T) {
	r := newRig(t, overUDP)
	tag, to := r.accept(r.request(sipmsg.SUBSCRIBE, 1, "Event: presence"))
	for i, method := range []sipmsg.Method{sipmsg.UPDATE, sipmsg.INVITE, sipmsg.REFER} {
		assert.Equal(t, sipmsg.StatusMethodNotAllowed, r.ask(r.request(method, i+2, to)).Status, method)
	}
	r.wait(2 * time.Hour)
	assert.True(t, r.isLive(tag))
}

func TestEachForkGetsItsPRACKAndTheLoserEndsNoCall(t *testing.T) {
	r := newRig(t, overUDP)
	tag, invite := r.dial(sip.Plain(sipmsg.INVITE))
	respond := func(status sipmsg.Status, fork string) *sipmsg.Message {
		return r.ask(answer(invite, status, fork, "Require: 100rel", "RSeq: 1"))
	}
	loser := respond(sipmsg.StatusRinging, "loser")
	assert.Equal(t, sipmsg.PRACK, respond(sipmsg.StatusRinging, "winner").Method)
	respond(sipmsg.StatusOK, "winner")
	r.receive(loser.Response(sipmsg.StatusCallDoesNotExist))
	assert.True(t, r.isLive(tag))
}

func TestTheACKOfACopysRefusalDoesNotAcknowledgeThe2xx(t *testing.T) {
	r := newRig(t, overUDP)
	r.handle(r.hand(r.request(sipmsg.INVITE, 1)), func(in *sip.Incoming) {
		in.Accept()
		in.Reply(sipmsg.StatusOK)
	})
	refusal := r.ask(r.request(sipmsg.INVITE, 1))
	for range 2 {
		r.receive(r.request(sipmsg.ACK, 1, "Via: "+refusal.Header.Get("Via"), "To: "+refusal.Header.Get("To")))
	}
	r.sent = nil
	r.wait(sip.T1)
	assert.Len(t, r.sent, 1)
	assert.Equal(t, sipmsg.StatusOK, r.last().Status)
}

func TestARepeatFromAnotherNodeOrConnectionGetsTheSameResponse(t *testing.T) {
	r := newRig(t, overTCP)
	_, to := r.accept(r.request(sipmsg.INVITE, 1))
	bye := r.request(sipmsg.BYE, 2, to, "Via: SIP/2.0/TCP 192.0.2.1:5060;branch=z9hG4bKsame")
	r.reply(r.hand(bye), sipmsg.StatusOK)
	assert.Equal(t, sipmsg.StatusOK, r.ask(r.request(sipmsg.BYE, 2, to, "Via: SIP/2.0/TCP 192.0.2.2:5060;branch=z9hG4bKsame")).Status)
}
