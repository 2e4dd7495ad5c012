package main

import (
	"bytes"
	"context"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/examples/server/internal/database/dbtest"
	"github.com/mcx/mcx/examples/server/internal/phone"
	"github.com/mcx/mcx/examples/server/internal/process"
	"github.com/mcx/mcx/examples/server/internal/site"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/sipmsg"
)

func TestItIsShortAndCanBeCopied(t *testing.T) {
	source, err := os.ReadFile("main.go")
	require.NoError(t, err)
	assert.Less(t, bytes.Count(source, []byte("\n")), 100)
	assert.NotContains(t, string(source), "/internal/")
}

func TestACallOutlivesAKill(t *testing.T) {
	url, folder := dbtest.PostgreSQL(t), t.TempDir()
	program := filepath.Join(folder, "postgres")
	output, err := exec.CommandContext(t.Context(), "go", "build", "-o", program, ".").CombinedOutput()
	require.NoError(t, err, string(output))
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()

	s, requests := site.Site{Network: "udp"}, make(chan *sipmsg.Message, 100)
	agent, err := phone.NewAgent("udp", func(request *sipmsg.Message) { requests <- request })
	require.NoError(t, err)
	defer func() { assert.NoError(t, agent.Close()) }()
	var clients netip.AddrPort
	for clients == s.Peers || clients == s.Controlling {
		s.Peers, s.Controlling, err = process.FreeAddresses()
		require.NoError(t, err)
		clients, _, err = process.FreeAddresses()
		require.NoError(t, err)
	}
	agent.Connect(clients)
	ann, bob := s.Radio("ann", agent.Host()), s.Radio("bob", agent.Host())
	s.Radios = []mcxtest.Radio{ann, bob}
	dir, err := s.Write(folder)
	require.NoError(t, err)

	start := func() (kill func()) {
		cmd := exec.CommandContext(ctx, program, dir, clients.String(), s.Peers.String(), s.Controlling.String())
		cmd.Env, cmd.Stderr = append(os.Environ(), "DATABASE_URL="+url), t.Output()
		require.NoError(t, cmd.Start())
		return func() { _, _ = cmd.Process.Kill(), cmd.Wait() }
	}
	ok := func(d mcxtest.Draft) *sipmsg.Message {
		response, err := agent.Ask(ctx, d)
		require.NoError(t, err)
		require.Equal(t, sipmsg.StatusOK, response.Status, d.Method)
		return response
	}
	hungUp := make(chan struct{}, cap(requests))
	go func() {
		for request := range requests {
			if request.Method != sipmsg.ACK {
				_ = agent.Tell(bob.Respond(request, sipmsg.StatusOK)) // a request with no answer comes again
			}
			if request.Method == sipmsg.BYE {
				hungUp <- struct{}{}
			}
		}
	}()

	kill := start()
	defer func() { kill() }()
	ok(site.LogIn(ann, mcx.MCPTT))
	ok(site.LogIn(bob, mcx.MCPTT))
	call := ok(ann.PrivateCall(bob.ID))
	kill()
	kill = start()
	ok(ann.Request(sipmsg.BYE).Within(call))
	select {
	case <-hungUp:
	case <-ctx.Done():
		t.Error("Bob has had no BYE")
	}
}
