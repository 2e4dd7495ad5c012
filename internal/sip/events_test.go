package sip_test

import (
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
	u, to := r.accept(r.request(sipmsg.SUBSCRIBE, 1, "Event: presence ;ID=7"))
	assert.Equal(t, "presence;id=7", r.send(u, notify()).Message.Header.Get("Event"))
	r.hand(r.request(sipmsg.SUBSCRIBE, 2, to, "Event: presence;id=7"))
	assert.Equal(t, sipmsg.StatusForbidden, r.ask(r.request(sipmsg.SUBSCRIBE, 3, to, "Event: presence;id=8", "Expires: 0")).Status)
	r.do(func() { u.Terminate("noresource") })
	assert.Equal(t, "presence;id=7", r.last().Message.Header.Get("Event"))
}

func TestWhichFailuresOfANotifyEndItsSubscription(t *testing.T) {
	for status, ends := range map[sipmsg.Status]bool{404: true, 405: true, 410: true, 480: true, 481: true, 489: true, 604: true, 400: false, 486: false, 500: false} {
		r := newRig(t, overUDP)
		u, _ := r.accept(r.request(sipmsg.SUBSCRIBE, 1, "Event: presence"))
		r.receive(r.send(u, notify()).Message.Response(status))
		assert.Equal(t, ends, u.Ended(), status)
		assert.Equal(t, ends, len(r.endings) == 1, status)
	}
}

// refer accepts a REFER, and returns its subscription once the first NOTIFY has this response.
func (r *rig) refer(request *sipmsg.Message, response sipmsg.Status) (referral *sip.Referral, to string) {
	r.t.Helper()
	in := r.hand(request)
	r.do(func() {
		in.Reply(sipmsg.StatusOK)
		referral = in.Refer(func(u *sip.Usage) { u.Owner = r })
		referral.Report(fragment(sipmsg.StatusTrying), false)
	})
	first := r.last().Message
	r.receive(first.Response(response))
	return referral, "To: " + first.Header.Get("From")
}

func TestTheSubscriptionOfAReferIsRefreshedAndEnded(t *testing.T) {
	r := newRig(t, overUDP)
	referral, to := r.refer(r.request(sipmsg.REFER, 1), sipmsg.StatusOK)
	ok := r.ask(r.request(sipmsg.SUBSCRIBE, 2, to, "Event: refer;id=1", "Expires: 60"))
	assert.Equal(t, "60", ok.Header.Get("Expires"))
	assert.Equal(t, "active;expires=60", r.last().Message.Header.Get("Subscription-State"))
	assert.Equal(t, "SIP/2.0 100 Trying\r\n", string(r.last().Message.Body))
	r.receive(r.last().Message.Response(sipmsg.StatusOK))
	assert.Equal(t, sipmsg.StatusForbidden, r.ask(r.request(sipmsg.SUBSCRIBE, 3, to, "Event: refer;id=9")).Status)

	r.wait(time.Minute)
	assert.Equal(t, "terminated;reason=timeout", r.last().Message.Header.Get("Subscription-State"))
	r.sent = nil
	r.do(func() { referral.Report(fragment(sipmsg.StatusOK), true) })
	assert.Empty(t, r.sent)
	assert.Equal(t, sipmsg.StatusCallDoesNotExist, r.ask(r.request(sipmsg.SUBSCRIBE, 4, to, "Event: refer")).Status)
}

func TestTheEndOfAReferralLeavesItsSession(t *testing.T) {
	r := newRig(t, overUDP)
	u, to := r.accept(r.request(sipmsg.INVITE, 1))
	referral, _ := r.refer(r.request(sipmsg.REFER, 2, to), sipmsg.StatusCallDoesNotExist)
	r.sent = nil
	r.do(func() { referral.Report(fragment(sipmsg.StatusOK), true) })
	assert.Empty(t, r.sent)
	assert.False(t, u.Ended())
}

func TestAReferralThatItsSubscriberRefusesLeavesNoDialog(t *testing.T) {
	r := newRig(t, overUDP)
	r.refer(r.request(sipmsg.REFER, 1), sipmsg.StatusBadEvent)
	dialogs, _, _ := r.agent.Held()
	assert.Zero(t, dialogs)
}

func fragment(status sipmsg.Status) sipmsg.Part {
	return sipmsg.Part{Type: sipmsg.TypeSIPFragment, Body: []byte("SIP/2.0 " + status.String() + "\r\n")}
}
