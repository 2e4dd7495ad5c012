package capture

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/internal/testenv"
	"github.com/mcx/mcx/sipmsg"
)

func options(id int) string {
	return fmt.Sprintf("OPTIONS sip:a@b SIP/2.0\r\nCall-ID: %d\r\nContent-Type: text/plain\r\nContent-Length: 5\r\n\r\nhello", id)
}

var (
	here, there   = net.IP{192, 0, 2, 1}, net.IP{192, 0, 2, 2}
	here6, there6 = net.ParseIP("2001:db8::1"), net.ParseIP("2001:db8::2")
)

func serialize(all ...gopacket.SerializableLayer) []byte {
	buffer := gopacket.NewSerializeBuffer()
	if err := gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{FixLengths: true}, all...); err != nil {
		panic(err)
	}
	return buffer.Bytes()
}

func v4(protocol layers.IPProtocol, payload []byte) []byte {
	return serialize(&layers.IPv4{Version: 4, Protocol: protocol, SrcIP: here, DstIP: there}, gopacket.Payload(payload))
}

func v6(protocol layers.IPProtocol, payload []byte) []byte {
	return serialize(&layers.IPv6{Version: 6, NextHeader: protocol, SrcIP: here6, DstIP: there6}, gopacket.Payload(payload))
}

func udp(text string) []byte {
	return serialize(&layers.UDP{SrcPort: 40000, DstPort: 7777}, gopacket.Payload(text))
}

func tcp(seq uint32, text string) []byte {
	return v4(layers.IPProtocolTCP, serialize(&layers.TCP{SrcPort: 40000, DstPort: 7777, Seq: seq}, gopacket.Payload(text)))
}

func pcap(tb testing.TB, link layers.LinkType, packets ...[]byte) []byte {
	tb.Helper()
	var file bytes.Buffer
	w := pcapgo.NewWriter(&file)
	require.NoError(tb, w.WriteFileHeader(maxPacket, link))
	for _, p := range packets {
		require.NoError(tb, w.WritePacket(gopacket.CaptureInfo{Timestamp: time.Unix(7, 0), CaptureLength: len(p), Length: len(p)}, p))
	}
	return file.Bytes()
}

// read returns the messages, with "…" after an incomplete one, and the problems.
func read(tb testing.TB, file []byte) (messages []string, problems string) {
	tb.Helper()
	require.NoError(tb, Read(bytes.NewReader(file), func(m Message) error {
		messages = append(messages, string(m.Wire)+map[bool]string{true: "…"}[m.Incomplete])
		return nil
	}, func(p Problem) { problems += p.String() + "\n" }))
	return messages, problems
}

func TestLinksAndTunnels(t *testing.T) {
	plain, zeros := v4(layers.IPProtocolUDP, udp(options(1))), strings.Repeat("\x00", 12)
	for name, c := range map[string]struct {
		link   layers.LinkType
		before string
		packet []byte
	}{
		"Ethernet":       {layers.LinkTypeEthernet, zeros + "\x08\x00", plain},
		"two VLANs":      {layers.LinkTypeEthernet, zeros + "\x88\xa8\x00\x01\x81\x00\x00\x02\x08\x00", plain},
		"Linux cooked":   {layers.LinkTypeLinuxSLL, zeros + "\x00\x00\x08\x00", plain},
		"Linux cooked 2": {layers.LinkTypeLinuxSLL2, "\x08\x00" + zeros + zeros[:6], plain},
		"loopback":       {layers.LinkTypeNull, "\x02\x00\x00\x00", plain},
		"IP in IP":       {layers.LinkTypeRaw, "", v4(layers.IPProtocolIPv6, v6(layers.IPProtocolIPv4, plain))},
		"an extension":   {layers.LinkTypeRaw, "", v6(layers.IPProtocolIPv6Destination, append([]byte("\x11\x00\x01\x04\x00\x00\x00\x00"), udp(options(1))...))},
	} {
		messages, problems := read(t, pcap(t, c.link, append([]byte(c.before), c.packet...)))
		assert.Equal(t, []string{options(1)}, messages, name)
		assert.Empty(t, problems, name)
	}
}

func TestPcapngHasTimeAndAddresses(t *testing.T) {
	var file bytes.Buffer
	w, err := pcapgo.NewNgWriter(&file, layers.LinkTypeRaw)
	require.NoError(t, err)
	packet := v6(layers.IPProtocolUDP, udp(options(1)))
	require.NoError(t, w.WritePacket(gopacket.CaptureInfo{Timestamp: time.Unix(7, 0), CaptureLength: len(packet), Length: len(packet) + 1}, packet))
	require.NoError(t, w.Flush())
	enough := errors.New("enough")
	assert.Equal(t, enough, Read(&file, func(m Message) error {
		assert.Equal(t, "packet 1 7 [2001:db8::1]:40000 [2001:db8::2]:7777 true", fmt.Sprint(m.Position, m.Time.Unix(), m.Source, m.Destination, m.Incomplete))
		return enough
	}, nil))
}

