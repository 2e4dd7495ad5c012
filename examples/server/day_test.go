package main

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/examples/server/internal/day"
	"github.com/mcx/mcx/examples/server/internal/node"
	"github.com/mcx/mcx/examples/server/internal/phone"
	"github.com/mcx/mcx/examples/server/internal/process"
	"github.com/mcx/mcx/examples/server/internal/site"
	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/sipmsg"
)

// stage starts a server that is both functions, with the day's radios around it.
func stage(t *testing.T, s site.Site) (*server, *day.Cast) {
	t.Helper()
	sockets := listen(t, host.Client, host.Server, host.Controlling)
	s.Peers, s.Controlling = sockets[host.Server].Addr, sockets[host.Controlling].Addr
	cast, path := newCast(t, s)
	var secure node.TLS
	if s.Network == "tls" {
		secure = node.TLS{Certificate: &phone.Loopback().Certificate, Authorities: phone.Loopback().Authority}
	}
	return serveWith(t, sockets, path, secure), cast
}

func newCast(t *testing.T, s site.Site) (cast *day.Cast, directory string) {
	t.Helper()
	cast, err := day.NewCast(s)
	require.NoError(t, err)
	t.Cleanup(func() { _ = cast.Close() })
	directory, err = cast.Write(t.TempDir())
	require.NoError(t, err)
	return cast, directory
}

func playDay(t *testing.T, cast *day.Cast, server netip.AddrPort) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	require.NoError(t, cast.Play(ctx, server, func(day.Step) {}))
}

// requireEmpty lets time pass until the server holds nothing at all. It lets the server answer
// after each step, or the clock would outrun the messages between the two functions.
func requireEmpty(t *testing.T, s *server) {
	t.Helper()
	probe, err := phone.NewAgent("tcp", func(*sipmsg.Message) {})
	require.NoError(t, err)
	defer func() { _ = probe.Close() }()
	probe.Connect(s.clients)
	ctx, cancel := context.WithTimeout(t.Context(), 2*patience)
	defer cancel()
	empty := await(func() bool {
		s.skip(10 * time.Minute)
		for range 2 { // the first sets off the timers
			_, err := probe.Ask(ctx, mcxtest.NewRadio("probe").Request(sipmsg.CANCEL)) // which is refused
			require.NoError(t, err)
		}
		held := s.Held()
		delete(held, "answers") // the probe's own are among them
		return len(held) == 0
	}) && await(func() bool {
		s.skip(time.Minute)
		return len(s.Held()) == 0
	})
	require.True(t, empty, "the server still holds %v", s.Held())
}

func TestDay(t *testing.T) {
	for name, s := range map[string]site.Site{
		"udp": {Network: "udp"}, "tcp": {Network: "tcp"}, "tls": {Network: "tls"}, "a key on every hop": {Network: "udp", Protected: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server, cast := stage(t, s)
			playDay(t, cast, server.clients)
			requireIdle(t, server)
		})
	}
}

// The radios vanish after each step of the day in turn, and their connections with them. The
// test runs alone, so that it can count goroutines.
func TestRadiosVanishAtAnyStep(t *testing.T) {
	steps := 0
	t.Run("never", func(t *testing.T) {
		server, cast := stage(t, site.Site{Network: "udp"})
		ctx, cancel := context.WithTimeout(t.Context(), patience)
		defer cancel()
		require.NoError(t, cast.Play(ctx, server.clients, func(day.Step) { steps++ }))
	})
	before := runtime.NumGoroutine()
	for _, network := range []string{"udp", "tcp"} {
		var runs errgroup.Group
		runs.SetLimit(8) // they mostly wait for the server's tick
		for last := 1; last < steps; last++ {
			runs.Go(func() error {
				t.Run(fmt.Sprint(network, " ", last), func(t *testing.T) { vanishAfter(t, network, last) })
				return nil
			})
		}
		require.NoError(t, runs.Wait())
	}
	assert.True(t, await(func() bool { return runtime.NumGoroutine() <= before }), "goroutines are left")
}

func vanishAfter(t *testing.T, network string, steps int) {
	t.Helper()
	server, cast := stage(t, site.Site{Network: network})
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	require.ErrorIs(t, cast.Play(ctx, server.clients, func(day.Step) {
		steps--
		if steps == 0 {
			cancel()
		}
	}), context.Canceled)
	require.NoError(t, cast.Close())
	requireEmpty(t, server)
}

func TestDayWithEachFunctionInItsOwnProcess(t *testing.T) {
	t.Parallel()
	var err error
	s := site.Site{Network: "udp", Protected: true}
	s.Peers, s.Controlling, err = process.FreeAddresses()
	require.NoError(t, err)
	cast, path := newCast(t, s)
	start := func(flag string, address netip.AddrPort) *process.Server {
		server, err := process.Start(program(t), "-directory", path, "-media", noMedia, "-log", "debug", flag, address.String())
		require.NoError(t, err)
		t.Cleanup(func() { assert.NoError(t, server.Stop()) })
		return server
	}
	participating, controlling := start("-listen-peers", s.Peers), start("-listen-controlling", s.Controlling)

	// What is not SIP, and what is broken, may hold a token as well.
	conn, err := net.Dial("udp", participating.Clients.String())
	require.NoError(t, err)
	defer func() { _ = conn.Close() }()
	logIn := mcxtest.Text(t, site.LogIn(mcxtest.NewRadio("ann"), mcx.MCPTT).With("Via", "SIP/2.0/UDP "+conn.LocalAddr().String()+";branch=z9hG4bK1").Build(t))
	for _, wire := range []string{"token-of-ann\r\n\r\n", logIn[:len(logIn)-9], strings.Replace(logIn, "Event:", "token-of-ann\r\nEvent:", 1)} {
		_, err = conn.Write([]byte(wire))
		require.NoError(t, err)
	}

	playDay(t, cast, participating.Clients)
	for server, roles := range map[*process.Server][2]string{participating: {"server", "controlling"}, controlling: {"controlling", "server"}} {
		log, err := os.ReadFile(server.Log)
		require.NoError(t, err)
		assert.Contains(t, string(log), "msg=listening role="+roles[0])
		assert.Contains(t, string(log), "msg=verdict role="+roles[0])
		assert.NotContains(t, string(log), "role="+roles[1])
		assert.NotContains(t, string(log), "token-of")
		assert.Equal(t, server == participating, strings.Contains(string(log), `msg="not SIP"`))
	}
}
