package node

import (
	"bytes"
	"cmp"
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/sipmsg"
)

const (
	largeRequest = 1300  // bytes, above which a request tries TCP (RFC 3261 18.1.1)
	maxDatagram  = 65507 // bytes
)

var errConnectionClosed = errors.New("the connection has closed")

// marshal returns bytes that last until its next call.
func (n *Node) marshal(msg *sipmsg.Message) (_ []byte, err error) {
	n.wire, err = msg.AppendBinary(n.wire[:0])
	return n.wire, err
}

// respond sends a response over its request's connection. Without one it goes to the IP address
// that the request came from, at the port in Via (RFC 3261 18.2.2, RFC 3581 4).
func (n *Node) respond(e host.Envelope) error {
	source, _ := netip.ParseAddrPort(e.Peer.Address) // we wrote it
	response := *e.Message
	if response.Status == sipmsg.StatusServiceUnavailable && !n.stopping && n.linkOf(e.Role, endpoint{source, e.Peer.Reliable}).shared {
		if n.StoreFails() {
			// The core should try another server. With Retry-After it would also hold every emergency back for so long (RFC 3261 21.5.4).
			response.Header = slices.DeleteFunc(slices.Clone(response.Header), func(f sipmsg.Field) bool { return f.Is("Retry-After") })
		} else {
			// It is about one callee, and would tell a core to send us nobody's requests (RFC 3261 16.7, 21.5.4).
			response.Status, response.Reason = sipmsg.StatusServerInternalError, ""
		}
	}
	wire, err := n.marshal(&response)
	if err != nil {
		return err
	}
	key := connectionKey{socket: n.socket(e.Role), remote: source, secure: e.Peer.Secure}
	if c := n.connection(key); e.Peer.Reliable && c != nil {
		c.write(bytes.Clone(wire))
		return nil
	}
	v := topVia(e.Message)
	hop := nextHop{v.host, v.port, e.Peer.Secure}
	if !e.Peer.Reliable {
		if v.host != "" && !v.has("rport") {
			source = hop.at(source.Addr())
		}
		_, err = key.socket.udp.WriteToUDPAddrPort(wire, source)
		return err
	}
	if v.host == "" {
		return errConnectionClosed
	}
	c, err := n.connect(hop.key(key.socket, hop.at(source.Addr())), n.config.Patience)
	if err == nil {
		c.write(bytes.Clone(wire))
	}
	return err
}

// send sends a request to the peer that the host names, or else to its next hop.
func (n *Node) send(now time.Time, e host.Envelope) {
	r, err := n.routeOf(now, e)
	if q := r.find(e.Message.Method); q != nil {
		n.repeat(now, q)
		return
	}
	n.serial++
	q := &request{route: r, envelope: e, serial: n.serial, parting: n.stopping}
	r.cancelled = r.cancelled || q.method() == sipmsg.CANCEL
	if q.method() != sipmsg.ACK {
		r.requests = append(r.requests, q)
	}
	switch {
	case err != nil:
		n.fail(q, err)
	case r.targets == nil:
		n.lookUp(q)
	default:
		n.transmit(now, q)
	}
}

// repeat takes a request again that the host believes to have gone by UDP.
func (n *Node) repeat(now time.Time, q *request) {
	switch {
	case q.targets == nil:
	case !q.heard && q.hasNext() && now.Sub(q.since) > targetLimit:
		n.tryNext(now, q, errors.New("the next hop does not answer"))
	case !q.stream:
		n.transmit(now, q)
	}
}

// transmit sends a request to the present target of its route.
func (n *Node) transmit(now time.Time, q *request) {
	wire, err := n.marshal(q.envelope.Message)
	if err != nil {
		n.fail(q, err)
		return
	}
	key := q.hop.key(q.socket, q.target())
	q.size = len(wire)
	q.stream, q.begun = !q.mayUseUDP() || n.prefersTCP(now, q, key), true
	if q.stream {
		err = n.transmitOver(key, q)
	}
	if !q.stream || err != nil && q.mayUseUDP() {
		q.stream = false
		_, err = q.socket.udp.WriteToUDPAddrPort(wire, key.remote)
	}
	if err != nil {
		n.tryNext(now, q, err)
	}
}

func (q *request) mayUseUDP() bool { return q.size <= maxDatagram && !q.needsStream() }

// prefersTCP is true for a large request, and for one that could overtake such a request.
func (n *Node) prefersTCP(now time.Time, q *request, key connectionKey) bool {
	c := n.connection(key)
	switch {
	case (c == nil || !c.open) && n.failures.has(now, endpoint{key.remote, true}):
		return false
	case q.begun:
		return q.stream
	}
	return q.size > largeRequest || c != nil && len(c.requests) > 0
}

func (n *Node) transmitOver(key connectionKey, q *request) (err error) {
	var c *connection
	switch {
	case q.pinned():
		key.name = ""
		if c = n.connection(key); c == nil {
			return errConnectionClosed
		}
	case q.hasNext():
		c, err = n.connect(key, targetLimit)
	default:
		c, err = n.connect(key, n.config.Patience)
	}
	if err == nil {
		q.on, c.requests[q] = c, true
		if c.open {
			c.carry(q)
		}
	}
	return err
}

// carry writes a request to an open connection.
func (c *connection) carry(q *request) {
	msg := q.envelope.Message
	if !q.peer.Reliable || q.peer.Secure != c.secure {
		msg = overStream(msg, c.socket, c.secure)
	}
	wire, _ := msg.Marshal() // transmit has tried that
	c.write(wire)
	if q.method() == sipmsg.ACK {
		q.end()
	}
}

// fallBack sends by UDP those of a connection's requests that may go so.
func (n *Node) fallBack(now time.Time, c *connection) {
	for _, q := range c.waiting() {
		if q.mayUseUDP() {
			q.leave()
			q.stream = false
			n.transmit(now, q)
		}
	}
}

// resend finds a way for the requests that had no response when their connection closed. On a
// shared connection that may be another user's fault, so each has a second try. A proxy closes its
// connection on a request that is too large for it, so all but the largest have a third.
func (n *Node) resend(now time.Time, c *connection, cause error) {
	n.fallBack(now, c)
	largest := 0
	for q := range c.requests {
		largest = max(largest, q.size)
	}
	for _, q := range c.waiting() {
		if q.leave(); c.open && (q.resent == 0 || q.resent == 1 && q.size < largest) {
			q.resent++
			n.transmit(now, q)
		} else {
			n.tryNext(now, q, cause)
		}
	}
}

// socket returns the socket that a role sends from. Without an address for peers, we
// reach them from that for clients.
func (n *Node) socket(role host.Role) *Socket {
	return cmp.Or(n.sockets[role], n.sockets[host.Client])
}
