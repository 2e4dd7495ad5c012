// Server is a whole MCPTT and MCData system, to start, call, talk through and copy.
//
//	go run ./examples/server -directory examples/demo/system.json \
//		-listen-peers 127.0.0.1:5062 -listen-controlling 127.0.0.1:5064
//
// It is a participating and a controlling function on UDP, TCP and TLS. Every rule in it is
// the library's: package host decides and stores, and this program adds the
// sockets, the clock, the database's driver and the check of access tokens. To see it at work, run
// ./examples/server/day.
//
// # The store
//
// Whatever was answered with 2xx is in the store, so stopping or killing the server ends no call. By default that
// is a SQLite file beside the directory. -store names another file, or a postgres:// URL, and any number of servers
// may share one. With -store memory the server writes no file, and ends every call when it stops.
//
// SIGHUP reads the directory again. -listen-metrics serves /metrics for Prometheus, and /healthz.
//
// # Addresses
//
// The address that a message arrives at gives it its role. Clients reach the
// participating function at -listen, on loopback by default, and other servers reach it
// at -listen-peers. Participating functions reach the controlling function at
// -listen-controlling. The two functions talk through these sockets, so either can be
// another program.
//
// A third-party REGISTER can log anyone off, so it is taken only at -listen-peers.
//
// A request for a radio goes to the source of its log-in, or else to -outbound-proxy. Any
// other goes to the host and port of its address in the directory.
//
// # Speech
//
// Each call gets a pair of UDP ports on the address of -listen, or on that of -media. There the server decides who
// may talk, and relays the talker's RTP to the others. The system picks the ports unless -media-ports gives a range.
// With -media off it only signals, and SDP passes through.
//
// # Who is believed
//
// The server believes all that arrives at -listen-peers and -listen-controlling, and any
// identity that an address in -cores asserts. From anywhere else it believes an identity only
// from the source of that identity's log-in.
//
// With -tls-cert every address takes only TLS, and those two need a client certificate that
// -tls-ca has signed. Without it the server listens only on loopback, unless -clear is given.
//
// # What a real server adds
//
// This one transcodes nothing, and floor control goes in clear. It reads no
// MIKEY, so keys come from the directory.
//
// # Where to read
//
// internal/node has the sockets for SIP, internal/plane those for media, and internal/database the drivers. token.go checks
// access tokens, tls.go reads certificates, directory.go reads the directory, and metrics.go counts. For a server on
// sipgo, sipgoglue converts to that stack's types.
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"os/signal"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/mcx/mcx/examples/server/internal/database"
	"github.com/mcx/mcx/examples/server/internal/node"
	"github.com/mcx/mcx/examples/server/internal/plane"
	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/media"
)

type options struct {
	directory, store            string
	clients, peers, controlling string
	metrics, media              string
	mediaPorts                  plane.Range
	tokenKey, tokenAudience     string
	tlsCert, tlsKey, tlsCA      string
	clear                       bool
	proxy                       identity.URI
	cores                       []netip.Addr
	maxLogIn                    time.Duration
	level                       slog.Level
}

func main() {
	var o options
	flag.StringVar(&o.directory, "directory", "", "`file` of users, groups and routes (required)")
	flag.StringVar(&o.store, "store", "", "`name` of what keeps the state: a SQLite file, a postgres:// URL, or memory (default: a file beside the directory)")
	flag.StringVar(&o.clients, "listen", "127.0.0.1:5060", "`address` for clients")
	flag.StringVar(&o.peers, "listen-peers", "", "`address` for other servers and the SIP core, which are believed (default none)")
	flag.StringVar(&o.controlling, "listen-controlling", "", "`address` of the controlling function, whose callers are believed (default none)")
	flag.StringVar(&o.metrics, "listen-metrics", "", "`address` that serves /metrics and /healthz by HTTP (default none)")
	flag.StringVar(&o.media, "media", "", "IP `address` for speech and floor control, or off to let SDP pass through (default: that of -listen)")
	flag.Func("media-ports", "`range` of UDP ports for media, such as 20000-29999, of which a tenth is kept for emergencies (default: the system picks them)", o.mediaPorts.Set)
	flag.Func("cores", "IP `addresses` of the SIP core, with commas, which may assert any identity (default none)", o.addCores)
	flag.Func("outbound-proxy", "SIP `URI`, or host and port, that reaches the radios whose log-in did not come from them (default none)", o.setProxy)
	flag.StringVar(&o.tlsCert, "tls-cert", "", "PEM `file` with our certificate and its chain; every address then takes only TLS (default none)")
	flag.StringVar(&o.tlsKey, "tls-key", "", "PEM `file` with the certificate's private key (default: the file of -tls-cert)")
	flag.StringVar(&o.tlsCA, "tls-ca", "", "PEM `file` with the authorities that sign other servers' certificates; whoever has such a certificate is believed")
	flag.BoolVar(&o.clear, "clear", false, "the network protects the links: take UDP and TCP at -listen beside TLS, or without -tls-cert at any address")
	flag.StringVar(&o.tokenKey, "token-key", "", "PEM `file` with the public keys that access tokens are checked against (default: the directory's tokens)")
	flag.StringVar(&o.tokenAudience, "token-audience", "", "`name` that a token's aud claim must hold, if it has one (default: the directory's psi)")
	flag.DurationVar(&o.maxLogIn, "max-log-in", 24*time.Hour, "longest `time` that a log-in lasts from its last valid token")
	flag.TextVar(&o.level, "log", slog.LevelInfo, "`level`: debug adds each verdict's trace, and warn leaves verdicts out")
	flag.Parse()
	if o.directory == "" || o.clients == "" || o.maxLogIn < 0 || o.tokenAudience != "" && o.tokenKey == "" || o.media == noMedia && o.mediaPorts != (plane.Range{}) || flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The collector starts whenever the heap has doubled, which for a small one under load is many times a second.
	// This is never touched, and lets so much more garbage gather first.
	ballast := make([]byte, 64<<20)
	err := run(ctx, o, os.Stdout, os.Stderr)
	runtime.KeepAlive(ballast)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "server:", err)
		os.Exit(1)
	}
}

