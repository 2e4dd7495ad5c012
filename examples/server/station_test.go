package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/examples/server/internal/phone"
	"github.com/mcx/mcx/examples/server/internal/process"
	"github.com/mcx/mcx/examples/server/internal/site"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

var (
	programFolder string
	build         = sync.OnceValues(func() (string, error) { return process.Build(context.Background(), programFolder) })
)

func TestMain(m *testing.M) {
	var err error
	if programFolder, err = os.MkdirTemp("", "mcx-server"); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer func() { _ = os.RemoveAll(programFolder) }()
	m.Run()
}

// program returns the path of the server, which all tests share.
func program(t *testing.T) string {
	t.Helper()
	path, err := build()
	require.NoError(t, err)
	return path
}

// A station is a directory with three radios, for servers that run as programs of their own.
type station struct {
	site.Site
	t                        *testing.T
	folder, directory, store string
	ann, bob, cat            *handset
}

func newStation(t *testing.T, network, store string) *station {
	t.Helper()
	s := &station{t: t, folder: t.TempDir(), store: store, Site: site.Site{Network: network, Groups: []identity.URI{site.Fire}}}
	program(t) // before the addresses, which stay free only for a moment
	var err error
	s.Peers, s.Controlling, err = process.FreeAddresses()
	require.NoError(t, err)
	s.ann, s.bob, s.cat = s.add("ann"), s.add("bob"), s.add("cat")
	s.write()
	return s
}

func (s *station) write() {
	s.t.Helper()
	var err error
	s.directory, err = s.Write(s.folder)
	require.NoError(s.t, err)
}

// A running is a server of a station.
type running struct {
	*process.Server
	t    *testing.T
	args []string
}

// start runs a server with both functions.
func (s *station) start(args ...string) *running {
	s.t.Helper()
	return s.startForClients(append(args, "-listen-peers", s.Peers.String(), "-listen-controlling", s.Controlling.String())...)
}

func (s *station) startForClients(args ...string) *running {
	s.t.Helper()
	// These radios only signal, and the ports in their SDP are not theirs.
	r := &running{t: s.t, args: append([]string{"-media", noMedia, "-directory", s.directory, "-store", s.store, "-listen-metrics", "127.0.0.1:0"}, args...)}
	r.start()
	r.args = append(r.args, "-listen", r.Clients.String())
	s.t.Cleanup(func() {
		if r.kill(); s.t.Failed() {
			s.t.Log(r.log())
		}
	})
	return r
}

func (r *running) start() {
	r.t.Helper()
	server, err := process.Start(program(r.t), r.args...)
	require.NoError(r.t, err)
	r.Server = server
}

func (r *running) kill() { _, _ = r.Process.Kill(), r.Wait() }

func (r *running) crash() {
	r.t.Helper()
	r.kill()
	r.start()
}

func (r *running) log() string {
	r.t.Helper()
	log, err := os.ReadFile(r.Log)
	require.NoError(r.t, err)
	return string(log)
}

// awaitLog returns the groups of a pattern, once the log has it.
func (r *running) awaitLog(pattern string) (groups []string) {
	r.t.Helper()
	wanted := regexp.MustCompile(pattern)
	require.True(r.t, await(func() bool {
		groups = wanted.FindStringSubmatch(r.log())
		return groups != nil
	}), "no %s in the log:\n%s", pattern, r.log())
	return groups
}

// get asks the address for metrics.
func (r *running) get(path string) (status int, body string) {
	r.t.Helper()
	request, err := http.NewRequestWithContext(r.t.Context(), http.MethodGet, "http://"+r.awaitLog(`role=metrics address=(\S+)\n`)[1]+path, nil)
	require.NoError(r.t, err)
	response, err := http.DefaultClient.Do(request)
	require.NoError(r.t, err)
	defer func() { _ = response.Body.Close() }()
	text, err := io.ReadAll(response.Body)
	require.NoError(r.t, err)
	return response.StatusCode, string(text)
}

func (r *running) awaitHealth(want int) {
	r.t.Helper()
	require.True(r.t, await(func() bool {
		status, _ := r.get("/healthz")
		return status == want
	}), r.log())
}

// A handset is a radio that accepts every request, and keeps them.
type handset struct {
	mcxtest.Radio
	t *testing.T

	mu    sync.Mutex
	agent *phone.Agent
	inbox []*sipmsg.Message
}

func (s *station) add(name string) *handset {
	s.t.Helper()
	h := &handset{t: s.t}
	h.mu.Lock()
	defer h.mu.Unlock()
	var err error
	h.agent, err = phone.NewAgent(s.Network, func(request *sipmsg.Message) {
		h.mu.Lock()
		defer h.mu.Unlock()
		if h.inbox = append(h.inbox, request); request.Method != sipmsg.ACK {
			_ = h.agent.Tell(h.Respond(request, sipmsg.StatusOK)) // the server may have been killed
		}
	})
	require.NoError(s.t, err)
	s.t.Cleanup(func() { _ = h.agent.Close() })
	h.Radio = s.Radio(name, h.agent.Host())
	s.Radios = append(s.Radios, h.Radio)
	return h
}

func (h *handset) connect(server *running) {
	h.agent.Drop()
	h.agent.Connect(server.Clients)
}

// join logs in and affiliates.
func (h *handset) join(server *running) {
	h.t.Helper()
	h.connect(server)
	h.want(sipmsg.StatusOK, site.LogIn(h.Radio, mcx.MCPTT))
	h.want(sipmsg.StatusOK, site.Watch(h.Radio, registration.OfAffiliations))
	h.want(sipmsg.StatusOK, site.Affiliate(h.Radio, site.Fire))
	h.gets(sipmsg.NOTIFY, `status="affiliated"`)
}

func (h *handset) want(status sipmsg.Status, request mcxtest.Draft) *sipmsg.Message {
	h.t.Helper()
	ctx, cancel := context.WithTimeout(h.t.Context(), patience)
	defer cancel()
	response, err := h.agent.Ask(ctx, request)
	require.NoError(h.t, err)
	require.Equal(h.t, status, response.Status, response.Header.Get("Warning"))
	return response
}

// gets returns the first request that has come with this text in its body.
func (h *handset) gets(method sipmsg.Method, text string) (request *sipmsg.Message) {
	h.t.Helper()
	require.True(h.t, await(func() bool {
		h.mu.Lock()
		defer h.mu.Unlock()
		i := slices.IndexFunc(h.inbox, func(m *sipmsg.Message) bool { return m.Method == method && strings.Contains(string(m.Body), text) })
		if i >= 0 {
			request = h.inbox[i]
		}
		return i >= 0
	}), "%s has got no %s with %q", h.Name, method, text)
	return request
}

func (h *handset) hasGotNo(method sipmsg.Method) {
	h.t.Helper()
	h.mu.Lock()
	defer h.mu.Unlock()
	assert.False(h.t, slices.ContainsFunc(h.inbox, func(m *sipmsg.Message) bool { return m.Method == method }), "%s has got a %s", h.Name, method)
}

// hangUp ends the dialog of a message that the handset has received.
func (h *handset) hangUp(received *sipmsg.Message) {
	h.t.Helper()
	h.want(sipmsg.StatusOK, h.Request(sipmsg.BYE).Within(received))
}
