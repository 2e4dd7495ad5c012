package floor_test

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/floor"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/testenv"
)

func at(ms int) time.Time { return time.UnixMilli(1_800_000_000_000 + int64(ms)) }

func marshal(tb testing.TB, m *floor.Message) []byte {
	tb.Helper()
	packet, err := m.Marshal()
	require.NoError(tb, err)
	return packet
}

func unmarshal(tb testing.TB, packet []byte) *floor.Message {
	tb.Helper()
	var m floor.Message
	rest, err := m.Unmarshal(packet)
	require.NoError(tb, err)
	require.Empty(tb, rest)
	return &m
}

func overTheWire(tb testing.TB, m *floor.Message) *floor.Message {
	tb.Helper()
	return unmarshal(tb, marshal(tb, m))
}

func unhex(tb testing.TB, s string) []byte {
	tb.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	require.NoError(tb, err)
	return b
}

var (
	point = floor.Location{Type: floor.LocationCoordinates, Value: []byte{0x40, 0, 0, 0x20, 0, 0}}
	uris  = []identity.URI{"sip:ann@x", "sip:bo@x"}
)

// everyMessage has each type and each field, with what tshark shows of it.
var everyMessage = []struct {
	floor.Message
	shown []string
}{
	{floor.Message{Type: floor.Request, Priority: 9, Indicator: floor.IndicatorEmergency, FunctionalAlias: "sip:chief@x", Location: point},
		[]string{"Floor Request", "Floor Priority: 9", "Floor Indicator: Emergency call", "sip:chief@x", "Location Type: Geographic coordinates"}},
	{floor.Message{Type: floor.Granted, WantsAck: true, Duration: 25, AudioSSRC: 77, Priority: 3, QueueSize: 2, QueuedUserID: "sip:bo@x"},
		[]string{"Floor Granted", "Duration: 25", "SSRC: 77", "Floor Priority: 3", "Queue Size: 2", "sip:bo@x"}},
	{floor.Message{Type: floor.Taken, GrantedParty: "sip:ann@x", MayRequest: true, Sequence: 513, AudioSSRC: 78, Location: point},
		[]string{"Floor Taken", "Identity: sip:ann@x", "permitted to request floor (1)", "Sequence Number: 513", "SSRC: 78"}},
	{floor.Message{Type: floor.Deny, Cause: floor.DenyQueueFull, Phrase: "later"}, []string{"Floor Deny", "Queue full", "later"}},
	{floor.Message{Type: floor.Release, UserID: "sip:ann@x", Track: floor.Track{Queueing: true, ParticipantType: "chief", References: []uint32{6}}},
		[]string{"Floor Release", "User ID: sip:ann@x", "Participant Type: chief"}},
	{floor.Message{Type: floor.Idle, Sequence: 65535}, []string{"Floor Idle", "Sequence Number: 65535"}},
	{floor.Message{Type: floor.Revoke, Cause: floor.RevokePreempted}, []string{"Floor Revoke", "pre-empted"}},
	{floor.Message{Type: floor.QueuePositionRequest}, []string{"Floor Queue Position Request"}},
	{floor.Message{Type: floor.QueuePositionInfo, QueueInfo: floor.QueueInfo{Position: 2, Priority: 5}}, []string{"Floor Queue Position Info", "Position Info: 2", "Priority Level: 5"}},
	{floor.Message{Type: floor.Ack, Source: floor.SourceControlling, Acknowledged: floor.Release}, []string{"Floor Ack", "controlling", "Floor Release"}},
	{floor.Message{Type: floor.ReleaseMultiTalker, AudioSSRC: 79, UserID: "sip:bo@x"}, []string{"SSRC: 79", "User ID: sip:bo@x"}},
	// Wireshark 4.0 reads only the header of these, or disputes a field.
	{floor.Message{Type: floor.RevokeRequest, RevokeUserID: "sip:bo@x"}, nil},
	{floor.Message{Type: floor.MediaFlowControl, ResumeMedia: true}, nil},
	{floor.Message{Type: floor.QueuedRequests, QueuePurpose: floor.CancelResult, QueuedUsers: uris, QueueResult: floor.CancelQueueEmpty}, nil},
	{floor.Message{Type: floor.Taken, GrantedUsers: uris, SSRCs: []uint32{1, 2}, FunctionalAliases: uris, Locations: []floor.Location{{}, point}}, nil},
	{floor.Message{
		Type: floor.Connect, WantsAck: true, SessionType: floor.SessionPrivate, Session: "sip:call@x", Group: "sip:g@x", Streams: floor.Streams{Audio: 1, Control: 2},
		Warning: "few", AnswerState: floor.Confirmed, InvitingUser: floor.Anonymous, InvitedUser: "sip:bo@x", KeyMessage: bytes.Repeat([]byte{7}, 300),
	}, nil},
	{floor.Message{Type: floor.Disconnect, Session: "sip:call@x", ReasonCause: floor.EndInactivity}, nil},
	{floor.Message{Type: floor.Acknowledgement, ReasonCode: floor.Busy}, nil},
}

