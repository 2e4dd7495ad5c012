package identity

import (
	"net/netip"
	"strings"
	"unicode/utf8"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/sipsyntax"
)

// These are made once, because one header may hold thousands of broken URIs.
var (
	errScheme = fault.Malformed("identity: the scheme is not sip, sips or tel")
	errUser   = fault.Malformed("identity: the user part is empty or has an illegal character")
	errHost   = fault.Malformed("identity: no host")
	errIPv6   = fault.Malformed("identity: no host: what is in brackets is no IPv6 address")
	errPort   = fault.Malformed("identity: the port is no number")
	errNumber = fault.Malformed("identity: the number is empty or has an illegal character")
	errRest   = fault.Malformed("identity: an illegal character after the user part")
	errEscape = fault.Malformed("identity: a broken percent-escape")
)

// parts are the pieces of a URI, as written.
type parts struct {
	base   string // all but the URI headers
	scheme string
	user   string // with the password; the number of a tel: URI
	host   string
	port   string // with its colon
	params string // each with its semicolon
	tel    bool
}

// RFC 3261 25.1 and RFC 3966 3. A user part may also have what senders leave
// unescaped there and no header gives a meaning: "#" and UTF-8.
var (
	userChars   = withUTF8(sipsyntax.Alphanumerics("-_.!~*'()%&=+$,;?/:#"))
	hostChars   = sipsyntax.Alphanumerics("-._")
	paramChars  = sipsyntax.Alphanumerics("-_.!~*'()%[]/:&+$=;")
	numberChars = sipsyntax.Alphanumerics("-.()*#")
)

func withUTF8(set *sipsyntax.Set) *sipsyntax.Set {
	for c := 0x80; c < len(set); c++ {
		set[c] = true
	}
	return set
}

// isNoText reports a byte that is not UTF-8, or a character that XML cannot
// hold. Identities are written into XML.
func isNoText(r rune) bool { return utf8.RuneError <= r && r <= 0xFFFF }

// split takes a URI apart, or says what is wrong with it.
func split(s string) (p parts, err error) {
	p.base, _ = sipsyntax.CutHeaders(s)
	scheme, rest, _ := strings.Cut(p.base, ":")
	p.scheme = scheme
	switch {
	case sipsyntax.EqualFold(scheme, "sip"), sipsyntax.EqualFold(scheme, "sips"):
		rest, err = p.splitSIP(rest)
	case sipsyntax.EqualFold(scheme, "tel"):
		rest, err = p.splitTel(rest)
	default:
		err = errScheme
	}
	if err == nil && rest != "" && (rest[0] != ';' || !paramChars.Has(rest)) {
		err = errRest
	}
	if _, ok := sipsyntax.Unescape(p.base); err == nil && !ok {
		err = errEscape
	}
	if err != nil {
		return parts{}, err
	}
	p.params = rest
	return p, nil
}

func (p *parts) splitSIP(s string) (rest string, err error) {
	if user, after, ok := strings.Cut(s, "@"); ok {
		if !userChars.Has(user) || strings.ContainsFunc(user, isNoText) {
			return "", errUser
		}
		p.user, s = user, after
	}
	end := hostChars.Span(s)
	if strings.HasPrefix(s, "[") {
		end = strings.IndexByte(s, ']') + 1
		if _, ok := readIPv6(s[:end]); !ok {
			return "", errIPv6
		}
	}
	if end == 0 {
		return "", errHost
	}
	p.host, s = s[:end], s[end:]
	if port, ok := strings.CutPrefix(s, ":"); ok {
		rest = strings.TrimLeft(port, "0123456789")
		if rest == port {
			return "", errPort
		}
		p.port, s = s[:len(s)-len(rest)], rest
	}
	return s, nil
}

// readIPv6 reads an address in brackets.
func readIPv6(host string) (_ netip.Addr, ok bool) {
	if !strings.HasPrefix(host, "[") || !strings.HasSuffix(host, "]") {
		return netip.Addr{}, false
	}
	text := host[1 : len(host)-1]
	if strings.Contains(text, ".") {
		text = strings.Replace(text, ":::", "::", 1) // a slip in RFC 3261's grammar, see RFC 5118 4.10
	}
	address, err := netip.ParseAddr(text)
	return address, err == nil && address.Is6() && address.Zone() == ""
}

func (p *parts) splitTel(s string) (rest string, err error) {
	number, _, _ := strings.Cut(s, ";")
	plain, _ := sipsyntax.Unescape(number) // a broken escape leaves no digits
	if digits := strings.TrimPrefix(plain, "+"); !numberChars.Has(digits) || strings.Trim(digits, visualSeparators) == "" {
		return "", errNumber
	}
	p.user, p.tel = number, true
	return s[len(number):], nil
}
