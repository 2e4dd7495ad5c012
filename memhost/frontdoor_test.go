package memhost_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// register returns the radio's own REGISTER, with a token unless that is empty.
func (r *radio) register(token string) mcxtest.Draft {
	d := r.Request(sipmsg.REGISTER).With("To", "<"+string(r.PublicID)+">").With("Expires", "600").
		With("Contact", "<sip:"+r.Name+"@10.0.0.1>;+g.3gpp.mcptt").Without("P-Asserted-Identity")
	if token == "" {
		return d
	}
	return d.WithInfo(func(info *mcpttinfo.Info) {
		info.AccessToken, info.ClientID = optional.Of(mcpttinfo.NewToken(token)), optional.Of(string(r.ClientID))
	})
}

func TestARadioWithNoCoreIsTakenToAssertItsOwnIdentity(t *testing.T) {
	w := onDuty(t, layout{})
	ann := w.ann
	call := func() mcxtest.Draft { return ann.PrivateCall(w.bob.ID).Without("P-Asserted-Identity") }
	ann.hangUp(ann.ok(call().With("From", "<"+string(ann.PublicID)+">;tag=1")))
	ann.hangUp(ann.ok(call().With("From", "<sip:anonymous@anonymous.invalid>;tag=2").With("P-Preferred-Identity", "<tel:+1555>, <"+string(ann.PublicID)+">")))
	ann.refused(call().With("From", "<"+string(w.cat.PublicID)+">;tag=3"), sipmsg.StatusNotFound, warning.UserUnknown)
	ann.refused(call().With("P-Preferred-Identity", "<"+string(w.cat.PublicID)+">"), sipmsg.StatusNotFound, warning.UserUnknown)
}

func TestARadiosOwnRegisterLogsInOnlyWithAToken(t *testing.T) {
	w := onDuty(t, layout{})
	dan, before := w.dan, w.held("bindings")
	assert.Equal(t, "<sip:dan@10.0.0.1>;+g.3gpp.mcptt;expires=600", dan.ok(dan.register("")).Header.Get("Contact"))
	dan.refused(dan.register("forged"), sipmsg.StatusForbidden, warning.ServiceAccessFailed)
	assert.Equal(t, before, w.held("bindings"))

	dan.ok(dan.register(dan.Token))
	w.wait(500 * time.Second)
	dan.ok(dan.register(""))
	w.wait(500 * time.Second)
	other := posingAs(dan)
	other.ok(other.register("").With("Expires", "0"))
	dan.hangUp(dan.ok(dan.PrivateCall(w.bob.ID)))

	dan.ok(dan.register("").With("Contact", "<sip:dan@10.0.0.1>;expires=0"))
	dan.refused(dan.PrivateCall(w.bob.ID), sipmsg.StatusNotFound, warning.UserUnknown)
	w.ann.ok(w.ann.register("").With("Expires", "0"))
	assert.Equal(t, before, w.held("bindings"), "a log-in by PUBLISH is not the REGISTER's to end")
}

func TestRequestsGoToTheSourceOfTheLogIn(t *testing.T) {
	w := onDuty(t, layout{})
	behindNAT := posingAs(w.bob)
	behindNAT.logIn(mcx.MCPTT)
	w.ann.hangUp(w.ann.ok(w.ann.PrivateCall(w.bob.ID)))
	assert.Subset(t, behindNAT.kinds(), []string{"INVITE", "ACK", "BYE"})
	w.bob.hasNo("INVITE")
}

func TestARadioWhoseNumberIsAssertedFirstCanBeCalled(t *testing.T) {
	w := onDuty(t, layout{})
	w.cat.ok(w.cat.logInRequest(mcx.MCPTT, w.cat.Token).With("P-Asserted-Identity", "<tel:+15550100>, <"+string(w.cat.PublicID)+">"))
	w.ann.ok(w.ann.PrivateCall(w.cat.ID))
	assert.Equal(t, w.cat.PublicID, w.cat.take("INVITE").RequestURI)
}

func TestASubscriptionIsRefreshedWithNoAssertedIdentity(t *testing.T) {
	w := onDuty(t, layout{})
	ann := w.ann
	ok := ann.watch(registration.OfAffiliations, ann.ID)
	again := ann.request(ann.account(mcx.MCPTT).Watch(registration.OfAffiliations, ann.ID, registration.Forever)).Within(ok)
	ann.ok(again.Without("P-Asserted-Identity"))
}

func TestAnUnknownEventGets489(t *testing.T) {
	w := onDuty(t, layout{})
	for _, method := range []sipmsg.Method{sipmsg.SUBSCRIBE, sipmsg.PUBLISH} {
		refusal := w.ann.refused(w.ann.Request(method).With("Event", "reg"), sipmsg.StatusBadEvent, 0)
		assert.True(t, refusal.Header.Has("Allow-Events", "presence"))
	}
}

// A door is a host that the test speaks to directly, to see which way each request goes.
type door struct {
	t    *testing.T
	host *memhost.Host
	sent []memhost.Envelope
}

