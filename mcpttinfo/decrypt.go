package mcpttinfo

import (
	"slices"

	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/xmlsec"
)

// IsEncrypted reports whether anything in the document is still encrypted. It is
// false for a nil Info.
func (i *Info) IsEncrypted() bool {
	if i == nil {
		return false
	}
	if i.unknown != nil && slices.ContainsFunc(i.unknown.elements[:], xmlenc.AnySealed) {
		return true
	}
	for e := range i.schema().in(i.present()) {
		if e.isEncrypted != nil && e.isEncrypted(i) {
			return true
		}
	}
	return false
}

// Decrypt returns a copy with everything in clear, or i itself if it is nil or
// in clear already. The copy remembers what came encrypted: see [Info.Marshal].
//
// The error wraps [xmlsec.ErrDecrypt], or mcx.ErrMalformed or mcx.ErrTooLarge
// for a plaintext that [Parse] would refuse.
func (i *Info) Decrypt(hop *xmlsec.Hop) (*Info, error) {
	if !i.IsEncrypted() {
		return i, nil
	}
	opened, s, keys := *i, i.schema(), (*xmlenc.Hop)(hop)
	if i.unknown != nil {
		opened.unknown = i.unknown.clone()
		for at, sealed := range i.unknown.elements {
			elements, err := keys.OpenAll(sealed, s.namespace)
			if err != nil {
				return nil, err
			}
			for k := range elements {
				if e := &elements[k]; xmlenc.Sealed(&sealed[k]) && e.Space == s.namespace {
					*e = s.respell(*e)
				}
			}
			opened.unknown.elements[at] = elements
		}
		opened.unknown.indexExtensions(s.namespace)
	}
	for e := range s.in(i.present()) {
		if e.decrypt != nil {
			if err := e.decrypt(&opened, keys); err != nil {
				return nil, err
			}
		}
	}
	return &opened, nil
}
