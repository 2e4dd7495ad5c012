package node

import (
	"cmp"
	"errors"
	"net/netip"

	"github.com/mcx/mcx/memhost"
)

// flush sends what the host has put into the outbox. A failure may put more there.
func (n *Node) flush() {
	for i := 0; i < len(n.outbox); i++ { //nolint:intrange // the length changes
		n.send(n.outbox[i])
	}
	clear(n.outbox)
	n.outbox = n.outbox[:0]
}

// send sends a message to the peer that the host names, which for a response is where its
// request came from (RFC 3581). Any other request goes to its next hop.
func (n *Node) send(e memhost.Envelope) {
	if n.stopping {
		n.parting.add(n.config.Now(), e)
	}
	if e.Peer.Address != "" {
		to, _ := netip.ParseAddrPort(e.Peer.Address) // we wrote it
		n.write(e, to)
		return
	}
	hop, err := nextHopOf(e.NextHop)
	if err != nil {
		n.fail(e, err)
		return
	}
	if ip, err := netip.ParseAddr(hop.host); err == nil {
		n.write(e, netip.AddrPortFrom(ip.Unmap(), cmp.Or(hop.port, defaultPort)))
	} else {
		n.lookUp(e, hop)
	}
}

func (n *Node) write(e memhost.Envelope, to netip.AddrPort) {
	wire, err := e.Message.Marshal()
	switch from := n.socket(e.Role); {
	case err != nil:
	case e.Peer.Reliable:
		err = n.writeStream(from, to, e, wire)
	default:
		_, err = from.udp.WriteToUDPAddrPort(wire, to)
	}
	if err != nil {
		n.fail(e, err)
	}
}

// socket returns the socket that a role sends from. Without an address for peers, we
// reach them from that for clients.
func (n *Node) socket(role memhost.Role) *Socket {
	return cmp.Or(n.sockets[role], n.sockets[memhost.Client])
}

var errConnectionClosed = errors.New("the connection has closed")

func (n *Node) fail(e memhost.Envelope, err error) {
	n.log.Warn("not sent", "method", e.Message.Method, "status", int(e.Message.Status), "error", err)
	if e.Message.Method != "" {
		n.undelivered(e)
	}
}

func (n *Node) undelivered(e memhost.Envelope) {
	delete(n.parting.requests, transactionOf(e.Message))
	n.host.Undelivered(n.config.Now(), e)
}
