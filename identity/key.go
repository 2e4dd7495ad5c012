package identity

import (
	"slices"
	"strings"

	"github.com/mcx/mcx/internal/sipsyntax"
)

// A Key is the canonical form of a [URI]. Two URIs are equal exactly when
// their keys are, and a URI's key is the same in every release, so it can be
// stored.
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
// the user part exactly once it is unescaped, the port as written, and of the
// parameters only user, ttl, method, maddr and transport. tel: URIs follow RFC
// 3966 4: visual separators do not count, and every parameter does. Any other
// text equals only itself.
func (u URI) Key() Key {
	p, err := split(string(u))
	switch {
	case u == "":
		return ""
	case err != nil:
		return Key("?" + u) // no valid URI has this key
	case p.tel:
		return Key("tel:" + withoutSeparators(strings.ToLower(reescape(p.user, paramKeyChars))) + p.paramsKey())
	}
	scheme, user, host := strings.ToLower(p.scheme), reescape(p.user, userKeyChars), strings.ToLower(p.host)
	if scheme == p.scheme && user == p.user && host == p.host && p.params == "" {
		return Key(p.base)
	}
	if user != "" {
		user += "@"
	}
	return Key(scheme + ":" + user + host + p.port + p.paramsKey())
}

func (p *parts) paramsKey() string {
	var kept []string
	for param := range sipsyntax.Split(p.params, ';') {
		name, value, _ := strings.Cut(param, "=")
		name, value = strings.ToLower(reescape(name, paramKeyChars)), strings.ToLower(reescape(value, paramKeyChars))
		switch {
		case name == "" && value == "", name == "method" && value == "invite":
			continue
		case p.tel && (name == "ext" || name == "phone-context" && strings.HasPrefix(value, "+")):
			value = withoutSeparators(value)
		case !p.tel && !slices.Contains([]string{"user", "ttl", "method", "maddr", "transport"}, name):
			continue
		}
		if value != "" {
			name += "=" + value
		}
		kept = append(kept, ";"+name)
	}
	slices.Sort(kept)
	return strings.Join(kept, "")
}

// reescape gives every spelling of the same bytes one spelling.
func reescape(s string, keep *sipsyntax.Set) string {
	plain, _ := sipsyntax.Unescape(s) // split has checked the escapes
	return sipsyntax.Escape(plain, keep)
}

func withoutSeparators(number string) string {
	return strings.Map(func(r rune) rune {
		if strings.ContainsRune(visualSeparators, r) {
			return -1
		}
		return r
	}, number)
}
