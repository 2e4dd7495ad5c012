package identity

import (
	"strings"
	"unicode/utf8"

	"github.com/mcx/mcx/internal/sipsyntax"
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
	ipv6Chars   = sipsyntax.Alphanumerics(":.")
	paramChars  = sipsyntax.Alphanumerics("-_.!~*'()%[]/:&+$=;")
	numberChars = sipsyntax.Alphanumerics("-.()*#")
)

func withUTF8(set *sipsyntax.Set) *sipsyntax.Set {
	for c := 0x80; c < len(set); c++ {
		set[c] = true
	}
	return set
}

// split takes a URI apart, or says what is wrong with it.
func split(s string) (p parts, problem string) {
	p.base, _ = sipsyntax.CutHeaders(s)
	scheme, rest, _ := strings.Cut(p.base, ":")
	p.scheme = scheme
	switch {
	case scheme == "sip", sipsyntax.EqualFold(scheme, "sip"), sipsyntax.EqualFold(scheme, "sips"):
		rest, problem = p.splitSIP(rest)
	case sipsyntax.EqualFold(scheme, "tel"):
		rest, problem = p.splitTel(rest)
	default:
		problem = "the scheme is not sip, sips or tel"
	}
	if problem == "" && rest != "" && (rest[0] != ';' || !paramChars.Has(rest)) {
		problem = "an illegal character after the user part"
	}
	if _, ok := sipsyntax.Unescape(p.base); problem == "" && !ok {
		problem = "a broken percent-escape"
	}
	if problem != "" {
		return parts{}, problem
	}
	p.params = rest
	return p, ""
}

func (p *parts) splitSIP(s string) (rest, problem string) {
	if user, after, ok := strings.Cut(s, "@"); ok {
		if !userChars.Has(user) || !utf8.ValidString(user) {
			return "", "the user part is empty or has an illegal character"
		}
		p.user, s = user, after
	}
	end := hostChars.Span(s)
	if address, ok := strings.CutPrefix(s, "["); ok {
		if n := ipv6Chars.Span(address); n > 0 && strings.HasPrefix(address[n:], "]") {
			end = n + len("[]")
		}
	}
	if end == 0 {
		return "", "no host"
	}
	p.host, s = s[:end], s[end:]
	if port, ok := strings.CutPrefix(s, ":"); ok {
		rest = strings.TrimLeft(port, "0123456789")
		if rest == port {
			return "", "the port is no number"
		}
		p.port, s = s[:len(s)-len(rest)], rest
	}
	return s, ""
}

func (p *parts) splitTel(s string) (rest, problem string) {
	number, _, _ := strings.Cut(s, ";")
	plain, _ := sipsyntax.Unescape(number) // a broken escape leaves no digits
	if digits := strings.TrimPrefix(plain, "+"); !numberChars.Has(digits) || strings.Trim(digits, visualSeparators) == "" {
		return "", "the number is empty or has an illegal character"
	}
	p.user, p.tel = number, true
	return s[len(number):], ""
}
