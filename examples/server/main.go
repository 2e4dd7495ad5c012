// Server is the signalling of a whole MCPTT and MCData system, to start, call and copy.
//
//	go run ./examples/server -directory examples/demo/system.json \
//		-listen-peers 127.0.0.1:5062 -listen-controlling 127.0.0.1:5064
//
// It is a participating and a controlling function on UDP, TCP and TLS. Every rule in it is
// the library's: package memhost decides and remembers, and this program adds the
// sockets, the clock and the check of access tokens. To see it at work, run
// ./examples/server/day.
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
// This one anchors no media: SDP passes through, and there is no floor control. It reads no
// MIKEY, so keys come from the directory. It forgets everything when it stops.
//
// # Where to read
//
// token.go checks access tokens, tls.go reads certificates, and internal/node has the sockets. For a server on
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
	"syscall"
	"time"

	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/examples/server/internal/database"
	"github.com/mcx/mcx/examples/server/internal/node"
	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/identity"
)

type options struct {
	directory, store            string
	clients, peers, controlling string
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
	if o.directory == "" || o.clients == "" || o.maxLogIn < 0 || o.tokenAudience != "" && o.tokenKey == "" || flag.NArg() > 0 {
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
	config := node.Config{Log: slog.New(slog.NewTextHandler(stderr, &slog.HandlerOptions{Level: o.level}))}
	dir, err := loadDirectory(o.directory)
	if err != nil {
		return err
	}
	config.Host = host.Config{Directory: dir, Cores: o.cores, OutboundProxy: o.proxy, MaxBinding: o.maxLogIn}
	if config.TLS, err = o.loadTLS(); err != nil {
		return err
	}
	if o.tokenKey != "" {
		for user := range dir.Users() {
			if !user.AccessToken.IsZero() {
				return fmt.Errorf("%s: remove the access_token of %s, since with -token-key only a signed token logs in", o.directory, user.Binding.ID)
			}
		}
		tokens, err := loadVerifier(o.tokenKey, cmp.Or(o.tokenAudience, string(dir.Policy().PSI)), config.Log)
		if err != nil {
			return err
		}
		config.Host.Tokens = tokens
	}
	if o.store != inMemory {
		store, err := database.Open(ctx, o.storeName())
		if err != nil {
			return fmt.Errorf("opening the store, which -store can name: %w", err)
		}
		defer func() { _ = store.Close() }() // all that was answered is committed
		config.Host.Store = store
	}
	sockets, err := node.Listen(map[host.Role]string{host.Client: o.clients, host.Server: o.peers, host.Controlling: o.controlling})
	if err != nil {
		return err
	}
	if config.Host.Store != nil {
		if config.Host.Node, err = nodeName(sockets[host.Client].Addr); err != nil {
			return errors.Join(err, sockets.Close())
		}
	}
	server := node.New(sockets, config)
	if err := server.Start(ctx); err != nil {
		return errors.Join(fmt.Errorf("reading the store: %w", err), sockets.Close())
	}
	announce := func(role host.Role, what string) {
		if s := sockets[role]; s != nil {
			_, _ = fmt.Fprintln(stdout, "listening", what, "at", s.Addr)
			config.Log.Info("listening", "role", role, "address", s.Addr)
		}
	}
	announce(host.Client, "for clients")
	announce(host.Server, "for peers")
	announce(host.Controlling, "as the controlling function")
	return server.Serve(ctx)
}

// loadDirectory refuses a directory with a hop that nothing could be sent over. It sees to it
// that a call which is shed is always told when to try again.
func loadDirectory(path string) (*directory.Directory, error) {
	dir, err := directory.Load(path)
	if err != nil {
		return nil, err
	}
	if err := errors.Join(dir.Unprotected()...); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if dir.Policy().RetryAfter > 0 {
		return dir, nil
	}
	config := dir.Config()
	config.Policy.RetryAfter = 5 * time.Second
	return directory.New(config)
}
