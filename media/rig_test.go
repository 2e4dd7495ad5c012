package media_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/floor"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/media"
)

// Everyone is at one address, and is known by a speech port. The port for floor control is two higher.
const (
	own, ann, bob, cat, far, stranger = 100, 10, 20, 30, 40, 50
)

var (
	address = netip.MustParseAddr("192.0.2.1")
	names   = map[uint16]string{own: "own", ann: "ann", bob: "bob", cat: "cat", far: "far", stranger: "stranger"}
)

func describe(port uint16, params string) string {
	return fmt.Sprintf("c=IN IP4 %s\nm=audio %d RTP/AVP 97\na=rtpmap:97 AMR-WB/16000\nm=application %d udp MCPTT\na=fmtp:MCPTT %s\n", address, port, port+2, params)
}

func user(port uint16) identity.URI { return identity.URI("sip:" + names[port] + "@mc.example") }

// leg has the same parameters on both sides.
func leg(port uint16, params string, changes ...func(*media.Leg)) media.Leg {
	l := media.Leg{Name: names[port], User: user(port), Ours: describe(own, params), Theirs: describe(port, params)}
	for _, change := range changes {
		change(&l)
	}
	return l
}

func theirs(old, replacement string) func(*media.Leg) {
	return func(l *media.Leg) { l.Theirs = strings.Replace(l.Theirs, old, replacement, 1) }
}

func asks(l *media.Leg) { l.Asks = true }

var floorless = theirs("m=application ", "m=video ")

// A rig is an anchor, its clock and its outlet.
type rig struct {
	*media.Anchor
	t        *testing.T
	now      time.Time
	settings media.Settings
	log      []string
	events   []media.Event
	last     map[uint16]floor.Message
}

func newRig(t *testing.T, s media.Settings, legs ...media.Leg) *rig {
	t.Helper()
	r := &rig{t: t, now: time.Unix(1, 0), settings: s, last: map[uint16]floor.Message{}}
	r.Anchor = media.NewAnchor(media.Ports{Address: address, Speech: own, Control: own + 2}, 1, r)
	r.put(legs...)
	return r
}

// quiet forgets what has happened so far.
func (r *rig) quiet() *rig {
	r.log = nil
	return r
}

func (r *rig) Send(to netip.AddrPort, datagram []byte) {
	messages, err := floor.Parse(datagram)
	require.NoError(r.t, err)
	r.last[to.Port()-2] = messages[0]
	r.log = append(r.log, names[to.Port()-2]+" "+strings.TrimPrefix(messages[0].Type.String(), "Floor "))
}

func (r *rig) Report(e media.Event) {
	r.events = append(r.events, e)
	r.log = append(r.log, strings.TrimSpace(e.Leg+" "+string(e.Name)))
}
func (r *rig) Dropped(why media.Drop) { r.log = append(r.log, why.String()) }

func (r *rig) put(legs ...media.Leg) *rig {
	r.Update(r.now, media.Update{Settings: r.settings, Legs: legs})
	return r
}

func (r *rig) remove(names ...string) *rig {
	r.Update(r.now, media.Update{Settings: r.settings, Gone: names})
	return r
}

func (r *rig) signal(from uint16, t floor.Type) *rig { return r.message(from, floor.Message{Type: t}) }

func (r *rig) message(from uint16, m floor.Message) *rig {
	packet, err := m.Marshal()
	require.NoError(r.t, err)
	r.Control(r.now, netip.AddrPortFrom(address, from+2), packet)
	return r
}

func (r *rig) copies(from uint16, payloadType uint8) []media.Copy {
	return r.Speech(r.now, netip.AddrPortFrom(address, from), media.RTP{PayloadType: payloadType, SSRC: 7}, nil)
}

func (r *rig) speak(from uint16) *rig {
	for _, c := range r.copies(from, 97) {
		r.log = append(r.log, names[c.To.Port()]+" hears")
	}
	return r
}

// wait ticks only when the anchor asks for that.
func (r *rig) wait(d time.Duration) *rig {
	r.now = r.now.Add(d)
	for due := r.Due(); !due.IsZero() && !due.After(r.now); due = r.Due() {
		r.Tick(due)
	}
	return r
}

// gives checks all that has happened since the last check.
func (r *rig) gives(want string) {
	r.t.Helper()
	assert.Equal(r.t, want, strings.Join(r.log, ", "))
	r.quiet()
}
