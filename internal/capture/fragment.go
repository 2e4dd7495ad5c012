package capture

import (
	"bytes"
	"net/netip"
	"time"

	"github.com/gopacket/gopacket/layers"
)

// A fragmentKey tells the fragments of one IP datagram from all others.
type fragmentKey struct {
	from, to netip.Addr
	protocol layers.IPProtocol
	id       uint32
}

func (k fragmentKey) route(from, to uint16) route {
	return route{netip.AddrPortFrom(k.from, from), netip.AddrPortFrom(k.to, to)}
}

// A datagram is the fragments that have come so far.
type datagram struct {
	pieces         map[int][]byte // by their offsets
	received, size int            // size is known from the last one
	last           time.Time
}

// defragment returns the datagram that this fragment completes, or nil.
func (n *network) defragment(key fragmentKey, offset int, more bool, data []byte) []byte {
	d := n.fragments[key]
	if d == nil || n.now.Sub(d.last) > patience {
		d = &datagram{pieces: map[int][]byte{}}
		n.fragments[key] = d
	}
	d.received += len(data) - len(d.pieces[offset])
	d.pieces[offset], d.last = bytes.Clone(data), n.now
	n.held += len(data)
	if !more {
		d.size = offset + len(data)
	}
	if d.size == 0 || d.received != d.size {
		return nil
	}
	whole := make([]byte, 0, d.size)
	for len(whole) < d.size {
		piece := d.pieces[len(whole)]
		if len(piece) == 0 {
			return nil // they overlap, and expire will say that one is missing
		}
		whole = append(whole, piece...)
	}
	delete(n.fragments, key)
	return whole
}
