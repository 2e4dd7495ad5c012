package media

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/floor"
	"github.com/mcx/mcx/identity"
)

// An Outlet carries out what an [Anchor] has decided. Its methods must not call the anchor.
type Outlet interface {
	// Send sends a datagram from the floor control port. It must not keep the bytes.
	Send(to netip.AddrPort, datagram []byte)
	// Report has an event for the host. It may be lost: the anchor reports it again for as long as it holds, except
	// for [Learnt], which only a restart needs.
	Report(Event)
	// Dropped counts a packet that has had no effect.
	Dropped(Drop)
}

// A Drop says why a packet was dropped.
type Drop uint8

// The reasons for dropping a packet.
const (
	Malformed Drop = iota // it is cut, or breaks its format
	Unknown               // it is no message that we know, or has a payload type that no SDP has named
	Stranger              // it comes from no leg's address and port
	Unwanted              // its sender may not talk now, or the relay has no call to pass it to
)

// String returns the constant's name in lower case.
func (d Drop) String() string {
	if d > Unwanted {
		return fmt.Sprintf("Drop(%d)", uint8(d))
	}
	return [...]string{"malformed", "unknown", "stranger", "unwanted"}[d]
}

// RTP is what an anchor needs to know of a packet of speech (RFC 3550 5.1).
type RTP struct {
	PayloadType uint8
	SSRC        uint32
	Empty       bool // it has no payload, and only keeps a path open
}

// A Copy says where to send a packet of speech from the speech port, and what to write in its header.
type Copy struct {
	To          netip.AddrPort
	PayloadType uint8
	SSRC        uint32
}

// An Anchor decides what becomes of the packets at one pair of ports. It is not safe for concurrent use.
// Until its first leg comes, it forwards nothing.
type Anchor struct {
	out    Outlet
	random *rand.Rand
	ssrc   uint32 // in the headers of our floor control packets

	settings        Settings
	legs            []*leg // in the order in which they came
	byName          map[string]*leg
	speech, control routes

	// At most one of these is set, from the first leg on.
	call  *call
	relay *relay

	early   early
	message floor.Message // the last one read, whose memory is used again
	packets [2][]byte     // the last one written, for modern receivers and for old ones
}

// NewAnchor returns the anchor at these ports. Its SSRCs come from the seed, which should be random.
func NewAnchor(own Ports, seed uint64, out Outlet) *Anchor {
	a := &Anchor{out: out, random: rand.New(rand.NewPCG(seed, 0)), byName: map[string]*leg{}} //nolint:gosec // SSRCs are no secret
	a.ssrc = a.random.Uint32()
	a.speech = newRoutes(own, func(l *leg, m Mapping) { out.Report(Event{Learnt, l.Name, NAT{Speech: m}}) })
	a.control = newRoutes(own, func(l *leg, m Mapping) { out.Report(Event{Learnt, l.Name, NAT{Control: m}}) })
	return a
}

// Update takes what the host has given to [Plane.Update].
func (a *Anchor) Update(now time.Time, u Update) {
	a.Tick(now)
	a.settings = u.Settings
	if a.call == nil && a.relay == nil {
		switch {
		case len(u.Legs) == 0: // the call still rings, which is no silence
			return
		case u.Relay:
			a.relay = newRelay(a)
		default:
			a.call = newCall(now, a)
		}
	}
	var changed, gone []*leg
	for _, given := range u.Legs {
		switch l := a.byName[given.Name]; {
		case given.Call == nil || !given.Call.Left:
			changed = append(changed, a.put(given))
		case l != nil:
			l.left = true
		}
	}
	for _, name := range u.Gone {
		if l := a.byName[name]; l != nil {
			delete(a.byName, name)
			a.speech.remove(&l.speech)
			a.control.remove(&l.control)
			l.gone, gone = true, append(gone, l)
		}
	}
	if gone != nil {
		isGone := func(l *leg) bool { return l.gone }
		a.legs, changed = slices.DeleteFunc(a.legs, isGone), slices.DeleteFunc(changed, isGone)
	}
	if a.call != nil {
		a.call.update(now, changed, gone)
	} else {
		a.relay.update(now)
	}
}

// put adds a leg or changes it.
func (a *Anchor) put(given Leg) *leg {
	l := a.byName[given.Name]
	if l == nil {
		l = new(leg)
		l.speech.leg, l.control.leg = l, l
		a.byName[given.Name], a.legs = l, append(a.legs, l)
	}
	same := l.Ours == given.Ours && l.Theirs == given.Theirs && l.Behind == given.Behind
	if l.Leg = given; !same {
		speech, control := l.readDescriptions()
		a.speech.set(&l.speech, speech, l.NAT.Speech)
		a.control.set(&l.control, control, l.NAT.Control)
	}
	return l
}

