package node

import (
	"crypto/tls"
	"io"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/examples/server/internal/phone"
	"github.com/mcx/mcx/examples/server/internal/site"
	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/sipmsg"
)

func TestWhatCanBeFramedKeepsItsConnection(t *testing.T) {
	r := newRig(t, Config{})
	s, other := connectTo(t, r.clients, nil), connectTo(t, r.clients, nil)
	for _, change := range [][2]string{
		{"OPTIONS sip", "OPTIONS  sip"}, {"sip:pf@mc.example SIP", "nobody SIP"}, {" SIP/2.0\r\n", "\r\n"}, {"From:", "no colon\r\nFrom:"},
		{"Length: 0\r\n\r\n", "Length: 1048576\r\n\r\n" + strings.Repeat("x", 1<<20)},
	} {
		assert.Equal(t, sipmsg.StatusBadRequest, s.ask(strings.Replace(s.options(), change[0], change[1], 1)), change[0])
	}
	assert.Equal(t, sipmsg.StatusOK, s.ask("SIP/2.0 0 Unread\r\nl: 0\r\n\r\nnonsense\r\nl: 2\r\n\r\nhi"+s.options()))

	_, err := io.WriteString(s, "\r\n\r\n")
	require.NoError(t, err)
	pong, _ := s.reader.ReadString('\n')
	assert.Equal(t, "\r\n", pong)

	assert.Zero(t, s.ask(strings.Replace(s.options(), "Length: 0", "Length: none", 1)))
	assert.True(t, other.isServed())
}

// withAnn returns a node, and a connection that carries a log-in.
func withAnn(t *testing.T, config Config) (*rig, stream) {
	t.Helper()
	ann := mcxtest.NewRadio("ann")
	s := site.Site{Peers: newPhone(t).Addr, Controlling: newPhone(t).Addr, Radios: []mcxtest.Radio{ann}}
	path, err := s.Write(t.TempDir())
	require.NoError(t, err)
	config.Host.Directory, err = directory.Load(path)
	require.NoError(t, err)
	r := newRig(t, config)
	conn := connectTo(t, r.clients, nil)
	logIn := site.LogIn(ann, mcx.MCPTT).To(s.PSI()).With("Via", "SIP/2.0/TCP "+conn.LocalAddr().String()+";branch=z9hG4bK1")
	require.Equal(t, sipmsg.StatusOK, conn.ask(text(logIn.Build(t))))
	return r, conn
}

func TestOnlyALogInKeepsAnIdleConnection(t *testing.T) {
	t.Parallel()
	r, ann := withAnn(t, Config{Patience: 250 * time.Millisecond})
	stranger := connectTo(t, r.clients, nil)
	require.True(t, stranger.isServed())
	for _, s := range []stream{connectTo(t, r.clients, nil), stranger} {
		_, err := s.reader.ReadByte()
		assert.ErrorIs(t, err, io.EOF)
	}
	assert.True(t, ann.isServed())
}

func TestTheQuietestStrangerMakesRoom(t *testing.T) {
	for _, cores := range [][]netip.Addr{nil, {netip.MustParseAddr("127.0.0.1")}} {
		r, ann := withAnn(t, Config{Host: host.Config{Cores: cores}})
		var strangers []stream
		for i := range sourceQuota.strangers + 1 {
			strangers = append(strangers, connectTo(t, r.clients, nil))
			require.True(t, strangers[0].isServed())
			require.True(t, strangers[i].isServed())
		}
		assert.True(t, ann.isServed())
		for i, s := range strangers {
			assert.Equal(t, i != 1 || cores != nil, s.isServed(), i)
			_ = s.Close()
		}
		require.NoError(t, ann.Close())
		r.await(func() bool { return len(r.pools)+r.accepted.open+r.accepted.strangers.Len()+len(r.connections) == 0 })
	}
}

func TestAPoolWithNoStrangerIsFull(t *testing.T) {
	n := behindCore()
	n.accepted.open = totalQuota.open
	seated, quietest := n.seat(n.newConnection(connectionKey{remote: core}))
	assert.False(t, seated)
	assert.Nil(t, quietest)
	assert.Equal(t, originOf(netip.MustParseAddrPort("[2001:db8::1]:1")), originOf(netip.MustParseAddrPort("[2001:db8::2]:2")))
}

