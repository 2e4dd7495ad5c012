package node

import (
	"bytes"
	"errors"
	"net"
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
			n.receive(s.role, memhost.Peer{Address: unmap(from).String()}, nil, buf[:size])
		}
	}
}

// receive queues a message for the host, and reports whether it was SIP at all. It
// logs none of the bytes, because they may hold an access token. A datagram comes
// over no connection.
func (n *Node) receive(role memhost.Role, from memhost.Peer, over *connection, wire []byte) bool {
	msg, err := sipmsg.Parse(wire)
	if msg == nil {
		n.log.Warn("not SIP", "from", from.Address, "bytes", len(wire))
		return false
	}
	envelope := memhost.Envelope{Role: role, Message: msg, Peer: from}
	_, ours := n.ours.Load(from.Address)
	handle := func(now time.Time, overloaded bool) {
		if over != nil {
			over.unanswered.remove(msg)
		}
		n.host.SetOverloaded(overloaded && !ours) // our other function has admitted it already
		if err != nil {
			n.host.Refuse(now, envelope, err)
		} else {
			n.host.Receive(now, envelope)
		}
	}

	// A CANCEL has no To tag if its INVITE has none, so it cannot overtake it.
	queue := n.admitted
	if role == memhost.Client && msg.Method != "" && !msg.InDialog() {
		queue = n.fresh
	}
	if from.Reliable {
		queue.put(n.ctx, len(wire), handle)
	} else {
		queue.offer(len(wire), handle) // if it is dropped, its sender repeats it
	}
	return true
}
