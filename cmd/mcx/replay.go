package main

import (
	"cmp"
	"flag"
	"fmt"
	"io"
	"net/netip"
	"os"
	"path/filepath"
	"slices"

	"github.com/mcx/mcx/cmd/mcx/internal/judge"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/internal/capture"
)

func (c console) replay(args []string) error {
	flags := flag.NewFlagSet("replay", flag.ContinueOnError)
	path, as, to := flags.String("directory", "", ""), flags.String("as", string(judge.Client), ""), flags.String("to", "", "")
	asJSON, pagePath := flags.Bool("json", false, ""), flags.String("html", "", "")
	operands, err := parseFlags(flags, args)
	r := newReplayer(judge.Role(*as))
	switch {
	case err != nil:
		return err
	case len(operands) != 1:
		return usageError("replay takes one capture")
	case !slices.Contains(judge.Roles(), r.role):
		return usageError(fmt.Sprintf("unknown role %q", *as))
	}
	if r.only, err = parseAddress(*to); err != nil {
		return usageError(fmt.Sprintf("-to %q is neither an IP address nor one with a port", *to))
	}
	if *path != "" {
		dir, err := directory.Load(*path)
		if err != nil {
			return err
		}
		r.judge, r.keys = judge.New(dir, true), newKeyring(dir)
	}
	r.report = func(p capture.Problem) { c.warn(p.String()) }
	var diagram page
	var total tally
	r.describe = *pagePath != ""
	r.out = func(e *entry) error {
		total.add(e)
		if r.describe {
			r.describe = diagram.add(e)
		}
		if *asJSON {
			return c.printJSON(e)
		}
		c.println(e.String())
		return nil
	}
	if err := c.readCapture(operands[0], r); err != nil {
		return fmt.Errorf("%s: %w", operands[0], err)
	}
	if total.Messages == 0 {
		return fmt.Errorf("%s has no SIP message that can be read", operands[0])
	}
	if r.judge != nil && r.only.IsValid() && total.Decided == 0 {
		c.warn("nothing was decided: no request for the role " + *as + " is shown as sent to " + *to)
	}
	if !*asJSON {
		c.println("\n" + total.String())
	}
	if *pagePath != "" {
		if err := diagram.write(*pagePath, filepath.Base(operands[0]), total); err != nil {
			return err
		}
	}
	if total.Disagreed > 0 {
		return errRefused
	}
	return nil
}

// parseAddress returns port 0 for an address alone, and the zero value for "".
func parseAddress(text string) (netip.AddrPort, error) {
	if a, err := netip.ParseAddr(text); err == nil || text == "" {
		return netip.AddrPortFrom(a, 0), nil
	}
	return netip.ParseAddrPort(text)
}

func (c console) readCapture(name string, r *replayer) error {
	in := c.in
	if name != "-" {
		file, err := os.Open(name) //nolint:gosec // the user names it
		if err != nil {
			return err
		}
		defer func() { _ = file.Close() }() // it was only read
		in = file
	}
	if isTerminal(c.errors) {
		in = &progress{in: in, out: c.errors}
	}
	err := capture.Read(in, r.visit, r.report)
	return cmp.Or(r.flush(true), err)
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	if !ok {
		return false
	}
	info, err := file.Stat()
	return err == nil && info.Mode()&os.ModeCharDevice != 0
}

// A progress shows how much of a long capture has been read.
type progress struct {
	in   io.Reader
	out  io.Writer
	read int
}

func (p *progress) Read(buffer []byte) (int, error) {
	const step = 16 << 20
	n, err := p.in.Read(buffer)
	if p.read += n; p.read/step > (p.read-n)/step {
		_, _ = fmt.Fprintf(p.out, "%d MiB read\r", p.read>>20) // it is only a courtesy
	}
	return n, err
}

// A tally counts a capture's entries.
type tally struct{ Messages, Decided, Refused, Disagreed int }

func (t *tally) add(e *entry) {
	t.Messages++
	if e.Verdict != nil {
		t.Decided++
	}
	if e.Verdict != nil && !e.Verdict.Allowed {
		t.Refused++
	}
	if e.Disagrees() {
		t.Disagreed++
	}
}

func (t tally) String() string {
	return fmt.Sprintf("messages: %d, decided: %d, refused: %d, disagreeing with the capture: %d", t.Messages, t.Decided, t.Refused, t.Disagreed)
}
