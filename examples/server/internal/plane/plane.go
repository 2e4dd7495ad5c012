// Package plane is a [media.Plane] on UDP. It knows no MCPTT rule: package media says who is heard and
// what is sent, and this adds the sockets and the clock. It transcodes nothing, and needs no store.
//
// plane.go is what the host calls, and ports.go finds free ports. anchor.go moves the packets, with a
// goroutine for each socket and a lock for each anchor, so that a flood on one call's ports holds up no other.
package plane

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/media"
)

// A Config describes a plane. Address and Report are required.
type Config struct {
	Address netip.Addr
	Ports   Range // if it is zero, the system picks the ports

	// Report takes an event for the host. It is called from a goroutine of its own, and may wait.
	Report func(media.ID, media.Event)
}

// A Plane has the anchors of one server. Any goroutine may call its methods.
type Plane struct {
	config    Config
	room      int // for anchors
	unclaimed time.Duration
	dropped   [media.Unwanted + 1]atomic.Uint64
	readers   sync.WaitGroup

	mu      sync.Mutex
	anchors map[media.ID]*anchor // nil once it has stopped
	ports   ports
}

// New returns a plane with no anchor, or says why the address or the ports cannot serve.
func New(config Config) (*Plane, error) {
	config.Address = config.Address.Unmap()
	if a := config.Address; !a.IsValid() || a.IsUnspecified() || a.IsMulticast() {
		return nil, fmt.Errorf("%s cannot stand in an SDP: name one IP address of this machine that radios can send to", a)
	}
	p := &Plane{config: config, unclaimed: media.Unclaimed, anchors: map[media.ID]*anchor{}, ports: newPorts(config.Address, config.Ports)}
	trial, err := p.ports.bind(0)
	if err != nil {
		return nil, err
	}
	if p.room = min(p.ports.room(), openFiles()/2/socketsEach); p.room < leastRoom { // half of the files stay for SIP and the store
		return nil, errors.Join(fmt.Errorf("the ports and the limit on open files allow %d anchors, and at least %d are needed", p.room, leastRoom), trial.Close())
	}
	return p, trial.Close()
}

// leastRoom is enough for a call of two, which takes three anchors, and an emergency beside it.
const leastRoom = 6

// Room returns how many anchors can be open at once, and how many of those are kept for emergencies.
func (p *Plane) Room() (all, kept int) { return p.room, max(leastRoom/2, p.room/10) }

// Open implements [media.Plane].
func (p *Plane) Open(id media.ID, urgent bool, before media.Ports) (media.Ports, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if a := p.anchors[id]; a != nil {
		return a.ports, nil
	}
	room, kept := p.Room()
	if !urgent {
		room -= kept
	}
	if p.anchors == nil || len(p.anchors) >= room {
		return media.Ports{}, media.ErrNoPort
	}
	speech, control, err := p.ports.open(before)
	if err != nil {
		return media.Ports{}, fmt.Errorf("%w: %w", media.ErrNoPort, err)
	}
	a := p.newAnchor(id, speech, control)
	p.anchors[id] = a
	return a.ports, nil
}

func (p *Plane) find(id media.ID) *anchor {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.anchors[id]
}

// Update implements [media.Plane].
func (p *Plane) Update(id media.ID, u media.Update) {
	if a := p.find(id); a != nil {
		a.post(u)
	}
}

// Talker implements [media.Plane].
func (p *Plane) Talker(id media.ID) identity.URI {
	if a := p.find(id); a != nil {
		return *a.talker.Load()
	}
	return ""
}

// Close implements [media.Plane].
func (p *Plane) Close(id media.ID) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if a := p.anchors[id]; a != nil {
		p.remove(a)
	}
}

func (p *Plane) closeIfUnclaimed(a *anchor) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.anchors[a.id] == a && !a.claimed.Load() {
		p.remove(a)
	}
}

func (p *Plane) remove(a *anchor) {
	delete(p.anchors, a.id)
	a.close()
	p.ports.free(a.ports)
}

// Stop closes every anchor, and opens no more.
func (p *Plane) Stop() {
	p.mu.Lock()
	for _, a := range p.anchors {
		p.remove(a)
	}
	p.anchors = nil
	p.mu.Unlock()
	p.readers.Wait()
}

// Anchors returns how many are open.
func (p *Plane) Anchors() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return len(p.anchors)
}

// Dropped returns how many packets have been dropped for a reason.
func (p *Plane) Dropped(why media.Drop) uint64 { return p.dropped[why].Load() }

func portOf(c *net.UDPConn) uint16 { return c.LocalAddr().(*net.UDPAddr).AddrPort().Port() }
