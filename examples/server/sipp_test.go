package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/examples/server/internal/node"
	"github.com/mcx/mcx/examples/server/internal/phone"
	"github.com/mcx/mcx/examples/server/internal/site"
	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/sipmsg"
)

// SIPp plays each party with testdata/CASE-PARTY.xml. The first party starts.
func TestSIPp(t *testing.T) {
	for _, c := range []struct {
		name, transport string // of the first party, in SIPp's words
		parties         []string
	}{
		{"private", "u1", []string{"radio", "controlling"}},
		{"private", "t1", []string{"radio", "controlling"}},
		{"refused", "u1", []string{"radio"}},
		{"refused", "t1", []string{"radio"}},
		{"cancelled", "u1", []string{"radio", "controlling"}},
		{"chat", "u1", []string{"radio", "controlling"}},
		{"terminating", "u1", []string{"controlling", "radio"}},
		{"location", "u1", []string{"console", "radio", "peer"}},
	} {
		t.Run(c.name+"/"+c.transport, func(t *testing.T) {
			s, ports := sippSite(t)
			results := make(chan error, len(c.parties))
			for i, party := range c.parties {
				args := []string{"-t", "u1"} // a request that comes before SIPp listens is repeated
				if i == 0 && party == "controlling" {
					args = []string{"-t", c.transport, s.peers.String()}
				} else if i == 0 {
					args = []string{"-t", c.transport, s.clients.String()}
				}
				play := sipp(t, filepath.Join("testdata", c.name+"-"+party+".xml"), ports[party], args...)
				go func() { results <- play() }()
			}
			for range c.parties {
				assert.NoError(t, <-results)
			}
			requireIdle(t, s)
		})
	}
}

func TestSIPpFailsAWrongExpectation(t *testing.T) {
	s, ports := sippSite(t)
	scenario, err := os.ReadFile(filepath.Join("testdata", "refused-radio.xml"))
	require.NoError(t, err)
	wrong := filepath.Join(t.TempDir(), "wrong.xml")
	require.NoError(t, os.WriteFile(wrong, []byte(strings.Replace(string(scenario), "144 user", "107 user", 1)), 0o600))
	assert.ErrorContains(t, sipp(t, wrong, ports["radio"], s.clients.String())(), "Failed regexp match")
}

func sippSite(t *testing.T) (s *server, ports map[string]string) {
	t.Helper()
	testenv.Tool(t, "sipp")
	ports = map[string]string{}
	var held []node.Sockets // until the server has its own ports
	hostOf := func(party string) string {
		sockets := listen(t, host.Client)
		held = append(held, sockets)
		ports[party] = fmt.Sprint(sockets[host.Client].Addr.Port())
		return sockets[host.Client].Addr.String()
	}
	s, _ = startServer(t, phone.Hosts{Controlling: hostOf("controlling"), Radio: hostOf("radio"), Console: hostOf("console"), Peer: hostOf("peer")}, host.Client, host.Server)
	for _, e := range held {
		require.NoError(t, e.Close())
	}
	return s, ports
}

// sipp returns a function that plays one call of a scenario.
func sipp(t *testing.T, scenario, port string, args ...string) func() error {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, testenv.Tool(t, "sipp"), append([]string{
		"-sf", scenario, "-m", "1", "-nostdin", "-timeout", "15s", "-timeout_error",
		"-p", port, "-bind_local", "-i", "127.0.0.1", "-ci", "127.0.0.1", "-mi", "127.0.0.1",
	}, args...)...)
	var complaints strings.Builder
	cmd.Stderr = &complaints
	return func() error {
		if err := cmd.Run(); err != nil {
			return fmt.Errorf("%s: %w: %s", scenario, err, &complaints)
		}
		return nil
	}
}

// SIPp knows one Call-ID to a scenario, so the radio's part is two that run on one port.
func TestSIPpLogsInAffiliatesAndTakesAGroupCall(t *testing.T) {
	testenv.Tool(t, "sipp")
	sockets, held := listen(t, host.Client, host.Server, host.Controlling), listen(t, host.Client)
	hungUp := make(chan *sipmsg.Message, 8)
	agent, err := phone.NewAgent("udp", func(request *sipmsg.Message) { hungUp <- request })
	require.NoError(t, err)
	defer func() { _ = agent.Close() }()
	s := site.Site{Peers: sockets[host.Server].Addr, Controlling: sockets[host.Controlling].Addr, Groups: []identity.URI{site.Fire}}
	ann, port := s.Radio("ann", agent.Host()), fmt.Sprint(held[host.Client].Addr.Port())
	s.Radios = []mcxtest.Radio{ann, s.Radio("bob", "127.0.0.1:"+port)}
	path, err := s.Write(t.TempDir())
	require.NoError(t, err)
	server := serve(t, sockets, path)
	agent.Connect(server.clients)
	require.NoError(t, held.Close())

	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	succeeds := func(d mcxtest.Draft) {
		response, err := agent.Ask(ctx, d)
		require.NoError(t, err)
		mcxtest.Replied(t, response, sipmsg.StatusOK, 0)
	}
	require.NoError(t, sipp(t, "testdata/duty-radio.xml", port, server.clients.String())())
	succeeds(site.LogIn(ann, mcx.MCPTT))
	succeeds(site.Affiliate(ann, site.Fire))
	require.True(t, await(func() bool { return server.Held()["affiliations"] == 2 }))

	played, play := make(chan error, 1), sipp(t, "testdata/member-radio.xml", port)
	go func() { played <- play() }()
	succeeds(ann.PrearrangedCall(site.Fire))
	select {
	case bye := <-hungUp:
		assert.Equal(t, sipmsg.BYE, bye.Method)
		assert.NoError(t, agent.Tell(ann.Respond(bye, sipmsg.StatusOK)))
	case <-ctx.Done():
		assert.Fail(t, "the caller is left alone in the call")
	}
	assert.NoError(t, <-played)
}
