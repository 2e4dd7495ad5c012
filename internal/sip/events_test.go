package sip_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/sipmsg"
)

func notify() *sip.Outgoing {
	return sip.Plain(sipmsg.NOTIFY, sipmsg.Field{Name: "Event", Value: "presence"}, sipmsg.Field{Name: "Subscription-State", Value: "active"})
}

func TestASubscriptionKeepsTheIDOfItsEvent(t *testing.T) {
	r := newRig(t, overUDP)
	tag, to := r.accept(r.request(sipmsg.SUBSCRIBE, 1, "Event: presence ;ID=7"))
	assert.Equal(t, "presence;id=7", r.send(tag, notify()).Message.Header.Get("Event"))
	r.hand(r.request(sipmsg.SUBSCRIBE, 2, to, "Event: presence;id=7"))
	assert.Equal(t, sipmsg.StatusForbidden, r.ask(r.request(sipmsg.SUBSCRIBE, 3, to, "Event: presence;id=8", "Expires: 0")).Status)
	r.with(tag, func(u *sip.Usage) { u.Terminate("noresource") })
	assert.Equal(t, "presence;id=7", r.last().Header.Get("Event"))
}

func TestWhichFailuresOfANotifyEndItsSubscription(t *testing.T) {
	for status, ends := range map[sipmsg.Status]bool{404: true, 405: true, 410: true, 480: true, 481: true, 489: true, 604: true, 400: false, 486: false, 500: false} {
		r := newRig(t, overUDP)
		tag, _ := r.accept(r.request(sipmsg.SUBSCRIBE, 1, "Event: presence"))
		r.receive(r.send(tag, notify()).Message.Response(status))
		assert.Equal(t, ends, !r.isLive(tag), status)
		assert.Equal(t, ends, slices.Contains(r.happened, sip.Lost), status)
	}
}

// refer accepts a REFER, and gives its first NOTIFY this response. It returns what accept does.
func (r *rig) refer(request *sipmsg.Message, response sipmsg.Status) (tag, to string) {
	r.t.Helper()
	refer := r.hand(request)
	r.handle(refer, func(in *sip.Incoming) {
		in.Reply(sipmsg.StatusOK)
		in.Refer()
		in.Usage.Report("refer", fragment(sipmsg.StatusTrying), false)
	})
	first := r.last()
	r.receive(first.Response(response))
	return refer.tag, "To: " + first.Header.Get("From")
}

func TestTheSubscriptionOfAReferIsRefreshedAndEnded(t *testing.T) {
	r := newRig(t, overUDP)
	tag, to := r.refer(r.request(sipmsg.REFER, 1), sipmsg.StatusOK)
	ok := r.ask(r.request(sipmsg.SUBSCRIBE, 2, to, "Event: refer;id=1", "Expires: 60"))
	assert.Equal(t, "60", ok.Header.Get("Expires"))
	assert.Equal(t, "active;expires=60", r.last().Header.Get("Subscription-State"))
	assert.Equal(t, "SIP/2.0 100 Trying\r\n", string(r.last().Body))
	r.receive(r.last().Response(sipmsg.StatusOK))
	assert.Equal(t, sipmsg.StatusForbidden, r.ask(r.request(sipmsg.SUBSCRIBE, 3, to, "Event: refer;id=9")).Status)

	r.wait(time.Minute)
	assert.Equal(t, "terminated;reason=timeout", r.last().Header.Get("Subscription-State"))
	r.sent = nil
	r.with(tag, func(u *sip.Usage) { u.Report("refer", fragment(sipmsg.StatusOK), true) })
	assert.Empty(t, r.sent)
	assert.Equal(t, sipmsg.StatusCallDoesNotExist, r.ask(r.request(sipmsg.SUBSCRIBE, 4, to, "Event: refer")).Status)
}

func TestTheEndOfAReferralLeavesItsSession(t *testing.T) {
	r := newRig(t, overUDP)
	tag, to := r.accept(r.request(sipmsg.INVITE, 1))
	r.refer(r.request(sipmsg.REFER, 2, to), sipmsg.StatusCallDoesNotExist)
	r.sent = nil
	r.with(tag, func(u *sip.Usage) { u.Report("refer", fragment(sipmsg.StatusOK), true) })
	assert.Empty(t, r.sent)
	assert.True(t, r.isLive(tag))
}

func TestAReferralThatItsSubscriberRefusesLeavesNoDialog(t *testing.T) {
	r := newRig(t, overUDP)
	r.refer(r.request(sipmsg.REFER, 1), sipmsg.StatusBadEvent)
	assert.Empty(t, r.held())
}

func fragment(status sipmsg.Status) []byte {
	return []byte("SIP/2.0 " + status.String() + "\r\n")
}

func TestAnOutageOfOursEndsNoSubscription(t *testing.T) {
	r := newRig(t, overUDP)
	tag, _ := r.accept(r.request(sipmsg.SUBSCRIBE, 1, "Event: presence"))
	r.send(tag, notify())
	r.sent, r.now = nil, r.now.Add(time.Hour)
	r.with(tag, (*sip.Usage).Tick)
	assert.Equal(t, sipmsg.NOTIFY, r.last().Method)
	assert.True(t, r.isLive(tag))
	r.wait(sip.TransactionLimit)
	assert.False(t, r.isLive(tag), "the far end's silence does")
}
