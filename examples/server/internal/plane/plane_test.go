package plane

import (
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/floor"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/media"
)

const patience = 20 * time.Second

var loopback = netip.MustParseAddr("127.0.0.1")

func newPlane(tb testing.TB, config Config) *Plane {
	tb.Helper()
	config.Address = loopback
	p, err := New(config)
	require.NoError(tb, err)
	tb.Cleanup(p.Stop)
	return p
}

func id(n int) media.ID { return media.ID{Owner: "owner", Name: strconv.Itoa(n)} }

func listen(tb testing.TB) *net.UDPConn {
	tb.Helper()
	c, err := net.ListenUDP("udp", &net.UDPAddr{IP: loopback.AsSlice()})
	require.NoError(tb, err)
	tb.Cleanup(func() { _ = c.Close() })
	return c
}

func describe(speech, control uint16, payloadType uint8) string {
	return fmt.Sprintf("c=IN IP4 127.0.0.1\nm=audio %d RTP/AVP %d\na=rtpmap:%[2]d AMR-WB/16000\nm=application %d udp MCPTT\n", speech, payloadType, control)
}

type radio struct {
	speech, control *net.UDPConn
	anchor          media.Ports
	buffer          []byte
}

// newCall opens an anchor with radios in it, each of which has heard that the floor is idle. The first has the payload type 96, and the others 97.
func newCall(tb testing.TB, p *Plane, id media.ID, s media.Settings, members int) []*radio {
	tb.Helper()
	ports, err := p.Open(id, false, media.Ports{})
	require.NoError(tb, err)
	radios, update := make([]*radio, members), media.Update{Settings: s}
	for i := range radios {
		r, name, payloadType := &radio{listen(tb), listen(tb), ports, make([]byte, 256)}, strconv.Itoa(i), uint8(96+min(i, 1))
		radios[i], update.Legs = r, append(update.Legs, media.Leg{
			Name: name, User: identity.URI("sip:" + name + "@mc.example"),
			Ours: describe(ports.Speech, ports.Control, payloadType), Theirs: describe(portOf(r.speech), portOf(r.control), payloadType),
		})
	}
	p.Update(id, update)
	for _, r := range radios {
		r.await(tb, floor.Idle)
	}
	return radios
}

func (r *radio) signal(t floor.Type) {
	packet, _ := (&floor.Message{Type: t}).Marshal()
	send(r.control, netip.AddrPortFrom(loopback, r.anchor.Control), packet)
}

func (r *radio) speak(packet []byte) {
	send(r.speech, netip.AddrPortFrom(loopback, r.anchor.Speech), packet)
}

func (r *radio) read(tb testing.TB, socket *net.UDPConn) []byte { //nolint:thelper // it is timed
	_ = socket.SetReadDeadline(time.Now().Add(patience))
	size, err := socket.Read(r.buffer)
	if err != nil {
		tb.Fatal(err)
	}
	return r.buffer[:size]
}

func (r *radio) await(tb testing.TB, t floor.Type) (m floor.Message) {
	tb.Helper()
	for m.Type != t {
		if _, err := m.Unmarshal(r.read(tb, r.control)); err != nil {
			tb.Fatal(err)
		}
	}
	return m
}

// frame is 20 ms of AMR-WB at its highest rate, from a call's first radio.
func frame() []byte {
	packet, _ := rtp.Packet{Header: rtp.Header{Version: 2, Marker: true, PayloadType: 96, SequenceNumber: 1, SSRC: 7}, Payload: make([]byte, 61)}.Marshal()
	return packet
}

func TestOneTalksAndTheOtherHears(t *testing.T) {
	events := make(chan media.Event, 1)
	p := newPlane(t, Config{Report: func(_ media.ID, e media.Event) {
		select {
		case events <- e:
		default:
		}
	}})
	radios := newCall(t, p, id(0), media.Settings{Silence: 10 * time.Millisecond}, 2)
	ann, bob := radios[0], radios[1]
	assert.Equal(t, media.Event{Name: media.Silent}, <-events)
	ann.signal(floor.Request)
	granted := ann.await(t, floor.Granted)

	(&radio{speech: listen(t), anchor: ann.anchor}).speak(frame())
	for _, packet := range [][]byte{frame()[:11], append([]byte{0x40}, frame()[1:]...), append(frame(), make([]byte, largest)...), frame()} {
		ann.speak(packet)
	}
	var heard rtp.Packet
	require.NoError(t, heard.Unmarshal(bob.read(t, bob.speech)))
	assert.Equal(t, []any{true, uint8(97), granted.AudioSSRC, 61}, []any{heard.Marker, heard.PayloadType, heard.SSRC, len(heard.Payload)})
	assert.Equal(t, []uint64{3, 1}, []uint64{p.Dropped(media.Malformed), p.Dropped(media.Stranger)})
	assert.Equal(t, identity.URI("sip:0@mc.example"), p.Talker(id(0)))
}

