// Load measures the example server on loopback. Run it from the repository's root:
//
//	go run ./examples/server/load -rate 1000 -for 30s
//
// It builds the server, starts it on free ports, plays the radio and the
// controlling function, and stops it. An attempt is a private call from INVITE to
// BYE, or with -refusals an INVITE that gets 403. It is lost unless each party has
// seen all of it 10 s after the last attempt. On UDP the parties repeat a message
// that is not answered, as RFC 3261 has them do, and the repeats are counted.
//
// SIP keeps a finished transaction for up to 32 s, so memory rises for a little longer
// than that. A run of 90 s shows that it is then level. RSS is read from /proc.
package main

import (
	"bufio"
	"context"
	"errors"
	"flag"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"regexp"
	"syscall"
	"time"

	"github.com/mcx/mcx/examples/server/internal/phone"
	"github.com/mcx/mcx/sipmsg"
)

var (
	rate     = flag.Int("rate", 1000, "attempts a second, up to 100000")
	duration = flag.Duration("for", 30*time.Second, "how long to make attempts, up to 10m")
	refusals = flag.Bool("refusals", false, "make calls that are refused")
	network  = flag.String("network", "udp", "udp or tcp, for both parties")
	level    = flag.String("log", "info", "the server's log `level`; the log goes to a file that is removed")
	demo     = flag.String("demo", "examples/demo", "`folder` of the directory and the messages")
)

func main() {
	flag.Parse()
	if *rate < 1 || *rate > 100_000 || *duration <= 0 || *duration > 10*time.Minute || *network != "udp" && *network != "tcp" || flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "load:", err)
		os.Exit(1)
	}
}

func run() (err error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	folder, err := os.MkdirTemp("", "mcx-load")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(folder)) }()

	p, err := newParties(*network, *refusals)
	if err != nil {
		return err
	}
	radio, far := p.radio.Host(), p.controlling.Host()
	if err := phone.CopyDemo(*demo, folder, phone.Hosts{Controlling: far, Radio: radio, Console: far, Peer: far}); err != nil {
		return err
	}
	invite, err := readInvite(folder)
	if err != nil {
		return err
	}
	server, addr, err := startServer(ctx, folder)
	if err != nil {
		return err
	}
	p.radio.Connect(addr)
	p.controlling.Connect(addr)

	err = measure(ctx, p, invite, server.Process.Pid)
	err = errors.Join(err, server.Process.Signal(os.Interrupt), server.Wait())
	cpu := server.ProcessState.UserTime() + server.ProcessState.SystemTime()
	fmt.Printf("server CPU %.1f s, %d µs an attempt\n", cpu.Seconds(), cpu.Microseconds()/max(p.attempts.Load(), 1))
	return err
}

func readInvite(folder string) (*sipmsg.Message, error) {
	name := "private.sip"
	if *refusals {
		name = "refused.sip"
	}
	wire, err := os.ReadFile(filepath.Join(folder, name))
	if err != nil {
		return nil, err
	}
	return sipmsg.Parse(wire)
}

// startServer returns the running server, and the address that it prints.
func startServer(ctx context.Context, folder string) (server *exec.Cmd, addr netip.AddrPort, err error) {
	binary := filepath.Join(folder, "server")
	if out, err := exec.CommandContext(ctx, "go", "build", "-o", binary, "github.com/mcx/mcx/examples/server").CombinedOutput(); err != nil {
		return nil, addr, fmt.Errorf("building the server: %w: %s", err, out)
	}
	server = exec.Command(binary, "-listen", "127.0.0.1:0", "-log", *level, "-directory", filepath.Join(folder, "directory.json"))
	if server.Stderr, err = os.Create(filepath.Join(folder, "log")); err != nil {
		return nil, addr, err
	}
	out, err := server.StdoutPipe()
	if err != nil {
		return nil, addr, err
	}
	if err := server.Start(); err != nil {
		return nil, addr, err
	}
	line, _ := bufio.NewReader(out).ReadString('\n')
	if addr, err = netip.ParseAddrPort(regexp.MustCompile(`127\.0\.0\.1:\d+`).FindString(line)); err != nil {
		_, _ = server.Process.Kill(), server.Wait()
		log, _ := os.ReadFile(filepath.Join(folder, "log"))
		return nil, addr, fmt.Errorf("the server has not started: %s", log)
	}
	return server, addr, nil
}

// measure makes the attempts, prints a line each 5 s, and fails if any is lost.
func measure(ctx context.Context, p *parties, invite *sipmsg.Message, pid int) error {
	start, total := time.Now(), int64(float64(*rate)*duration.Seconds())
	sent := make(chan error, 1)
	go func() { sent <- p.attempt(ctx, invite, *rate, total) }()

	fmt.Printf("%6s %10s %10s %8s\n", "time", "attempts", "completed", "RSS MB")
	report := func() {
		fmt.Printf("%5.0fs %10d %10d %8s\n", time.Since(start).Seconds(), p.attempts.Load(), p.completed(), rss(pid))
	}
	report()
	var err error
	tick, late := time.Tick(5*time.Second), time.After(*duration+10*time.Second)
	for sending := true; sending; {
		select {
		case <-tick:
			report()
		case err = <-sent:
			sending = false
		case <-late:
			err, sending = errors.New("the attempts could not be made at this rate"), false
		}
	}
	attempts, took := p.attempts.Load(), time.Since(start)
	for end := time.Now().Add(10 * time.Second); p.completed() < attempts && time.Now().Before(end); {
		time.Sleep(10 * time.Millisecond)
	}
	report()
	lost := max(attempts-p.completed(), 0)
	median, p99 := p.delays()
	fmt.Printf("%d attempts in %.1f s (%.0f a second), %d lost, %d messages repeated\n",
		attempts, took.Seconds(), float64(attempts)/took.Seconds(), lost, p.repeats.Load())
	fmt.Printf("INVITE to final response: median %v, 99th percentile %v\n", median, p99)
	if lost > 0 {
		err = errors.Join(err, errors.New("attempts were lost"))
	}
	return err
}

func rss(pid int) string {
	statm, _ := os.ReadFile(fmt.Sprintf("/proc/%d/statm", pid))
	var size, resident int
	if _, err := fmt.Sscan(string(statm), &size, &resident); err != nil {
		return "-"
	}
	return fmt.Sprint(resident * os.Getpagesize() / 1e6)
}
