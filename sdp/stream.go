package sdp

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/mcx/mcx/internal/sipsyntax"
)

// A Direction says which way media flows, as seen by the description's writer.
type Direction string

// The directions of RFC 3264 5.1.
const (
	SendReceive Direction = "sendrecv"
	SendOnly    Direction = "sendonly"
	ReceiveOnly Direction = "recvonly"
	Inactive    Direction = "inactive"
)

var opposite = map[Direction]Direction{SendReceive: SendReceive, SendOnly: ReceiveOnly, ReceiveOnly: SendOnly, Inactive: Inactive}

func readDirection(line string) (d Direction, ok bool) {
	attribute, ok := strings.CutPrefix(line, "a=")
	d = Direction(sipsyntax.Lower(sipsyntax.Trim(attribute)))
	return d, ok && opposite[d] != ""
}

// within returns the flows that both directions have.
func (d Direction) within(most Direction) Direction {
	switch {
	case d == most || most == SendReceive:
		return d
	case d == SendReceive:
		return most
	}
	return Inactive
}

// A Stream is one m= line with what applies to it.
type Stream struct {
	Media     string // such as "audio", in lower case
	Host      string // where the writer receives: an IP address or a name, from c=
	Port      uint16 // zero if the stream is switched off, or the port is no number
	Protocol  string // such as "RTP/AVP"
	Formats   []string
	Direction Direction

	// Attributes are the stream's own a= lines, without the "a=".
	Attributes []string
}

// Streams returns the streams in order. The session's host and direction apply to
// those that have none of their own.
func Streams(sdp string) []Stream {
	// A Stream is large, and growing a long slice of them step by step takes five times the memory.
	streams := slices.Grow([]Stream(nil), strings.Count(sdp, "\nm="))
	session := Stream{Direction: SendReceive}
	current := &session
	for line := range lines(sdp) {
		if s, ok := readStream(line); ok {
			s.Host, s.Direction = session.Host, session.Direction
			streams = append(streams, s)
			current = &streams[len(streams)-1]
		} else if connection, ok := strings.CutPrefix(line, "c="); ok {
			_, connection = word(connection)
			_, connection = word(connection)
			current.Host, _, _ = strings.Cut(sipsyntax.Trim(connection), "/")
		} else if attribute, ok := strings.CutPrefix(line, "a="); ok {
			current.Attributes = append(current.Attributes, attribute)
			if d, ok := readDirection(line); ok {
				current.Direction = d
			}
		}
	}
	return streams
}

func readStream(line string) (s Stream, ok bool) {
	rest, ok := strings.CutPrefix(line, "m=")
	if !ok {
		return s, false
	}
	media, rest := word(rest)
	port, rest := word(rest)
	port, _, _ = strings.Cut(port, "/")
	number, _ := readNumber(port, math.MaxUint16)
	s.Media, s.Port = sipsyntax.Lower(media), uint16(number)
	s.Protocol, rest = word(rest)
	s.Formats = strings.FieldsFunc(rest, func(r rune) bool { return r == ' ' || r == '\t' })
	return s, true
}

// off returns the m= line that switches the stream off.
func (s Stream) off() string {
	return strings.Join(append([]string{"m=" + s.Media, "0", s.Protocol}, s.Formats[:min(1, len(s.Formats))]...), " ")
}

func (s Stream) isFloor() bool {
	return s.Media == "application" && len(s.Formats) > 0 && sipsyntax.EqualFold(s.Formats[0], "MCPTT")
}

// byFormat returns the value of each format's first attribute with this prefix.
func (s Stream) byFormat(prefix string) map[string]string {
	values := make(map[string]string)
	for _, attribute := range s.Attributes {
		if rest, ok := cutPrefixFold(attribute, prefix); ok {
			format, value := word(rest)
			values[format] = cmp.Or(values[format], sipsyntax.Trim(value))
		}
	}
	return values
}

// HasMSRP reports whether there is an MSRP stream (RFC 4975), switched off or not.
// MCData sends long messages and files over one.
func HasMSRP(sdp string) bool {
	for line := range lines(sdp) {
		if s, ok := readStream(line); ok && s.Media == "message" && strings.HasSuffix(sipsyntax.Lower(s.Protocol), "/msrp") {
			return true
		}
	}
	return false
}

// Resumed returns a description without the directions that put its streams on hold (RFC 3264 8.4).
func Resumed(sdp string) string {
	holds := func(line string) bool {
		d, ok := readDirection(line)
		return ok && (d == SendOnly || d == Inactive)
	}
	all := slices.Collect(lines(sdp))
	if !slices.ContainsFunc(all, holds) {
		return sdp
	}
	return strings.Join(slices.DeleteFunc(all, holds), crlf) + crlf
}

// Speech returns the first audio stream that is not switched off, or the zero Stream.
func Speech(sdp string) Stream {
	return firstOn(sdp, func(s Stream) bool { return s.Media == "audio" })
}

// Control returns the first floor control stream that is not switched off, or the zero Stream.
func Control(sdp string) Stream { return firstOn(sdp, Stream.isFloor) }

func firstOn(sdp string, wanted func(Stream) bool) Stream {
	for _, s := range Streams(sdp) {
		if s.Port != 0 && wanted(s) {
			return s
		}
	}
	return Stream{}
}

// SSRC returns the source identifier with which the writer sends, from a=ssrc (RFC 5576), or zero.
func (s Stream) SSRC() uint32 {
	for _, attribute := range s.Attributes {
		if rest, ok := cutPrefixFold(attribute, "ssrc:"); ok {
			digits, _ := word(rest)
			return readSSRC(digits)
		}
	}
	return 0
}
