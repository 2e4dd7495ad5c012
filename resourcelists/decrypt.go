package resourcelists

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/xmlsec"
)

// IsEncrypted reports whether anything in the document is still encrypted.
func (d *Document) IsEncrypted() (encrypted bool) {
	if d == nil {
		return false
	}
	d.walk(func(item Item) bool {
		switch item := item.(type) {
		case List:
			encrypted = item.unknown.isEncrypted()
		case Entry:
			encrypted = item.unknown.isEncrypted() || xmlsec.IsEncryptedURI(string(item.URI))
		case Reference:
			encrypted = item.unknown.isEncrypted() || xmlsec.IsEncryptedURI(item.URL)
		}
		return !encrypted
	})
	return encrypted || slices.ContainsFunc(d.Lists, func(l List) bool { return l.unknown.isEncrypted() })
}

// Decrypt returns a copy with everything in clear, or d itself if it is nil or in
// clear already. The copy remembers what came encrypted: see [Document.Marshal].
//
// The error wraps [xmlsec.ErrDecrypt], or mcx.ErrMalformed or mcx.ErrTooLarge
// for a plaintext that [Parse] would refuse.
func (d *Document) Decrypt(hop *xmlsec.Hop) (*Document, error) {
	if !d.IsEncrypted() {
		return d, nil
	}
	o := newOpener(hop)
	lists := make([]List, len(d.Lists))
	for i, l := range d.Lists {
		lists[i] = o.list(l)
	}
	if o.Err != nil {
		return nil, o.Err
	}
	return &Document{lists}, nil
}

type opener struct{ xmlbind.Opener }

func newOpener(hop *xmlsec.Hop) opener { return opener{xmlbind.Opener{Hop: hop, Valid: isXMLText}} }

func (o *opener) list(l List) List {
	_, l.unknown = o.open("", l.unknown)
	l.Items = slices.Clone(l.Items)
	for i, item := range l.Items {
		switch item := byValue(item).(type) {
		case List:
			l.Items[i] = o.list(item)
		case Entry:
			uri, u := o.open(string(item.URI), item.unknown)
			item.URI, item.unknown = identity.URI(uri), u
			l.Items[i] = item
		case Reference:
			item.URL, item.unknown = o.open(item.URL, item.unknown)
			l.Items[i] = item
		}
	}
	return l
}

func (o *opener) open(uri string, u *unknown) (string, *unknown) {
	secret := xmlsec.IsEncryptedURI(uri)
	if !secret && !u.isEncrypted() {
		return uri, u
	}
	var opened unknown
	if u != nil {
		opened = *u
	}
	opened.secret = opened.secret || secret
	uri = o.URI(uri)
	opened.elements = o.Elements(opened.elements, namespace)
	return uri, &opened
}

// decryptAll changes uris in place.
func decryptAll(uris []identity.URI, hop *xmlsec.Hop) (Targets, error) {
	o := newOpener(hop)
	for i, uri := range uris {
		uris[i] = identity.URI(o.URI(string(uri)))
	}
	if o.Err != nil {
		return Targets{}, o.Err
	}
	return Targets{URIs: uris, Decrypted: o.Opened}, nil
}

func isXMLText(text string) bool {
	return utf8.ValidString(text) && !strings.ContainsFunc(text, isNotXML)
}

func isNotXML(r rune) bool {
	return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xFFFE || r == 0xFFFF
}
