// Day shows the example server at work. It starts the server and four radios on loopback,
// plays a day, and tells each step with the server's verdict.
//
//	go run ./examples/server/day
//
// With -keys all identities and positions are encrypted and signed on every hop, and with
// -verdicts each function's decisions are logged to standard error. With -core the radios talk to
// a SIP proxy, which must pass their requests on to the address in -listen.
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"net/netip"
	"os"
	"time"

	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/examples/server/internal/day"
	"github.com/mcx/mcx/examples/server/internal/node"
	"github.com/mcx/mcx/examples/server/internal/phone"
	"github.com/mcx/mcx/examples/server/internal/site"
	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/identity"
)

const anyPort = "127.0.0.1:0"

func main() {
	var s site.Site
	flag.BoolVar(&s.Protected, "keys", false, "put a key on every hop")
	flag.StringVar(&s.Network, "network", "udp", "udp, tcp or tls, on every hop")
	var core netip.AddrPort
	flag.TextVar(&core, "core", core, "`address` of a SIP core between the radios and the server (default none)")
	clients := flag.String("listen", anyPort, "the server's `address` for radios, or for the core")
	verdicts := flag.Bool("verdicts", false, "log each function's decisions too")
	flag.Parse()
	if s.Network != "udp" && s.Network != "tcp" && s.Network != "tls" || flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	log := slog.New(slog.DiscardHandler)
	if *verdicts {
		log = slog.New(slog.NewTextHandler(os.Stderr, nil))
	}
	if err := run(s, *clients, core, log, os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "day:", err)
		os.Exit(1)
	}
}

func run(s site.Site, listen string, core netip.AddrPort, log *slog.Logger, out io.Writer) error {
	sockets, err := node.Listen(map[host.Role]string{host.Client: listen, host.Server: anyPort, host.Controlling: anyPort})
	if err != nil {
		return err
	}
	s.Peers, s.Controlling = sockets[host.Server].Addr, sockets[host.Controlling].Addr
	cast, err := day.NewCast(s)
	if err != nil {
		return errors.Join(err, sockets.Close())
	}
	dir, err := directoryOf(cast.Site)
	if err != nil {
		return errors.Join(err, sockets.Close(), cast.Close())
	}

	config := node.Config{Host: host.Config{Directory: dir}, Log: log}
	if s.Network == "tls" {
		config.TLS = node.TLS{Certificate: &phone.Loopback().Certificate, Authorities: phone.Loopback().Authority}
	}
	if core.IsValid() {
		config.Host.Cores, config.Host.OutboundProxy = []netip.Addr{core.Addr()}, identity.URI("sip:"+core.String())
	}
	ctx, stop := context.WithTimeout(context.Background(), time.Minute)
	served := make(chan error, 1)
	go func() { served <- node.New(sockets, config).Serve(ctx) }()
	clients := sockets[host.Client].Addr
	_, _ = fmt.Fprintf(out, "The server listens at %v for radios, at %v for peers, and at %v as the controlling function.\n\n", clients, s.Peers, s.Controlling)
	err = cast.Play(ctx, cmp.Or(core, clients), func(step day.Step) { _, _ = fmt.Fprintln(out, step) })
	stop()
	return errors.Join(err, <-served, cast.Close())
}

func directoryOf(s site.Site) (*directory.Directory, error) {
	folder, err := os.MkdirTemp("", "mcx-day")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(folder) }()
	path, err := s.Write(folder)
	if err != nil {
		return nil, err
	}
	return directory.Load(path)
}
