package node

import (
	"context"
	"runtime"
	"sync"
	"time"

	"github.com/mcx/mcx/host"
)

// mostCalls is how many calls of the host may be under way before the queue has to wait. Each waits for
// a commit that all share, so many are cheap. But an emergency that has had its turn shares the processors with all of them.
const mostCalls = 256

// A call is one of the host's methods, on its way.
type call struct {
	line line // zero if it need wait for no other
	do   func(ctx context.Context, now time.Time) error
	done func() // may be nil; it runs on the goroutine of Serve, once all that the host has sent is on its way
	err  error
}

// A line is the calls that keep their order: those about one Call-ID at one address.
type line struct {
	role   host.Role
	callID string
}

func lineOf(e host.Envelope) line { return line{e.Role, e.Message.Header.Get("Call-ID")} }

// call has the host do something.
func (n *Node) call(c call) {
	n.calls++
	if c.line != (line{}) {
		if behind, busy := n.lines[c.line]; busy {
			n.lines[c.line] = append(behind, c)
			return
		}
		n.lines[c.line] = nil
	}
	n.begin(c)
}

// begin gives a call to the goroutines of [Node.makeCalls], or if very many wait for those, to a new one.
func (n *Node) begin(c call) {
	select {
	case n.begun <- c:
	default:
		n.workers.Go(func() { n.make(c) })
	}
}

// callers returns how many goroutines make calls. In memory nothing waits, so more than the processors can run would only cost.
func (n *Node) callers() int {
	if n.memory != nil {
		return runtime.GOMAXPROCS(0)
	}
	return mostCalls + 8 // so that one is free for the timers
}

func (n *Node) makeCalls() {
	for {
		select {
		case c := <-n.begun:
			n.make(c)
		case <-n.ctx.Done():
			return
		}
	}
}

func (n *Node) make(c call) {
	c.err = c.do(n.ctx, n.config.Now())
	n.mailbox.post(func(m *mail) { m.ended = append(m.ended, c) })
}

// end lets the next call of the line begin.
func (n *Node) end(c call) {
	n.calls--
	if behind := n.lines[c.line]; len(behind) > 0 {
		n.lines[c.line] = behind[1:]
		n.begin(behind[0])
	} else {
		delete(n.lines, c.line)
	}
	if c.err != nil {
		n.noteError(c.err)
	}
	if c.done != nil {
		c.done()
	}
}

// mail is what the host's calls leave for the goroutine of Serve.
type mail struct {
	records []host.Record
	outbox  []host.Envelope
	ended   []call
}

// A mailbox never blocks, since the host posts while an owner is locked. It is bounded by the number of calls.
type mailbox struct {
	ready chan struct{} // has a value if there may be mail

	mu sync.Mutex
	mail
}

func (b *mailbox) post(add func(*mail)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.isEmpty() {
		signal(b.ready)
	}
	add(&b.mail)
}

// swap exchanges mail that has been dealt with for the new, and reports whether there is any.
func (b *mailbox) swap(m *mail) bool {
	clear(m.records)
	clear(m.outbox)
	clear(m.ended)
	b.mu.Lock()
	defer b.mu.Unlock()
	*m, b.mail = b.mail, mail{m.records[:0], m.outbox[:0], m.ended[:0]}
	select {
	case <-b.ready:
	default:
	}
	return !m.isEmpty()
}

func (m *mail) isEmpty() bool { return len(m.records)+len(m.outbox)+len(m.ended) == 0 }

// flush deals with the mail. A decision is in the log before its messages are sent.
func (n *Node) flush() {
	if !n.mailbox.swap(&n.mail) {
		return
	}
	n.observeAll(n.mail.records)
	for _, e := range n.mail.outbox {
		if e.Message.Method != "" {
			n.send(n.config.Now(), e)
		} else if err := n.respond(e); err != nil {
			n.log.Warn("not sent", "status", int(e.Message.Status), "error", err)
		}
	}
	for _, c := range n.mail.ended {
		n.end(c)
	}
}

func (n *Node) observeAll(records []host.Record) {
	if n.config.HoldLog != nil {
		n.config.HoldLog(true)
		defer n.config.HoldLog(false)
	}
	for _, r := range records {
		n.observe(r)
	}
}

func signal(ready chan<- struct{}) {
	select {
	case ready <- struct{}{}:
	default:
	}
}
