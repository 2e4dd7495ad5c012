package node

import (
	"container/list"
	"context"
	"errors"
	"net"
	"net/netip"
	"time"

	"github.com/mcx/mcx/host"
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
		if n.admit(c) {
			n.workers.Go(func() { n.attend(c, conn) })
		} else {
			c.close(errCrowded)
			n.reportClosed(c)
		}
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
	ready := n.await(func() { // before its first request, for the response
		c.secure, c.open = secure, true
		n.connections[c.connectionKey] = c
		if n.speaksForMany(c.socket.role, c.remote) {
			c.know()
		}
	})
	if ready {
		n.run(c, conn, n.config.Patience)
	}
}

// admit seats a new connection, if there is room or room can be made. It closes the quietest stranger of a full
// pool: if the newcomer were refused, whoever had filled the pool would keep everyone else out. It asks the
// store who is a stranger, so it does not run on the goroutine of Serve.
func (n *Node) admit(c *connection) bool {
	for {
		var seated bool
		var quietest *connection
		var peer host.Peer
		if !n.await(func() {
			if seated, quietest = n.seat(c); quietest != nil {
				peer = quietest.peer()
			}
		}) {
			return false
		}
		if quietest == nil {
			return seated
		}
		loggedIn, err := n.host.HasLogIn(n.ctx, peer)
		if err != nil {
			return false
		}
		n.do(func(time.Time) {
			if loggedIn {
				quietest.know()
			} else {
				quietest.close(errCrowded)
				n.unseat(quietest)
			}
		})
	}
}

// seat gives a connection its places. If a pool is full, it returns that pool's quietest stranger, or nil.
func (n *Node) seat(c *connection) (seated bool, quietest *connection) {
	origin := originOf(c.remote)
	if own := n.pools[origin]; own != nil && own.isFull(sourceQuota) {
		return false, own.quietest()
	}
	if n.accepted.isFull(totalQuota) {
		return false, n.accepted.quietest()
	}
	if n.pools[origin] == nil {
		n.pools[origin] = new(pool)
	}
	for _, p := range []*pool{n.pools[origin], &n.accepted} {
		p.open++
		c.seats = append(c.seats, seat{p, p.strangers.PushBack(c)})
	}
	if n.speaksForMany(c.socket.role, c.remote) && (c.socket.role == host.Client || c.socket.tls == nil) { // or its certificate must show that
		c.know()
	}
	return true, nil
}

func (p *pool) isFull(q quota) bool { return p.strangers.Len() >= q.strangers || p.open >= q.open }

func (p *pool) quietest() *connection {
	if p.strangers.Len() == 0 {
		return nil
	}
	return p.strangers.Front().Value.(*connection)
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
