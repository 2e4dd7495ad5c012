package sipsyntax

import "strings"

// Address splits a name-addr or an addr-spec into its URI and the header's
// parameters. Without angle brackets, every parameter is the header's (RFC 3261
// 20.10).
func Address(s string) (uri, params string, ok bool) {
	s = Trim(s)
	if size := quotedSize(s); size > 0 {
		s = Trim(s[size:])
	}
	open := strings.IndexAny(s, `<";`)
	if open < 0 || s[open] == ';' {
		uri, params, _ = strings.Cut(s, ";")
		return Trim(uri), params, uri != ""
	}
	uri, params, ok = strings.Cut(s[open+1:], ">")
	uri, params = Trim(uri), Trim(params)
	if !ok || s[open] != '<' || uri == "" || params != "" && params[0] != ';' {
		return "", "", false
	}
	return uri, params, true
}

// IsCID reports whether a URL has the scheme cid.
func IsCID(url string) bool { return len(url) >= len("cid:") && EqualFold(url[:len("cid:")], "cid:") }

// ContentID returns the Content-ID that a cid: URL names (RFC 2392), without
// the "?…" that some senders add.
func ContentID(url string) (id string, ok bool) {
	if !IsCID(url) {
		return "", false
	}
	id, _, _ = strings.Cut(url[len("cid:"):], "?")
	id, ok = Unescape(id)
	id = BareID(id)
	return id, ok && id != ""
}

// BareID returns a Content-ID without angle brackets, however many it has.
func BareID(id string) string {
	if id == "" {
		return ""
	}
	if isBare := func(c byte) bool { return c != '<' && c != '>' && c != ' ' && c != '\t' }; isBare(id[0]) && isBare(id[len(id)-1]) {
		return id
	}
	return strings.Trim(id, "<> \t")
}

var cidChars = Alphanumerics("-._~@")

// CID returns the cid: URL of a Content-ID.
func CID(id string) string { return string(AppendCID(nil, id)) }

// AppendCID appends that URL to b.
func AppendCID(b []byte, id string) []byte {
	return append(append(b, "cid:"...), Escape(id, cidChars)...)
}
