package capture

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
)

// What waits for more packets is given up after so long, or when there is so much of it.
const (
	patience   = time.Minute
	maxWaiting = 20_000   // flows and datagrams
	maxHeld    = 32 << 20 // bytes
	maxNesting = 8        // VLANs and tunnels
	sweepEvery = 1024     // packets
)

// A network follows the packets of a capture up to their SIP messages.
type network struct {
	visit  func(Message) error
	report func(Problem)
	err    error

	at  Position // of the packet in hand
	now time.Time
	cut bool // its end was not captured

	flows     map[route]*flow
	fragments map[fragmentKey]*datagram
	held      int             // bytes that were kept since the last sweep, and those that it left
	said      map[string]bool // the problems that are worth saying once

	ip4 layers.IPv4
	ip6 layers.IPv6
	udp layers.UDP
	tcp layers.TCP
}

// A route is one direction between two ports.
type route struct{ from, to netip.AddrPort }

func (n *network) problem(text string) { n.report(Problem{n.at, text}) }

func (n *network) once(text string) {
	if !n.said[text] && len(n.said) < maxWaiting {
		n.said[text] = true
		n.problem(text)
	}
}

func (n *network) emit(r route, wire []byte, incomplete bool) {
	if n.err == nil {
		n.err = n.visit(Message{Wire: wire, Position: n.at, Time: n.now, Source: r.from, Destination: r.to, Incomplete: incomplete})
	}
}

// step reads one packet, and reports whether another may follow.
func (n *network) step(next packetSource) bool {
	data, info, link, err := next()
	if errors.Is(err, io.EOF) && info.CaptureLength == 0 {
		return false
	}
	n.at.Packet++
	if err != nil {
		n.problem("the capture is cut or damaged from here on: " + err.Error())
		return false
	}
	n.now, n.cut = info.Timestamp.UTC(), info.CaptureLength < info.Length
	if err := n.frame(link, data); err != nil {
		n.problem("the packet cannot be read: " + err.Error())
	}
	if n.at.Packet%sweepEvery == 0 || n.held > maxHeld {
		crowded := n.held > maxHeld && n.weigh() > maxHeld/2 || len(n.flows)+len(n.fragments) > maxWaiting
		n.expire(func(last time.Time) bool { return crowded || n.now.Sub(last) > patience })
	}
	return true
}

func (n *network) weigh() int {
	n.held = 0
	for _, f := range n.flows {
		n.held += cap(f.text)
		for _, s := range f.early {
			n.held += len(s.data)
		}
	}
	for _, d := range n.fragments {
		n.held += d.received
	}
	return n.held
}

// expire gives up what has waited too long, in the order in which it was last heard of.
func (n *network) expire(old func(last time.Time) bool) {
	var flows []*flow
	for key, f := range n.flows {
		if old(f.last) {
			flows = append(flows, f)
			delete(n.flows, key)
		}
	}
	slices.SortFunc(flows, func(a, b *flow) int { return a.packet - b.packet })
	for _, f := range flows {
		f.close()
	}
	lost := len(n.fragments)
	maps.DeleteFunc(n.fragments, func(_ fragmentKey, d *datagram) bool { return old(d.last) })
	if lost -= len(n.fragments); lost > 0 {
		n.problem(fmt.Sprint(lost, " IP datagrams lack a fragment"))
	}
}

type layer interface {
	DecodeFromBytes([]byte, gopacket.DecodeFeedback) error
	LayerPayload() []byte
}

func decode(l layer, data []byte) (payload []byte, err error) {
	defer asError(&err)
	err = l.DecodeFromBytes(data, gopacket.NilDecodeFeedback)
	return l.LayerPayload(), err
}

