// Package identity compares SIP and tel identities.
//
//	identity.URI("SIP:ann@MC.example;lr").Equal("sip:ann@mc.example") // true
//
// [URI.Key] gives the canonical form that a map or a database column needs,
// and a [Set] answers "is this one of them?" without a scan. Nothing here
// resolves a name or tells whether an identity exists.
package identity

import (
	"slices"
	"strings"

	"github.com/mcx/mcx/internal/sipsyntax"
)

// A URI names a user, a group, a functional alias or a server, as it was
// written. Compare URIs with [URI.Equal], not with ==. The empty URI names
// nobody.
type URI string

// Parse checks that s is a sip:, sips: or tel: URI, and returns the identity in
// it: s without its URI headers and method=INVITE. The two are equal.
func Parse(s string) (URI, error) {
	if isCanonical(s) {
		return URI(s), nil
	}
	p, err := split(s)
	if err != nil {
		return "", err
	}
	return p.without(func(name, value string) bool {
		return sipsyntax.EqualFold(name, "method") && sipsyntax.EqualFold(value, "INVITE")
	}), nil
}

// Without returns u without a parameter and without URI headers, or u as it is if
// it is no identity.
func (u URI) Without(param string) URI {
	p, err := split(string(u))
	if err != nil {
		return u
	}
	return p.without(func(name, _ string) bool { return sipsyntax.EqualFold(name, param) })
}

func (p *parts) without(unwanted func(name, value string) bool) URI {
	if p.params == "" {
		return URI(p.base)
	}
	kept := slices.DeleteFunc(strings.Split(p.params, ";")[1:], func(param string) bool {
		name, value, _ := strings.Cut(param, "=")
		name, _ = sipsyntax.Unescape(name) // as Key reads them
		value, _ = sipsyntax.Unescape(value)
		return unwanted(name, value)
	})
	return URI(strings.Join(append([]string{strings.TrimSuffix(p.base, p.params)}, kept...), ";"))
}

// Equal reports whether u and v name the same party. It is false if either is
// empty. See [URI.Key] for the rules.
func (u URI) Equal(v URI) bool { return u != "" && (u == v || u.Key() == v.Key()) }

// Host returns the host of a SIP URI in lower case, without the port. It is
// empty for any other URI.
func (u URI) Host() string {
	p, _ := split(string(u))
	return strings.ToLower(p.host)
}

// Param returns the value of a URI parameter, as written.
func (u URI) Param(name string) (value string, ok bool) {
	p, _ := split(string(u))
	value, count := sipsyntax.Param(p.params, name)
	return value, count > 0
}
