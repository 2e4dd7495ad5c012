package node

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"io"
	"maps"
	"net"
	"net/netip"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mcx/mcx/host"
)

const maxUnwritten = 16 << 20 // bytes that wait for one peer

type connectionKey struct {
	socket *Socket
	remote netip.AddrPort
	secure bool
	name   string // that the far end's certificate was checked for, if we have dialled
}

// byPeer returns the key for what the host sends to that very peer.
func (k connectionKey) byPeer() connectionKey {
	k.name = ""
	return k
}

func (k connectionKey) peer() host.Peer {
	return host.Peer{Address: k.remote.String(), Reliable: true, Secure: k.secure}
}

// A connection is one by TCP or TLS, with one goroutine that reads and one that
// writes, so that a slow peer holds up nobody else.
type connection struct {
	connectionKey
	ctx   context.Context
	close context.CancelCauseFunc
	wake  chan struct{}
	holds atomic.Int64 // one for its reader, and one for each of its messages in the queue

	// These belong to the goroutine of Serve.
	dialled  bool
	open     bool              // it has opened, and may have closed since
	heard    bool              // a message has come over it
	requests map[*request]bool // those with no response yet
	seats    []seat

	mu        sync.Mutex
	unwritten []byte
}

func (n *Node) newConnection(key connectionKey) *connection {
	c := &connection{connectionKey: key, wake: make(chan struct{}, 1), requests: map[*request]bool{}}
	c.ctx, c.close = context.WithCancelCause(n.ctx)
	c.holds.Store(1)
	return c
}

// idleLimit is how long a connection with no log-in may bring no message. By default that is
// longer than a call may ring.
func (n *Node) idleLimit() time.Duration { return 8 * n.config.Patience }

// waiting returns the requests with no response yet, in the order that the host sent them.
func (c *connection) waiting() []*request {
	return slices.SortedFunc(maps.Keys(c.requests), func(a, b *request) int { return cmp.Compare(a.serial, b.serial) })
}

func (c *connection) write(wire []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.unwritten) > maxUnwritten {
		c.close(errors.New("the peer does not read"))
		return
	}
	c.unwritten = append(c.unwritten, wire...)
	signal(c.wake)
}

// run returns when the connection has closed. Its first message must begin within the given time.
func (n *Node) run(c *connection, conn net.Conn, first time.Duration) {
	context.AfterFunc(c.ctx, func() { _ = conn.Close() })
	n.workers.Go(func() { c.close(n.writeAll(c, conn)) })
	c.close(n.readAll(c, conn, first))
	n.reportClosed(c)
	n.do(func(now time.Time) { n.release(now, c) })
}

// reportClosed logs an unusual end, at most once a second since anyone can cause one.
func (n *Node) reportClosed(c *connection) {
	cause := context.Cause(c.ctx)
	if !errors.Is(cause, io.EOF) && !errors.Is(cause, context.Canceled) && !errors.Is(cause, os.ErrDeadlineExceeded) && n.closings.isDue() {
		n.log.Warn("connection closed", "peer", c.remote, "error", cause)
	}
}

// release gives up one hold on a connection. After the last, and so after all the responses that
// came over it, its requests go another way. No call ends with it (RFC 3261 18.2.2).
func (n *Node) release(now time.Time, c *connection) {
	if c.holds.Add(-1) > 0 {
		return
	}
	for _, key := range []connectionKey{c.connectionKey, c.byPeer()} {
		if n.connections[key] == c {
			delete(n.connections, key)
		}
	}
	n.unseat(c)
	if c.dialled {
		n.dialled--
		if !c.open || !c.heard && len(c.requests) > 0 {
			n.failures.add(now, endpoint{c.remote, true})
		}
	}
	n.resend(now, c, context.Cause(c.ctx))
}

func (n *Node) writeAll(c *connection, conn net.Conn) error {
	for {
		select {
		case <-c.ctx.Done():
			return nil
		case <-c.wake:
		}
		c.mu.Lock()
		wire := c.unwritten
		c.unwritten = nil
		c.mu.Unlock()
		_ = conn.SetWriteDeadline(time.Now().Add(n.config.Patience)) // Write reports a closed connection
		if _, err := conn.Write(wire); err != nil {
			return err
		}
	}
}

func (n *Node) readAll(c *connection, conn net.Conn, first time.Duration) error {
	within := func(limit time.Duration) { _ = conn.SetReadDeadline(time.Now().Add(limit)) } // Read reports a closed connection
	r := bufio.NewReader(conn)
	for within(first); ; within(n.idleLimit()) {
		switch err := c.skipKeepAlives(r); {
		case errors.Is(err, os.ErrDeadlineExceeded) && n.mayHaveLogIn(c):
			continue
		case err != nil:
			return err
		}
		within(n.config.Patience)
		wire, err := readFrame(r)
		if err != nil {
			return err
		}
		n.receive(c.socket.role, c.remote, c, wire)
	}
}

// mayHaveLogIn is true in an outage too, which must not cut the radios off.
func (n *Node) mayHaveLogIn(c *connection) bool {
	found, err := n.host.HasLogIn(n.ctx, c.peer())
	return found || err != nil
}

// skipKeepAlives waits for the first byte of a message. It answers two empty lines
// with one (RFC 5626 4.4.1).
func (c *connection) skipKeepAlives(r *bufio.Reader) error {
	for lines := 0; ; {
		switch b, err := r.ReadByte(); {
		case err != nil:
			return err
		case b == '\n':
			lines++
			if lines%2 == 0 {
				c.write([]byte("\r\n"))
			}
		case b != '\r':
			return r.UnreadByte()
		}
	}
}
