// Package sdp reads and edits the little of a session description that the
// procedures need: the speech codec, the implicit floor request and the MIKEY
// key. It refuses nothing; a line that it cannot read offers nothing.
package sdp

import (
	"iter"
	"strconv"
	"strings"

	"github.com/mcx/mcx/internal/sipsyntax"
)

// lines yields the lines that are not empty, whichever line end they have.
func lines(sdp string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for sdp != "" {
			var line string
			line, sdp, _ = strings.Cut(sdp, "\n")
			for line != "" && line[len(line)-1] == '\r' {
				line = line[:len(line)-1]
			}
			if line != "" && !yield(line) {
				return
			}
		}
	}
}

func cutPrefixFold(s, prefix string) (after string, found bool) {
	if len(s) < len(prefix) || !sipsyntax.EqualFold(s[:len(prefix)], prefix) {
		return s, false
	}
	return s[len(prefix):], true
}

// word splits off the first word.
func word(s string) (first, rest string) {
	s = sipsyntax.Trim(s)
	for i := range len(s) {
		if s[i] == ' ' || s[i] == '\t' {
			return s[:i], s[i+1:]
		}
	}
	return s, ""
}

// HasAudio reports whether there is an audio stream, active or not.
func HasAudio(sdp string) bool {
	for line := range lines(sdp) {
		if strings.HasPrefix(line, "m=audio ") {
			return true
		}
	}
	return false
}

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
		if media, ok := strings.CutPrefix(line, "m="); ok {
			endStream()
			listPayloadTypes(&unmapped, media)
		} else if mapping, ok := strings.CutPrefix(line, "a=rtpmap:"); ok {
			payloadType, encoding := word(mapping)
			if number, ok := readPayloadType(payloadType); ok && unmapped[number] {
				unmapped[number] = false
				codecs = append(codecs, Codec(withoutChannels(sipsyntax.Trim(encoding))))
			}
		}
	}
	endStream()
	return codecs
}

func listPayloadTypes(listed *[128]bool, media string) {
	kind, rest := word(media)
	port, rest := word(rest)
	port, _, _ = strings.Cut(port, "/")
	if kind != "audio" {
		return
	}
	if number, err := strconv.ParseUint(port, 10, 16); err != nil || number == 0 {
		return
	}
	for _, rest = word(rest); rest != ""; {
		var format string
		format, rest = word(rest)
		if number, ok := readPayloadType(format); ok {
			listed[number] = true
		}
	}
}

func readPayloadType(s string) (number uint64, ok bool) {
	number, err := strconv.ParseUint(s, 10, 7)
	return number, err == nil
}

func withoutChannels(encoding string) string {
	if last := strings.LastIndexByte(encoding, '/'); last > strings.IndexByte(encoding, '/') {
		return encoding[:last]
	}
	return encoding
}

const crlf = "\r\n"

// Tidy returns the description with CRLF after every line, and no empty line.
func Tidy(sdp string) []byte {
	b := make([]byte, 0, len(sdp)+32)
	for line := range lines(sdp) {
		b = append(append(b, line...), crlf...)
	}
	return b
}
