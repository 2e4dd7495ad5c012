package sipmsg

import (
	"iter"
	"strings"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/sipsyntax"
)

// An Address is one value of a header such as Contact, From, To or Route. It also
// holds a value of Accept-Contact or Feature-Caps, whose URI is [Wildcard].
type Address struct {
	Name   string       // the display name, without quotes
	URI    identity.URI // as written, in any scheme
	Params Params       // the header's own: <sip:a@b>;isfocus has one, <sip:a@b;isfocus> has none
}

// Wildcard stands for every contact.
const Wildcard identity.URI = "*"

var errAddress = fault.Malformed("not one address with its parameters")

// ParseAddress reads one address. Without angle brackets, all parameters are the
// header's (RFC 3261 20.10). [Header.Addresses] reads a list.
func ParseAddress(s string) (Address, error) {
	s = sipsyntax.Trim(s)
	uri, params, ok := sipsyntax.Address(s)
	if _, _, several := sipsyntax.Cut(s, ','); several || !ok || sipsyntax.HasBareControl(s) {
		return Address{}, errAddress
	}
	if uri != string(Wildcard) && !isRequestURI(uri) {
		return Address{}, errAddress
	}
	a := Address{URI: identity.URI(uri), Params: Params(strings.TrimLeft(params, "; \t"))}
	if name, _, quoted := sipsyntax.CutQuoted(s); quoted {
		a.Name = name
	} else if open := strings.IndexAny(s, "<;"); open >= 0 && s[open] == '<' {
		a.Name = sipsyntax.Trim(s[:open])
	}
	return a, nil
}

var uriChars = func() *sipsyntax.Set {
	var set sipsyntax.Set
	for c := range set {
		set[c] = c > ' ' && c != 0x7F && c != '<' && c != '>' && c != '"'
	}
	return &set
}()

// String returns the address as a header's value. The name is quoted and the URI
// is escaped, so that neither can end early.
func (a Address) String() string {
	s := string(Wildcard)
	if a.URI != Wildcard {
		s = "<" + sipsyntax.Escape(string(a.URI), uriChars) + ">"
		if a.Name != "" {
			s = sipsyntax.Quote(a.Name) + " " + s
		}
	}
	if a.Params != "" {
		s += ";" + string(a.Params)
	}
	return s
}

// Addresses yields the addresses in the fields of this name, and leaves out what
// [ParseAddress] refuses.
func (h Header) Addresses(name string) iter.Seq[Address] {
	return func(yield func(Address) bool) {
		for item := range h.List(name) {
			if a, err := ParseAddress(item); err == nil && !yield(a) {
				return
			}
		}
	}
}

// Address returns the first of [Header.Addresses]: Address("Contact").
func (h Header) Address(name string) (_ Address, ok bool) {
	for a := range h.Addresses(name) {
		return a, true
	}
	return Address{}, false
}

// Params are a header's parameters as they were written, without the first
// semicolon: "expires=60;isfocus". Names match in any letter case.
type Params string

// Get returns the value of the first parameter of this name, without quotes.
func (p Params) Get(name string) (value string, ok bool) {
	value, count := sipsyntax.Param(string(p), name)
	return value, count > 0
}

// Has reports whether the feature tag is there, and is not denied with "FALSE" or
// "!TRUE" (RFC 3840 9).
func (p Params) Has(tag mcx.FeatureTag) bool {
	value, ok := p.Get(string(tag))
	return ok && !sipsyntax.EqualFold(value, "FALSE") && !sipsyntax.EqualFold(value, "!TRUE")
}

// HasICSI reports whether [mcx.TagICSI] lists exactly this service, escaped or not.
func (p Params) HasICSI(icsi mcx.ICSI) bool {
	for param := range sipsyntax.Split(string(p), ';') {
		list, _ := sipsyntax.Param(param, string(mcx.TagICSI))
		for item := range sipsyntax.Split(list, ',') {
			if plain, ok := sipsyntax.Unescape(item); ok && sipsyntax.EqualFold(plain, string(icsi)) {
				return true
			}
		}
	}
	return false
}