func TestADamagedPcapngLengthIsNotBelieved(t *testing.T) {
	var file bytes.Buffer
	w, err := pcapgo.NewNgWriterInterface(&file, pcapgo.NgInterface{LinkType: layers.LinkTypeRaw}, pcapgo.NgWriterOptions{})
	require.NoError(t, err)
	require.NoError(t, w.Flush())
	const packetBlock, claimed = 6, 1 << 30
	require.NoError(t, binary.Write(&file, binary.LittleEndian, []uint32{packetBlock, claimed + 32, 0, 0, 0, claimed, claimed}))
	file.Write(make([]byte, 20<<20))

	var problems []string
	require.NoError(t, Read(&file, nil, func(p Problem) { problems = append(problems, p.String()) }))
	assert.Equal(t, []string{"packet 1: the capture is cut or damaged from here on: a block is too long"}, problems)
	assert.Positive(t, file.Len(), "the rest is not read")
}

func TestFragments(t *testing.T) {
	whole := udp(options(1))
	first4 := serialize(&layers.IPv4{Version: 4, Protocol: 17, SrcIP: here, DstIP: there, Flags: layers.IPv4MoreFragments}, gopacket.Payload(whole[:48]))
	last4 := serialize(&layers.IPv4{Version: 4, Protocol: 17, SrcIP: here, DstIP: there, FragOffset: 6}, gopacket.Payload(whole[48:]))
	first6 := v6(layers.IPProtocolIPv6Fragment, append([]byte{17, 0, 0, 1, 0, 0, 0, 9}, whole[:48]...))
	last6 := v6(layers.IPProtocolIPv6Fragment, append([]byte{17, 0, 0, 48, 0, 0, 0, 9}, whole[48:]...))
	messages, problems := read(t, pcap(t, layers.LinkTypeRaw, last4, last4, first6, first4, last6, first6))
	assert.Equal(t, []string{options(1), options(1)}, messages)
	assert.Equal(t, "packet 6: 1 IP datagrams lack a fragment\n", problems)
}

func TestTCPInAnyOrder(t *testing.T) {
	want := []string{options(1), options(2), options(3)}
	stream := "the end of an earlier body" + options(1) + "\r\n\r\n" + options(2) + options(3)
	for seed := range uint64(200) {
		random, start := rand.New(rand.NewPCG(seed, 0)), uint32(math.MaxUint32-100)
		var packets [][]byte
		for at := 0; at < len(stream); {
			end := min(len(stream), at+1+random.IntN(60))
			packets = append(packets, tcp(start+uint32(at), stream[at:min(len(stream), end+random.IntN(3))])) // some overlap
			at = end
		}
		later := append(slices.Clone(packets[1:]), packets[random.IntN(len(packets))])
		random.Shuffle(len(later), func(i, j int) { later[i], later[j] = later[j], later[i] })
		messages, problems := read(t, pcap(t, layers.LinkTypeRaw, append(packets[:1:1], later...)...))
		require.Equal(t, want, messages, seed)
		require.Empty(t, problems)
	}
}

func TestDamageIsReported(t *testing.T) {
	one, size := options(1), uint32(len(options(1)))
	good := pcap(t, layers.LinkTypeRaw, v4(17, udp(one)), v4(17, udp(one)))
	for want, c := range map[string]struct {
		file     []byte
		messages []string
	}{
		"packet 2: the capture is cut": {good[:len(good)-9], []string{one}},
		"9 bytes from 192.0.2.1:40000": {pcap(t, layers.LinkTypeRaw, tcp(0, one[:size-9]), tcp(size, one)), []string{one[:size-9] + "…", one}},
		"uses TLS":                     {pcap(t, layers.LinkTypeRaw, tcp(0, "\x16\x03\x01\x00\x05hello")), nil},
		"too long":                     {pcap(t, layers.LinkTypeRaw, tcp(0, "BYE sip:a@b SIP/2.0\r\nl: 99999999\r\n\r\n"+one)), []string{one}},
		"packet 1: the packet cannot":  {pcap(t, layers.LinkTypeRaw, []byte{0x45}, v4(17, udp(one)), v4(17, udp("RTP"))), []string{one}},
		"link type 105":                {pcap(t, layers.LinkTypeIEEE802_11, []byte(one)), nil},
		"IPsec":                        {pcap(t, layers.LinkTypeRaw, v4(layers.IPProtocolESP, []byte(one))), nil},
	} {
		messages, problems := read(t, c.file)
		assert.Equal(t, c.messages, messages, want)
		assert.Contains(t, problems, want)
	}
	assert.ErrorContains(t, Read(bytes.NewReader(good[:9]), nil, nil), "header")
}

