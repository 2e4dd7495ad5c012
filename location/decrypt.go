package location

import (
	"errors"
	"fmt"

	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/xmlsec"
)

// IsEncrypted reports whether anything in the document is still encrypted,
// unknown elements included.
func (d *Document) IsEncrypted() bool {
	if d == nil {
		return false
	}
	found := false
	d.visit(visitor{
		sealed: func(func(*xmlenc.Hop) error) { found = true },
		extras: func(x extras) {
			for _, e := range x {
				found = found || xmlenc.AnySealed(e.foreign) || xmlenc.AnySealed(e.ext)
			}
		},
	})
	return found
}

// Decrypt returns a copy of the document with everything in clear, or d itself
// if nothing is encrypted. The copy remembers what came encrypted, so that
// [Document.Marshal] does not expose it.
//
// Every error wraps [xmlsec.ErrDecrypt]. If the key was right and the plaintext
// cannot be read, it wraps [mcx.ErrMalformed] or [mcx.ErrTooLarge] as well.
func (d *Document) Decrypt(hop *xmlsec.Hop) (*Document, error) {
	if !d.IsEncrypted() {
		return d, nil
	}
	home, err := namespace(d.Service)
	opened, keys := d.clone(), (*xmlenc.Hop)(hop)
	opened.visit(visitor{
		sealed: func(decrypt func(*xmlenc.Hop) error) {
			if err == nil {
				err = decrypt(keys)
			}
		},
		extras: func(x extras) {
			if err == nil {
				err = x.decrypt(keys, home)
			}
		},
	})
	switch {
	case err == nil:
		return opened, nil
	case errors.Is(err, xmlsec.ErrDecrypt):
		return nil, err
	}
	return nil, fmt.Errorf("%w: %w", xmlsec.ErrDecrypt, err)
}

func (x extras) decrypt(hop *xmlenc.Hop, home string) (err error) {
	for _, at := range x.places() {
		e := x[at]
		if e.foreign, err = hop.OpenAll(e.foreign, home); err != nil {
			return err
		}
		if e.ext, err = hop.OpenAll(e.ext, home); err != nil {
			return err
		}
		x[at] = e
	}
	return nil
}
