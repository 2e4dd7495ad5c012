// Package sdp reads and edits the little of a session description that the
// procedures need: the speech codec, the implicit floor request and the MIKEY
// key. It refuses nothing; a line that it cannot read offers nothing.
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
			if line, rest = cutLine(rest); line != "" && !yield(line) {
				return
			}
		}
	}
}

func cutLine(s string) (line, rest string) {
	for end := 0; ; end++ {
		switch end += sipsyntax.Printable(s[end:]); {
		case end == len(s):
			return s, ""
		case strings.HasPrefix(s[end:], crlf):
			return s[:end], s[end+len(crlf):]
		case s[end] == '\r' || s[end] == '\n':
			return s[:end], s[end+1:]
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

// stream reads an m= line of this media type.
func stream(line, mediaType string) (port, formats string, ok bool) {
	media, ok := strings.CutPrefix(line, "m=")
	if !ok {
		return "", "", false
	}
	kind, rest := word(media)
	port, rest = word(rest)
	_, formats = word(rest)
	return port, formats, sipsyntax.EqualFold(kind, mediaType)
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
func Tidy(sdp string) []byte {
	b := make([]byte, 0, len(sdp)+32)
	for line := range lines(sdp) {
		b = append(append(b, line...), crlf...)
	}
	return b
}
