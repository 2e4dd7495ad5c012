package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/examples/server/internal/node"
	"github.com/mcx/mcx/examples/server/internal/phone"
	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/sipmsg"
)

const (
	demo     = "../demo"
	patience = 30 * time.Second // only a test that fails waits this long
)

// A server is a node whose clock a test can put forward.
type server struct {
	*node.Node
	clients, peers netip.AddrPort
	ahead          atomic.Int64
	stop           func()
}

func listen(t *testing.T, roles ...host.Role) node.Sockets {
	t.Helper()
	addresses := map[host.Role]string{}
	for _, role := range roles {
		addresses[role] = "127.0.0.1:0"
	}
	sockets, err := node.Listen(addresses)
	require.NoError(t, err)
	return sockets
}

func serve(t *testing.T, sockets node.Sockets, path string) *server {
	t.Helper()
	return serveWith(t, sockets, path, node.TLS{})
}

func serveWith(t *testing.T, sockets node.Sockets, path string, secure node.TLS) *server {
	t.Helper()
	dir, err := directory.Load(path)
	require.NoError(t, err)
	s := &server{clients: sockets[host.Client].Addr, peers: cmp.Or(sockets[host.Server], sockets[host.Client]).Addr}
	s.Node = node.New(sockets, node.Config{
		Host: host.Config{Directory: dir, MaxBinding: time.Hour}, Log: slog.New(slog.NewTextHandler(t.Output(), nil)),
		TLS: secure, Now: func() time.Time { return time.Now().Add(time.Duration(s.ahead.Load())) },
	})
	ctx, cancel := context.WithCancel(t.Context())
	served := make(chan error, 1)
	go func() { served <- s.Serve(ctx) }()
	s.stop = sync.OnceFunc(func() {
		cancel()
		assert.NoError(t, <-served)
	})
	t.Cleanup(s.stop)
	return s
}

func (s *server) skip(d time.Duration) { s.ahead.Add(int64(d)) }

// startServer runs a server on the demo's directory, with its parties at these hosts. It
// returns the folder of the files too.
func startServer(t *testing.T, hosts phone.Hosts, roles ...host.Role) (s *server, folder string) {
	t.Helper()
	folder = t.TempDir()
	require.NoError(t, phone.CopyDemo(demo, folder, hosts))
	return serve(t, listen(t, roles...), filepath.Join(folder, "directory.json")), folder
}

func await(done func() bool) bool {
	for end := time.Now().Add(patience); !done(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(end) {
			return false
		}
	}
	return true
}

func requireIdle(t *testing.T, s *server) {
	t.Helper()
	idle := await(func() bool { return s.Held()["calls"]+s.Held()["dialogs"] == 0 })
	require.True(t, idle, "the server still holds %v", s.Held())
}

// A demoSite is a server with the demo's parties around it.
type demoSite struct {
	*server
	t                                 *testing.T
	folder                            string
	controlling, radio, console, peer *party
}

func newSite(t *testing.T, network string) *demoSite {
	t.Helper()
	t.Parallel()
	s := &demoSite{t: t, controlling: newParty(t, network), radio: newParty(t, network), console: newParty(t, network), peer: newParty(t, network)}
	hosts := phone.Hosts{Controlling: s.controlling.Host(), Radio: s.radio.Host(), Console: s.console.Host(), Peer: s.peer.Host()}
	s.server, s.folder = startServer(t, hosts, host.Client, host.Server)
	s.radio.Connect(s.clients)
	s.console.Connect(s.clients)
	s.controlling.Connect(s.peers)
	s.peer.Connect(s.peers)
	return s
}

func onBothNetworks(t *testing.T, test func(*testing.T, *demoSite)) {
	t.Helper()
	t.Parallel()
	for _, network := range []string{"udp", "tcp"} {
		t.Run(network, func(t *testing.T) {
			s := newSite(t, network)
			test(t, s)
			s.requireQuiet()
		})
	}
}

// requireQuiet checks that no call is left, and that no party got more than it expected.
func (s *demoSite) requireQuiet() {
	s.t.Helper()
	requireIdle(s.t, s.server)
	for _, p := range []*party{s.controlling, s.radio, s.console, s.peer} {
		p.mu.Lock()
		assert.Empty(s.t, p.inbox)
		p.mu.Unlock()
	}
}

// message returns one of the demo's, as a new request of this party.
func (s *demoSite) message(from *party, name string) *sipmsg.Message {
	s.t.Helper()
	wire, err := os.ReadFile(filepath.Join(s.folder, name))
	require.NoError(s.t, err)
	msg, err := sipmsg.Parse(wire)
	require.NoError(s.t, err)
	return from.Start(msg, rand.Text())
}

