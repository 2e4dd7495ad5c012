package simulation

import (
	"time"

	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// The network carries datagrams. Its addresses are only names: nothing opens a socket.
type network struct {
	ports   map[string]*port // by address
	outages map[link]int     // how many failures a link has at present
	weather weather
}

// A port is where a party sends from, and listens.
type port struct {
	name, address string
	isRadio       bool
	isAuditor     bool        // its messages are the checks' own, and count for nothing
	hop           *xmlsec.Hop // reads what it writes
	receive       func(from *port, msg *sipmsg.Message)
}

// A link is one direction between two parties, by their names.
type link struct{ from, to string }

// The weather is the percentage of messages that meet each fate.
type weather struct{ lost, repeated, late int }

var weathers = []weather{{}, {lost: 2, repeated: 2, late: 2}, {repeated: 10, late: 25}, {lost: 10, repeated: 5, late: 10}}

const (
	usualDelay   = 20 * time.Millisecond // enough to reorder the messages of one event
	longestDelay = 4 * time.Second       // RFC 3261 takes it that none is under way for more than five
)

func newNetwork() network { return network{ports: map[string]*port{}, outages: map[link]int{}} }

// hopBetween returns what reads a message on its way from one port to another.
func hopBetween(from, to *port) *xmlsec.Hop {
	if to.isRadio {
		return to.hop
	}
	return from.hop
}

// transmit sends a message on its way, and reports whether the link is up.
func (d *day) transmit(from, to *port, msg *sipmsg.Message) (up bool) {
	wire, err := msg.Marshal()
	d.must(err)
	p := packet{from, to, msg}
	switch {
	case d.outages[link{from.name, to.name}] > 0:
		d.record(p, "the link is down")
		return false
	case d.chance(d.weather.lost):
		d.tally.fault("lost message")
		d.record(p, "lost")
		return true
	case d.chance(d.weather.repeated):
		d.tally.fault("repeated message")
		d.after(d.upTo(longestDelay), func() { d.deliver(p, wire) })
	}
	d.after(d.delay(), func() { d.deliver(p, wire) })
	return true
}

func (d *day) delay() time.Duration {
	switch {
	case d.calm:
		return 0
	case d.chance(d.weather.late):
		d.tally.fault("late message")
		return d.upTo(longestDelay)
	}
	return d.upTo(usualDelay)
}

func (d *day) deliver(p packet, wire []byte) {
	if p.to.receive == nil {
		d.record(p, "nobody listens")
		return
	}
	msg, err := sipmsg.Parse(wire)
	if err != nil {
		d.fail("a message cannot be parsed", []string{p.from.name}, "%v", err)
		return
	}
	if !p.from.isAuditor && !p.to.isAuditor {
		d.tally.delivered++
		d.record(p, "")
	}
	p.to.receive(p.from, msg)
}

// cut takes links down for so long, and then calls mended.
func (d *day) cut(links []link, length time.Duration, mended func()) {
	for _, l := range links {
		d.outages[l]++
	}
	d.after(length, func() {
		for _, l := range links {
			d.outages[l]--
		}
		mended()
	})
}