func TestABusyAnchorHoldsUpNeitherTheHostNorAnotherCall(t *testing.T) {
	p := newPlane(t, Config{})
	busy, other := newCall(t, p, id(0), media.Settings{}, 2), newCall(t, p, id(1), media.Settings{}, 2)
	a := p.find(id(0))
	a.mu.Lock()
	defer a.mu.Unlock()
	for range 1000 {
		busy[0].signal(floor.Request)
	}
	p.Update(id(0), media.Update{})
	assert.Empty(t, p.Talker(id(0)))
	other[0].signal(floor.Request)
	other[0].await(t, floor.Granted)
	p.Close(id(0))
}

func TestSomePortsAreKeptForEmergencies(t *testing.T) {
	const first, last = 20001, 20028 // below those that systems pick from
	p := newPlane(t, Config{Ports: Range{first, last}})
	for n := range 6 {
		ports, err := p.Open(id(n), false, media.Ports{})
		if n >= 3 {
			require.ErrorIs(t, err, media.ErrNoPort)
			ports, err = p.Open(id(n), true, media.Ports{Speech: 30000, Control: 30002})
		}
		require.NoError(t, err)
		assert.True(t, ports.Speech%2 == 0 && first <= ports.Speech && ports.Control == ports.Speech+2 && ports.Control <= last, ports)
	}
	_, err := p.Open(id(6), true, media.Ports{})
	require.ErrorIs(t, err, media.ErrNoPort)
	_, err = p.Open(id(0), false, media.Ports{})
	require.NoError(t, err, "it is open already")
	p.Close(id(0))
	_, err = p.Open(id(6), true, media.Ports{})
	assert.NoError(t, err)
}

func TestAnAnchorGetsItsPortsBack(t *testing.T) {
	for _, r := range []Range{{}, {20100, 20499}} {
		old, fresh := newPlane(t, Config{Ports: r}), newPlane(t, Config{Ports: r})
		before, err := old.Open(id(0), false, media.Ports{})
		require.NoError(t, err)
		assert.Zero(t, before.Speech%2)
		beside, err := fresh.Open(id(1), false, before)
		require.NoError(t, err)
		assert.NotEqual(t, before, beside)

		old.Stop()
		_, err = old.Open(id(2), true, media.Ports{})
		require.ErrorIs(t, err, media.ErrNoPort)
		after, err := fresh.Open(id(0), false, before)
		require.NoError(t, err)
		assert.Equal(t, before, after)
	}
}

func TestAnUnclaimedAnchorIsClosed(t *testing.T) {
	p := newPlane(t, Config{})
	newCall(t, p, id(0), media.Settings{}, 1)
	p.closeIfUnclaimed(p.find(id(0)))
	p.unclaimed = time.Millisecond
	_, err := p.Open(id(1), false, media.Ports{})
	require.NoError(t, err)
	require.Eventually(t, func() bool { return p.find(id(1)) == nil }, patience, time.Millisecond)
	assert.Equal(t, 1, p.Anchors())
}

func TestWhatCannotServe(t *testing.T) {
	for _, address := range []netip.Addr{{}, netip.IPv4Unspecified(), netip.IPv6Unspecified(), netip.MustParseAddr("224.0.0.1")} {
		_, err := New(Config{Address: address})
		require.ErrorContains(t, err, "cannot stand in an SDP")
	}
	_, err := New(Config{Address: loopback, Ports: Range{20000, 20007}})
	require.ErrorContains(t, err, "allow 2 anchors")
	var r Range
	for _, text := range []string{"", "4000", "0-100", "9-8", "1-65536", "a-b"} {
		require.Error(t, r.Set(text), text)
	}
	require.NoError(t, r.Set("20000-29999"))
	assert.Equal(t, Range{20000, 29999}, r)
}
