package pidf

import (
	"slices"

	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmlenc"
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
	c, o := *d, xmlbind.Opener{Hop: hop, Valid: xmlenc.IsURIText}
	open(&o, &c.Entity)
	c.unknown, c.Tuples = o.Elements(c.unknown, namespace), slices.Clone(c.Tuples)
	for i := range c.Tuples {
		t := &c.Tuples[i]
		open(&o, &t.ID)
		t.inTuple, t.inStatus, t.Items = o.Elements(t.inTuple, namespace), o.Elements(t.inStatus, namespace), slices.Clone(t.Items)
		for k := range t.Items {
			item := &t.Items[k]
			open(&o, &item.Group)
			open(&o, &item.Client)
			open(&o, &item.Alias)
			open(&o, &item.User)
		}
	}
	c.Decrypted = c.Decrypted || o.Opened
	if o.Err != nil {
		return nil, o.Err
	}
	return &c, nil
}

// open decrypts an attribute in place, if it is encrypted.
func open[T ~string](o *xmlbind.Opener, value *T) { *value = T(o.URI(string(*value))) }
