// Package resourcelists reads and writes the lists that name a call's targets:
// RFC 4826 resource lists with the copy control of RFC 5364.
//
//	doc, err := resourcelists.Parse(body)
//	targets, err := doc.Targets()
//
// [New] makes a list, and [Resolve] finds the one that a cid: URL names. A
// reference to another list is carried, and never fetched.
//
// A document may have 10,000 entries. Past that the error wraps mcx.ErrTooLarge.
package resourcelists

import (
	"errors"
	"fmt"
	"iter"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/xmlsec"
)

// ErrNoTargets is a message or a document whose targets cannot be told. The
// error that wraps it says why.
var ErrNoTargets = errors.New("no targets")

const (
	namespace   = "urn:ietf:params:xml:ns:resource-lists"
	copyControl = "urn:ietf:params:xml:ns:copycontrol"
	maxEntries  = 10_000
)

// A Document is one application/resource-lists+xml body. The nil and the zero
// Document are empty.
type Document struct {
	Lists []List
}

// An Item is an [Entry], a [Reference] or a nested [List].
type Item interface{ isItem() }

func (List) isItem()      {}
func (Entry) isItem()     {}
func (Reference) isItem() {}

// A List is a list of items.
type List struct {
	Name        string
	DisplayName DisplayName
	Items       []Item

	unknown *unknown
}

// An Entry names one resource.
type Entry struct {
	// URI is as it was written, with any URI headers. While it is encrypted it
	// is the ciphertext's URI: see [xmlsec.IsEncryptedURI].
	URI         identity.URI
	DisplayName DisplayName

	// The attributes of RFC 5364.
	Copy      Copy
	Anonymize optional.Value[bool]
	Count     optional.Value[uint]

	unknown *unknown
}

// A Reference stands for an entry or a list in another document.
type Reference struct {
	URL         string
	External    bool // a list by its absolute URL, not an entry-ref
	DisplayName DisplayName

	unknown *unknown
}

// A DisplayName is a name for people. The zero DisplayName is absent.
type DisplayName struct {
	Text     string
	Language string // xml:lang
}

// Copy says how a recipient is shown to the others. The empty Copy is absent.
type Copy string

// The values of copyControl.
const (
	To  Copy = "to"
	CC  Copy = "cc"
	BCC Copy = "bcc"
)

// unknown is what an item has beside its fields. It never changes once shared.
type unknown struct {
	attrs    []xmltree.Attr
	elements []xmltree.Element
	secret   bool // the item's URI came encrypted
}

func (u *unknown) isEncrypted() bool { return u != nil && xmlenc.AnySealed(u.elements) }

// New returns a document with one list of these URIs.
func New(uris ...identity.URI) *Document {
	items := make([]Item, len(uris))
	for i, uri := range uris {
		items[i] = Entry{URI: uri}
	}
	return &Document{[]List{{Items: items}}}
}

// Entries yields the entries of all lists, nested ones too, in document order.
func (d *Document) Entries() iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		d.walk(func(item Item) bool {
			e, ok := item.(Entry)
			return !ok || yield(e)
		})
	}
}

// Targets returns the URI of each entry in document order, repeats included.
//
// The error wraps [ErrNoTargets] if there is no entry, or a reference that may
// hide more, and is optional.ErrEncrypted if a URI is still encrypted.
func (d *Document) Targets() (targets []identity.URI, err error) {
	d.walk(func(item Item) bool {
		switch item := item.(type) {
		case Reference:
			err = fmt.Errorf("%w: the list refers to another document", ErrNoTargets)
		case Entry:
			if targets = append(targets, item.URI); xmlsec.IsEncryptedURI(string(item.URI)) {
				err = optional.ErrEncrypted
			}
		}
		return err == nil
	})
	switch {
	case err != nil:
		return nil, err
	case targets == nil:
		return nil, fmt.Errorf("%w: the list has no entry", ErrNoTargets)
	}
	return targets, nil
}

// walk visits every item below the top lists, a list before what it holds.
func (d *Document) walk(visit func(Item) bool) {
	if d == nil {
		return
	}
	for i := range d.Lists {
		if !walk(d.Lists[i].Items, visit) {
			return
		}
	}
}

func walk(items []Item, visit func(Item) bool) bool {
	for _, item := range items {
		item = byValue(item)
		if l, ok := item.(List); !visit(item) || ok && !walk(l.Items, visit) {
			return false
		}
	}
	return true
}

// byValue returns the item that a pointer stands for: its methods make a
// pointer an Item too. A nil one gives nil, which everything passes over.
func byValue(item Item) Item {
	switch p := item.(type) {
	case *Entry:
		return deref(p)
	case *Reference:
		return deref(p)
	case *List:
		return deref(p)
	}
	return item
}

func deref[T Item](p *T) Item {
	if p == nil {
		return nil
	}
	return *p
}
