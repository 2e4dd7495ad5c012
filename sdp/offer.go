package sdp

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/sipsyntax"
)

// ErrNoCodec is an offer with no audio stream that the answerer can take. SIP
// refuses one with 488.
var ErrNoCodec = errors.New("sdp: the offer has no RTP/AVP audio stream with one of our codecs")

// An Endpoint is our side of a call's media. Address and AudioPort are required.
type Endpoint struct {
	Address   netip.Addr
	AudioPort uint16
	FloorPort uint16 // if it is zero, the call has no floor control

	// Codecs are those that we take, the preferred one first. If it is empty,
	// AMR-WB is the only one.
	Codecs []Codec

	// Floor has the parameters to offer, or the most that an answer agrees to.
	Floor Floor

	// Later marks an offer that is not the call's first, and so cannot have mc_granted.
	Later bool

	// Session and Version go into the o= line. Within a call, keep Session and
	// add one to Version whenever the description changes (RFC 3264 8).
	Session, Version uint64
}

const (
	rtpProfile   = "RTP/AVP"
	firstDynamic = 96 // RFC 3551 3
)

func (e Endpoint) codecs() []Codec {
	if len(e.Codecs) == 0 {
		return []Codec{AMRWB}
	}
	return e.Codecs
}

func (e Endpoint) check() error {
	switch {
	case !e.Address.IsValid() || e.AudioPort == 0:
		return errors.New("sdp: an Endpoint needs an Address and an AudioPort")
	case len(e.Codecs) > maxPayloadType+1-firstDynamic:
		return errors.New("sdp: more codecs than RTP has dynamic payload types")
	}
	for _, codec := range e.Codecs {
		name, rate, _ := strings.Cut(string(codec), "/")
		if _, err := strconv.ParseUint(rate, 10, 32); err != nil || !sipsyntax.Token.Has(name) {
			return fmt.Errorf("sdp: the codec %q is not a name, a slash and a clock rate", codec)
		}
	}
	return nil
}

// Offer returns an offer of speech, and of floor control if e has a port for it
// (TS 24.379 6.2.1).
func Offer(e Endpoint) (string, error) {
	if err := e.check(); err != nil {
		return "", err
	}
	var formats, maps []string
	for i, codec := range e.codecs() {
		number := slices.IndexFunc(static[:], codec.is)
		if number < 0 {
			number = firstDynamic + i
		}
		formats = append(formats, strconv.Itoa(number))
		maps = append(maps, fmt.Sprintf("a=rtpmap:%d %s", number, codec))
	}
	out := slices.Concat(e.session("t=0 0"), e.audio(strings.Join(formats, " ")), maps)
	if e.FloorPort != 0 {
		out = append(out, e.floor(e.Floor.offer(e.Later))...)
	}
	return strings.Join(out, crlf) + crlf, nil
}

func (c Codec) is(other string) bool { return sipsyntax.EqualFold(string(c), other) }

// Answer returns the answer to an offer (RFC 3264 6). It takes the first audio stream
// that has one of e's codecs, with that codec alone and its parameters, and the first
// floor control stream. It switches off every other stream. A payload type with interleaving,
// robust sorting, CRCs or several channels (RFC 4867) is taken only if the stream has no other.
//
// The error is [ErrNoCodec], or wraps mcx.ErrMalformed for an m= line that cannot be
// answered, or says what e lacks.
func Answer(offer string, e Endpoint) (string, error) {
	if err := e.check(); err != nil {
		return "", err
	}
	out := e.session(timing(offer))
	needsAudio, needsFloor := true, e.FloorPort != 0
	for i, s := range Streams(offer) {
		if len(s.Formats) == 0 || sipsyntax.HasControl(s.Media+s.Protocol+s.Formats[0]) {
			return "", fault.Malformed("sdp: stream %d has no format, or a control character", i+1)
		}
		var taken []string
		switch {
		case s.Port == 0:
		case needsAudio && s.Media == "audio" && sipsyntax.EqualFold(s.Protocol, rtpProfile):
			taken = e.answerAudio(s)
			needsAudio = taken == nil
		case needsFloor && s.isFloor():
			offered, _ := FloorControl(offer)
			taken, needsFloor = e.floor(e.Floor.answer(offered, Speech(offer).SSRC())), false
		}
		if taken == nil {
			taken = []string{s.off()}
		}
		out = append(out, taken...)
	}
	if needsAudio {
		return "", ErrNoCodec
	}
	return strings.Join(out, crlf) + crlf, nil
}

// timing returns the offer's t= line, which an answer repeats.
func timing(offer string) string {
	for line := range lines(offer) {
		if strings.HasPrefix(line, "t=") && !sipsyntax.HasControl(line) {
			return line
		}
	}
	return "t=0 0"
}

// answerAudio returns nil if the stream has none of our codecs.
func (e Endpoint) answerAudio(s Stream) []string {
	encodings, params := s.byFormat("rtpmap:"), s.byFormat("fmtp:")
	for _, plainOnly := range [...]bool{true, false} {
		for _, codec := range e.codecs() {
			for _, format := range s.Formats {
				number, isNumber := readNumber(format, maxPayloadType)
				encoding := encodingOf(number, encodings[format])
				offered, _ := nameAndRate(encoding)
				if isNumber && codec.is(offered) && !sipsyntax.HasControl(encoding) && (!plainOnly || isPlain(encoding, params[format])) {
					return e.takeAudio(s, format, encoding, params[format])
				}
			}
		}
	}
	return nil
}

// isPlain reports a payload type with one channel and none of the ways to pack AMR's frames that
// an MCPTT client need not have: interleaving, robust sorting and CRCs (RFC 4867 8.1).
func isPlain(encoding, params string) bool {
	for param := range strings.SplitSeq(sipsyntax.Lower(params), ";") {
		name, value, _ := strings.Cut(param, "=")
		name, value = sipsyntax.Trim(name), sipsyntax.Trim(value)
		if name == "interleaving" || (name == "robust-sorting" || name == "crc") && value != "0" {
			return false
		}
	}
	return strings.Count(encoding, "/") < 2 || strings.HasSuffix(encoding, "/1")
}

func (e Endpoint) takeAudio(s Stream, format, encoding, params string) []string {
	out := append(e.audio(format), "a=rtpmap:"+format+" "+encoding)
	// Both sides must pack AMR's frames in the same way (RFC 4867 8.3.1).
	if params != "" && !sipsyntax.HasControl(params) {
		out = append(out, "a=fmtp:"+format+" "+params)
	}
	if s.Direction != SendReceive {
		out = append(out, "a="+string(opposite[s.Direction]))
	}
	return out
}

func (e Endpoint) session(timing string) []string {
	connection := connection(e.Address)
	return []string{"v=0", fmt.Sprintf("o=- %d %d %s", e.Session, e.Version, connection), "s=-", "c=" + connection, timing}
}

func (e Endpoint) audio(formats string) []string {
	return []string{fmt.Sprintf("m=audio %d %s %s", e.AudioPort, rtpProfile, formats), "i=speech"}
}

func (e Endpoint) floor(f Floor) []string {
	out := []string{fmt.Sprintf("m=application %d udp MCPTT", e.FloorPort)}
	if f != (Floor{}) {
		out = append(out, floorFormat+" "+f.String())
	}
	return out
}