// connect sets up the radio's private call, and returns the 200 of each dialog.
func (s *demoSite) connect() (callers, callees *sipmsg.Message) {
	s.t.Helper()
	s.radio.send(s.message(s.radio, "private.sip"))
	callees = s.controlling.accept("INVITE")
	s.controlling.expect("ACK")
	callers = s.radio.expect("200 INVITE")
	s.radio.send(s.radio.Follow(callers, sipmsg.ACK, 1))
	return callers, callees
}

// requireServing checks with a whole call that the server still works.
func (s *demoSite) requireServing() {
	s.t.Helper()
	ok, _ := s.connect()
	s.radio.send(s.radio.Follow(ok, sipmsg.BYE, 2))
	s.controlling.accept("BYE")
	s.radio.expect("200 BYE")
}

// A party is a phone that keeps what it receives, but for repeats and 100s.
type party struct {
	*phone.Phone
	t     *testing.T
	mu    sync.Mutex
	inbox []*sipmsg.Message
	seen  map[string]int
}

func newParty(t *testing.T, network string) *party {
	t.Helper()
	p := &party{t: t, seen: map[string]int{}}
	var err error
	p.Phone, err = phone.Listen(network, func(msg *sipmsg.Message) {
		p.mu.Lock()
		defer p.mu.Unlock()
		key := fingerprint(msg)
		if p.seen[key]++; p.seen[key] == 1 && msg.Status != sipmsg.StatusTrying {
			p.inbox = append(p.inbox, msg)
		}
	})
	require.NoError(t, err)
	t.Cleanup(func() { _ = p.Close() })
	return p
}

func fingerprint(msg *sipmsg.Message) string {
	return msg.StartLine() + msg.Header.Get("Call-ID") + msg.Header.Get("CSeq")
}

// kind is "BYE" for that request, and "200 BYE" for a response to it.
func kind(msg *sipmsg.Message) string {
	if msg.Method != "" {
		return string(msg.Method)
	}
	_, method, _ := strings.Cut(msg.Header.Get("CSeq"), " ")
	return msg.Status.String()[:4] + method
}

func (p *party) send(msg *sipmsg.Message) *sipmsg.Message {
	p.t.Helper()
	require.NoError(p.t, p.Send(msg))
	return msg
}

// expect takes the first message of a kind.
func (p *party) expect(want string) (msg *sipmsg.Message) {
	p.t.Helper()
	var others []string
	await(func() bool {
		p.mu.Lock()
		defer p.mu.Unlock()
		others = nil
		for i, m := range p.inbox {
			if others = append(others, kind(m)); kind(m) == want {
				msg, p.inbox = m, slices.Delete(p.inbox, i, i+1)
				return true
			}
		}
		return false
	})
	require.NotNil(p.t, msg, "no %s among %q", want, others)
	return msg
}

// expectRepeat waits for a message to come again.
func (p *party) expectRepeat(msg *sipmsg.Message) {
	p.t.Helper()
	require.Eventually(p.t, func() bool {
		p.mu.Lock()
		defer p.mu.Unlock()
		return p.seen[fingerprint(msg)] > 1
	}, patience, 5*time.Millisecond)
}

// accept answers the first request of a kind, and returns the 200.
func (p *party) accept(want string) *sipmsg.Message {
	p.t.Helper()
	return p.send(p.Accept(p.expect(want)))
}

// take answers as accept does, and returns the request.
func (p *party) take(want string) *sipmsg.Message {
	p.t.Helper()
	request := p.expect(want)
	p.send(p.Accept(request))
	return request
}

// refused takes the refusal of an INVITE, and acknowledges it.
func (p *party) refused(status string) *sipmsg.Message {
	p.t.Helper()
	refusal := p.expect(status + " INVITE")
	p.send(p.Follow(refusal, sipmsg.ACK, 1))
	return refusal
}

// back returns the callee's request in the dialog that its 200 has made.
func (p *party) back(ok *sipmsg.Message, method sipmsg.Method, seq int) *sipmsg.Message {
	msg := p.Follow(ok, method, seq)
	msg.Header.Set("From", ok.Header.Get("To"))
	msg.Header.Set("To", ok.Header.Get("From"))
	return msg
}

func withBody(msg *sipmsg.Message, mediaType sipmsg.MediaType, body string) *sipmsg.Message {
	msg.Header.Set("Content-Type", string(mediaType))
	msg.Body = []byte(body)
	return msg
}
