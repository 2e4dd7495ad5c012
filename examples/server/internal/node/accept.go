package node

import (
	"container/list"
	"context"
	"errors"
	"net"
	"net/netip"
	"time"

	"github.com/mcx/mcx/memhost"
)

// A quota bounds a pool. A stranger is a connection that is not known to carry a log-in, or to
// come from a core or a trusted server.
type quota struct{ strangers, open int }

var (
	// One address may be a NAT with a fleet behind it, so its limit is mostly on strangers.
	sourceQuota = quota{strangers: 128, open: 10_000}
	totalQuota  = quota{strangers: 4096, open: 100_000}

	errCrowded = errors.New("too many connections")
)

// A pool counts the connections that we have accepted, from one source or from all.
type pool struct {
	open      int
	strangers list.List // of connections, first the one that has been silent longest
}

// A seat is a connection's place in a pool.
type seat struct {
	pool     *pool
	stranger *list.Element
}

// originOf returns what counts as one source. Whoever has one IPv6 address has 2^64.
func originOf(from netip.AddrPort) netip.Prefix {
	prefix, _ := from.Addr().Prefix(min(from.Addr().BitLen(), 64))
	return prefix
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
		c := n.newConnection(connectionKey{socket: s, remote: unmap(conn.RemoteAddr().(*net.TCPAddr).AddrPort())})
		context.AfterFunc(c.ctx, func() { _ = conn.Close() })
		n.do(func(time.Time) {
			if n.admit(c) {
				n.workers.Go(func() { n.attend(c, conn) })
			} else {
				c.close(errCrowded)
				n.reportClosed(c)
			}
		})
	}
}

// attend returns when a connection that we have accepted has closed.
func (n *Node) attend(c *connection, conn net.Conn) {
	conn, secure, err := n.greet(c, conn)
	if err != nil {
		c.close(err)
		n.reportClosed(c)
		n.do(func(time.Time) { n.unseat(c) })
		return
	}
	ready := make(chan struct{})
	n.do(func(time.Time) { // before its first request, for the response
		c.secure, c.open = secure, true
		n.connections[c.connectionKey] = c
		if n.speaksForMany(c.socket.role, c.remote) {
			c.know()
		}
		close(ready)
	})
	select {
	case <-ready:
		n.run(c, conn, n.config.Patience)
	case <-n.ctx.Done():
	}
}

// admit seats a new connection, if there is room or room can be made.
func (n *Node) admit(c *connection) bool {
	origin := originOf(c.remote)
	if own := n.pools[origin]; own != nil && !n.makeRoom(own, sourceQuota) || !n.makeRoom(&n.accepted, totalQuota) {
		return false
	}
	if n.pools[origin] == nil {
		n.pools[origin] = new(pool)
	}
	for _, p := range []*pool{n.pools[origin], &n.accepted} {
		p.open++
		c.seats = append(c.seats, seat{p, p.strangers.PushBack(c)})
	}
	if n.speaksForMany(c.socket.role, c.remote) && (c.socket.role == memhost.Client || c.socket.tls == nil) { // or its certificate must show that
		c.know()
	}
	return true
}

// makeRoom closes the quietest stranger of a full pool. If the newcomer were refused, whoever
// had filled the pool would keep everyone else out.
func (n *Node) makeRoom(p *pool, q quota) bool {
	for p.strangers.Len() >= q.strangers || p.open >= q.open {
		if p.strangers.Len() == 0 {
			return false
		}
		if c := p.strangers.Front().Value.(*connection); n.host.HasLogIn(c.peer()) {
			c.know()
		} else {
			c.close(errCrowded)
			n.unseat(c)
		}
	}
	return true
}

// know makes a connection a stranger no more.
func (c *connection) know() {
	for _, s := range c.seats {
		s.pool.strangers.Remove(s.stranger)
	}
}

// noteMessage makes a stranger the last to be closed.
func (c *connection) noteMessage() {
	c.heard = true
	for _, s := range c.seats {
		s.pool.strangers.MoveToBack(s.stranger)
	}
}

func (n *Node) unseat(c *connection) {
	c.know()
	for _, s := range c.seats {
		s.pool.open--
	}
	if len(c.seats) > 0 && c.seats[0].pool.open == 0 {
		delete(n.pools, originOf(c.remote))
	}
	c.seats = nil
}
