package memhost_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/sipmsg"
)

// withVan gives Bob a second radio, which is affiliated too.
func withVan(t *testing.T) (w *world, van *radio) {
	t.Helper()
	w = onDuty(t, layout{})
	van = w.addRadio("van")
	van.ID, van.Token = w.bob.ID, w.bob.Token
	van.logIn(mcx.MCPTT)
	van.ok(van.request(van.account(mcx.MCPTT).Affiliate(fire)))
	return w, van
}

func TestAMessageReachesEachOfAUsersRadios(t *testing.T) {
	w, van := withVan(t)
	van.answers[sipmsg.MESSAGE] = sipmsg.StatusBusyHere
	w.ann.ok(w.ann.relayed(mcpttinfo.CallBack, w.bob.ID, ""))
	w.bob.takeRelayed()
	van.takeRelayed()

	w.bob.answers[sipmsg.MESSAGE] = sipmsg.StatusBusyHere
	w.ann.refused(w.ann.relayed(mcpttinfo.CallBack, w.bob.ID, ""), sipmsg.StatusBusyHere, 0)
}

func TestTheFirstRadioToAnswerHasTheCall(t *testing.T) {
	for _, other := range []sipmsg.Status{0, sipmsg.StatusRinging, sipmsg.StatusBusyHere} {
		w, van := withVan(t)
		van.answers[sipmsg.INVITE] = other
		call := w.ann.ok(w.ann.PrearrangedCall(fire).Emergency())
		w.bob.take("INVITE")
		w.bob.hasNo("MESSAGE")
		assert.Equal(t, &decide.Notice{From: w.ann.ID, Group: fire, Emergency: decide.Raised}, van.notice("MESSAGE"), other)
		if other == sipmsg.StatusRinging {
			van.take("CANCEL")
		}

		w.ann.ok(w.ann.inCall(call, decide.Distress{Emergency: decide.Cancelled}))
		assert.Equal(t, decide.Cancelled, w.bob.notice("INVITE").Emergency)
		assert.Equal(t, decide.Cancelled, van.notice("MESSAGE").Emergency)
		assert.Equal(t, memhost.Held{"calls": 3}, w.held("calls"))
	}
}

func TestACallRingsUntilTheLastRadioRefuses(t *testing.T) {
	w, van := withVan(t)
	van.answers[sipmsg.INVITE], w.bob.answers[sipmsg.INVITE] = sipmsg.StatusBusyHere, sipmsg.StatusRinging
	call := w.ann.send(w.ann.PrivateCall(w.bob.ID))
	w.ann.hasNo("486 INVITE")
	w.bob.send(w.bob.Respond(w.bob.take("INVITE"), sipmsg.StatusTemporarilyUnavailable))
	mcxtest.Replied(t, w.ann.final(call), sipmsg.StatusTemporarilyUnavailable, 0)
	w.requireNoCalls()

	van.answers[sipmsg.INVITE] = sipmsg.StatusRinging
	w.ann.ok(w.ann.send(w.ann.PrivateCall(w.bob.ID)).Cancel())
	van.take("CANCEL")
	w.bob.take("CANCEL")
	w.requireNoCalls()
}

func TestListeningEndsWhenTheHeardUserHasAnotherCall(t *testing.T) {
	for reason, call := range map[mcpttinfo.ReleaseReason]func(w *world){
		mcpttinfo.CallToListenedClient:   func(w *world) { w.cat.ok(w.cat.PrivateCall(w.bob.ID)) },
		mcpttinfo.CallFromListenedClient: func(w *world) { w.bob.ok(w.bob.ChatCall(lobby)) },
	} {
		w := onDuty(t, layout{protected: true})
		w.ann.ok(w.ann.Listen(w.bob.ID, mcpttinfo.RemoteInit))
		call(w)
		assert.Empty(t, w.bob.take("BYE").Body)
		assert.Equal(t, reason, w.ann.info(w.ann.take("BYE")).ReleaseReason)
	}
}

func TestAnInfoWaitsForTheACK(t *testing.T) {
	w := onDuty(t, layout{})
	lost := 0
	w.tamper = func(p *packet) bool {
		if p.to == w.ann.address && bytes.HasPrefix(p.wire, []byte("SIP/2.0 200")) && lost < 2 {
			lost++
			return false
		}
		return true
	}
	w.cat.ok(w.cat.PrearrangedCall(fire).Emergency())
	w.ann.inbox = nil
	call := w.ann.send(w.ann.PrearrangedCall(fire).ImminentPeril())
	w.wait(2 * time.Second)
	w.ann.hasNo("INFO")
	w.ann.final(call)
	w.ann.take("INFO")
}

func TestAUsersOwnCallsHaveALimit(t *testing.T) {
	w := onDuty(t, layout{})
	for range 64 {
		w.ann.ok(w.ann.PrivateCall(w.bob.ID))
	}
	w.ann.refused(w.ann.PrivateCall(w.cat.ID), sipmsg.StatusBusyHere, 0)
	w.bob.ok(w.bob.PrivateCall(w.cat.ID))
	w.ann.ok(w.ann.PrearrangedCall(fire).Emergency())
}

func TestNothingIsSentOverAHopThatWasForgotten(t *testing.T) {
	w := newWorld(t, layout{}, layout{}.directory(t, func(root object, users map[string]object) {
		root["peer_protection"], users["ann"]["protection"], users["bob"]["protection"], users["eve"]["protection"] = "none", "none", "none", protection("eve")
	}))
	for _, r := range []*radio{w.ann, w.bob, w.cat} {
		r.logIn(mcx.MCPTT)
	}
	w.ann.ok(w.ann.PrivateCall(w.bob.ID))
	w.ann.refused(w.ann.PrivateCall(w.cat.ID), sipmsg.StatusServerInternalError, 0)
	w.cat.hasNo("INVITE")
}

func TestASecondRadioLogsInWithItsUsersKey(t *testing.T) {
	l := layout{protected: true}
	w := newWorld(t, l, l.directory(t, func(_ object, users map[string]object) {
		users["bob"]["other_clients"] = []object{{"client_id": l.radio("van").ClientID, "public_id": l.radio("van").PublicID}}
	}))
	van := w.addRadio("van")
	van.ID, van.Token, van.Hop = w.bob.ID, w.bob.Token, w.bob.Hop
	van.ok(van.request(van.account(mcx.MCPTT).LogOff()))
	van.logIn(mcx.MCPTT)
}
