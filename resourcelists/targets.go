package resourcelists

import (
	"errors"
	"fmt"
	"iter"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/xmlsec"
)

// ErrNoTargets is a message or a document whose targets cannot be told. The
// error that wraps it says why.
var ErrNoTargets = errors.New("no targets")

// Entries yields the entries of all lists, nested ones too, in document order.
func (d *Document) Entries() iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		d.walk(func(item Item) bool {
			e, ok := item.(Entry)
			return !ok || yield(e)
		})
	}
}

// Targets are whom a list names.
type Targets struct {
	// URIs are in document order, as they were written and with repeats:
	// identity.NewSet removes those. One may be empty, or no identity.
	URIs []identity.URI

	// Decrypted says that some came encrypted. [AppendTargets] then refuses a nil hop.
	Decrypted bool `json:",omitempty"`
}

// Targets returns the URI of each entry.
//
// The error wraps [ErrNoTargets] if there is no entry, or a reference that may
// hide more. It is optional.ErrEncrypted if a URI is still
// encrypted.
func (d *Document) Targets() (Targets, error) {
	var count int
	var err error
	d.walk(func(item Item) bool {
		switch item := item.(type) {
		case Reference:
			err = fmt.Errorf("%w: the list refers to another document", ErrNoTargets)
		case Entry:
			if count++; xmlsec.IsEncryptedURI(string(item.URI)) {
				err = optional.ErrEncrypted
			}
		}
		return err == nil
	})
	switch {
	case err != nil:
		return Targets{}, err
	case count == 0:
		return Targets{}, fmt.Errorf("%w: the list has no entry", ErrNoTargets)
	}
	targets := Targets{URIs: make([]identity.URI, 0, count)}
	for e := range d.Entries() {
		targets.URIs, targets.Decrypted = append(targets.URIs, e.URI), targets.Decrypted || e.unknown.isSecret()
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