func TestWhoMayConnectWithTLS(t *testing.T) {
	ours := phone.Loopback()
	anonymous, forged := ours.Config(), ours.Config()
	anonymous.Certificates, forged.Certificates = nil, phone.NewCredentials("127.0.0.1").Config().Certificates
	for _, clearClients := range []bool{false, true} {
		r := newRig(t, Config{TLS: TLS{&ours.Certificate, ours.Authority, clearClients}})
		peers := r.sockets[host.Server].Addr
		far := newFarEnd(t, nil)
		for _, to := range []netip.AddrPort{peers, r.clients} {
			far.write(newRequest(sipmsg.OPTIONS, "SIP/2.0/UDP "+far.Addr.String()), to)
		}
		assert.True(t, connectTo(t, r.clients, anonymous).isServed())
		assert.Equal(t, clearClients, connectTo(t, r.clients, nil).isServed())
		for _, config := range []*tls.Config{nil, anonymous, forged} {
			assert.False(t, connectTo(t, peers, config).isServed())
		}
		assert.True(t, connectTo(t, peers, ours.Config()).isServed())
		if clearClients {
			assert.Equal(t, r.clients, far.expect("200 by UDP").from)
		}
		assert.Empty(t, far.inbox)
	}
	r := newRig(t, Config{TLS: TLS{Certificate: &ours.Certificate}})
	assert.False(t, connectTo(t, r.sockets[host.Server].Addr, ours.Config()).isServed(), "with no authority nobody is trusted")
}

func TestAHandshakeThatStallsIsEnded(t *testing.T) {
	r := newRig(t, Config{TLS: TLS{Certificate: &phone.Loopback().Certificate}, Patience: 20 * time.Millisecond})
	s := connectTo(t, r.clients, nil)
	assert.Zero(t, s.ask("\x16"))
	r.await(func() bool { return r.accepted.open == 0 })
}

func TestAServerMustHaveTheNameThatWasAskedFor(t *testing.T) {
	theirs := phone.NewCredentials("core.test")
	far, inClear := newFarEnd(t, theirs.Config()), newFarEnd(t, nil)
	r := newRig(t, Config{TLS: TLS{Authorities: theirs.Authority}, Resolver: &servers{ends: []*farEnd{far}}})
	for _, uri := range []string{"sips:core.test", "sip:core.test;transport=tls"} {
		r.emit(r.request(sipmsg.MESSAGE, uri, 1))
		far.expect("MESSAGE by TLS")
	}
	for method, uri := range map[sipmsg.Method]string{sipmsg.INFO: "sips:other.test", sipmsg.BYE: "sips:" + far.Addr.String()} {
		r.emit(r.request(method, uri, 1))
		r.awaitLog(`msg="not sent" method=` + string(method) + ` error="tls: failed to verify`)
	}
	assert.Empty(t, far.inbox)

	r = newRig(t, Config{Patience: 20 * time.Millisecond})
	r.emit(r.request(sipmsg.INVITE, "sips:"+inClear.Addr.String(), 1))
	r.awaitLog(`msg="not sent" method=INVITE`)
	assert.Empty(t, inClear.inbox)
}

func TestASocketWithOnlyTLSSendsNothingInClear(t *testing.T) {
	ours := phone.Loopback()
	demanding := ours.Config()
	demanding.ClientAuth, demanding.ClientCAs = tls.RequireAndVerifyClientCert, ours.Authority
	r, far := newRig(t, Config{TLS: TLS{Certificate: &ours.Certificate, Authorities: ours.Authority}}), newFarEnd(t, demanding)
	invite := r.request(sipmsg.INVITE, far.uri(), 1)
	invite.Message.Header.Add("Contact", "<sip:pf@"+r.clients.String()+">;isfocus")
	r.emit(invite)
	r.emit(invite)
	r.emit(sibling(invite, sipmsg.CANCEL))
	assert.Equal(t, "<sip:pf@"+r.clients.String()+";transport=tls>;isfocus", far.expect("INVITE by TLS").Header.Get("Contact"))
	far.expect("CANCEL by TLS")
}

// On a shared link a response may be dropped, and over a connection nobody would repeat it.
func TestBothEndsOfAConnectionToOurselvesAreOurOwn(t *testing.T) {
	r := newRig(t, Config{})
	peers := r.sockets[host.Server].Addr
	r.emit(r.request(sipmsg.OPTIONS, "sip:"+peers.String(), maxDatagram))
	r.await(func() bool { return len(r.routes) == 0 })
	r.inside(func(time.Time) {
		assert.Len(t, r.connections, 2)
		for key := range r.connections {
			assert.True(t, r.linkOf(key.socket.role, endpoint{key.remote, true}).own)
		}
	})
}