func (o *options) addCores(list string) error {
	for text := range strings.SplitSeq(list, ",") {
		ip, err := netip.ParseAddr(strings.TrimSpace(text))
		if err != nil {
			return err
		}
		o.cores = append(o.cores, ip.Unmap())
	}
	return nil
}

func (o *options) setProxy(text string) (err error) {
	if scheme, _, _ := strings.Cut(strings.ToLower(text), ":"); scheme != "sip" && scheme != "sips" {
		if _, _, err := net.SplitHostPort(text); err != nil {
			return err
		}
		text = "sip:" + text
	}
	if o.proxy, err = identity.Parse(text); err != nil {
		return err
	}
	return node.Reachable(o.proxy)
}

func run(ctx context.Context, o options, stdout, stderr io.Writer) error {
	hangUps := make(chan os.Signal, 1)
	signal.Notify(hangUps, syscall.SIGHUP) // at once, or an early one would end the program
	defer signal.Stop(hangUps)

	lines := newLogWriter(stderr)
	config, err := o.configure(slog.New(slog.NewTextHandler(lines, &slog.HandlerOptions{Level: o.level})))
	if err != nil {
		return err
	}
	config.HoldLog = lines.hold
	var scrapes net.Listener
	m := newMetrics()
	if o.metrics != "" {
		if scrapes, err = o.listenForMetrics(config.TLS); err != nil {
			return err
		}
		defer func() { _ = scrapes.Close() }()
		config.Host.Observe, config.Handled = m.observe, m.handled
	}
	if o.store != inMemory {
		store, err := database.Open(ctx, o.storeName())
		if err != nil {
			return fmt.Errorf("opening the store, which -store can name: %w", err)
		}
		defer func() { _ = store.Close() }() // all that was answered is committed
		config.Host.Store = store
	}
	server, err := o.start(ctx, config)
	if err != nil {
		return err
	}
	if server.plane != nil {
		defer server.plane.Stop()
		m.watch(server.plane)
		all, kept := server.plane.Room()
		config.Log.Info("anchoring media", "anchors", all, "for_emergencies", kept)
	}

	announce := func(role, what string, address fmt.Stringer) {
		_, _ = fmt.Fprintln(stdout, "listening", what, "at", address)
		config.Log.Info("listening", "role", role, "address", address)
	}
	for _, a := range []struct {
		role host.Role
		what string
	}{{host.Client, "for clients"}, {host.Server, "for peers"}, {host.Controlling, "as the controlling function"}} {
		if s := server.sockets[a.role]; s != nil {
			announce(string(a.role), a.what, s.Addr)
		}
	}
	ctx, stop := context.WithCancel(ctx)
	var beside sync.WaitGroup
	defer beside.Wait()
	defer stop()
	if scrapes != nil {
		announce("metrics", "for metrics", scrapes.Addr())
		beside.Go(func() { serveHTTP(ctx, scrapes, m.handler(server.Node), config.Log) })
	}
	beside.Go(func() { o.reload(ctx, hangUps, server.Node, config.Host.Directory.Policy().PSI, config.Log) })
	return server.Serve(ctx)
}

// configure reads the directory, the certificates and the keys of access tokens.
func (o options) configure(log *slog.Logger) (config node.Config, err error) {
	dir, err := o.loadDirectory()
	if err != nil {
		return config, err
	}
	config = node.Config{Log: log, Host: host.Config{Directory: dir, Cores: o.cores, OutboundProxy: o.proxy, MaxBinding: o.maxLogIn}}
	if config.TLS, err = o.loadTLS(); err != nil || o.tokenKey == "" {
		return config, err
	}
	config.Host.Tokens, err = loadVerifier(o.tokenKey, cmp.Or(o.tokenAudience, string(dir.Policy().PSI)), log)
	return config, err
}

// A started server has its sockets, and has read its store.
type started struct {
	*node.Node
	sockets node.Sockets
	plane   *plane.Plane // nil with -media off
}

func (o options) start(ctx context.Context, config node.Config) (s started, err error) {
	s.sockets, err = node.Listen(map[host.Role]string{host.Client: o.clients, host.Server: o.peers, host.Controlling: o.controlling})
	if err != nil {
		return s, err
	}
	clients := s.sockets[host.Client].Addr
	if config.Host.Store != nil {
		if config.Host.Node, err = nodeName(clients); err != nil {
			return s, errors.Join(err, s.sockets.Close())
		}
	}
	var server *node.Node // only its host opens anchors, so it is there before any has an event
	if s.plane, err = o.openPlane(clients.Addr(), func(id media.ID, e media.Event) { server.MediaEvent(id, e) }); err != nil {
		return s, errors.Join(err, s.sockets.Close())
	}
	if s.plane != nil {
		config.Host.Media = s.plane
	}
	server = node.New(s.sockets, config)
	if err := server.Start(ctx); err != nil {
		if s.plane != nil {
			s.plane.Stop()
		}
		return s, errors.Join(fmt.Errorf("reading the store: %w", err), s.sockets.Close())
	}
	s.Node = server
	return s, nil
}
