// Load measures the example server on loopback. Run it from the repository's root:
//
//	go run ./examples/server/load -rate 1000 -for 30s
//	go run ./examples/server/load -rate 15000 -for 30s -emergencies 100
//	go run ./examples/server/load -group 1000
//	go run ./examples/server/load -log-in 10000 -restart -store sqlite
//	scripts/postgres.sh go run ./examples/server/load -kills 200 -store postgres
//
// It builds the server, starts it on free ports and with -media off, plays the other parties, and stops
// it. On UDP the parties repeat a message that is not answered, as RFC 3261 has them
// do, and the repeats are counted. It fails if anything is lost.
//
// By default an attempt is a private call from INVITE to BYE, or with -refusals an
// INVITE that gets 403. The tool is the controlling function, and a SIP core with 1,000
// radios that call in turn. An attempt is lost unless each party has seen all of it 10 s
// after the last attempt. An ordinary call that gets 500 with Retry-After is shed, and
// not lost. Only a run of overload, which is one with -emergencies, may shed.
//
// With -group, -log-in or -kills the server is both functions, and the tool is all the radios. The store is
// a new one for each run: in memory, a SQLite file, or a schema in the database that MCX_STORE names.
//
// SIP keeps a finished transaction for up to 32 s, so memory rises for a little longer
// than that. A run of 90 s shows that it is then level. RSS is read from /proc.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/mcx/mcx/examples/server/internal/database/dbtest"
	"github.com/mcx/mcx/examples/server/internal/process"
)

var (
	rate        = flag.Int("rate", 1000, "attempts a second, up to 100000")
	atOnce      = flag.Int("at-once", 0, "keep `n` attempts or log-ins under way, up to 1000; in place of a rate, that finds the ceiling")
	duration    = flag.Duration("for", 30*time.Second, "how long to make attempts, up to 10m")
	refusals    = flag.Bool("refusals", false, "make calls that are refused")
	emergencies = flag.Int("emergencies", 0, "make one call in `n` an emergency, and let the server shed the others")
	members     = flag.Int("group", 0, "call a group with `n` members beside the caller, up to 10000")
	logIns      = flag.Int("log-in", 0, "let `n` radios log in and affiliate at once, up to 50000")
	restart     = flag.Bool("restart", false, "after -log-in, kill the server, and time its first answer")
	kills       = flag.Int("kills", 0, "run two nodes for 500 radios, and kill one `n` times, up to 1000")
	store       = flag.String("store", "memory", "memory, sqlite or postgres; empty passes no -store")
	program     = flag.String("server", "", "a server's `program` to measure (default: build this one)")
	network     = flag.String("network", "udp", "udp or tcp, on every hop")
	level       = flag.String("log", "info", "the server's log `level`; the log goes to a file that is removed")
	demo        = flag.String("demo", "examples/demo", "`folder` of the directory and the messages")
)

func main() {
	flag.Parse()
	within := func(n, least, most int) bool { return least <= n && n <= most }
	bounded := within(*rate, 1, 100_000) && within(*members, 0, 10_000) && within(*logIns, 0, 50_000) &&
		within(*kills, 0, 1000) && within(*atOnce, 0, 1000) && *emergencies >= 0 && *duration > 0 && *duration <= 10*time.Minute
	if !bounded || *network != "udp" && *network != "tcp" || flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "load:", err)
		os.Exit(1)
	}
}

// A bench is the folder of one run, and the server in it.
type bench struct {
	folder, program string
	flags           []string // that each server gets
	server          *process.Server
}

func run() (err error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	var b bench
	if b.folder, err = os.MkdirTemp("", "mcx-load"); err != nil {
		return err
	}
	remove := func() error { return nil }
	defer func() { err = errors.Join(err, b.stop(), remove(), os.RemoveAll(b.folder)) }()
	switch *store {
	case "":
	case "memory":
		b.flags = []string{"-store", "memory"}
	case "sqlite":
		b.flags = []string{"-store", filepath.Join(b.folder, "store.db")}
	case "postgres":
		url, drop, err := dbtest.NewSchema(ctx, os.Getenv("MCX_STORE"))
		if err != nil {
			return err
		}
		b.flags, remove = []string{"-store", url}, drop
	default:
		return errors.New("there is no such store")
	}
	if b.program = filepath.Join(b.folder, "server"); *program != "" {
		err = os.Symlink(*program, b.program)
	} else {
		b.program, err = process.Build(ctx, b.folder)
	}
	switch {
	case err != nil:
		return err
	case *kills > 0:
		return b.killOften(ctx)
	case *members > 0:
		return b.callGroup(ctx)
	case *logIns > 0:
		return b.logIn(ctx)
	}
	return b.makeCalls(ctx)
}

func (b *bench) start(directory string, args ...string) (err error) {
	b.flags = append(b.flags, "-cores", "127.0.0.1", "-log", *level, "-directory", directory)
	if *program == "" || *store != "" { // a program from before -store knows no -media either
		b.flags = append(b.flags, "-media", "off")
	}
	b.server, err = process.Start(b.program, slices.Concat(b.flags, args)...)
	return err
}

// crash kills the server, and starts it again at the same addresses.
func (b *bench) crash() (err error) {
	old := b.server
	b.server, _, _ = nil, old.Process.Kill(), old.Wait() // Wait reports the kill
	b.server, err = process.Start(b.program, append(slices.Clip(old.Args[1:]), "-listen", old.Clients.String())...)
	return err
}

func (b *bench) stop() error {
	if b.server == nil {
		return nil
	}
	rss, err := b.rss(), b.server.Stop()
	cpu := b.server.ProcessState.UserTime() + b.server.ProcessState.SystemTime()
	fmt.Printf("server CPU %.1f s, RSS at the end %s MB\n", cpu.Seconds(), rss)
	return err
}

func (b *bench) rss() string {
	statm, _ := os.ReadFile(fmt.Sprintf("/proc/%d/statm", b.server.Process.Pid))
	var size, resident int
	if _, err := fmt.Sscan(string(statm), &size, &resident); err != nil {
		return "-"
	}
	return fmt.Sprint(resident * os.Getpagesize() / 1e6)
}

// awaitCalm waits until the server is all but idle. At its start it confirms each affiliation that its directory lists.
func (b *bench) awaitCalm(ctx context.Context) {
	const period, busy = 500 * time.Millisecond, 5 // in hundredths of a second
	for last := -busy; ctx.Err() == nil; time.Sleep(period) {
		stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", b.server.Process.Pid))
		var user, system int
		if fields := strings.Fields(string(stat)); len(fields) > 14 {
			_, _ = fmt.Sscan(fields[13]+" "+fields[14], &user, &system)
		}
		if user+system-last < busy {
			return
		}
		last = user + system
	}
}

// spread describes a list of times.
func spread(times []time.Duration) string {
	if len(times) == 0 {
		return "none"
	}
	slices.Sort(times)
	at := func(percent int) time.Duration { return times[(len(times)-1)*percent/100].Round(10 * time.Microsecond) }
	return fmt.Sprintf("median %v, 99th percentile %v, longest %v", at(50), at(99), at(100))
}
