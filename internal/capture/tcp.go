package capture

import (
	"bytes"
	"fmt"
	"slices"
	"time"

	"github.com/gopacket/gopacket/layers"
)

// maxEarly is how many segments may overtake a missing one before that counts as lost.
const maxEarly = 128

// A flow is one direction of a TCP connection.
type flow struct {
	*network
	route  route
	last   time.Time
	packet int

	next  uint32    // the sequence number that text ends at
	early []segment // those beyond it, in order
	text  []byte    // what no message has taken yet
	need  int       // how long text must be for its message to be whole, if that is known
	isSIP bool
}

type segment struct {
	seq  uint32
	data []byte
}

// distance compares two sequence numbers, which wrap around.
func distance(a, b uint32) int { return int(int32(a - b)) } //nolint:gosec // the wrap is meant

func (n *network) segment(r route, tcp *layers.TCP) {
	if back := n.flows[route{r.to, r.from}]; back != nil && tcp.ACK && len(back.early) > 0 && distance(tcp.Ack, back.early[0].seq) >= 0 {
		back.skipGap() // the peer has what the capture lacks
	}
	f, seq := n.flows[r], tcp.Seq
	if tcp.SYN {
		seq++
	}
	if f != nil && tcp.SYN && f.next != seq {
		f.close()
		f = nil
	}
	if f == nil {
		if !tcp.SYN && len(tcp.Payload) == 0 {
			return
		}
		f = &flow{network: n, route: r, next: seq}
		n.flows[r] = f
	}
	f.last, f.packet = n.now, n.at.Packet
	f.add(seq, tcp.Payload)
	if tcp.RST || tcp.FIN && len(f.early) == 0 {
		f.close() // it stays, to know a retransmission
	}
}

func (f *flow) add(seq uint32, data []byte) {
	switch {
	case len(data) == 0:
	case distance(seq, f.next) <= 0:
		f.take(segment{seq, data})
		f.catchUp()
	default:
		at, _ := slices.BinarySearchFunc(f.early, seq, func(s segment, seq uint32) int { return distance(s.seq, seq) })
		f.early = slices.Insert(f.early, at, segment{seq, bytes.Clone(data)})
		f.held += len(data)
		if len(f.early) > maxEarly {
			f.skipGap()
		}
	}
}

func (f *flow) catchUp() {
	for len(f.early) > 0 && distance(f.early[0].seq, f.next) <= 0 {
		f.take(f.early[0])
		f.early = slices.Delete(f.early, 0, 1)
	}
}

// take adds what is new of a segment that leaves no gap.
func (f *flow) take(s segment) {
	data := s.data[min(len(s.data), distance(f.next, s.seq)):]
	f.next += uint32(len(data)) //nolint:gosec // a packet is short
	if !f.isSIP && isTLS(data) {
		a, b := f.route.from, f.route.to
		if a.Compare(b) > 0 {
			a, b = b, a
		}
		f.once(fmt.Sprintf("the connection between %v and %v uses TLS, and cannot be read", a, b))
		return
	}
	f.text = append(f.text, data...)
	f.held += len(data)
	f.split()
}

// isTLS reports the start of a handshake record or a data record (RFC 8446 5.1).
func isTLS(data []byte) bool {
	return len(data) >= 5 && (data[0] == 22 || data[0] == 23) && data[1] == 3 && data[2] <= 4
}

// split gives out the whole messages in text, and drops what is part of none.
func (f *flow) split() {
	rest := f.text
	for len(rest) > 0 && len(rest) >= f.need {
		line := firstLine(rest)
		if !bytes.HasSuffix(line, []byte("\n")) && len(line) < longestLine {
			break
		}
		at := findStart(line) // the body before it need not end with a line end
		if at < 0 {
			rest = rest[len(line):]
			continue
		}
		rest, f.isSIP = rest[at:], true
		h := readHead(rest)
		size := h.size + max(0, h.length)
		if size > window {
			f.problem("a message is too long to read")
			rest, f.need = rest[h.size:], 0
			continue
		}
		if !h.complete || size > len(rest) {
			f.need = max(size, len(rest)+1)
			break
		}
		f.emit(f.route, rest[:size], false)
		rest, f.need = rest[size:], 0
	}
	if len(rest) < len(f.text) {
		f.text = append([]byte(nil), rest...)
	}
}

// giveUp gives out a message whose end will not come.
func (f *flow) giveUp() {
	if f.need > 0 {
		f.emit(f.route, f.text, true)
	}
	f.text, f.need = nil, 0
}

func (f *flow) skipGap() {
	if f.isSIP {
		f.problem(fmt.Sprintf("%d bytes from %v to %v were not captured", distance(f.early[0].seq, f.next), f.route.from, f.route.to))
	}
	f.giveUp()
	f.next = f.early[0].seq
	f.catchUp()
}

func (f *flow) close() {
	for len(f.early) > 0 {
		f.skipGap()
	}
	f.giveUp()
}
