package pidf

import (
	"slices"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/xmlsec"
)

// IsEncrypted reports whether anything in the document is still encrypted. It is
// false for a nil Document.
func (d *Document) IsEncrypted() bool {
	return d != nil && (sealed(d.Entity) || xmlenc.AnySealed(d.unknown) || slices.ContainsFunc(d.Tuples, Tuple.isEncrypted))
}

func (t Tuple) isEncrypted() bool {
	return sealed(t.ID) || xmlenc.AnySealed(t.inTuple) || xmlenc.AnySealed(t.inStatus) || slices.ContainsFunc(t.Items, Item.isEncrypted)
}

func (i Item) isEncrypted() bool {
	return sealed(i.Group) || sealed(i.Client) || sealed(i.Alias) || sealed(i.User)
}

func sealed[T ~string](value T) bool { return xmlsec.IsEncryptedURI(string(value)) }

// Decrypt returns a copy with everything in clear, or d itself if it is nil or in
// clear already. The copy remembers what came encrypted: see [Document.Marshal].
//
// The error wraps [xmlsec.ErrDecrypt], or mcx.ErrMalformed or mcx.ErrTooLarge
// for a plaintext that [Parse] would refuse.
func (d *Document) Decrypt(hop *xmlsec.Hop) (*Document, error) {
	if !d.IsEncrypted() {
		return d, nil
	}
	c, o := *d, opener{hop: hop}
	open(&o, &c.Entity)
	c.unknown, c.Tuples = o.elements(c.unknown), slices.Clone(c.Tuples)
	for i := range c.Tuples {
		t := &c.Tuples[i]
		open(&o, &t.ID)
		t.inTuple, t.inStatus, t.Items = o.elements(t.inTuple), o.elements(t.inStatus), slices.Clone(t.Items)
		for k := range t.Items {
			item := &t.Items[k]
			open(&o, &item.Group)
			open(&o, &item.Client)
			open(&o, &item.Alias)
			open(&o, &item.User)
		}
	}
	c.Decrypted = c.Decrypted || o.opened
	if o.err != nil {
		return nil, o.err
	}
	return &c, nil
}

// An opener decrypts until its first error.
type opener struct {
	hop    *xmlsec.Hop
	opened bool // an attribute was encrypted
	err    error
}

// open decrypts an attribute in place, if it is encrypted.
func open[T ~string](o *opener, value *T) {
	if o.err != nil || !sealed(*value) {
		return
	}
	text, err := o.hop.DecryptURI(string(*value))
	text = xmltree.Trim(text)
	switch {
	case err != nil:
		o.err = err
	case sealed(text):
		o.err = xmlenc.Undecryptable("a URI is encrypted twice")
	case !xmlenc.IsURIText(text):
		o.err = fault.Malformed("the plaintext of an attribute is no URI")
	}
	*value, o.opened = T(text), true
}

func (o *opener) elements(elements []xmltree.Element) []xmltree.Element {
	if o.err == nil && xmlenc.AnySealed(elements) {
		elements, o.err = (*xmlenc.Hop)(o.hop).OpenAll(elements, namespace)
	}
	return elements
}