func newDoor(t *testing.T) *door {
	t.Helper()
	d := &door{t: t}
	d.host = memhost.New(memhost.Config{
		Directory: layout{}.directory(t), RegisterFrom: memhost.Server, OutboundProxy: "sip:core.test", Cores: []netip.Addr{netip.MustParseAddr("192.0.2.9")},
		Addresses: map[memhost.Role]string{memhost.Client: clientsAt, memhost.Server: peersAt},
		Send:      func(e memhost.Envelope) { d.sent = append(d.sent, e) },
	})
	return d
}

// receive returns the last message that follows.
func (d *door) receive(role memhost.Role, from memhost.Peer, draft mcxtest.Draft) memhost.Envelope {
	d.host.Receive(time.Unix(2e9, 0), memhost.Envelope{Role: role, Message: draft.Build(d.t), Peer: from})
	return d.sent[len(d.sent)-1]
}

// ring returns the INVITE that a radio is sent.
func (d *door) ring(r mcxtest.Radio) memhost.Envelope {
	d.sent = nil
	d.receive(memhost.Server, memhost.Peer{Address: "192.0.2.8:5060"}, mcxtest.Peer{PSI: "sip:focus@mc.test", Server: r.Server, Session: "sip:session@mc.test"}.Invite("private", layout{}.radio("ann").ID, r.ID))
	for _, e := range d.sent {
		if e.Message.Method == sipmsg.INVITE {
			return e
		}
	}
	require.FailNow(d.t, "no INVITE", "%v", d.sent)
	return memhost.Envelope{}
}

func TestARadioThatTheCoreHasLoggedInIsReachedThroughTheOutboundProxy(t *testing.T) {
	d, bob := newDoor(t), &radio{Radio: layout{}.radio("bob")}
	core := memhost.Peer{Address: "192.0.2.9:40000"}
	d.receive(memhost.Server, core, bob.register(bob.Token))
	d.receive(memhost.Client, core, bob.LogIn(mcx.MCPTT, "automatic").WithInfo(func(info *mcpttinfo.Info) { info.AccessToken = optional.Value[mcpttinfo.Token]{} }))
	invite := d.ring(bob.Radio)
	assert.Equal(t, memhost.Envelope{Role: memhost.Client, Message: invite.Message, NextHop: "sip:core.test"}, invite)
	assert.Equal(t, "<sip:core.test;lr>", invite.Message.Header.Get("Route"))
	assert.Equal(t, bob.PublicID, invite.Message.RequestURI)
	assert.NotContains(t, invite.Message.Header.Get("Contact"), peersAt)
}

func TestWhenTheConnectionOfALogInHasClosed(t *testing.T) {
	for _, secure := range []bool{false, true} {
		d, bob := newDoor(t), layout{}.radio("bob")
		from := memhost.Peer{Address: "192.0.2.1:40000", Reliable: true, Secure: secure}
		assert.False(t, d.host.HasLogIn(from))
		d.receive(memhost.Client, from, bob.LogIn(mcx.MCPTT, "automatic").With("Via", "SIP/2.0/TCP 10.0.0.1:5070;branch=z9hG4bK1"))
		assert.True(t, d.host.HasLogIn(from))
		invite := d.ring(bob)
		assert.Equal(t, from, invite.Peer)

		d.host.Undelivered(time.Unix(2e9, 0), invite)
		if next := d.sent[len(d.sent)-1]; secure {
			assert.Equal(t, memhost.Server, next.Role, "the call fails, and does not go on in clear")
		} else {
			assert.Equal(t, memhost.Peer{Address: "192.0.2.1:5070"}, next.Peer)
		}
		d.host.Tick(time.Unix(2e9, 0).Add(25 * time.Hour))
		assert.False(t, d.host.HasLogIn(from))
	}
}

func TestWhenACoreHasClosedTheTLSConnectionOfALogIn(t *testing.T) {
	d, bob := newDoor(t), layout{}.radio("bob")
	core := memhost.Peer{Address: "192.0.2.9:40000", Reliable: true, Secure: true}
	d.receive(memhost.Client, core, bob.LogIn(mcx.MCPTT, "automatic"))
	invite := d.ring(bob)
	assert.Equal(t, core, invite.Peer)
	d.host.Undelivered(time.Unix(2e9, 0), invite)
	next := d.sent[len(d.sent)-1]
	assert.Equal(t, memhost.Envelope{Role: memhost.Client, Message: next.Message, Peer: memhost.Peer{Reliable: true, Secure: true}, NextHop: "sip:core.test"}, next)
}

func TestALogInOverTLSIsNotBelievedInClear(t *testing.T) {
	d, bob := newDoor(t), layout{}.radio("bob")
	d.receive(memhost.Client, memhost.Peer{Address: "192.0.2.1:5060", Reliable: true, Secure: true}, bob.LogIn(mcx.MCPTT, "automatic"))
	refusal := d.receive(memhost.Client, memhost.Peer{Address: "192.0.2.1:5060"}, bob.PrivateCall(layout{}.radio("ann").ID))
	mcxtest.Replied(t, refusal.Message, sipmsg.StatusNotFound, warning.UserUnknown)
}
