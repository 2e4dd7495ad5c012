package sdp

import (
	"strconv"
	"strings"

	"github.com/mcx/mcx/internal/sipsyntax"
)

// The speech payload types of RFC 3551 that need no rtpmap.
var static = [...]string{0: "PCMU/8000", 3: "GSM/8000", 4: "G723/8000", 8: "PCMA/8000", 9: "G722/8000", 18: "G729/8000"}

// Codecs returns the name and clock rate, such as "AMR-WB/16000", of each payload
// type that an audio stream with a port other than 0 lists.
func Codecs[Codec ~string](sdp string) (codecs []Codec) {
	var unmapped [128]bool // the payload types of this stream that wait for an rtpmap
	endStream := func() {
		for number, codec := range static {
			if unmapped[number] && codec != "" {
				codecs = append(codecs, Codec(codec))
			}
		}
		clear(unmapped[:])
	}
	for line := range lines(sdp) {
		if startsStream(line) {
			endStream()
			listPayloadTypes(&unmapped, line)
		} else if mapping, ok := cutPrefixFold(line, "a=rtpmap:"); ok {
			payloadType, encoding := word(mapping)
			if number, ok := readPayloadType(payloadType); ok && unmapped[number] {
				unmapped[number] = false
				if codec, ok := nameAndRate(encoding); ok {
					codecs = append(codecs, Codec(codec))
				}
			}
		}
	}
	endStream()
	return codecs
}

func listPayloadTypes(listed *[128]bool, line string) {
	port, formats, ok := stream(line, "audio")
	if !ok {
		return
	}
	port, _, _ = strings.Cut(port, "/")
	if number, err := strconv.ParseUint(port, 10, 16); err != nil || number == 0 {
		return
	}
	for formats != "" {
		var format string
		format, formats = word(formats)
		if number, ok := readPayloadType(format); ok {
			listed[number] = true
		}
	}
}

func readPayloadType(s string) (number uint64, ok bool) {
	number, err := strconv.ParseUint(s, 10, 7)
	return number, err == nil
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
