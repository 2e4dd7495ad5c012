// Server is an MCPTT participating function on sipgo, to start, call and copy.
//
//	go run ./examples/server -directory examples/demo/directory.json
//
// It is a back-to-back user agent on UDP and TCP, and every MCPTT rule in it is a
// call of package decide. Clients reach it at -listen, on loopback by default.
// Other servers reach it at -listen-peers, and only what arrives there is a
// terminating call or a server's location request.
//
// A request goes to the host and port of its address in the directory, which for a
// client is its public_id. It goes by UDP unless that address has ";transport=tcp".
//
// # What a real server adds
//
// This one authenticates nobody. It trusts P-Asserted-Identity, and all that
// arrives at -listen-peers, so both addresses belong behind a SIP core.
//
// It anchors no media: SDP passes through, and what the media plane should hear is
// logged. It stores no affiliation and no location configuration.
//
// It sets up no pre-established session. It takes the one in the directory, and
// believes a REFER's Target-Dialog. It sends no session refresh of its own, and
// gives 501 to a REFER that leaves a call and to a re-INVITE with more than SDP.
//
// # Where to read
//
// glue.go converts to sipgo's types, and endpoint.go has sipgo's settings. roles.go
// makes the decisions, and call.go carries out what follows from the responses.
// The other files are plain SIP.
package main

import (
	"context"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/mcx/mcx/directory"
)

func main() {
	clients := flag.String("listen", "127.0.0.1:5060", "`address` for clients, UDP and TCP")
	peers := flag.String("listen-peers", "", "`address` for other servers, which are believed (default none)")
	path := flag.String("directory", "", "`file` of users and routes (required)")
	var level slog.Level
	flag.TextVar(&level, "log", slog.LevelInfo, "`level`: debug adds each verdict's trace, and warn leaves verdicts out")
	flag.Parse()
	if *path == "" || flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	slog.SetDefault(slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: level, ReplaceAttr: hideWire})))

	if err := run(*path, *clients, *peers); err != nil {
		fmt.Fprintln(os.Stderr, "server:", err)
		os.Exit(1)
	}
}

func run(path, clients, peers string) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	dir, err := directory.Load(path)
	if err != nil {
		return err
	}
	s, err := newServer(dir, clients, peers)
	if err != nil {
		return err
	}
	fmt.Println("listening for clients at", s.clients.addr)
	if peers != "" {
		fmt.Println("listening for peers at", s.peers.addr)
	}
	return s.serve(ctx)
}

// hideWire drops the text of a message that sipgo logs because it cannot parse it.
// It may hold an access token.
func hideWire(_ []string, a slog.Attr) slog.Attr {
	if a.Key == "data" {
		return slog.Attr{}
	}
	return a
}
