package node

import (
	"fmt"
	"io"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/sipmsg"
)

func TestTheSourceIsWrittenIntoVia(t *testing.T) {
	for via, want := range map[string]string{
		"SIP/2.0/UDP 127.0.0.1:7;branch=1":                        "SIP/2.0/UDP 127.0.0.1:7;branch=1",
		"SIP/2.0/UDP radio.test;branch=1":                         "SIP/2.0/UDP radio.test;branch=1;received=127.0.0.1",
		"SIP / 2.0 / UDP 127.0.0.1 : 7 ; RPort ;branch=1":         "SIP / 2.0 / UDP 127.0.0.1 : 7 ;branch=1;received=127.0.0.1;rport=9",
		"SIP/2.0/UDP 127.0.0.1;received=192.0.2.1;rport=1":        "SIP/2.0/UDP 127.0.0.1;received=127.0.0.1;rport=9",
		`SIP/2.0/TCP [::1]:7;x="a,\";rport", SIP/2.0/UDP b;rport`: `SIP/2.0/TCP [::1]:7;x="a,\";rport";received=127.0.0.1, SIP/2.0/UDP b;rport`,
		"nonsense": "nonsense",
	} {
		msg := &sipmsg.Message{Header: sipmsg.Header{{Name: "v", Value: via}, {Name: "Via", Value: "SIP/2.0/UDP c"}}}
		stampVia(msg, netip.MustParseAddrPort("127.0.0.1:9"))
		assert.Equal(t, sipmsg.Header{{Name: "v", Value: want}, {Name: "Via", Value: "SIP/2.0/UDP c"}}, msg.Header)
	}
}

func TestAResponseFollowsVia(t *testing.T) {
	r, sender, listener := newRig(t, Config{}), newFarEnd(t, nil), newFarEnd(t, nil)
	sentBy := fmt.Sprint("radio.test:", listener.Addr.Port())
	sender.write(newRequest(sipmsg.OPTIONS, "SIP/2.0/UDP "+sentBy), r.clients)
	assert.Contains(t, listener.expect("200 by UDP").Header.Get("Via"), ";received=127.0.0.1")
	sender.write(newRequest(sipmsg.OPTIONS, "SIP/2.0/UDP "+sentBy+";rport"), r.clients)
	assert.Contains(t, sender.expect("200 by UDP").Header.Get("Via"), fmt.Sprint(";rport=", sender.Addr.Port()))

	closed := host.Peer{Address: sender.Addr.String(), Reliable: true}
	response := newRequest(sipmsg.INVITE, "SIP/2.0/TCP "+sentBy+";rport=1").Response(sipmsg.StatusBusyHere)
	r.inside(func(time.Time) {
		assert.NoError(t, r.respond(host.Envelope{Role: host.Client, Peer: closed, Message: response}))
	})
	listener.expect("486 by TCP")
}

// connected gives the node a connection to a far end, however slow the machine is.
func (r *rig) connected(far *farEnd) {
	r.t.Helper()
	r.emit(r.request(sipmsg.OPTIONS, far.uri(), maxDatagram))
	far.answer(far.expect("OPTIONS by TCP"), sipmsg.StatusOK)
	r.await(func() bool { return len(r.routes) == 0 })
}

func TestALargeRequestGoesByTCP(t *testing.T) {
	r, far := newRig(t, Config{}), newFarEnd(t, nil)
	r.connected(far)
	invite := r.request(sipmsg.INVITE, far.uri(), largeRequest)
	r.emit(invite)
	r.emit(invite) // the host's repeat
	r.emit(r.request(sipmsg.MESSAGE, far.uri(), 1))
	got := far.expect("INVITE by TCP")
	assert.Equal(t, topVia(invite.Message).branch(), topVia(got.Message).branch())
	assert.Contains(t, invite.Message.Header.Get("Via"), "/UDP ", "the host's message is its own")
	far.answer(got, sipmsg.StatusRinging)
	far.answer(far.expect("MESSAGE by TCP"), sipmsg.StatusOK) // or it could overtake
	r.await(func() bool { return len(r.routes) == 1 })

	r.emit(r.request(sipmsg.INFO, far.uri(), 1))
	far.expect("INFO by UDP")
	for _, method := range []sipmsg.Method{sipmsg.CANCEL, sipmsg.ACK} {
		r.emit(sibling(invite, method))
		assert.Equal(t, got.Header.Get("Via"), far.expect(string(method)+" by TCP").Header.Get("Via"))
	}
	r.ahead.Add(int64(2 * ringLimit))
	r.inside(func(now time.Time) {
		r.sweep(now)
		assert.Empty(t, r.routes)
	})
}

func TestALargeRequestFallsBackToUDP(t *testing.T) {
	r, far := newRig(t, Config{}), newPhone(t)
	notify := r.request(sipmsg.NOTIFY, far.uri(), largeRequest)
	r.inside(func(now time.Time) {
		r.send(now, notify)
		r.send(now, r.request(sipmsg.BYE, far.uri(), 1))
	})
	far.expect("NOTIFY by UDP")
	far.expect("BYE by UDP")
	r.emit(notify)
	far.expect("NOTIFY by UDP")

	r.await(func() bool { return r.dialled == 0 })
	r.inside(func(now time.Time) {
		r.send(now, r.request(sipmsg.MESSAGE, far.uri(), largeRequest))
		assert.Zero(t, r.dialled, "the failure is remembered")
		r.send(now.Add(failureMemory), r.request(sipmsg.MESSAGE, far.uri(), largeRequest))
		assert.Equal(t, 1, r.dialled, "but not for ever")
	})
	r.emit(r.request(sipmsg.PUBLISH, far.uri(), maxDatagram))
	r.awaitLog(`msg="not sent" method=PUBLISH`)
}