// logs has two messages as each tool prints them.
func logs() map[string]string {
	each := func(form func(wire string) string) string { return form(options(1)) + form(options(2)) }
	lf := func(wire string) string { return strings.ReplaceAll(wire, "\r\n", "\n") }
	return map[string]string{
		"back to back": each(func(w string) string { return w }),
		"sngrep": each(func(w string) string {
			return "2030/01/02 03:04:05.000000 192.0.2.1:5060 -> 192.0.2.2:5060\n" + lf(w) + "\n\n"
		}),
		"ngrep": each(func(w string) string {
			return "#\nU 2030/01/02 03:04:05.000000 192.0.2.1:5060 -> 192.0.2.2:5060 #1\n" + strings.ReplaceAll(w, "\r", ".") + "\n"
		}),
		"SIPp": each(func(w string) string {
			return "----------------------------------------------- 2030-01-02 03:04:05.000000\nUDP message sent (90 bytes):\n\n" + w + "\n"
		}),
		"pjsip": each(func(w string) string {
			return "03:04:05.000   pjsua_core.c  .RX 90 bytes Request msg OPTIONS/cseq=1 (rdata0x1) from UDP 192.0.2.1:5060:\n" + w + "\n--end msg--\n"
		}),
		"Kamailio": each(func(w string) string {
			return "Jan  2 03:04:05 h kamailio[7]: INFO: <script>: " + strings.ReplaceAll(w, "\r\n", "#015#012") + "\n"
		}),
		"indented": each(func(w string) string { return "    " + strings.ReplaceAll(w, "\r\n", "\n    ") + "\n\n" }),
		"padded":   each(func(w string) string { return strings.ReplaceAll(w, "\r\n", "    \n") + "    \n\n" }),
	}
}

func TestText(t *testing.T) {
	for name, text := range logs() {
		messages, _ := read(t, []byte(text))
		require.Len(t, messages, 2, name)
		for i, wire := range messages {
			msg, err := sipmsg.Parse([]byte(wire))
			require.NoError(t, err, name)
			assert.Equal(t, fmt.Sprint(i+1, " hello"), msg.Header.Get("Call-ID")+" "+strings.TrimSpace(string(msg.Body)), name)
		}
		first, more := First([]byte(text))
		assert.Equal(t, messages[0], string(first), name)
		assert.Equal(t, 1, more, name)
	}
	long, _ := read(t, []byte(strings.Repeat(logs()["sngrep"], 20_000)))
	assert.Len(t, long, 40_000, "none is lost where the buffer ends")
}

func TestOtherPeoplesCaptures(t *testing.T) {
	for name, count := range map[string]int{
		"sngrep-ipip.pcap": 4, "sngrep-ipv6-fragments.pcap": 32, "sipp-as-invite.log": 2,
		"pasted-sngrep.txt": 1, "pasted-ngrep.txt": 1, "pasted-indented.txt": 1, "pasted-padded.txt": 1,
	} {
		messages, _ := read(t, testenv.Sample(t, "more/"+name))
		assert.Len(t, messages, count, name)
		for _, wire := range messages {
			msg, err := sipmsg.Parse([]byte(wire))
			require.NoError(t, err, name)
			_, err = msg.Parts()
			assert.NoError(t, err, name)
		}
	}
}

func FuzzText(f *testing.F) {
	for _, text := range logs() {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		size := 0
		require.NoError(t, readText(strings.NewReader(text), func(m Message) error { size += len(m.Wire); return nil }))
		require.LessOrEqual(t, size, 3*len(text)+16)
	})
}

// FuzzTCP cuts a stream in two. Where it is cut must not matter.
func FuzzTCP(f *testing.F) {
	f.Add(options(1)+options(2), uint16(30))
	f.Fuzz(func(t *testing.T, stream string, cut uint16) {
		at := min(int(cut), len(stream))
		if len(stream) > longestLine || strings.ContainsAny(stream, "\x16\x17") {
			t.Skip("it may look like TLS, or like a line that is too long")
		}
		whole, _ := read(t, pcap(t, layers.LinkTypeRaw, tcp(0, stream)))
		parts, _ := read(t, pcap(t, layers.LinkTypeRaw, tcp(0, stream[:at]), tcp(uint32(at), stream[at:])))
		require.Equal(t, whole, parts)
	})
}
