package plane

import (
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pion/rtp"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/media"
)

// largest is more than any packet of speech or floor control. A datagram that fills it has been cut.
const largest = 2048

// An anchor is a [media.Anchor] on its two sockets.
type anchor struct {
	plane           *Plane
	id              media.ID
	ports           media.Ports
	speech, control *net.UDPConn
	expiry          *time.Timer // for one that is never claimed

	claimed, closed atomic.Bool
	talker          atomic.Pointer[identity.URI]

	// The host must not wait while packets are sent, so its updates have a lock of their own.
	inbox   sync.Mutex
	updates []media.Update

	mu    sync.Mutex
	logic *media.Anchor
	timer *time.Timer
	armed time.Time // when the timer fires, or zero
}

func (p *Plane) newAnchor(id media.ID, speech, control *net.UDPConn) *anchor {
	a := &anchor{plane: p, id: id, speech: speech, control: control}
	a.ports = media.Ports{Address: p.config.Address, Speech: portOf(speech), Control: portOf(control)}
	a.logic = media.NewAnchor(a.ports, rand.Uint64(), a) //nolint:gosec // SSRCs are no secret
	a.talker.Store(new(identity.URI))
	a.expiry = time.AfterFunc(p.unclaimed, func() { p.closeIfUnclaimed(a) })
	a.timer = time.AfterFunc(p.unclaimed, a.tick)
	p.readers.Go(a.relaySpeech)
	p.readers.Go(func() {
		a.read(control, func(from netip.AddrPort, datagram []byte) {
			a.logic.Control(a.lock(), from, datagram)
			a.unlock()
		})
	})
	return a
}

func (a *anchor) close() {
	a.closed.Store(true)
	a.expiry.Stop()
	a.timer.Stop()
	_, _ = a.speech.Close(), a.control.Close() // a datagram that is on its way may be lost in any case
}

// post leaves an update for whoever next takes the lock, so it counts before any packet that comes after it.
func (a *anchor) post(u media.Update) {
	a.claimed.Store(true)
	a.inbox.Lock()
	defer a.inbox.Unlock()
	if a.updates = append(a.updates, u); len(a.updates) == 1 {
		go a.tick()
	}
}

// lock brings the logic up to date, and returns the time.
func (a *anchor) lock() time.Time {
	a.mu.Lock()
	a.inbox.Lock()
	updates := a.updates
	a.updates = nil
	a.inbox.Unlock()
	now := time.Now()
	for _, u := range updates {
		a.logic.Update(now, u)
	}
	return now
}

// unlock sets the timer only if that must fire sooner. Each packet of speech puts a time off, and a timer that is early does no harm.
func (a *anchor) unlock() {
	defer a.mu.Unlock()
	if talker := a.logic.Talker(); talker != *a.talker.Load() {
		changed := talker // so that only a change allocates
		a.talker.Store(&changed)
	}
	if due := a.logic.Due(); !due.IsZero() && (a.armed.IsZero() || due.Before(a.armed)) {
		a.armed = due
		a.timer.Reset(time.Until(due))
	}
}

func (a *anchor) tick() {
	if a.closed.Load() {
		return
	}
	a.logic.Tick(a.lock())
	a.armed = time.Time{}
	a.unlock()
}

// read returns when the socket is closed.
func (a *anchor) read(socket *net.UDPConn, take func(from netip.AddrPort, datagram []byte)) {
	buffer := make([]byte, largest)
	for {
		size, from, err := socket.ReadFromUDPAddrPort(buffer)
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil || size == largest:
			a.Dropped(media.Malformed)
		default:
			take(from, buffer[:size])
		}
	}
}

func (a *anchor) relaySpeech() {
	var packet rtp.Packet
	var copies []media.Copy
	a.read(a.speech, func(from netip.AddrPort, datagram []byte) {
		if packet.Unmarshal(datagram) != nil || packet.Version != 2 {
			a.Dropped(media.Malformed)
			return
		}
		copies = a.logic.Speech(a.lock(), from, media.RTP{PayloadType: packet.PayloadType, SSRC: packet.SSRC, Empty: len(packet.Payload) == 0}, copies[:0])
		a.unlock()
		for _, c := range copies {
			// Only these two fields change (RFC 3550 5.1). Writing the header anew could change its extensions, which SRTP signs.
			const marker = 0x80
			datagram[1] = datagram[1]&marker | c.PayloadType
			binary.BigEndian.PutUint32(datagram[8:], c.SSRC)
			send(a.speech, c.To, datagram)
		}
	})
}

// send counts an error as a loss, so that one listener who cannot be reached does not silence the others.
func send(socket *net.UDPConn, to netip.AddrPort, datagram []byte) {
	_, _ = socket.WriteToUDPAddrPort(datagram, to)
}

// Send implements [media.Outlet].
func (a *anchor) Send(to netip.AddrPort, datagram []byte) { send(a.control, to, datagram) }

// Report implements [media.Outlet].
func (a *anchor) Report(e media.Event) {
	if !a.closed.Load() {
		go a.plane.config.Report(a.id, e)
	}
}

// Dropped implements [media.Outlet].
func (a *anchor) Dropped(why media.Drop) { a.plane.dropped[why].Add(1) }
