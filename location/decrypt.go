package location

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/xmlsec"
)

// A visitor is shown the parts of a document that need the same care wherever
// they stand. It may change them only in a clone.
type visitor struct {
	// sealed, unless it is nil, is given a function that decrypts in place for
	// each value that is still encrypted.
	sealed func(decrypt func(*xmlenc.Hop) error)

	// extras is given the extras of each struct, after that struct's values.
	extras func(extras)
}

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

func (d *Document) visit(v visitor) {
	if d.Configuration != nil {
		d.Configuration.visit(v)
	}
	if d.Request != nil {
		d.Request.visit(v)
	}
	if d.Report != nil {
		d.Report.visit(v)
	}
	for i := range d.MoreReports {
		d.MoreReports[i].visit(v)
	}
	v.extras(d.extras)
}

// clone, here and on the other structs, returns a copy that shares nothing that
// a user or a visitor can change.
func (d Document) clone() *Document {
	d.Configuration = clonePointer(d.Configuration, Configuration.clone)
	d.Request = clonePointer(d.Request, Request.clone)
	d.Report = clonePointer(d.Report, Report.clone)
	d.MoreReports = cloneEach(d.MoreReports, Report.clone)
	d.extras = maps.Clone(d.extras)
	return &d
}

func clonePointer[T any](p *T, clone func(T) T) *T {
	if p == nil {
		return nil
	}
	v := clone(*p)
	return &v
}

func cloneEach[T any](list []T, clone func(T) T) []T {
	list = slices.Clone(list)
	for i := range list {
		list[i] = clone(list[i])
	}
	return list
}
