package identity

import (
	"strings"

	"github.com/mcx/mcx/internal/sipsyntax"
)

// BindingKey returns the key under which to store and find the binding of a public
// identity, which says what user is logged in there. Use it for nothing else.
//
// It is [URI.Key] without what an IMS network changes on the way (TS 24.229): the
// parameters cpc and oli, which class the caller, do not count, and a SIP URI with a
// global number and user=phone is that tel: URI.
func (u URI) BindingKey() Key {
	if !strings.ContainsAny(string(u), "+;%") { // it has no number and no parameter
		return u.Key()
	}
	p, err := split(string(u))
	if err != nil {
		return u.Key()
	}
	if p.tel {
		return p.without(classesCaller).Key()
	}
	// Key drops cpc and oli after the host, but not those of a number before it.
	kind, _ := sipsyntax.Param(p.paramsKey(), "user")
	isPhone, isGlobal := kind == "phone", strings.HasPrefix(p.user, "+") || sipsyntax.EqualFold(p.user[:min(3, len(p.user))], "%2B")
	if !isPhone && !isGlobal {
		return u.Key()
	}
	number, err := split("tel:" + p.user)
	if err != nil || number.user+number.params != p.user {
		return u.Key()
	}
	tel := number.without(classesCaller)
	if isPhone && isGlobal {
		return tel.Key()
	}
	return URI(p.scheme + ":" + string(tel[len("tel:"):]) + "@" + p.host + p.port + p.params).Key()
}

func classesCaller(name, _ string) bool {
	return sipsyntax.EqualFold(name, "cpc") || sipsyntax.EqualFold(name, "oli")
}
