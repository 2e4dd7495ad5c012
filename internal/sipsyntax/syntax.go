// Package sipsyntax reads and writes the pieces of RFC 3261's grammar that
// several headers share: tokens, quoted strings, lists, parameters, addresses
// and percent-escapes.
package sipsyntax

import (
	"iter"
	"math"
	"math/bits"
	"strings"
)

// A Set is a set of bytes.
type Set [256]bool

// Alphanumerics returns the set of ASCII letters, digits and the given marks.
func Alphanumerics(marks string) *Set {
	var set Set
	for _, c := range []byte("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789" + marks) {
		set[c] = true
	}
	return &set
}

// Span returns the length of the prefix of s that is in the set.
func (set *Set) Span(s string) int {
	_ = set[0] // one check for nil, and none in the loop
	for i := range len(s) {
		if !set[s[i]] {
			return i
		}
	}
	return len(s)
}

// Has reports whether s is not empty and all of it is in the set.
func (set *Set) Has(s string) bool { return s != "" && set.Span(s) == len(s) }

// Token holds the characters of a token.
var Token = Alphanumerics("-.!%*_+`'~")

// InAddress holds the bytes that do not end a URI in angle brackets.
var InAddress = func() *Set {
	var set Set
	for c := range set {
		set[c] = !strings.ContainsRune(`<>" `, rune(c))
	}
	return &set
}()

// DescribesBody reports whether a header's name starts with "Content-", or is the compact
// form of one that does.
func DescribesBody(name string) bool {
	// This much is inlined, and rules out most names.
	return (len(name) == 1 || len(name) > len(contentPrefix) && name[len(contentPrefix)-1] == '-') && isContent(name)
}

const contentPrefix = "Content-"

func isContent(name string) bool {
	if len(name) == 1 {
		return lower[name[0]] == 'c' || lower[name[0]] == 'e' || lower[name[0]] == 'l'
	}
	return EqualFold(name[:len(contentPrefix)], contentPrefix)
}

// Trim removes spaces and tabs from both ends of s.
func Trim(s string) string {
	for s != "" && (s[0] == ' ' || s[0] == '\t') {
		s = s[1:]
	}
	for s != "" && (s[len(s)-1] == ' ' || s[len(s)-1] == '\t') {
		s = s[:len(s)-1]
	}
	return s
}

// Number reads decimal digits, with no sign. A number past [math.MaxInt32] is read as that.
func Number(digits string) (n int, ok bool) {
	var sum int64
	for i := range len(digits) {
		digit := digits[i] - '0'
		if digit > 9 {
			return 0, false
		}
		sum = min(10*sum+int64(digit), math.MaxInt32)
	}
	return int(sum), digits != ""
}

// EqualFold compares ASCII text in any letter case. Unlike strings.EqualFold
// it does not take U+212A for a K.
func EqualFold(a, b string) bool {
	if len(a) != len(b) {
		return false
	}
	for i := range len(a) {
		if lower[a[i]] != lower[b[i]] {
			return false
		}
	}
	return true
}

var lower = func() (table [256]byte) {
	for c := range table {
		table[c] = byte(c)
		if 'A' <= c && c <= 'Z' {
			table[c] += 'a' - 'A'
		}
	}
	return table
}()

// Lower returns s with its ASCII letters in lower case. Unlike strings.ToLower
// it does not make an i of U+0130.
func Lower(s string) string {
	if !strings.ContainsFunc(s, func(r rune) bool { return 'A' <= r && r <= 'Z' }) {
		return s
	}
	b := []byte(s)
	for i, c := range b {
		b[i] = lower[c]
	}
	return string(b)
}

// HasControl reports whether s has a control character other than a tab.
func HasControl(s string) bool {
	for s = s[Printable(s):]; s != "" && s[0] == '\t'; {
		s = s[1+Printable(s[1:]):]
	}
	return s != ""
}

// HasBareControl is HasControl, but lets a backslash in a quoted string escape any
// control character other than CR and LF (quoted-pair, RFC 3261 25.1).
func HasBareControl(s string) bool {
	if !HasControl(s) {
		return false
	}
	quoted := false
	for i := 0; i < len(s); i++ {
		switch c := s[i]; {
		case isControl(c):
			return true
		case c == '"':
			quoted = !quoted
		case c == '\\' && quoted && i+1 < len(s) && s[i+1] != '\r' && s[i+1] != '\n':
			i++
		}
	}
	return quoted
}

