package node

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/examples/server/internal/phone"
	"github.com/mcx/mcx/examples/server/internal/site"
	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/sipmsg"
)

func TestTheLastShedCallsAreReportedAtTheEnd(t *testing.T) {
	var log strings.Builder
	n := New(Sockets{}, Config{Log: slog.New(slog.NewTextHandler(&log, nil))})
	n.observe(host.Record{Shed: true})
	n.reportShed()
	n.observe(host.Record{Shed: true})
	n.observe(host.Record{Shed: true})

	stopped, stop := context.WithCancel(t.Context())
	stop()
	require.NoError(t, n.Serve(stopped))
	assert.Contains(t, log.String(), "msg=overloaded shed=1\n")
	assert.Contains(t, log.String(), "msg=overloaded shed=2\n")
	assert.NotContains(t, log.String(), "verdict")
}

func TestNextHops(t *testing.T) {
	for uri, want := range map[identity.URI]nextHop{
		"sip:a@mc.example": {"mc.example", 0, false}, "sip:a;b@[::1]:5070;transport=TCP": {"::1", 5070, false}, "sip:127.0.0.1?x=y": {"127.0.0.1", 0, false},
		"SIPS:a@mc.example;transport=tcp": {"mc.example", 0, true}, "sip:a@mc.example:1;transport=tls": {"mc.example", 1, true},
		"sip:a@mc.example;transport=sctp": {}, "tel:+15550100": {}, "sip:a@mc.example:70000": {},
	} {
		hop, err := nextHopOf(uri)
		assert.Equal(t, want, hop, uri)
		assert.Equal(t, want == nextHop{}, err != nil, uri)
	}
}

// names knows one SRV record, which leads to a port on loopback.
type names struct{ port uint16 }

func (n names) LookupSRV(_ context.Context, _, _, name string) (string, []*net.SRV, error) {
	if name != "radios.test" {
		return "", nil, errors.New("no such name")
	}
	return "", []*net.SRV{{Target: "host.test", Port: n.port}}, nil
}

func (names) LookupNetIP(_ context.Context, _, host string) ([]netip.Addr, error) {
	if host != "host.test" {
		return nil, errors.New("no such name")
	}
	return []netip.Addr{netip.MustParseAddr("127.0.0.1")}, nil
}

// start returns a node that is not served yet. Its radios share one agent, but Cat's address has no record.
func start(t *testing.T) (*Node, *phone.Agent, site.Site) {
	t.Helper()
	return startWith(t, nil)
}

func startWith(t *testing.T, store host.Store) (n *Node, agent *phone.Agent, s site.Site) {
	t.Helper()
	sockets, err := Listen(map[host.Role]string{host.Client: "127.0.0.1:0", host.Server: "127.0.0.1:0", host.Controlling: "127.0.0.1:0"})
	require.NoError(t, err)
	var answerer atomic.Pointer[phone.Agent]
	agent, err = phone.NewAgent("udp", func(request *sipmsg.Message) {
		if request.Method != sipmsg.ACK {
			_ = answerer.Load().Tell(mcxtest.Radio{PublicID: request.RequestURI}.Respond(request, sipmsg.StatusOK))
		}
	})
	require.NoError(t, err)
	answerer.Store(agent)
	t.Cleanup(func() { _ = agent.Close() })
	agent.Connect(sockets[host.Client].Addr)

	s = site.Site{Peers: sockets[host.Server].Addr, Controlling: sockets[host.Controlling].Addr, Groups: []identity.URI{site.Fire}, OnDuty: true}
	s.Radios = []mcxtest.Radio{s.Radio("ann", agent.Host()), s.Radio("bob", "radios.test"), s.Radio("cat", "nowhere.test")}
	path, err := s.Write(t.TempDir())
	require.NoError(t, err)
	dir, err := directory.Load(path)
	require.NoError(t, err)
	resolver := names{netip.MustParseAddrPort(agent.Addr).Port()}
	return New(sockets, Config{Host: host.Config{Directory: dir, Store: store}, Log: slog.New(slog.DiscardHandler), Resolver: resolver}), agent, s
}

func serve(t *testing.T, n *Node) context.Context {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	served := make(chan error, 1)
	go func() { served <- n.Serve(ctx) }()
	t.Cleanup(func() {
		cancel()
		assert.NoError(t, <-served)
	})
	return ctx
}

func TestNamesAreLookedUp(t *testing.T) {
	n, agent, s := start(t)
	ctx := serve(t, n)
	for callee, want := range map[int]sipmsg.Status{1: sipmsg.StatusOK, 2: sipmsg.StatusServiceUnavailable} {
		response, err := agent.Ask(ctx, s.Radios[0].PrivateCall(s.Radios[callee].ID))
		require.NoError(t, err)
		assert.Equal(t, want, response.Status)
	}
}

func TestALongQueueShedsAllButEmergencies(t *testing.T) {
	n, _, s := start(t)
	ann, finals := s.Radios[0], make(chan *sipmsg.Message, 64)
	caller, err := phone.Listen("udp", func(msg *sipmsg.Message) {
		if !msg.Status.IsProvisional() {
			finals <- msg
		}
	})
	require.NoError(t, err)
	defer func() { _ = caller.Close() }()

	ordinary, emergency := ann.PrivateCall(s.Radios[1].ID), ann.PrearrangedCall(site.Fire).Emergency()
	from := netip.MustParseAddrPort(caller.Addr)
	for _, d := range []mcxtest.Draft{ordinary, emergency} {
		n.receive(host.Client, from, nil, []byte(mcxtest.Text(t, d.With("Via", caller.Via()).Build(t))))
	}
	b := n.queue.fresh.waiting[0]
	for i := range b.events { // both have waited for a second, and many wait behind them
		b.events[i].arrived = b.events[i].arrived.Add(-time.Second)
	}
	for range crowd {
		n.queue.offer(event{flow: b.events[0].flow, handle: func(time.Time, bool, func()) {}})
	}
	ctx, got := serve(t, n), map[string]string{}
	for len(got) < 2 && ctx.Err() == nil {
		select {
		case msg := <-finals:
			got[msg.Header.Get("Call-ID")] = fmt.Sprint(int(msg.Status), " ", msg.Header.Get("Retry-After"))
		case <-ctx.Done():
		}
	}
	assert.Equal(t, map[string]string{ordinary.Header.Get("Call-ID"): "500 5", emergency.Header.Get("Call-ID"): "200 "}, got)
}

func TestARequestForAPeerGoesNowhereElse(t *testing.T) {
	n, agent, _ := start(t)
	defer func() { _ = n.sockets.Close() }()
	arrived := make(chan *sipmsg.Message, 1)
	old, err := phone.Listen("udp", func(msg *sipmsg.Message) { arrived <- msg })
	require.NoError(t, err)
	defer func() { _ = old.Close() }()

	probe := host.Envelope{Role: host.Client, Message: mcxtest.NewRadio("ann").Request(sipmsg.OPTIONS).Build(t), NextHop: identity.URI("sip:" + agent.Addr)}
	probe.Peer = host.Peer{Address: old.Addr}
	n.send(time.Now(), probe)
	select {
	case msg := <-arrived:
		assert.Equal(t, sipmsg.OPTIONS, msg.Method)
	case <-time.After(30 * time.Second):
		assert.Fail(t, "the peer has got nothing")
	}

	probe.Peer.Reliable = true
	n.send(time.Now(), probe)
	assert.Empty(t, n.connections)
	assert.Empty(t, n.routes)
}