func TestEveryMessageIsReadAsWritten(t *testing.T) {
	var reused floor.Message
	var clones []floor.Message
	for _, c := range everyMessage {
		packet := marshal(t, &c.Message)
		var theirs rtcp.ApplicationDefined
		require.NoError(t, theirs.Unmarshal(packet))
		assert.Equal(t, packet[12:], theirs.Data)

		_, err := reused.Unmarshal(packet)
		require.NoError(t, err)
		clear(packet) // the message must not refer to it
		clones = append(clones, reused.Clone())
	}
	for i, c := range everyMessage {
		assert.Equal(t, keysOf(t, &c.Message), keysOf(t, &clones[i]))
	}
}

func TestTsharkDecodesWhatWeWrite(t *testing.T) {
	tshark, text2pcap := testenv.Tool(t, "tshark"), testenv.Tool(t, "text2pcap")
	var dump strings.Builder
	for _, c := range everyMessage {
		fmt.Fprintf(&dump, "000000 % x\n", marshal(t, &c.Message))
	}
	capture := filepath.Join(t.TempDir(), "floor.pcap")
	write := exec.Command(text2pcap, "-q", "-u", "5001,5001", "-", capture)
	write.Stdin = strings.NewReader(dump.String())
	require.NoError(t, write.Run())
	out, err := exec.Command(tshark, "-n", "-r", capture, "-d", "udp.port==5001,rtcp", "-O", "rtcp").Output()
	require.NoError(t, err)

	frames := strings.Split(string(out), "\nFrame ")
	require.Len(t, frames, len(everyMessage))
	for i, c := range everyMessage {
		assert.Contains(t, frames[i], "Name (ASCII): "+keysOf(t, &c.Message)["name"].(string))
		for _, text := range c.shown {
			assert.Contains(t, frames[i], text)
		}
		if c.shown != nil {
			assert.Contains(t, frames[i], "length check: OK")
			assert.NotContains(t, frames[i], "Malformed")
		}
	}
}

func TestUnknownFieldsAreKept(t *testing.T) {
	packet := unhex(t, "85cc0006 00000001 4d435054 08020009 4001ee00 d00002ab cd000000")
	m := unmarshal(t, packet)
	assert.Equal(t, []floor.RawField{{ID: 64, Value: []byte{0xee}}, {ID: 208, Value: []byte{0xab, 0xcd}}}, m.Unknown)
	assert.True(t, m.IsModern())
	assert.Equal(t, packet, marshal(t, m))
}

func TestBadPackets(t *testing.T) {
	for packet, want := range map[string]error{
		"":                                    mcx.ErrMalformed,
		"80cc0001 00000001":                   mcx.ErrMalformed,
		"40cc0002 00000001 4d435054":          mcx.ErrMalformed,
		"80cc0003 00000001 4d435054":          mcx.ErrMalformed,
		"96cc0002 00000001 4d435054":          mcx.ErrMalformed,
		"80cc0003 00000001 4d435054 06036161": mcx.ErrMalformed,
		"a0cc0003 00000001 4d435054 00000005": mcx.ErrMalformed,
		"82cc0002 00000001 4d435043":          mcx.ErrMalformed,
		"8dcc0002 00000001 4d435054":          floor.ErrUnknown,
		"80cc0002 00000001 4d434d43":          floor.ErrUnknown,
		"80c90001 00000001":                   floor.ErrOtherRTCP,
	} {
		_, err := floor.Parse(unhex(t, packet))
		require.ErrorIs(t, err, want, packet)
		m := floor.Message{Type: floor.Request}
		_, err = m.Unmarshal(unhex(t, packet))
		require.Error(t, err)
		assert.Zero(t, m.Type, "a machine must not act on what is left")
	}
}

func TestWhatCannotBeReadIsNotWritten(t *testing.T) {
	for want, m := range map[string]floor.Message{
		"type is unknown":       {},
		"may not ask":           {Type: floor.Request, WantsAck: true},
		"no MCPT message has":   {Type: floor.Idle, Group: "sip:g@x"},
		"field 1 is empty":      {Type: floor.Connect},
		"field 19 is empty":     {Type: floor.Request, Location: floor.Location{Type: floor.LocationCell}},
		"field 4 has 256 bytes": {Type: floor.Taken, GrantedParty: identity.URI(strings.Repeat("a", 256))},
		"field 16 has":          {Type: floor.Taken, SSRCs: make([]uint32, 256)},
		"but is known":          {Type: floor.Idle, Unknown: []floor.RawField{{ID: 8}}},
	} {
		b, err := m.Append([]byte("kept"), floor.Receiver{})
		require.ErrorContains(t, err, want)
		assert.Equal(t, "kept", string(b))
	}
}