// Printable returns the length of the prefix of s that has no control character
// and no tab. It finds the end of a line and checks it in one pass, eight bytes at
// a time for as long as they are ASCII.
func Printable(s string) int {
	const spaces, ones, highBits = 0x2020202020202020, 0x0101010101010101, 0x8080808080808080
	i := 0
	for ; i <= len(s)-8; i += 8 {
		b := s[i : i+8]
		word := uint64(b[0]) | uint64(b[1])<<8 | uint64(b[2])<<16 | uint64(b[3])<<24 |
			uint64(b[4])<<32 | uint64(b[5])<<40 | uint64(b[6])<<48 | uint64(b[7])<<56
		// A byte below 0x20 or from 0x7F up has its high bit set in the difference or in the
		// sum. The loop below goes on from the first of them.
		if found := ((word - spaces) | (word + ones)) & highBits; found != 0 {
			i += bits.TrailingZeros64(found) / 8
			break
		}
	}
	for i < len(s) && s[i] >= ' ' && s[i] != 0x7F {
		i++
	}
	return i
}

func isControl(c byte) bool { return c < ' ' && c != '\t' || c == 0x7F }

// Quote writes s as a quoted string. A control character becomes a space: no
// escape can carry a line end, and few parsers survive the others.
func Quote(s string) string {
	b := append(make([]byte, 0, len(s)+2), '"')
	for i := range len(s) {
		switch c := s[i]; {
		case c == '"' || c == '\\':
			b = append(b, '\\', c)
		case isControl(c):
			b = append(b, ' ')
		default:
			b = append(b, c)
		}
	}
	return string(append(b, '"'))
}

// CutQuoted reads the quoted string that s starts with.
func CutQuoted(s string) (text, rest string, ok bool) {
	size := quotedSize(s)
	if size == 0 {
		return "", s, false
	}
	text = s[1 : size-1]
	if strings.IndexByte(text, '\\') >= 0 {
		b := make([]byte, 0, len(text))
		for i := 0; i < len(text); i++ {
			if text[i] == '\\' {
				i++
			}
			b = append(b, text[i])
		}
		text = string(b)
	}
	return text, s[size:], true
}

// quotedSize measures the quoted string that s starts with. It is 0 if there
// is none, or it has no end.
func quotedSize(s string) int {
	if !strings.HasPrefix(s, `"`) {
		return 0
	}
	for i := 1; i < len(s); i++ {
		switch s[i] {
		case '\\':
			i++
		case '"':
			return i + 1
		}
	}
	return 0
}

// Cut slices s around the first sep outside quotes and angle brackets. What is
// never closed runs to the end.
func Cut(s string, sep byte) (before, after string, found bool) {
	first := strings.IndexByte(s, sep)
	if first < 0 {
		return s, "", false
	}
	const short = 8 // the loop below is quicker than two more searches
	if before = s[:first]; first > short && strings.IndexByte(before, '"') < 0 && strings.IndexByte(before, '<') < 0 {
		return before, s[first+1:], true
	}
	for i := 0; i < len(s); {
		size := 1
		switch s[i] {
		case sep:
			return s[:i], s[i+1:], true
		case '"':
			size = quotedSize(s[i:])
		case '<':
			size = strings.IndexByte(s[i:], '>') + 1
		}
		if size == 0 {
			break
		}
		i += size
	}
	return s, "", false
}

// Split yields the items between each sep that Cut finds, trimmed, and leaves
// out the empty ones.
func Split(s string, sep byte) iter.Seq[string] {
	return func(yield func(string) bool) {
		for rest := s; rest != ""; {
			var item string
			item, rest, _ = Cut(rest, sep)
			item = Trim(item)
			if item != "" && !yield(item) {
				return
			}
		}
	}
}

// Param returns the unquoted value of the first parameter of this name in a
// list such as ";tag=1;isfocus", and how many have the name.
func Param(params, name string) (value string, count int) {
	for param := range Split(params, ';') {
		if len(param) < len(name) {
			continue
		}
		key, v, _ := strings.Cut(param, "=")
		if !EqualFold(Trim(key), name) {
			continue
		}
		if count++; count == 1 {
			value = Trim(v)
			if text, rest, ok := CutQuoted(value); ok && rest == "" {
				value = text
			}
		}
	}
	return value, count
}

var paramValue = Alphanumerics("-.!%*_+`'~:[]")

// ValidParams reports whether params is a list of generic-param.
func ValidParams(params string) bool {
	for param := range Split(params, ';') {
		key, value, hasValue := strings.Cut(param, "=")
		value = Trim(value)
		if !Token.Has(Trim(key)) || hasValue && !paramValue.Has(value) && (value == "" || quotedSize(value) != len(value)) {
			return false
		}
	}
	return !HasControl(params)
}
