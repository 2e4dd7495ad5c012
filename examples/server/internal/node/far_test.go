package node

import (
	"bufio"
	"context"
	"crypto/rand"
	"crypto/tls"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/examples/server/internal/phone"
	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/sipmsg"
)

const patience = 30 * time.Second // only a test that fails waits this long

// A rig is a node that a test sends from, in the place of its host.
type rig struct {
	*Node
	t       *testing.T
	clients netip.AddrPort
	ahead   atomic.Int64

	mu     sync.Mutex
	logged strings.Builder
}

func newRig(t *testing.T, config Config) *rig {
	t.Helper()
	sockets, err := Listen(map[host.Role]string{host.Client: "127.0.0.1:0", host.Server: "127.0.0.1:0"})
	require.NoError(t, err)
	r := &rig{t: t, clients: sockets[host.Client].Addr}
	config.Log = slog.New(slog.NewTextHandler(r, nil))
	config.Now = func() time.Time { return time.Now().Add(time.Duration(r.ahead.Load())) }
	r.Node = New(sockets, config)
	serve(t, r.Node)
	return r
}

func (r *rig) Write(line []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.logged.Write(line)
}

func (r *rig) awaitLog(text string) {
	r.t.Helper()
	r.await(func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		return strings.Contains(r.logged.String(), text)
	})
}

// inside runs a function on the node's own goroutine.
func (r *rig) inside(f func(now time.Time)) {
	done := make(chan struct{})
	r.do(func(now time.Time) { f(now); close(done) })
	<-done
}

func (r *rig) await(holds func() bool) {
	r.t.Helper()
	require.Eventually(r.t, func() (ok bool) { r.inside(func(time.Time) { ok = holds() }); return ok }, patience, time.Millisecond)
}

func (r *rig) emit(e host.Envelope) { r.inside(func(now time.Time) { r.send(now, e) }) }

// request returns one as the host sends it by UDP, with a body of this size.
func (r *rig) request(method sipmsg.Method, to string, size int) host.Envelope {
	msg := newRequest(method, "SIP/2.0/UDP "+r.clients.String()+";rport")
	msg.Body = make([]byte, size)
	msg.Header.Add("Content-Type", "application/octet-stream")
	return host.Envelope{Role: host.Client, Message: msg, NextHop: identity.URI(to)}
}

// sibling returns the CANCEL or the ACK of an INVITE.
func sibling(invite host.Envelope, method sipmsg.Method) host.Envelope {
	msg := newRequest(method, "")
	msg.Header.Set("Via", invite.Message.Header.Get("Via"))
	invite.Message = msg
	return invite
}

func newRequest(method sipmsg.Method, via string) *sipmsg.Message {
	return &sipmsg.Message{Method: method, RequestURI: "sip:pf@mc.example", Header: sipmsg.Header{
		{Name: "Via", Value: via + ";branch=z9hG4bK" + rand.Text()}, {Name: "From", Value: "<sip:a@mc.example>;tag=1"},
		{Name: "To", Value: "<sip:pf@mc.example>"}, {Name: "Call-ID", Value: rand.Text()}, {Name: "CSeq", Value: "1 " + string(method)},
	}}
}

func text(msg *sipmsg.Message) string {
	wire, _ := msg.Marshal()
	return string(wire)
}

// A farEnd listens on UDP and TCP at one port, and keeps what comes.
type farEnd struct {
	*Socket
	t     *testing.T
	inbox chan arrival
}

type arrival struct {
	*sipmsg.Message
	conn net.Conn // nil for a datagram
	from netip.AddrPort
}

