package node

import (
	"bytes"
	"context"
	"errors"
	"net"
	"net/netip"
	"strings"
	"sync/atomic"
	"time"

	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/sipmsg"
)

func (n *Node) readDatagrams(s *Socket) error {
	for buf := make([]byte, 1<<16); ; {
		size, from, err := s.udp.ReadFromUDPAddrPort(buf)
		if errors.Is(err, net.ErrClosed) {
			return err
		}
		if err == nil && !s.onlyTLS && len(bytes.TrimLeft(buf[:size], "\r\n\x00")) > 0 { // or it only keeps a NAT open
			n.receive(s.role, unmap(from), nil, buf[:size])
		}
	}
}

// receive queues a message for the host. A datagram comes over no connection. If it finds
// no room it is dropped, and its sender repeats it.
func (n *Node) receive(role host.Role, from netip.AddrPort, over *connection, wire []byte) {
	l := n.linkOf(role, endpoint{from, over != nil})
	if over == nil && !l.shared && !n.queue.hasRoom(l, len(wire)) {
		return // unread, since all datagrams share one reader
	}
	msg, err := sipmsg.Parse(wire)
	if msg == nil {
		if n.notSIP.isDue() { // none of the bytes, because they may hold an access token
			n.log.Warn("not SIP", "from", from, "bytes", len(wire))
		}
		if msg = salvage(wire); msg == nil {
			return
		}
	}
	if msg.Method != "" {
		stampVia(msg, from)
	}
	envelope := host.Envelope{Role: role, Message: msg, Peer: host.Peer{Address: from.String()}, Unreadable: err}
	if over != nil {
		envelope.Peer = over.peer()
	}
	e := l.event(msg)
	e.size, e.arrived = len(wire), time.Now()
	e.handle = func(now time.Time, overloaded bool, done func()) {
		envelope.Overloaded = overloaded
		if err != nil || msg.Method != "" || n.noteResponse(now, envelope, from) {
			n.call(call{line: lineOf(envelope), done: done, do: func(ctx context.Context, now time.Time) error { return n.deliver(ctx, now, envelope) }})
		} else {
			done()
		}
		if over != nil {
			over.noteMessage()
			n.release(now, over)
		}
	}
	if over == nil {
		n.queue.offer(e)
	} else {
		n.queueFromStream(over, e, msg)
	}
}

// salvage returns the header of a request whose first line cannot be read, so that it can be
// refused. It returns nil if there is nobody to answer.
func salvage(wire []byte) *sipmsg.Message {
	start, rest, _ := bytes.Cut(bytes.TrimSpace(wire), []byte("\n"))
	if bytes.HasPrefix(bytes.ToUpper(start), []byte("SIP/")) {
		return nil
	}
	msg, _ := sipmsg.Parse(append([]byte("OPTIONS sip:unread.invalid SIP/2.0\r\n"), rest...))
	if msg == nil || topVia(msg).host == "" {
		return nil
	}
	sequence := strings.Fields(msg.Header.Get("CSeq"))
	if len(sequence) != 2 {
		return nil
	}
	msg.Method, msg.Body = sipmsg.Method(sequence[1]), nil
	return msg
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

// A throttle lets a line into the log once a second, or a flood would hold up a reader.
type throttle struct{ second atomic.Int64 }

func (t *throttle) isDue() bool {
	now := time.Now().Unix()
	return t.second.Swap(now) != now
}