func (n *network) frame(link layers.LinkType, data []byte) (err error) {
	kind := layers.EthernetTypeIPv4 // or IPv6: the packet itself says which
	switch link {
	case layers.LinkTypeEthernet:
		var l layers.Ethernet
		data, err = decode(&l, data)
		kind = l.EthernetType
	case layers.LinkTypeLinuxSLL:
		var l layers.LinuxSLL
		data, err = decode(&l, data)
		kind = l.EthernetType
	case layers.LinkTypeLinuxSLL2:
		var l layers.LinuxSLL2
		data, err = decode(&l, data)
		kind = l.ProtocolType
	case layers.LinkTypeNull, layers.LinkTypeLoop:
		data, err = decode(new(layers.Loopback), data)
	case layers.LinkTypeRaw, layers.LinkTypeIPv4, layers.LinkTypeIPv6, 12, 14: // the last two are raw IP on the BSDs
	default:
		n.once(fmt.Sprintf("packets of link type %d are not read", link))
		return nil
	}
	for tags := 0; err == nil && tags < maxNesting && (kind == layers.EthernetTypeDot1Q || kind == layers.EthernetTypeQinQ); tags++ {
		var l layers.Dot1Q
		data, err = decode(&l, data)
		kind = l.Type
	}
	if err != nil || kind != layers.EthernetTypeIPv4 && kind != layers.EthernetTypeIPv6 {
		return err
	}
	return n.ip(data, maxNesting)
}

func (n *network) ip(data []byte, depth int) (err error) {
	var key fragmentKey
	if len(data) > 0 && data[0]>>4 == 6 {
		if data, err = decode(&n.ip6, data); err != nil {
			return err
		}
		key = fragmentKey{from: address(n.ip6.SrcIP), to: address(n.ip6.DstIP), protocol: n.ip6.NextHeader}
		if n.ip6.HopByHop != nil {
			key.protocol = n.ip6.HopByHop.NextHeader
		}
		return n.payload(key, data, depth)
	}
	if data, err = decode(&n.ip4, data); err != nil {
		return err
	}
	key = fragmentKey{address(n.ip4.SrcIP), address(n.ip4.DstIP), n.ip4.Protocol, uint32(n.ip4.Id)}
	if more := n.ip4.Flags&layers.IPv4MoreFragments != 0; more || n.ip4.FragOffset > 0 {
		data = n.defragment(key, 8*int(n.ip4.FragOffset), more, data)
	}
	return n.payload(key, data, depth)
}

func address(ip net.IP) netip.Addr {
	a, _ := netip.AddrFromSlice(ip) // its layer has checked the length
	return a
}

// payload follows what an IP header carries.
func (n *network) payload(key fragmentKey, data []byte, depth int) (err error) {
	const extension = 8 // the unit of an IPv6 extension header's length
	if depth == 0 || len(data) < extension {
		return nil
	}
	switch key.protocol {
	case layers.IPProtocolIPv4, layers.IPProtocolIPv6:
		return n.ip(data, depth-1)
	case layers.IPProtocolIPv6Routing, layers.IPProtocolIPv6Destination:
		key.protocol = layers.IPProtocol(data[0])
		return n.payload(key, data[min(len(data), extension*(1+int(data[1]))):], depth-1)
	case layers.IPProtocolIPv6Fragment: // RFC 8200 4.5
		place := binary.BigEndian.Uint16(data[2:])
		key.protocol, key.id = layers.IPProtocol(data[0]), binary.BigEndian.Uint32(data[4:])
		return n.payload(key, n.defragment(key, int(place&^7), place&1 != 0, data[extension:]), depth-1)
	case layers.IPProtocolESP:
		n.once("IPsec packets are not read")
	case layers.IPProtocolUDP:
		data, err = decode(&n.udp, data)
		if data = bytes.TrimLeft(data, "\r\n"); err == nil && startsMessage(data) {
			n.emit(key.route(uint16(n.udp.SrcPort), uint16(n.udp.DstPort)), data, n.cut)
		}
	case layers.IPProtocolTCP:
		if _, err = decode(&n.tcp, data); err == nil {
			n.segment(key.route(uint16(n.tcp.SrcPort), uint16(n.tcp.DstPort)), &n.tcp)
		}
	}
	return err
}