func newFarEnd(t *testing.T, secure *tls.Config) *farEnd {
	t.Helper()
	s, err := listen("127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { _ = Sockets{"": s}.Close() })
	f := &farEnd{s, t, make(chan arrival, 64)}
	go func() {
		for buf := make([]byte, 1<<16); ; {
			size, from, err := s.udp.ReadFromUDPAddrPort(buf)
			if err != nil {
				return
			}
			msg, _ := sipmsg.Parse(buf[:size])
			f.inbox <- arrival{Message: msg, from: from}
		}
	}()
	go func() {
		for {
			conn, err := s.tcp.Accept()
			if err != nil {
				return
			}
			if secure != nil {
				conn = tls.Server(conn, secure)
			}
			go func() {
				defer func() { _ = conn.Close() }()
				for r := bufio.NewReader(conn); ; {
					msg, err := phone.ReadFrame(r)
					if err != nil {
						return
					}
					f.inbox <- arrival{Message: msg, conn: conn}
				}
			}()
		}
	}()
	return f
}

// newPhone returns a far end that refuses TCP.
func newPhone(t *testing.T) *farEnd {
	t.Helper()
	f := &farEnd{t: t, inbox: make(chan arrival, 64)}
	p, err := phone.Listen("udp", func(msg *sipmsg.Message) { f.inbox <- arrival{Message: msg} })
	require.NoError(t, err)
	t.Cleanup(func() { _ = p.Close() })
	f.Socket = &Socket{Addr: netip.MustParseAddrPort(p.Addr)}
	return f
}

func (f *farEnd) uri() string { return "sip:" + f.Addr.String() }

// expect takes the next message, which must be such as "INVITE by TCP" or "200 by UDP".
func (f *farEnd) expect(want string) (a arrival) {
	f.t.Helper()
	select {
	case a = <-f.inbox:
	case <-time.After(patience):
		require.FailNow(f.t, "nothing has come", want)
	}
	what, network := string(a.Method), "UDP"
	if what == "" {
		what = fmt.Sprint(int(a.Status))
	}
	if _, secure := a.conn.(*tls.Conn); secure {
		network = "TLS"
	} else if a.conn != nil {
		network = "TCP"
	}
	require.Equal(f.t, want, what+" by "+network)
	require.Contains(f.t, a.Header.Get("Via"), "SIP/2.0/"+network+" ")
	return a
}

func (f *farEnd) answer(a arrival, status sipmsg.Status) {
	f.t.Helper()
	if a.conn == nil {
		f.write(a.Response(status), a.from)
		return
	}
	_, err := io.WriteString(a.conn, text(a.Response(status)))
	require.NoError(f.t, err)
}

func (f *farEnd) write(msg *sipmsg.Message, to netip.AddrPort) {
	f.t.Helper()
	_, err := f.udp.WriteToUDPAddrPort([]byte(text(msg)), to)
	require.NoError(f.t, err)
}

// A stream is a connection to the node.
type stream struct {
	net.Conn
	reader *bufio.Reader
}

func connectTo(t *testing.T, to netip.AddrPort, secure *tls.Config) stream {
	t.Helper()
	conn, err := net.Dial("tcp", to.String())
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	require.NoError(t, conn.SetDeadline(time.Now().Add(patience)))
	if secure != nil {
		conn = tls.Client(conn, secure)
	}
	return stream{conn, bufio.NewReader(conn)}
}

func (s stream) options() string {
	return text(newRequest(sipmsg.OPTIONS, "SIP/2.0/TCP "+s.LocalAddr().String()))
}

// ask returns the status of the response, or zero if the connection closes.
func (s stream) ask(request string) sipmsg.Status {
	_, _ = io.WriteString(s, request)
	response, err := phone.ReadFrame(s.reader)
	if err != nil {
		return 0
	}
	return response.Status
}

func (s stream) isServed() bool { return s.ask(s.options()) == sipmsg.StatusOK }

// servers resolves any name to one whose SRV records lead to these far ends, in turn as with equal weights.
type servers struct {
	ends  []*farEnd
	asked atomic.Int64
}

func (s *servers) LookupSRV(context.Context, string, string, string) (_ string, records []*net.SRV, _ error) {
	turn := int(s.asked.Add(1) - 1)
	for i := range s.ends {
		records = append(records, &net.SRV{Target: "host.test", Port: s.ends[(turn+i)%len(s.ends)].Addr.Port()})
	}
	return "", records, nil
}

func (*servers) LookupNetIP(ctx context.Context, network, host string) ([]netip.Addr, error) {
	return names{}.LookupNetIP(ctx, network, host)
}
