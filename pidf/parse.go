package pidf

import (
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/sipmsg"
)

// Find parses the document among the parts of a message. It returns nil if there
// is none. Two are malformed, because readers disagree on which counts.
func Find(parts []sipmsg.Part) (*Document, error) {
	return xmlbind.Find(parts, sipmsg.TypePIDF, "pidf", Parse)
}

// Parse reads a document. What is encrypted stays so until [Document.Decrypt].
// No value shares memory with data or with another, so any may be stored.
//
// The error wraps mcx.ErrMalformed or mcx.ErrTooLarge. A document with elements
// of two kinds, or of two services, is malformed. One with more than [MaxItems]
// items, or 250,000 elements and attributes, is too large.
func Parse(data []byte) (*Document, error) {
	doc, err := xmltree.ParseAtMost(maxXMLItems, data, "")
	if err != nil {
		return nil, err
	}
	defer doc.Release()
	root := doc.Root()
	p := parser{bare: root.Space() == ""}
	doc.SetHome(namespace)
	if err := root.Expect(namespace, "presence"); err != nil {
		return nil, err
	}
	return p.presence(root)
}

const maxXMLItems = 250_000

type parser struct {
	bare      bool       // the document has no namespace
	extension *extension // of the elements so far
	items     int
}

func (p *parser) presence(root xmltree.Node) (*Document, error) {
	d := &Document{Entity: identity.URI(xmlbind.Attr(root, "entity"))}
	if d.Entity == "" {
		return nil, root.Malformed("has no entity")
	}
	if _, count := root.Child(namespace, "tuple"); count > 0 {
		d.Tuples = make([]Tuple, 0, min(count, MaxItems))
	}
	var pid optional.Value[string]
	for n := range root.Children() {
		e, err := p.extensionOf(n)
		switch {
		case err != nil:
		case n.Is(namespace, "tuple"):
			err = p.tuple(d, n)
		case e != nil && n.Local() == e.pid:
			err = xmlbind.String.Set(&pid, n)
		default:
			d.unknown = xmltree.AppendDetached(d.unknown, n)
		}
		if err != nil {
			return nil, err
		}
	}
	if p.extension != nil {
		d.Service, d.Kind = p.extension.service, p.extension.kind
	}
	d.PID, _ = pid.Get() // empty if absent
	return d, nil
}

// extensionOf returns the extension that n belongs to, or nil. All elements of a
// document must belong to the same.
func (p *parser) extensionOf(n xmltree.Node) (*extension, error) {
	space, local := n.Space(), n.Local()
	for i := range extensions {
		e := &extensions[i]
		byName := p.bare && space == namespace && (local == e.item || local == e.pid || local == takeOver && e.kind == Aliases)
		if space != e.namespace && !byName {
			continue
		}
		if p.extension != nil && p.extension != e {
			return nil, n.Malformed("mixes affiliations with aliases, or MCPTT with MCData")
		}
		p.extension = e
		return e, nil
	}
	return nil, nil
}

func (p *parser) tuple(d *Document, tuple xmltree.Node) error {
	t := Tuple{ID: xmlbind.Attr(tuple, "id")}
	switch {
	case t.ID == "":
		return tuple.Malformed("has no id")
	case len(d.Tuples) == MaxItems:
		return errTooMany()
	}
	for n := range tuple.Children() {
		if !n.Is(namespace, "status") {
			if err := p.content(&t, n, &t.inTuple); err != nil {
				return err
			}
			continue
		}
		if count := n.Descendants(); count > 16 { // a long list is given its room once
			t.Items = slices.Grow(t.Items, min(count, MaxItems))
		}
		for inner := range n.Children() {
			if err := p.content(&t, inner, &t.inStatus); err != nil {
				return err
			}
		}
	}
	d.Tuples = append(d.Tuples, t)
	return nil
}

// content reads a child of a tuple or of its status. An item counts in both
// places: to pass over one would end an affiliation that the sender wants.
func (p *parser) content(t *Tuple, n xmltree.Node, unknown *[]xmltree.Element) error {
	e, err := p.extensionOf(n)
	switch {
	case err != nil:
		return err
	case e != nil && n.Local() == e.item:
		return p.item(t, n, e)
	case e != nil && e.kind == Aliases && n.Local() == takeOver:
		asked, _ := xmltree.Bool(xmlbind.Text(n)) // only true takes an alias from its holder
		t.TakeOver = t.TakeOver || asked
	default:
		*unknown = xmltree.AppendDetached(*unknown, n)
	}
	return nil
}

func (p *parser) item(t *Tuple, n xmltree.Node, e *extension) error {
	if p.items++; p.items > MaxItems {
		return errTooMany()
	}
	item := Item{Status: xmlbind.Enum(xmlbind.Attr(n, "status"), statuses...)}
	if e.kind == Affiliations {
		item.Group, item.Client = identity.URI(xmlbind.Attr(n, "group")), ClientID(xmlbind.Attr(n, "client"))
	} else {
		item.Alias, item.User = identity.URI(xmlbind.Attr(n, "functionalAliasID")), identity.URI(xmlbind.Attr(n, "user"))
	}
	if problem := e.problem(&item); problem != "" {
		return n.Malformed("%s", problem)
	}
	if text, present := n.Attr("expires"); present {
		if expires, ok := xmlbind.DateTime.Parse(xmltree.Trim(text)); ok {
			item.Expires = expires
		}
	}
	t.Items = append(t.Items, item)
	return nil
}
