package node

import (
	"bufio"
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mcx/mcx/memhost"
)

const (
	maxUnwritten = 16 << 20 // bytes that wait for one peer

	// A connection that we opened is closed after so many times the Patience without a
	// message from the peer. That is longer than a call may ring.
	idlePatiences = 8
)

type connectionKey struct {
	socket *Socket
	remote netip.AddrPort
}

// A connection is a TCP connection, with one goroutine that reads and one that
// writes, so that a slow peer holds up nobody else.
type connection struct {
	connectionKey
	close context.CancelCauseFunc
	wake  chan struct{}
	holds atomic.Int64 // one for its reader, and one for each of its messages in the queue

	unanswered unanswered // belongs to the goroutine of Serve

	mu        sync.Mutex
	unwritten []byte
}

func (c *connection) peer() memhost.Peer {
	return memhost.Peer{Address: c.remote.String(), Reliable: true}
}

func (n *Node) accept(s *Socket) error {
	for {
		conn, err := s.tcp.Accept()
		if errors.Is(err, net.ErrClosed) {
			return err
		}
		if err != nil { // such as too many open files, which passes
			n.log.Warn("connection not accepted", "error", err)
			time.Sleep(100 * time.Millisecond)
			continue
		}
		c, ctx := n.newConnection(connectionKey{s, unmap(conn.RemoteAddr().(*net.TCPAddr).AddrPort())})
		n.do(func(time.Time) { n.connections[c.connectionKey] = c }) // before its first request, for the response
		n.workers.Go(func() { n.run(ctx, c, conn, 0) })
	}
}

func (n *Node) newConnection(key connectionKey) (*connection, context.Context) {
	ctx, cancel := context.WithCancelCause(n.ctx)
	c := &connection{connectionKey: key, close: cancel, wake: make(chan struct{}, 1)}
	c.holds.Store(1)
	return c, ctx
}

// writeStream queues a message. One for a given peer opens no connection: nobody
// listens at the port that a connection came from.
func (n *Node) writeStream(from *Socket, to netip.AddrPort, e memhost.Envelope, wire []byte) error {
	key := connectionKey{from, to}
	c := n.connections[key]
	if c == nil && e.Peer.Address != "" {
		return errConnectionClosed
	}
	if c == nil {
		c = n.dial(key)
		n.connections[key] = c
	}
	c.unanswered.add(n.config.Now(), e)
	c.write(wire)
	return nil
}

func (c *connection) write(wire []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.unwritten) > maxUnwritten {
		c.close(errors.New("the peer does not read"))
		return
	}
	c.unwritten = append(c.unwritten, wire...)
	select {
	case c.wake <- struct{}{}:
	default:
	}
}

func (n *Node) dial(key connectionKey) *connection {
	c, ctx := n.newConnection(key)
	n.workers.Go(func() {
		dialer := net.Dialer{Timeout: n.config.Patience, LocalAddr: &net.TCPAddr{IP: key.socket.Addr.Addr().AsSlice()}}
		conn, err := dialer.DialContext(ctx, "tcp", key.remote.String())
		if err != nil {
			c.close(err)
			n.closed(c, err)
			return
		}
		local := endpoint{unmap(conn.LocalAddr().(*net.TCPAddr).AddrPort()), true}
		n.ours.Store(local, true)
		defer n.ours.Delete(local)
		n.run(ctx, c, conn, idlePatiences*n.config.Patience)
	})
	return c
}

// run returns when the connection has closed. With an idle limit of zero the peer may
// be silent for ever, once it has sent a message.
func (n *Node) run(ctx context.Context, c *connection, conn net.Conn, idle time.Duration) {
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	n.workers.Go(func() { c.close(n.writeAll(ctx, c, conn)) })
	c.close(n.readAll(c, conn, idle))
	n.closed(c, context.Cause(ctx))
}

func (n *Node) closed(c *connection, cause error) {
	if !errors.Is(cause, io.EOF) && !errors.Is(cause, context.Canceled) && !errors.Is(cause, os.ErrDeadlineExceeded) {
		n.log.Warn("connection closed", "peer", c.remote, "error", cause)
	}
	n.do(func(now time.Time) { n.release(now, c) })
}

// release gives up one hold on a connection. After the last it tells the host that the
// connection has closed, which is so after all the messages that came over it.
func (n *Node) release(now time.Time, c *connection) {
	if c.holds.Add(-1) > 0 {
		return
	}
	if n.connections[c.connectionKey] == c {
		delete(n.connections, c.connectionKey)
	}
	for _, r := range c.unanswered.requests {
		n.undelivered(r.Envelope)
	}
}

func (n *Node) writeAll(ctx context.Context, c *connection, conn net.Conn) error {
	for {
		select {
		case <-ctx.Done():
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

func (n *Node) readAll(c *connection, conn net.Conn, idle time.Duration) error {
	within := func(limit time.Duration) {
		var deadline time.Time
		if limit > 0 {
			deadline = time.Now().Add(limit)
		}
		_ = conn.SetReadDeadline(deadline) // Read reports a closed connection
	}
	r := bufio.NewReader(conn)
	for within(idlePatiences * n.config.Patience); ; within(idle) {
		if err := c.skipKeepAlives(r); err != nil {
			return err
		}
		within(n.config.Patience)
		wire, err := readFrame(r)
		if err != nil {
			return err
		}
		if !n.receive(c.socket.role, c.remote, c, wire) {
			return errors.New("the peer does not speak SIP")
		}
	}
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
