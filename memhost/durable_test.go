package memhost_test

import (
	"encoding/base64"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

var base64Text = regexp.MustCompile(`[A-Za-z0-9+/]{16,}=*`)

func assertNoToken(t *testing.T, key procedure.Key, data []byte) {
	t.Helper()
	text := fmt.Sprint(key, string(data))
	for _, encoded := range base64Text.FindAllString(text, -1) {
		decoded, _ := base64.StdEncoding.DecodeString(encoded)
		text += string(decoded)
	}
	assert.NotContains(t, text, "token-of", key)
}

func TestNoTokenIsStored(t *testing.T) {
	for _, tcp := range []bool{false, true} {
		l := layout{bytes: true, tcp: tcp}
		w := newWorld(t, l, l.directory(t))
		w.stores[0].onPut = func(key procedure.Key, data []byte) { assertNoToken(t, key, data) }
		w.comeOnDuty()
		logIn(w)
		w.ann.answers[sipmsg.OPTIONS], w.eve.PublicID = 0, w.ann.PublicID
		w.eve.send(w.eve.logInRequest(mcx.MCPTT, w.eve.Token)) // which waits for a probe
		require.NotEmpty(t, w.stored("host.probe"))
		w.wait(3 * time.Second)
		w.eve.take("200 PUBLISH")
	}
}

// The store fails at one transaction after another of an emergency call.
func TestAStoreThatFailsAtAnyTransaction(t *testing.T) {
	dir := onBytes.directory(t)
	for n, reached := 1, true; reached; n++ {
		w := newWorld(t, onBytes, dir)
		w.comeOnDuty()
		w.clearInboxes()
		left := n
		w.stores[0].commits = func() error {
			if left--; left == 0 {
				return errDown
			}
			return nil
		}
		w.ann.post(clientsAt, w.ann.PrearrangedCall(fire).Emergency())
		for len(w.queue) > 0 {
			p, before, pending := w.queue[0], w.dump(), left > 0
			w.queue = w.queue[1:]
			queued := len(w.queue)
			if w.at[p.to](p); pending && left <= 0 {
				assert.Equal(t, before, w.dump(), n)
				for _, sent := range w.queue[queued:] {
					assert.Regexp(t, `(?s)^SIP/2.0 503 .*Retry-After`, string(sent.wire), n)
				}
			}
		}
		reached, w.stores[0].commits = left <= 0, nil
		require.True(t, reached || n > 10)
		w.wait(4 * time.Minute) // with no ACK from Ann, her call ends
		_ = w.hosts[0].EndCall(w.now, fire)
		w.wait(time.Minute)
		w.requireNoCalls()
		w.clearInboxes()
		w.bob.ok(w.bob.PrearrangedCall(fire))
		require.Len(t, w.inCall(), 3, n)
	}
}

func TestOnlyAnEmptyStoreIsSeeded(t *testing.T) {
	w := newWorld(t, onBytes, onBytes.directory(t, statedAnn))
	w.stores[0].commits = func() error { return errDown }
	require.ErrorIs(t, w.hosts[0].Start(w.now), errDown)
	assert.Empty(t, w.dump())
	w.stores[0].commits = nil
	require.NoError(t, w.hosts[0].Start(w.now))
	assert.Equal(t, 2, w.held()["bindings"])

	require.NoError(t, w.hosts[0].LogOff(w.now, w.ann.ID, ""))
	w.restart(nil)
	w.ann.refused(w.ann.PrivateCall(w.bob.ID), sipmsg.StatusNotFound, warning.UserUnknown)
}

func TestAStatedUserWhoIsRemovedDuringARestartIsLoggedOff(t *testing.T) {
	w := newWorld(t, onBytes, onBytes.directory(t, statedAnn))
	require.NoError(t, w.hosts[0].Start(w.now))
	w.restart(onBytes.changed(t, func(_ *testing.T, c *directory.Config) { c.Users = c.Users[1:] }))
	w.tickAWhile()
	assert.Empty(t, w.held("bindings"))
}

func TestStateThatCannotBeSeededIsAnError(t *testing.T) {
	for _, c := range []change{
		ofCat(func(_ *testing.T, u *directory.User) { u.OtherClients = []directory.Client{{ID: "urn:nowhere"}} }),
		ofFire(func(g *directory.Group) { g.Document, g.Alerts = nil, append(g.Alerts, mcxtest.ID("cat")) }),
	} {
		w := newWorld(t, onBytes, onBytes.changed(t, c))
		require.ErrorContains(t, w.hosts[0].Start(w.now), "the state that the directory lists")
		assert.Empty(t, w.dump())
	}
}

func TestWhatANodeHasCommittedIsSentThoughItDies(t *testing.T) {
	w := onDuty(t, layout{bytes: true, tcp: true})
	w.tickAWhile()
	assert.Empty(t, w.stored("host.unsent"), "what has been sent is deleted")
	w.clearInboxes()

	dying := w.configs[0]
	dying.Send = nil
	w.hosts[0] = memhost.NewOn(dying, &w.stores[0].Store)
	w.ann.send(w.ann.alert(decide.Distress{Alert: decide.Raised}))
	w.restart(nil)
	w.wait(time.Second)
	assert.Empty(t, w.bob.kinds())
	w.wait(time.Second)
	assert.Equal(t, []string{"MESSAGE"}, w.bob.kinds())
	w.ann.take("200 MESSAGE")
	w.tickAWhile()
	assert.Empty(t, w.stored("host.unsent"))
}

func TestTheNodeThatHoldsAConnectionSendsOverIt(t *testing.T) {
	for _, alive := range []bool{true, false} {
		l := layout{bytes: true, tcp: true, configure: func(c *memhost.Config) { c.Node = "north" }}
		w := onDuty(t, l)
		var bySouth []string
		config := w.configs[0]
		config.Node, config.Send = "south", func(e memhost.Envelope) {
			bySouth = append(bySouth, kind(e.Message))
			w.configs[0].Send(e)
		}
		north, south := w.hosts[0], memhost.NewOn(config, &w.stores[0].Store)
		w.hosts[0] = south
		w.eve.logIn(mcx.MCPTT)
		w.hosts[0], bySouth = north, nil

		w.ann.send(w.ann.PrivateCall(w.eve.ID))
		w.eve.hasNo("INVITE")
		if alive {
			south.Tick(w.now)
			w.settle()
			assert.Equal(t, []string{"INVITE"}, bySouth)
			south.Tick(w.now) // at which it notes that
		} else {
			w.wait(2 * time.Second)
		}
		invite := w.eve.take("INVITE")
		w.wait(3 * time.Second)
		south.Tick(w.now)
		w.settle()
		assert.Equal(t, 1, w.eve.times(invite))
		assert.Empty(t, w.stored("host.handed-over"))
	}
}

// unreadably gives the next request a body that is shorter than its header says.
func (w *world) unreadably(r *radio, d mcxtest.Draft) {
	text := strings.Replace(mcxtest.Text(w.t, d.Build(w.t)), "Content-Length: ", "Content-Length: 9", 1)
	w.queue = append(w.queue, packet{from: r.address, to: r.server, wire: []byte(text)})
	w.settle()
	r.take("400 " + string(d.Method))
}

func TestAnUnreadableRequestLeavesItsDialogAsItWas(t *testing.T) {
	for _, method := range []sipmsg.Method{sipmsg.INFO, sipmsg.BYE} {
		for _, callID := range []string{"", "of another dialog"} {
			w := onDuty(t, layout{bytes: true, protected: true})
			call := w.ann.ok(w.ann.PrivateCall(w.bob.ID))
			request := w.ann.Request(method).Within(call)
			if callID != "" {
				request = request.With("Call-ID", "other")
			}
			w.unreadably(w.ann, request)
			w.bob.hasNo("BYE")
			w.ann.ok(w.ann.inCall(call, decide.Distress{Emergency: decide.Raised}))
			w.ann.hangUp(call)
			w.bob.take("BYE")
		}
	}
}

func TestAnUnreadableLastNotifyEndsNoSubscription(t *testing.T) {
	w := onDuty(t, onBytes)
	before, spoiled := w.held("dialogs"), false
	w.tamper = func(p *packet) bool {
		if text := string(p.wire); !spoiled && strings.HasPrefix(text, "NOTIFY") {
			text = regexp.MustCompile(`Subscription-State: [^\r]*`).ReplaceAllString(text, "Subscription-State: terminated")
			p.wire, spoiled = []byte(strings.Replace(text, "Content-Length: ", "Content-Length: 9", 1)), true
		}
		return !strings.HasPrefix(string(p.wire), "SIP/2.0 400") // so that the notifier does not end it
	}
	w.bob.ok(w.bob.request(w.bob.account(mcx.MCPTT).Affiliate(fire)))
	require.True(t, spoiled)
	assert.Equal(t, before, w.held("dialogs"))
}

func TestAResponseInTheWrongRoleIsDropped(t *testing.T) {
	w := onDuty(t, onBytes)
	w.bob.answers[sipmsg.INVITE] = 0
	call := w.ann.send(w.ann.PrivateCall(w.bob.ID))
	ok := w.bob.Respond(w.bob.take("INVITE"), sipmsg.StatusOK)
	before := w.dump()
	w.bob.post(controllingAt, ok)
	w.settle()
	assert.Equal(t, before, w.dump())
	assert.NotContains(t, w.bob.kinds(), "ACK")
	w.bob.send(ok)
	assert.Equal(t, sipmsg.StatusOK, w.ann.final(call).Status)
}

func withStatedSession(t *testing.T, l layout) *world {
	t.Helper()
	return onDuty(t, l, func(_ object, users map[string]object) {
		sdp := filepath.Join(t.TempDir(), "session.sdp")
		require.NoError(t, os.WriteFile(sdp, []byte(mcxtest.Offer), 0o600))
		users["ann"]["session"] = object{"sdp": sdp}
	})
}

func (w *world) callOnStatedSession() {
	w.ann.ok(w.ann.PrivateCall(w.bob.ID).Emergency().ByRefer("sip:session@mc.example").With("Target-Dialog", "session-1;local-tag=ours;remote-tag=anns"))
	w.ann.take("INVITE")
}

// It ends when the radio no longer knows it, or with the log-in.
func TestAStatedSessionThatHasEndedLeavesNothing(t *testing.T) {
	for _, answer := range []sipmsg.Status{sipmsg.StatusCallDoesNotExist, sipmsg.StatusOK} {
		w := withStatedSession(t, onBytes)
		w.ann.answers[sipmsg.INVITE] = answer
		w.callOnStatedSession()
		w.wait(time.Minute)
		assert.Equal(t, answer == sipmsg.StatusOK, len(w.stored("host.stated-session")) > 0)
		w.wait(48 * time.Hour)
		for key := range w.dump() {
			assert.Contains(t, []identity.Key{"host", "roster of groups"}, key.Owner, key)
		}
	}
}
