package main

import (
	"context"
	"log/slog"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/examples/server/internal/site"
	"github.com/mcx/mcx/sipmsg"
)

func TestAHangUpReadsTheDirectoryAgain(t *testing.T) {
	reads := func(t *testing.T, store string) {
		t.Helper()
		s := newStation(t, "tcp", store)
		server, ann, cat := s.start(), s.ann, s.cat
		for _, h := range []*handset{ann, s.bob, cat} {
			h.join(server)
		}
		ann.want(sipmsg.StatusOK, ann.PrearrangedCall(site.Fire))
		cat.gets(sipmsg.ACK, "")

		require.NoError(t, os.WriteFile(s.directory, []byte("{"), 0o600))
		require.NoError(t, server.Process.Signal(syscall.SIGHUP))
		server.awaitLog(`level=ERROR msg="the old directory stays in force"`)
		cat.want(sipmsg.StatusOK, cat.Alert(site.Fire))

		s.Radios = s.Radios[:2]
		dan := s.add("dan")
		s.write()
		require.NoError(t, server.Process.Signal(syscall.SIGHUP))
		server.awaitLog(`msg="the new directory is in force"`)
		cat.gets(sipmsg.BYE, "")
		cat.want(sipmsg.StatusForbidden, site.LogIn(cat.Radio, mcx.MCPTT))
		dan.join(server)
		ann.hasGotNo(sipmsg.BYE)
	}
	onBothDatabases(t, reads)
	reads(t, inMemory)
}

func TestADirectoryThatCouldNotStartIsNotTakenLater(t *testing.T) {
	t.Parallel()
	other := writeFile(t, `{"psi": "sip:other@mc.example"}`)
	for complaint, path := range map[string]string{"access_token of sip:": demo + "/system.json", "audience of access tokens": other} {
		var log strings.Builder
		ctx, stop := context.WithCancel(t.Context())
		signals := make(chan os.Signal)
		go func() {
			signals <- syscall.SIGHUP
			stop()
		}()
		options{directory: path, tokenKey: "unread.pem"}.reload(ctx, signals, nil, psi, slog.New(slog.NewTextHandler(&log, nil)))
		assert.Regexp(t, "the old directory stays in force.*"+complaint, log.String())
	}
}

func TestAUserWhoIsRemovedWhileTheServerIsDownStaysOut(t *testing.T) {
	t.Parallel()
	s := newStation(t, "udp", "")
	server := s.start()
	for _, h := range []*handset{s.ann, s.bob, s.cat} {
		h.join(server)
	}
	s.ann.want(sipmsg.StatusOK, s.ann.PrearrangedCall(site.Fire))
	s.cat.gets(sipmsg.ACK, "")
	require.NoError(t, server.Stop())
	s.Radios = s.Radios[:2]
	s.write()
	server.start()
	s.cat.gets(sipmsg.BYE, "")
	s.cat.want(sipmsg.StatusNotFound, s.cat.Alert(site.Fire))
}
