package sipsyntax

import (
	"net/url"
	"strings"
)

// Escape percent-encodes each byte of s that is not in keep.
func Escape(s string, keep *Set) string {
	if keep.Span(s) == len(s) {
		return s
	}
	const digits = "0123456789ABCDEF"
	b := make([]byte, 0, 2*len(s))
	for i := range len(s) {
		if c := s[i]; keep[c] {
			b = append(b, c)
		} else {
			b = append(b, '%', digits[c>>4], digits[c&15])
		}
	}
	return string(b)
}

// Unescape percent-decodes s once. A "+" stays a "+". It reports false for a
// "%" without two hexadecimal digits.
func Unescape(s string) (string, bool) {
	if strings.IndexByte(s, '%') < 0 {
		return s, true
	}
	plain, err := url.PathUnescape(s)
	return plain, err == nil
}

// CutHeaders splits a URI at the "?" that starts its headers. In a SIP URI a
// "?" before the "@" belongs to the user part.
func CutHeaders(uri string) (base, headers string) {
	question := strings.IndexByte(uri, '?')
	if question < 0 {
		return uri, ""
	}
	scheme, _, _ := strings.Cut(uri, ":")
	if at := strings.IndexByte(uri, '@'); at > question && (EqualFold(scheme, "sip") || EqualFold(scheme, "sips")) {
		question = strings.IndexByte(uri[at:], '?')
		if question < 0 {
			return uri, ""
		}
		question += at
	}
	return uri[:question], uri[question+1:]
}
