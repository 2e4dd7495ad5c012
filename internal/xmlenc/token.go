package xmlenc

import (
	"slices"
	"strconv"
	"strings"

	"github.com/mcx/mcx/internal/xmltree"
)

const tokenSuffix = "-access-token"

// NamesToken reports whether a local name is that of some service's access token,
// in any letter case.
func NamesToken(local string) bool {
	if len(local) <= len(tokenSuffix) {
		return false
	}
	local = xmltree.Fold(local)
	return strings.HasPrefix(local, "mc") && strings.HasSuffix(local, tokenSuffix)
}

// QuotesToken reports whether text names an access token, as it does when it holds
// an info body: as XML in a string, or percent-encoded in the headers of a URI.
func QuotesToken(text string) bool {
	if len(text) <= len(tokenSuffix) || strings.IndexByte(text, '-') < 0 && strings.IndexByte(text, '%') < 0 {
		return false // the name's hyphens are not there, escaped or not
	}
	text = xmltree.Fold(unescaped(text))
	return strings.Contains(text, "mcptt"+tokenSuffix) || strings.Contains(text, "mcdata"+tokenSuffix)
}

// unescaped undoes percent-encoding, however often it was applied, in one pass.
func unescaped(text string) string {
	if !strings.Contains(text, "%") {
		return text
	}
	b := make([]byte, 0, len(text))
	for i := range len(text) {
		b = append(b, text[i])
		for n := len(b); n >= 3 && b[n-3] == '%'; n = len(b) {
			c, err := strconv.ParseUint(string(b[n-2:]), 16, 8)
			if err != nil {
				break
			}
			b = append(b[:n-3], byte(c))
		}
	}
	return string(b)
}

// HoldsToken reports whether an element is an access token, or quotes one in its
// own text. What its children hold is theirs to report.
func HoldsToken(e *xmltree.Element) bool {
	return NamesToken(e.Local) || QuotesToken(e.Text) ||
		slices.ContainsFunc(e.Children, func(child xmltree.Element) bool { return QuotesToken(child.Tail) })
}

// IsTokenAttr reports whether an attribute is an access token, or quotes one.
func IsTokenAttr(a xmltree.Attr) bool { return NamesToken(a.Local) || QuotesToken(a.Value) }

// MayHoldSecret reports whether text that we have not parsed, such as a header or a
// body of an unknown type, names an access token or the group keys.
func MayHoldSecret(text string) bool {
	text = xmltree.Fold(unescaped(strings.ReplaceAll(text, "\x00", ""))) // UTF-16 has NULs between its letters
	return strings.Contains(text, tokenSuffix) || strings.Contains(text, "mkfc-gktps")
}
