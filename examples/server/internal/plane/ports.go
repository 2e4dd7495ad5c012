package plane

import (
	"errors"
	"math/rand/v2"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"github.com/mcx/mcx/media"
)

// A Range is the ports from First to Last.
type Range struct{ First, Last uint16 }

// Set reads a range such as "20000-29999", as [flag.Func] needs.
func (r *Range) Set(text string) error {
	from, to, _ := strings.Cut(text, "-")
	first, err1 := strconv.ParseUint(from, 10, 16)
	last, err2 := strconv.ParseUint(to, 10, 16)
	if err1 != nil || err2 != nil || first == 0 || last < first {
		return errors.New("not a range of ports, such as 20000-29999")
	}
	*r = Range{uint16(first), uint16(last)}
	return nil
}

// Both sockets of an anchor have even ports. So the port after a speech port, to which radios send RTP's own
// reports, is never one of ours, and takes no open file.
const (
	socketsEach = 2
	portsEach   = 2 * socketsEach

	// systemRoom is how many anchors fit the fewest ports that common systems pick from, which is 16,384. If
	// the system ran out before we did, none would be left for an emergency.
	systemRoom = 4000

	mostTries = 64 // of ports that another program has
)

// ports finds free ones. A range is cut into slots, which are taken in turn, so that a port rests for as long as it can.
type ports struct {
	address netip.Addr
	first   int    // the speech port of the first slot, or 0 if the system picks
	taken   []bool // by slot
	next    int
}

func newPorts(address netip.Addr, r Range) ports {
	if r == (Range{}) {
		return ports{address: address}
	}
	first := int(r.First) + int(r.First)%2
	// From a random slot, a new call just after a restart seldom takes the ports that an old one wants back.
	return ports{address: address, first: first, taken: make([]bool, max(0, int(r.Last)+1-first)/portsEach), next: rand.IntN(1 << 16)} //nolint:gosec // it is no secret
}

func (p *ports) room() int {
	if p.first == 0 {
		return systemRoom
	}
	return len(p.taken)
}

// open tries for the ports of before, and then for any.
func (p *ports) open(before media.Ports) (speech, control *net.UDPConn, err error) {
	if p.first != 0 {
		return p.openInRange(before)
	}
	if before.Speech != 0 && before.Control != 0 {
		if speech, control, err = p.bindBoth(int(before.Speech), int(before.Control)); err == nil {
			return speech, control, nil
		}
	}
	return p.bindBoth(0, 0)
}

func (p *ports) openInRange(before media.Ports) (speech, control *net.UDPConn, err error) {
	try := func(slot int) bool {
		port := p.first + slot*portsEach
		speech, control, err = p.bindBoth(port, port+2)
		p.taken[slot] = err == nil
		return err == nil
	}
	if slot, ok := p.slotOf(before); ok && !p.taken[slot] && try(slot) {
		return speech, control, nil
	}
	err = errors.New("all are in use")
	for seen, tries := 0, 0; seen < len(p.taken) && tries < mostTries; seen++ {
		if p.next = (p.next + 1) % len(p.taken); p.taken[p.next] {
			continue
		}
		if tries++; try(p.next) {
			break
		}
	}
	return speech, control, err
}

func (p *ports) slotOf(a media.Ports) (slot int, ok bool) {
	offset := int(a.Speech) - p.first
	return offset / portsEach, offset >= 0 && offset%portsEach == 0 && offset/portsEach < len(p.taken)
}

func (p *ports) free(a media.Ports) {
	if slot, ok := p.slotOf(a); ok {
		p.taken[slot] = false
	}
}

func (p *ports) bindBoth(speechPort, controlPort int) (speech, control *net.UDPConn, err error) {
	if speech, err = p.bindEven(speechPort); err != nil {
		return nil, nil, err
	}
	if control, err = p.bindEven(controlPort); err != nil {
		return nil, nil, errors.Join(err, speech.Close())
	}
	return speech, control, nil
}

// bindEven takes 0 for any even port.
func (p *ports) bindEven(port int) (c *net.UDPConn, err error) {
	for range mostTries {
		if c, err = p.bind(port); err != nil || port != 0 || portOf(c)%2 == 0 {
			break
		}
		below := int(portOf(c)) - 1
		_ = c.Close() // nothing was sent
		if c, err = p.bind(below); err == nil {
			break
		}
	}
	return c, err
}

func (p *ports) bind(port int) (*net.UDPConn, error) {
	return net.ListenUDP("udp", &net.UDPAddr{IP: p.address.AsSlice(), Zone: p.address.Zone(), Port: port})
}