func TestAnOldReceiverGetsOnlyWhatItCanRead(t *testing.T) {
	for want, m := range map[string]floor.Message{
		"82cc0005 00000009 4d435054 05020000 0e060000 00070000": {Type: floor.Taken, AudioSSRC: 7, Location: point, FunctionalAlias: "sip:a@x", Unknown: []floor.RawField{{ID: 40}}},
		"83cc0003 00000009 4d435054 02020001":                   {Type: floor.Deny, Cause: 1, Indicator: floor.IndicatorEmergency},
		"86cc0003 00000009 4d435054 02020004":                   {Type: floor.Revoke, Cause: 4, Indicator: floor.IndicatorEmergency},
		"85cc0003 00000009 4d435054 0d021000":                   {Type: floor.Idle, Indicator: floor.IndicatorEmergency},
		"81cc0003 00000009 4d435043 01020078":                   {Type: floor.Disconnect, Session: "x", ReasonCause: 4, InvitedUser: "y"},
	} {
		packet, err := m.Append(nil, floor.Receiver{SSRC: 8, Old: true})
		require.NoError(t, err)
		floor.SetSSRC(packet, 9)
		assert.Equal(t, strings.ReplaceAll(want, " ", ""), hex.EncodeToString(packet))
		assert.False(t, unmarshal(t, packet).IsModern())
	}
}

func TestCoordinates(t *testing.T) {
	for _, p := range [][2]float64{{0, 0}, {48.85, 2.35}, {-33.87, -70.66}, {90, -180}} {
		l, err := floor.LocationAt(p[0], p[1])
		require.NoError(t, err)
		latitude, longitude, ok := l.Coordinates()
		require.True(t, ok)
		assert.InDelta(t, p[0], latitude, 0.00003)
		assert.InDelta(t, p[1], longitude, 0.00003)
	}
	l, err := floor.LocationAt(45, 45)
	require.NoError(t, err)
	assert.Equal(t, point, l)
	_, err = floor.LocationAt(91, 0)
	assert.Error(t, err)
}

func TestARequestIsReadAndWrittenWithNoAllocation(t *testing.T) {
	packet, buffer := marshal(t, &everyMessage[0].Message), make([]byte, 0, 100)
	var m floor.Message
	assert.Zero(t, testing.AllocsPerRun(10, func() {
		_, _ = m.Unmarshal(packet)
		buffer, _ = m.Append(buffer[:0], floor.Receiver{})
	}))
	assert.Equal(t, packet, buffer)
}

// Whatever is read can be written, reads the same again, and upsets no machine.
func FuzzMessage(f *testing.F) {
	for _, c := range everyMessage {
		f.Add(marshal(f, &c.Message))
	}
	f.Fuzz(func(t *testing.T, datagram []byte) {
		messages, err := floor.Parse(datagram)
		require.Equal(t, err == nil, len(messages) > 0)
		server, client := floor.NewServer(at(0), floor.Config{}), floor.NewClient(floor.ClientConfig{})
		server.Join(at(0), 1, floor.Participant{ShareLocation: true}, false)
		server.Join(at(0), 2, floor.Participant{}, false)
		client.Start(at(0), floor.Setup{Implicit: true})
		reused := overTheWire(t, &everyMessage[0].Message)
		for _, m := range messages {
			packet := marshal(t, &m)
			require.Equal(t, &m, unmarshal(t, packet))
			_, err := reused.Unmarshal(packet)
			require.NoError(t, err)
			require.Equal(t, packet, marshal(t, reused))

			for _, send := range server.Receive(at(1), 1, &m).Sends {
				marshal(t, &send.Message)
			}
			for _, send := range client.Receive(at(1), &m).Sends {
				marshal(t, &send)
			}
		}
	})
}

// pion/rtcp finds the packet's name and leaves its fields unread.
func BenchmarkReadFloorRequest(b *testing.B) {
	packet := marshal(b, &floor.Message{Type: floor.Request, Priority: 9, Indicator: floor.IndicatorNormal, Location: point})
	b.Run("reader=floor", func(b *testing.B) {
		b.ReportAllocs()
		var m floor.Message
		for b.Loop() {
			if _, err := m.Unmarshal(packet); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("reader=pion", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			if _, err := rtcp.Unmarshal(packet); err != nil {
				b.Fatal(err)
			}
		}
	})
}
