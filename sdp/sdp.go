// Package sdp reads and writes the little of a session description (RFC 8866) that
// push-to-talk signalling needs.
//
//	answer, err := sdp.Answer(offer, sdp.Endpoint{Address: addr, AudioPort: 4000, FloorPort: 4002})
//
// [Codecs], [FloorControl], [MIKEY] and [Streams] read a description, and [Offer] and
// [Answer] write one. A server that passes descriptions on keeps a [Dialog] for each side.
// A description is a string. The readers refuse nothing: a line
// that they cannot read offers nothing. There is no ICE, SRTP or media here.
package sdp

import (
	"iter"
	"strings"

	"github.com/mcx/mcx/internal/sipsyntax"
)

// lines yields the lines that are not empty, whichever line end they have. A
// lone CR ends a line too, or it could hide one from us that the next hop reads.
func lines(sdp string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for rest := sdp; rest != ""; {
			var line string
			line, rest = cutLine(rest)
			if line != "" && !yield(line) {
				return
			}
		}
	}
}

func cutLine(s string) (line, rest string) {
	end := sipsyntax.Printable(s)
	if end < len(s)-1 && s[end] == '\r' && s[end+1] == '\n' {
		return s[:end], s[end+len(crlf):]
	}
	for end < len(s) && s[end] != '\r' && s[end] != '\n' {
		end++
	}
	return s[:end], s[min(end+1, len(s)):]
}

func cutPrefixFold(s, prefix string) (after string, found bool) {
	const lowerCase = 'a' - 'A'
	if last := len(prefix) - 1; len(s) <= last || s[last]|lowerCase != prefix[last]|lowerCase {
		return s, false // which rules out most lines
	}
	return s[len(prefix):], sipsyntax.EqualFold(s[:len(prefix)], prefix)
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

// stream reads an m= line of this media type.
func stream(line, mediaType string) (port, formats string, ok bool) {
	media, ok := strings.CutPrefix(line, "m=")
	if !ok {
		return "", "", false
	}
	kind, rest := word(media)
	if !sipsyntax.EqualFold(kind, mediaType) {
		return "", "", false
	}
	port, rest = word(rest)
	_, formats = word(rest)
	return port, formats, true
}

func startsStream(line string) bool { return strings.HasPrefix(line, "m=") }

// HasAudio reports whether there is an audio stream, active or not.
func HasAudio(sdp string) bool {
	for line := range lines(sdp) {
		if _, _, ok := stream(line, "audio"); ok {
			return true
		}
	}
	return false
}

const crlf = "\r\n"

// Tidy returns the description with CRLF after every line, and no empty line.
func Tidy(sdp string) string {
	if isTidy(sdp) {
		return sdp
	}
	b := make([]byte, 0, len(sdp)+32)
	for line := range lines(sdp) {
		b = append(append(b, line...), crlf...)
	}
	return string(b)
}

func isTidy(sdp string) bool {
	returns := strings.Count(sdp, "\r")
	for ; sdp != ""; returns-- {
		end := strings.IndexByte(sdp, '\n')
		if end < len(crlf) || sdp[end-1] != '\r' {
			return false
		}
		sdp = sdp[end+1:]
	}
	return returns == 0
}
