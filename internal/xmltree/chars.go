package xmltree

import (
	"strconv"
	"strings"
	"unicode/utf8"
)

const spaceChars = " \t\r\n"

// The classes of an ASCII character.
const (
	isSpace uint8 = 1 << iota
	isNameStart
	isName
	isPlain // stands for itself in text and in an attribute value
)

var class = func() (table [256]uint8) {
	for _, c := range spaceChars {
		table[c] = isSpace
	}
	for _, c := range "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_" {
		table[c] = isNameStart | isName
	}
	for _, c := range "0123456789-." {
		table[c] = isName
	}
	for c := ' '; c < utf8.RuneSelf; c++ {
		if !strings.ContainsRune(`<>&"'`, c) {
			table[c] |= isPlain
		}
	}
	return table
}()

// skip returns the end of the run of characters of one class at s[i].
func skip(s string, i int, of uint8) int {
	for uint(i) < uint(len(s)) && class[s[i]]&of != 0 { // as uint, i needs no second bounds check
		i++
	}
	return i
}

func isChar(r rune) bool {
	if r < 0x20 {
		return r == '\t' || r == '\n' || r == '\r'
	}
	return r < 0xD800 || 0xE000 <= r && r <= 0xFFFD || 0x10000 <= r && r <= utf8.MaxRune
}

// scanName returns the end of the colon-free name at s[i], or i if there is none.
func scanName(s string, i int) int {
	start := i
	if i < len(s) && class[s[i]]&(isName|isNameStart) == isName {
		return i
	}
	for {
		i = skip(s, i, isName)
		if i == len(s) || s[i] < utf8.RuneSelf {
			return i
		}
		r, size := utf8.DecodeRuneInString(s[i:])
		if size == 1 || !isWideName(r, i == start) {
			return i
		}
		i += size
	}
}

// isWideName is productions 4 and 4a of XML 1.0, beyond ASCII.
func isWideName(r rune, first bool) bool {
	switch {
	case r == 0xB7, 0x300 <= r && r <= 0x36F, r == 0x203F, r == 0x2040:
		return !first
	case r < 0x2000:
		return r >= 0xC0 && r != 0xD7 && r != 0xF7 && r != 0x37E
	}
	return r == 0x200C || r == 0x200D || 0x2070 <= r && r <= 0x218F || 0x2C00 <= r && r <= 0x2FEF ||
		0x3001 <= r && r <= 0xD7FF || 0xF900 <= r && r <= 0xFDCF || 0xFDF0 <= r && r <= 0xFFFD ||
		0x10000 <= r && r <= 0xEFFFF
}

// IsName reports whether s can be the local name of an element.
func IsName(s string) bool { return s != "" && scanName(s, 0) == len(s) }

func skipSpace(s string, i int) int { return skip(s, i, isSpace) }

// Trim removes XML white space from both ends of s.
func Trim(s string) string {
	s = s[skipSpace(s, 0):]
	for s != "" && class[s[len(s)-1]]&isSpace != 0 {
		s = s[:len(s)-1]
	}
	return s
}

// Bool reads an xs:boolean in any letter case.
func Bool(s string) (value, ok bool) {
	s = Trim(s)
	switch {
	case s == "1" || strings.EqualFold(s, "true"):
		return true, true
	case s == "0" || len(s) == len("false") && strings.EqualFold(s, "false"):
		return false, true
	}
	return false, false
}

// reference reads the reference that s starts with. Its size is 0 if it is
// neither a legal character reference nor one of the five predefined entities.
func reference(s string) (r rune, size int) {
	name, _, ok := strings.Cut(s[1:], ";")
	if !ok {
		return 0, 0
	}
	size = len(name) + len("&;")
	switch name {
	case "amp":
		return '&', size
	case "lt":
		return '<', size
	case "gt":
		return '>', size
	case "quot":
		return '"', size
	case "apos":
		return '\'', size
	}
	digits, ok := strings.CutPrefix(name, "#")
	base := 10
	if hex, isHex := strings.CutPrefix(digits, "x"); isHex {
		digits, base = hex, 16
	}
	code, err := strconv.ParseUint(digits, base, 21)
	if !ok || err != nil || !isChar(rune(code)) {
		return 0, 0
	}
	return rune(code), size
}
