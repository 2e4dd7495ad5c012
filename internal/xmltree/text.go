package xmltree

import (
	"strings"
	"unicode/utf8"
)

// A place is where characters stand, which decides how they are unescaped.
type place uint8

const (
	inText place = iota
	inAttribute
	inLiteral // a CDATA section or a processing instruction
)

// appendUnescaped resolves references and normalises line ends (XML 1.0 2.11
// and 3.3.3) in text that the parser has checked.
func appendUnescaped(b []byte, raw string, where place) []byte {
	for i := 0; i < len(raw); i++ {
		c := raw[i]
		if c == '&' && where != inLiteral {
			r, size := reference(raw[i:])
			b = utf8.AppendRune(b, r)
			i += size - 1
			continue
		}
		if c == '\r' {
			c = '\n'
			if strings.HasPrefix(raw[i:], "\r\n") {
				i++
			}
		}
		if c < ' ' && where == inAttribute {
			c = ' '
		}
		b = append(b, c)
	}
	return b
}

// nextPiece splits off the first piece of content that holds no element.
// Exactly one of text and instruction is set, or neither for a comment.
func nextPiece(raw string) (text string, where place, instruction, rest string) {
	if raw[0] != '<' {
		if end := strings.IndexByte(raw, '<'); end >= 0 {
			return raw[:end], inText, "", raw[end:]
		}
		return raw, inText, "", ""
	}
	size := markupSize(raw)
	switch {
	case raw[1] == '?':
		instruction = raw[len("<?") : size-len("?>")]
	case raw[2] == '[':
		text = raw[len(cdataStart) : size-len(cdataEnd)]
	}
	return text, inLiteral, instruction, raw[size:]
}

// characters returns the text of content that holds no element.
func characters(raw string) string {
	if strings.IndexByte(raw, '<') < 0 && strings.IndexByte(raw, '&') < 0 && strings.IndexByte(raw, '\r') < 0 {
		return raw
	}
	b := make([]byte, 0, len(raw))
	for raw != "" {
		text, where, _, rest := nextPiece(raw)
		b, raw = appendUnescaped(b, text, where), rest
	}
	return string(b)
}

// appendEscaped writes text as Canonical XML does, so that it reads back the
// same. It reports false if the text has a character that XML cannot hold.
func appendEscaped(b []byte, text string, where place) (_ []byte, ok bool) {
	done := 0
	for i := skip(text, 0, isPlain); i < len(text); i = skip(text, i+1, isPlain) {
		var escape string
		switch c := text[i]; {
		case c == '&':
			escape = "&amp;"
		case c == '<':
			escape = "&lt;"
		case c == '\r':
			escape = "&#xD;"
		case c == '>' && where == inText:
			escape = "&gt;"
		case c == '"' && where == inAttribute:
			escape = "&quot;"
		case c == '\t' && where == inAttribute:
			escape = "&#x9;"
		case c == '\n' && where == inAttribute:
			escape = "&#xA;"
		default:
			r, size := utf8.DecodeRuneInString(text[i:])
			if !isChar(r) || r == utf8.RuneError && size == 1 {
				return b, false
			}
			i += size - 1
			continue
		}
		b = append(append(b, text[done:i]...), escape...)
		done = i + 1
	}
	return append(b, text[done:]...), true
}
