package xmlbind

import (
	"slices"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/xmlsec"
)

// An Opener decrypts the URIs and the unknown elements of a document, until its first error.
type Opener struct {
	Hop   *xmlsec.Hop
	Valid func(uri string) bool // whether a plaintext could have stood in the document

	Opened bool // a URI was encrypted
	Err    error
}

// URI returns an attribute in clear, as a parser would have read it.
func (o *Opener) URI(uri string) string {
	if o.Err != nil || !xmlsec.IsEncryptedURI(uri) {
		return uri
	}
	uri, o.Err = o.Hop.DecryptURI(uri)
	uri, o.Opened = xmltree.Trim(uri), true
	switch {
	case o.Err != nil:
	case xmlsec.IsEncryptedURI(uri):
		o.Err = xmlenc.Undecryptable("a URI is encrypted twice")
	case !o.Valid(uri):
		o.Err = fault.Malformed("the plaintext of an attribute is no URI, or has a character that XML does not allow")
	}
	return uri
}

// Elements returns the elements in clear, for a document in the namespace home.
func (o *Opener) Elements(elements []xmltree.Element, home string) []xmltree.Element {
	if o.Err == nil {
		elements, o.Err = (*xmlenc.Hop)(o.Hop).OpenAll(elements, home)
	}
	return elements
}

// SealURI returns a URI as it is written for the hop. It is secret if it came encrypted.
func SealURI(w *xmltree.Writer, hop *xmlsec.Hop, uri string, secret bool) string {
	if !(*xmlenc.Hop)(hop).Encrypts(w, true, secret) || xmlsec.IsEncryptedURI(uri) {
		return uri
	}
	uri, err := hop.EncryptURI(uri)
	w.Fail(err)
	return uri
}

// Removed names, once each, the kinds of thing that a server takes out of a document
// before it sends that on. No phrase holds any of the sender's text.
type Removed []string

// Note adds a phrase. It returns true, to end a condition that says to remove something.
func (r *Removed) Note(phrase string) bool {
	if !slices.Contains(*r, phrase) {
		*r = append(*r, phrase)
	}
	return true
}

// If notes the phrase if remove is true, and returns remove.
func (r *Removed) If(remove bool, phrase string) bool { return remove && r.Note(phrase) }

// IfToken is [Removed.If] for an access token.
func (r *Removed) IfToken(found bool) bool { return r.If(found, "the access token") }