func TestARequestWithNoResponseOutlivesItsConnectionOnce(t *testing.T) {
	r, far := newRig(t, Config{}), newFarEnd(t, nil)
	ringing, fresh := r.request(sipmsg.INVITE, far.uri(), 1), r.request(sipmsg.MESSAGE, far.uri(), 1)
	for _, e := range []*host.Envelope{&ringing, &fresh} {
		e.Peer.Reliable, e.Message = true, overStream(e.Message, r.sockets[host.Client], false)
		r.emit(*e)
	}
	far.answer(far.expect("INVITE by TCP"), sipmsg.StatusRinging)
	_, err := io.WriteString(far.expect("MESSAGE by TCP").conn, "BYE sip:a@mc.example SIP/2.0\r\nl: x\r\n\r\n")
	require.NoError(t, err)
	require.NoError(t, far.expect("MESSAGE by TCP").conn.Close())
	r.awaitLog(`msg="not sent" method=MESSAGE`)
	r.inside(func(time.Time) { assert.NotContains(t, r.logged.String(), "INVITE") })
}

func TestARequestThatIsTooLargeForAProxyCostsNoOther(t *testing.T) {
	r, far := newRig(t, Config{}), newFarEnd(t, nil)
	r.inside(func(now time.Time) {
		for _, e := range []host.Envelope{r.request(sipmsg.MESSAGE, far.uri(), maxDatagram), r.request(sipmsg.INVITE, far.uri(), 1)} {
			e.Peer.Reliable, e.Message = true, overStream(e.Message, r.sockets[host.Client], false)
			r.send(now, e)
		}
	})
	for range 2 {
		far.expect("MESSAGE by TCP")
		require.NoError(t, far.expect("INVITE by TCP").conn.Close())
	}
	require.NoError(t, far.expect("INVITE by TCP").conn.Close())
	r.awaitLog(`msg="not sent" method=MESSAGE`)
	r.awaitLog(`msg="not sent" method=INVITE`)
}

func TestANameIsResolvedOnceForATransaction(t *testing.T) {
	first, second := newFarEnd(t, nil), newFarEnd(t, nil)
	resolver := &servers{ends: []*farEnd{first, second}}
	r := newRig(t, Config{Resolver: resolver})
	invite := r.request(sipmsg.INVITE, "sip:core.test", 1)
	r.emit(invite)
	first.answer(first.expect("INVITE by UDP"), sipmsg.StatusRinging)
	r.await(func() bool { return r.routes[topVia(invite.Message).branch()].heard })
	for _, e := range []host.Envelope{invite, sibling(invite, sipmsg.CANCEL), sibling(invite, sipmsg.ACK)} {
		r.emit(e)
		first.expect(string(e.Message.Method) + " by UDP")
	}
	r.emit(r.request(sipmsg.BYE, "sip:core.test", 1))
	second.expect("BYE by UDP")
	assert.EqualValues(t, 2, resolver.asked.Load())
}

func TestFurtherTargetsAreTried(t *testing.T) {
	silent, busy, good := newFarEnd(t, nil), newFarEnd(t, nil), newFarEnd(t, nil)
	r := newRig(t, Config{Resolver: &servers{ends: []*farEnd{silent, busy, good}}})
	invite := r.request(sipmsg.INVITE, "sip:core.test", 1)
	r.emit(invite)
	silent.expect("INVITE by UDP")
	r.ahead.Add(int64(targetLimit))
	r.emit(invite)
	got := busy.expect("INVITE by UDP")
	for range 2 {
		busy.answer(got, sipmsg.StatusServiceUnavailable)
		assert.Contains(t, busy.expect("ACK by UDP").Header.Get("To"), ";tag=")
	}
	good.expect("INVITE by UDP")
	r.emit(r.request(sipmsg.BYE, "sip:core.test", 1))
	good.expect("BYE by UDP") // those that have failed come last

	r = newRig(t, Config{Resolver: &servers{ends: []*farEnd{newPhone(t), good}}})
	r.emit(r.request(sipmsg.MESSAGE, "sip:core.test", maxDatagram))
	good.expect("MESSAGE by TCP")
}

func TestOnlyAStopTellsACoreThatWeAreOutOfService(t *testing.T) {
	core := []netip.Addr{netip.MustParseAddr("127.0.0.1")}
	for _, c := range []struct {
		cores    []netip.Addr
		stopping bool
		want     string
	}{{core, false, "500 Server Internal Error"}, {core, true, "503 Service Unavailable"}, {nil, false, "503 Service Unavailable"}} {
		r := newRig(t, Config{Host: host.Config{Cores: c.cores}})
		s := connectTo(t, r.clients, nil)
		require.True(t, s.isServed())
		refusal := newRequest(sipmsg.INVITE, "SIP/2.0/TCP "+s.LocalAddr().String()).Response(sipmsg.StatusServiceUnavailable)
		r.inside(func(time.Time) {
			r.stopping = c.stopping
			assert.NoError(t, r.respond(host.Envelope{Role: host.Client, Message: refusal, Peer: host.Peer{Address: s.LocalAddr().String(), Reliable: true}}))
		})
		line, err := s.reader.ReadString('\n')
		require.NoError(t, err)
		assert.Equal(t, "SIP/2.0 "+c.want+"\r\n", line)
	}
}
