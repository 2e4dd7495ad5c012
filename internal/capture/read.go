package capture

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

// A Problem is something in a capture that could not be read.
type Problem struct {
	Position Position
	Text     string
}

func (p Problem) String() string { return p.Position.String() + ": " + p.Text }

// maxPacket is the largest snapshot length of tcpdump. It bounds what a damaged length can claim.
const maxPacket = 256 << 10

// maxBlocks bounds what is read of a pcapng file for one packet. gopacket believes a damaged
// length, and would hold all the rest of the file.
const maxBlocks = 16 << 20

// Read gives each message of a pcap file, a pcapng file or a text to visit, in order, and
// each damage to report. It ends with the first error of visit or of r.
func Read(r io.Reader, visit func(Message) error, report func(Problem)) error {
	in := bufio.NewReaderSize(r, maxPacket)
	var next packetSource
	var err error
	switch magic, _ := in.Peek(4); string(magic) {
	case "\xd4\xc3\xb2\xa1", "\xa1\xb2\xc3\xd4", "\x4d\x3c\xb2\xa1", "\xa1\xb2\x3c\x4d":
		next, err = openPcap(in)
	case "\n\r\r\n":
		next, err = openPcapng(in)
	default:
		return readText(in, visit)
	}
	if err != nil {
		return fmt.Errorf("the capture's header cannot be read: %w", err)
	}
	n := &network{visit: visit, report: report, flows: map[route]*flow{}, fragments: map[fragmentKey]*datagram{}, said: map[string]bool{}}
	for more := true; more && n.err == nil; {
		more = n.step(next)
	}
	n.expire(func(time.Time) bool { return true })
	return n.err
}

// A packetSource returns a capture's next packet, which is valid until the next call.
type packetSource func() ([]byte, gopacket.CaptureInfo, layers.LinkType, error)

func openPcap(in io.Reader) (packetSource, error) {
	r, err := pcapgo.NewReader(in)
	if err != nil {
		return nil, err
	}
	r.SetSnaplen(maxPacket)
	return func() ([]byte, gopacket.CaptureInfo, layers.LinkType, error) {
		data, info, err := r.ZeroCopyReadPacketData()
		return data, info, r.LinkType(), err
	}, nil
}

func openPcapng(in io.Reader) (_ packetSource, err error) {
	defer asError(&err)
	limited := &io.LimitedReader{R: in, N: maxBlocks}
	r, err := pcapgo.NewNgReader(limited, pcapgo.NgReaderOptions{WantMixedLinkType: true, SkipUnknownVersion: true})
	return func() (data []byte, info gopacket.CaptureInfo, link layers.LinkType, err error) {
		defer asError(&err)
		limited.N = maxBlocks
		switch data, info, err = r.ZeroCopyReadPacketData(); {
		case limited.N == 0:
			err = errors.New("a block is too long")
		case err == nil:
			link, _ = info.AncillaryData[0].(layers.LinkType)
		}
		return data, info, link, err
	}, err
}

// asError is deferred around gopacket, which panics on some damaged input.
func asError(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("%v", cause)
	}
}
