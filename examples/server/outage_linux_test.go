package main

import (
	"cmp"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/examples/server/internal/site"
	"github.com/mcx/mcx/sipmsg"
)

// For PostgreSQL the connection breaks, and for SQLite no file can grow.
func TestAnOutageChangesNothingAndPassesByItself(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, store string) {
		t.Helper()
		var server *running
		setDown := func(down bool) { limitFiles(t, server, down) }
		if isURL(store) {
			store, setDown = relay(t, store)
		}
		s := newStation(t, "tcp", store)
		server = s.start()
		ann, bob, cat := s.ann, s.bob, s.cat
		ann.join(server)
		bob.join(server)
		call := ann.want(sipmsg.StatusOK, ann.PrivateCall(bob.ID))
		bob.gets(sipmsg.ACK, "")
		cat.connect(server)
		server.awaitHealth(http.StatusOK)

		setDown(true)
		for range 50 {
			refusal := cat.want(sipmsg.StatusServiceUnavailable, site.LogIn(cat.Radio, mcx.MCPTT))
			assert.Equal(t, "5", refusal.Header.Get("Retry-After"))
		}
		ann.want(sipmsg.StatusServiceUnavailable, ann.Alert(site.Fire))
		server.awaitHealth(http.StatusServiceUnavailable)
		_, metrics := server.get("/metrics")
		assert.Regexp(t, `\nmcx_store_errors_total [1-9]`, metrics)

		setDown(false)
		server.awaitHealth(http.StatusOK)
		cat.want(sipmsg.StatusNotFound, site.Affiliate(cat.Radio, site.Fire))
		ann.hangUp(call)
		bob.gets(sipmsg.BYE, "")
		bob.hasGotNo(sipmsg.MESSAGE)
		cat.join(server)

		server.awaitLog(`(?s)msg="the store fails".*msg="the store works again" refused=[1-9]`)
		log := server.log()
		assert.Less(t, strings.Count(log, "error="), 10, log)
		for _, password := range passwordOf(store) {
			assert.NotContains(t, log, password)
		}
	})
}

// limitFiles lets a server write only to the first 24 KiB of any file. That is room for its log, and not for a commit.
func limitFiles(t *testing.T, server *running, limited bool) {
	t.Helper()
	var limit unix.Rlimit
	require.NoError(t, unix.Getrlimit(unix.RLIMIT_FSIZE, &limit))
	if limited {
		limit.Cur = 24 << 10
	}
	require.NoError(t, unix.Prlimit(server.Process.Pid, unix.RLIMIT_FSIZE, &limit, nil))
}

// relay returns a URL that leads to a database through a port of the test. While that is down, it closes every connection.
func relay(t *testing.T, store string) (through string, setDown func(bool)) {
	t.Helper()
	named, err := url.Parse(store)
	require.NoError(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	var mu sync.Mutex
	var down bool
	var open []net.Conn
	setDown = func(now bool) {
		mu.Lock()
		defer mu.Unlock()
		for _, conn := range open {
			_ = conn.Close()
		}
		down, open = now, nil
	}
	database := net.JoinHostPort(named.Hostname(), cmp.Or(named.Port(), "5432"))
	pass := func(near net.Conn) {
		mu.Lock()
		defer mu.Unlock()
		if !down {
			if far, err := net.Dial("tcp", database); err == nil {
				open = append(open, near, far)
				go func() { _, _ = io.Copy(near, far); _ = near.Close() }()
				go func() { _, _ = io.Copy(far, near); _ = far.Close() }()
				return
			}
		}
		_ = near.Close()
	}
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			pass(near)
		}
	}()
	t.Cleanup(func() {
		_ = listener.Close()
		setDown(true)
	})
	named.Host = listener.Addr().String()
	return named.String(), setDown
}
