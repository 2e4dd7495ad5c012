package node

import (
	"bytes"
	"errors"
	"net"
	"net/netip"
	"time"

	"github.com/mcx/mcx/memhost"
	"github.com/mcx/mcx/sipmsg"
)

func (n *Node) readDatagrams(s *Socket) error {
	for buf := make([]byte, 1<<16); ; {
		size, from, err := s.udp.ReadFromUDPAddrPort(buf)
		if errors.Is(err, net.ErrClosed) {
			return err
		}
		if err == nil && len(bytes.TrimLeft(buf[:size], "\r\n\x00")) > 0 { // or it only keeps a NAT open
			n.receive(s.role, unmap(from), nil, buf[:size])
		}
	}
}

// receive queues a message for the host, and reports whether it may have been SIP. A
// datagram comes over no connection. If it finds no room it is dropped, and its sender
// repeats it.
func (n *Node) receive(role memhost.Role, from netip.AddrPort, over *connection, wire []byte) bool {
	l := n.linkOf(role, endpoint{from, over != nil})
	if over == nil && !l.shared && !n.queue.hasRoom(l, len(wire)) {
		return true // unread, since all datagrams share one reader
	}
	msg, err := sipmsg.Parse(wire)
	if msg == nil {
		n.reportNotSIP(from, len(wire))
		return false
	}
	envelope := memhost.Envelope{Role: role, Message: msg, Peer: memhost.Peer{Address: from.String(), Reliable: over != nil}}
	e := l.event(msg)
	e.size, e.arrived = len(wire), time.Now()
	e.handle = func(now time.Time, overloaded bool) {
		n.parting.remove(msg)
		n.host.SetOverloaded(overloaded)
		if err != nil {
			n.host.Refuse(now, envelope, err)
		} else {
			n.host.Receive(now, envelope)
		}
		if over != nil {
			over.unanswered.remove(msg)
			n.release(now, over)
		}
	}
	if over == nil {
		n.queue.offer(e)
	} else {
		n.queueFromStream(over, e, msg)
	}
	return true
}

// queueFromStream stops reading from a source that has had its share, until it has room
// again. On a shared connection that would hold up the others, so there it refuses.
func (n *Node) queueFromStream(c *connection, e event, msg *sipmsg.Message) {
	c.holds.Add(1)
	for !n.queue.offer(e) {
		if e.source.shared || n.ctx.Err() != nil {
			c.holds.Add(-1) // never the last, which is the reader's own
			c.refuse(msg)
			return
		}
		time.Sleep(tick)
	}
}

// refuse answers 500, since a 503 would tell a core to send us nobody's requests (RFC 3261 21.5.4).
func (c *connection) refuse(msg *sipmsg.Message) {
	if msg.Method == "" || msg.Method == sipmsg.ACK {
		return
	}
	reply := msg.Response(sipmsg.StatusServerInternalError)
	reply.Header.Add("Retry-After", "5")
	if wire, err := reply.Marshal(); err == nil {
		c.write(wire)
	}
}

// reportNotSIP logs at most once a second, or a flood would hold up the reader. It logs none
// of the bytes, because they may hold an access token.
func (n *Node) reportNotSIP(from netip.AddrPort, size int) {
	if second := time.Now().Unix(); n.notSIP.Swap(second) != second {
		n.log.Warn("not SIP", "from", from, "bytes", size)
	}
}
