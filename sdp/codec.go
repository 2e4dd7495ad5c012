package sdp

import (
	"math"
	"slices"
	"strings"

	"github.com/mcx/mcx/internal/sipsyntax"
)

// The speech payload types of RFC 3551 that need no rtpmap.
var static = [...]string{0: "PCMU/8000", 3: "GSM/8000", 4: "G723/8000", 8: "PCMA/8000", 9: "G722/8000", 18: "G729/8000"}

// A Codec is an encoding's name and clock rate. Letter case does not count.
type Codec string

// AMRWB is the speech codec that every MCPTT client has (TS 26.179).
const AMRWB Codec = "AMR-WB/16000"

// Codecs returns the codec of each payload type that an audio stream lists. A stream
// with port 0 is switched off, and does not count.
func Codecs(sdp string) []Codec {
	codecs, _ := Read[Codec](nil, sdp)
	return codecs
}

// Read gives [Codecs] and [ImplicitRequest] in one pass, for a server that reads many
// offers. It appends to codecs, and allocates nothing if that has room.
func Read[C ~string](codecs []C, sdp string) (_ []C, implicitRequest bool) {
	var unmapped payloadTypes // those of this stream that wait for an rtpmap
	for sdp != "" {
		var line string
		line, sdp = cutLine(sdp)
		if startsStream(line) {
			codecs, unmapped = appendStatic(codecs, unmapped), listPayloadTypes(line)
		} else if mapping, ok := cutPrefixFold(line, "a=rtpmap:"); ok {
			payloadType, encoding := word(mapping)
			if number, ok := readNumber(payloadType, maxPayloadType); ok && unmapped.take(number) {
				if codec, ok := nameAndRate(encoding); ok {
					codecs = append(codecs, C(codec))
				}
			}
		} else if params, ok := floorParams(line); ok && hasRequest(params) {
			implicitRequest = true
		}
	}
	return appendStatic(codecs, unmapped), implicitRequest
}

const maxPayloadType = 127

// payloadTypes is a set, with a bit for each.
type payloadTypes [2]uint64

func (set *payloadTypes) add(number uint) { set[number/64] |= 1 << (number % 64) }

// take removes a number, and reports whether it was there.
func (set *payloadTypes) take(number uint) bool {
	before := set[number/64]
	set[number/64] &^= 1 << (number % 64)
	return set[number/64] != before
}

func appendStatic[C ~string](codecs []C, listed payloadTypes) []C {
	for number := uint(0); number < uint(len(static)) && listed[0] != 0; number++ {
		// Thousands of streams may each list the same one.
		if listed.take(number) && static[number] != "" && !slices.Contains(codecs[max(0, len(codecs)-len(static)):], C(static[number])) {
			codecs = append(codecs, C(static[number]))
		}
	}
	return codecs
}

func listPayloadTypes(line string) (listed payloadTypes) {
	port, formats, ok := stream(line, "audio")
	if !ok {
		return listed
	}
	port, _, _ = strings.Cut(port, "/")
	if number, ok := readNumber(port, math.MaxUint16); !ok || number == 0 {
		return listed
	}
	for formats != "" {
		var format string
		format, formats = word(formats)
		if number, ok := readNumber(format, maxPayloadType); ok {
			listed.add(number)
		}
	}
	return listed
}

func readNumber(digits string, most uint) (number uint, ok bool) {
	n, ok := sipsyntax.Number(digits)
	if !ok || uint(n) > most {
		return 0, false
	}
	return uint(n), true
}

// nameAndRate drops the channel count of an encoding.
func nameAndRate(encoding string) (codec string, ok bool) {
	encoding = sipsyntax.Trim(encoding)
	name, rest, _ := strings.Cut(encoding, "/")
	rate, _, _ := strings.Cut(rest, "/")
	if name == "" || rate == "" {
		return "", false
	}
	return encoding[:len(name)+len("/")+len(rate)], true
}

// A Payload is one of the payload types of an RTP stream.
type Payload struct {
	Type  uint8
	Codec Codec
	// OctetAligned is the second of the two ways to pack AMR's frames (RFC 4867 4.4).
	OctetAligned bool
}

// Payloads returns the payload types whose codec is known, each once, the preferred one first.
func (s Stream) Payloads() (all []Payload) {
	encodings, params := s.byFormat("rtpmap:"), s.byFormat("fmtp:")
	var seen payloadTypes
	for _, format := range s.Formats {
		number, isNumber := readNumber(format, maxPayloadType)
		codec, known := nameAndRate(encodingOf(number, encodings[format]))
		if !isNumber || !known {
			continue
		}
		if !seen.take(number) {
			all = append(all, Payload{uint8(number), Codec(codec), slices.Contains(strings.FieldsFunc(sipsyntax.Lower(params[format]), isSeparator), "octet-align=1")})
		}
		seen.add(number)
	}
	return all
}

// encodingOf returns what a payload type's rtpmap says, or else what its number stands for.
func encodingOf(number uint, mapped string) string {
	if mapped == "" && number < uint(len(static)) {
		return static[number]
	}
	return mapped
}
