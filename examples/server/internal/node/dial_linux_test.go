package node

import (
	"net"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/sipmsg"
)

// Linux ignores a connection for which a listener has no room, as a firewall would.
func TestALargeRequestDoesNotWaitForASilentPort(t *testing.T) {
	r := newRig(t, Config{Patience: time.Hour})
	s, err := listen("127.0.0.1:0")
	require.NoError(t, err)
	defer func() { _ = Sockets{"": s}.Close() }()
	raw, err := s.tcp.(*net.TCPListener).SyscallConn()
	require.NoError(t, err)
	require.NoError(t, raw.Control(func(fd uintptr) { assert.NoError(t, syscall.Listen(int(fd), 0)) }))
	connectTo(t, s.Addr, nil)

	r.emit(r.request(sipmsg.NOTIFY, "sip:"+s.Addr.String(), largeRequest))
	require.NoError(t, s.udp.SetReadDeadline(time.Now().Add(patience)))
	size, err := s.udp.Read(make([]byte, maxDatagram))
	require.NoError(t, err)
	assert.Greater(t, size, largeRequest)
	r.inside(func(now time.Time) { assert.True(t, r.failures.has(now, endpoint{s.Addr, true})) })
}
