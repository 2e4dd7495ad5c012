package node

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/netip"
	"time"
)

const (
	maxDialled = 16 << 10 // connections that we have opened

	// A request that may go by UDP waits so long for a connection. That leaves a busy
	// server the time to send it within 200 ms.
	trialLimit = 150 * time.Millisecond
)

// key names the connection to one of a hop's addresses.
func (h nextHop) key(from *Socket, to netip.AddrPort) connectionKey {
	if h.secure {
		return connectionKey{from, to, true, h.host} // the name before any SRV record (RFC 5922 7.3)
	}
	return connectionKey{socket: from, remote: to}
}

// connection returns one that has not closed, or nil.
func (n *Node) connection(key connectionKey) *connection {
	if c := n.connections[key]; c != nil && c.ctx.Err() == nil {
		return c
	}
	return nil
}

// connect returns a connection, which may be new and not yet open.
func (n *Node) connect(key connectionKey, limit time.Duration) (*connection, error) {
	if c := n.connection(key); c != nil {
		return c, nil
	}
	if n.dialled >= maxDialled {
		return nil, errors.New("too many connections are open")
	}
	c := n.newConnection(key)
	n.connections[key], c.dialled = c, true
	n.dialled++
	trial := time.AfterFunc(trialLimit, func() {
		n.do(func(now time.Time) {
			if !c.open { // the dialling goes on, and over a slow link serves later requests
				n.failures.add(now, endpoint{c.remote, true})
				n.fallBack(now, c)
			}
		})
	})
	n.workers.Go(func() {
		conn, err := n.dial(c, limit)
		trial.Stop()
		if err != nil {
			c.close(err)
			n.do(func(now time.Time) { n.release(now, c) })
			return
		}
		local := endpoint{unmap(conn.LocalAddr().(*net.TCPAddr).AddrPort()), true}
		n.ours.Store(local, true)
		defer n.ours.Delete(local)
		n.do(func(time.Time) { n.opened(c) })
		n.run(c, conn, n.idleLimit())
	})
	return c, nil
}

func (n *Node) dial(c *connection, limit time.Duration) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(c.ctx, limit)
	defer cancel()
	dialer := &net.Dialer{LocalAddr: &net.TCPAddr{IP: c.socket.Addr.Addr().AsSlice()}}
	if c.secure {
		return (&tls.Dialer{NetDialer: dialer, Config: n.config.TLS.towards(c.name)}).DialContext(ctx, "tcp", c.remote.String())
	}
	return dialer.DialContext(ctx, "tcp", c.remote.String())
}

// opened lets the host find a connection by its peer, and writes the requests that have waited for it.
func (n *Node) opened(c *connection) {
	c.open, n.connections[c.byPeer()] = true, c
	delete(n.failures, endpoint{c.remote, true})
	for _, q := range c.waiting() {
		c.carry(q)
	}
}
