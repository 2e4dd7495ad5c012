package identity

import (
	"slices"
	"strings"

	"github.com/mcx/mcx/internal/sipsyntax"
)

// A Key is the canonical form of a [URI]. Two URIs are equal exactly when
// their keys are. A key can be stored: it changes only if it was wrong, and
// docs/integration.md then says which keys to make again.
type Key string

const visualSeparators = "-.()"

// What stays unescaped in a key.
var (
	userKeyChars  = sipsyntax.Alphanumerics("-_.!~*'()&=+$,;?/:")
	paramKeyChars = sipsyntax.Alphanumerics("-_.!~*'()[]/:&+$")
)

// Key returns the canonical form of u. URI headers and method=INVITE never
// count.
//
// SIP URIs follow RFC 3261 19.1.4: scheme and host count in any letter case,
// an IPv6 address by its value (RFC 5954), the user part exactly, the port as
// written, and of the parameters only user, ttl, method, maddr and transport. An
// escaped character equals the plain one unless it is reserved: "a%3Bb" is not
// "a;b". tel: URIs follow RFC 3966 4: visual separators do not count, and every
// parameter does. Any other text equals only itself.
func (u URI) Key() Key {
	if isCanonical(string(u)) {
		return Key(u)
	}
	p, err := split(string(u))
	switch {
	case u == "":
		return ""
	case err != nil:
		return Key("?" + u) // no valid URI has this key
	case p.tel:
		return Key("tel:" + withoutSeparators(strings.ToLower(p.reescape(p.user, paramKeyChars))) + p.paramsKey())
	}
	scheme, user, host := strings.ToLower(p.scheme), p.reescape(p.user, userKeyChars), hostKey(p.host)
	if scheme == p.scheme && user == p.user && host == p.host && p.params == "" {
		return Key(p.base)
	}
	if user != "" {
		user += "@"
	}
	return Key(scheme + ":" + user + host + p.port + p.paramsKey())
}

// isCanonical reports a valid URI that is its own key, as nearly every ID is: "sip:", a plain
// user, "@" and a host in lower case.
func isCanonical(s string) bool {
	s, isSIP := strings.CutPrefix(s, "sip:")
	at := plainUserChars.Span(s)
	return isSIP && at > 0 && at < len(s) && s[at] == '@' && lowerHostChars.Has(s[at+1:])
}

var plainUserChars, lowerHostChars = sipsyntax.Alphanumerics("-_.+"), withoutCapitals(*hostChars)

func withoutCapitals(set sipsyntax.Set) *sipsyntax.Set {
	clear(set['A' : 'Z'+1])
	return &set
}

func (p *parts) paramsKey() string {
	var kept []string
	for param := range sipsyntax.Split(p.params, ';') {
		name, value, _ := strings.Cut(param, "=")
		name, value = strings.ToLower(p.reescape(name, paramKeyChars)), strings.ToLower(p.reescape(value, paramKeyChars))
		switch {
		case name == "" && value == "", name == "method" && value == "invite":
			continue
		case p.tel && (name == "ext" || name == "phone-context" && strings.HasPrefix(value, "+")):
			value = withoutSeparators(value)
		case !p.tel && !slices.Contains([]string{"user", "ttl", "method", "maddr", "transport"}, name):
			continue
		case !p.tel && name == "maddr":
			value = hostKey(value)
		}
		if value != "" {
			name += "=" + value
		}
		kept = append(kept, ";"+name)
	}
	slices.Sort(kept)
	return strings.Join(kept, "")
}

func hostKey(host string) string {
	if address, ok := readIPv6(host); ok {
		return "[" + address.String() + "]"
	}
	return strings.ToLower(host)
}

// The characters that mean something else in a SIP URI once they are escaped (RFC
// 3261 19.1.4 and 25.1).
const reserved = ";/?:@&=+$,"

// reescape gives all equal spellings of s one spelling. split has checked its escapes.
func (p *parts) reescape(s string, keep *sipsyntax.Set) string {
	if !strings.Contains(s, "%") {
		return sipsyntax.Escape(s, keep)
	}
	var b strings.Builder
	for {
		at := strings.IndexByte(s, '%')
		if at < 0 {
			return b.String() + sipsyntax.Escape(s, keep)
		}
		b.WriteString(sipsyntax.Escape(s[:at], keep))
		escape := s[at : at+len("%00")]
		if c, _ := sipsyntax.Unescape(escape); !p.tel && strings.Contains(reserved, c) {
			b.WriteString(strings.ToUpper(escape))
		} else {
			b.WriteString(sipsyntax.Escape(c, keep))
		}
		s = s[at+len(escape):]
	}
}

func withoutSeparators(number string) string {
	return strings.Map(func(r rune) rune {
		if strings.ContainsRune(visualSeparators, r) {
			return -1
		}
		return r
	}, number)
}