// Control takes a datagram that has come to the floor control port. It keeps none of the bytes.
func (a *Anchor) Control(now time.Time, from netip.AddrPort, datagram []byte) {
	a.Tick(now)
	for more := true; more; more = len(datagram) > 0 {
		var err error
		switch datagram, err = a.message.Unmarshal(datagram); {
		case err == nil:
			a.receive(now, from, &a.message)
		case errors.Is(err, mcx.ErrMalformed):
			a.out.Dropped(Malformed)
			return // a thousand more could follow
		default:
			a.out.Dropped(Unknown)
		}
	}
}

func (a *Anchor) receive(now time.Time, from netip.AddrPort, m *floor.Message) {
	l := a.control.find(from, isClients(m.Type))
	switch {
	case a.call == nil && !isClients(m.Type) && (l == nil || l.Call != nil) && !a.relays():
		a.early.hold(now, from, m, a.out)
	case l == nil:
		a.out.Dropped(Stranger)
	case a.call != nil:
		l.modern = l.modern || m.IsModern()
		a.call.receive(now, l, m)
	default:
		l.modern = l.modern || m.IsModern()
		a.relay.receive(now, l, m)
	}
}

// relays reports whether this is a relay that has a call, and a client who knows of it.
func (a *Anchor) relays() bool { return a.relay != nil && a.relay.across(a.relay.client) != nil }

// isClients reports whether a client sends messages of this type.
func isClients(t floor.Type) bool {
	switch t {
	case floor.Request, floor.Release, floor.QueuePositionRequest, floor.Ack, floor.RevokeRequest, floor.MediaFlowControl, floor.QueuedRequests, floor.Acknowledgement:
		return true
	}
	return false
}

// Speech takes a packet that has come to the speech port, and appends a Copy for each who is to hear it.
func (a *Anchor) Speech(now time.Time, from netip.AddrPort, p RTP, copies []Copy) []Copy {
	a.Tick(now)
	// Speech for a relay that has no call yet may be that call's, from the same address as the client's log-in.
	l := a.speech.find(from, p.Empty || a.relay == nil || a.relays())
	if l == nil {
		a.out.Dropped(Stranger)
		return copies
	}
	spoken, known := l.formatOf(p.PayloadType)
	ssrc, heard := p.SSRC, known && l.sends
	switch {
	case !heard:
	case a.call != nil:
		ssrc, heard = a.call.hears(now, l, p)
	default:
		heard = a.relay.across(l) != nil
	}
	switch {
	case heard && a.call != nil:
		for _, listener := range a.legs {
			copies = listener.appendCopy(copies, l, spoken, p, ssrc)
		}
	case heard:
		copies = a.relay.across(l).appendCopy(copies, l, spoken, p, ssrc)
	case p.Empty:
	case !known:
		a.out.Dropped(Unknown)
	default:
		a.out.Dropped(Unwanted)
	}
	return copies
}

// Due returns when [Anchor.Tick] must next be called, or the zero time. Any other call can change that.
func (a *Anchor) Due() time.Time {
	switch {
	case a.call != nil:
		return dueOf(a.call.server)
	case a.relay != nil:
		return sooner(a.early.due(), a.relay.due())
	}
	return a.early.due()
}

// Tick does what is due by now. An early call is harmless.
func (a *Anchor) Tick(now time.Time) {
	a.early.expire(now, a.out)
	switch {
	case a.call != nil:
		a.call.carryOut(a.call.server.Tick(now))
	case a.relay != nil:
		a.relay.tick(now)
	}
}

// Talker returns who has the floor of a call's anchor, or "".
func (a *Anchor) Talker() identity.URI {
	if a.call != nil {
		if h, _, ok := a.call.server.Talker(); ok {
			return a.call.joined[h].User
		}
	}
	return ""
}

// send writes a message at most twice, however many get it.
func (a *Anchor) send(m *floor.Message, to ...*leg) {
	var written [len(a.packets)]bool
	for _, l := range to {
		if !l.control.holds {
			continue
		}
		kind, old := 0, l.isOld()
		if old {
			kind = 1
		}
		if !written[kind] {
			packet, err := m.Append(a.packets[kind][:0], floor.Receiver{Old: old})
			if err != nil {
				a.out.Dropped(Malformed)
				continue
			}
			a.packets[kind], written[kind] = packet, true
		}
		floor.SetSSRC(a.packets[kind], l.headerSSRC(a.ssrc))
		a.out.Send(l.control.at, a.packets[kind])
	}
}

func dueOf(machine interface{ Due() (time.Time, bool) }) time.Time {
	if at, ok := machine.Due(); ok {
		return at
	}
	return time.Time{}
}

// sooner takes the zero time for never.
func sooner(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}
