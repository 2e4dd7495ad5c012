package resourcelists

import (
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// Parse reads a document. The error wraps mcx.ErrMalformed or mcx.ErrTooLarge.
//
// The package comment says what is read. The result does not share memory with
// data.
func Parse(data []byte) (*Document, error) {
	if uris := parseUsual(make([]identity.URI, 0, 1), data); uris != nil {
		return New(uris...), nil
	}
	return parseTree(data)
}

func parseTree(data []byte) (*Document, error) {
	doc, err := xmlbind.Open(data, namespace, "resource-lists")
	if err != nil {
		return nil, err
	}
	defer doc.Release()
	r, d := new(reader), new(Document)
	for n := range doc.Root().Children() {
		var l List
		switch {
		case n.Is(namespace, "list"):
			l, err = r.list(n)
		case isItem(n):
			err = r.add(&l, n)
		default:
			continue
		}
		if err != nil {
			return nil, err
		}
		d.Lists = append(d.Lists, l)
	}
	return d, nil
}

// A reader counts the entries of one document.
type reader struct{ entries int }

func isItem(n xmltree.Node) bool { return isItemName(n.Local()) && n.Space() == namespace }

func isItemName(local string) bool {
	return local == "entry" || local == "entry-ref" || local == "external" || local == "list"
}

func (r *reader) list(n xmltree.Node) (l List, err error) {
	l.Name, _ = n.Attr("name")
	l.DisplayName, l.unknown = describe(n, foreignAttrs(n, "name"))
	count := 0
	for child := range n.Children() {
		if isItem(child) {
			count++
		}
	}
	l.Items = slices.Grow(l.Items, min(count, maxEntries))
	return l, r.addChildren(&l, n)
}

func (r *reader) addChildren(l *List, n xmltree.Node) error {
	for child := range n.Children() {
		if isItem(child) {
			if err := r.add(l, child); err != nil {
				return err
			}
		}
	}
	return nil
}

// add adds an item to the list. Items within an entry or a reference follow it,
// so that none of them is hidden from a check.
func (r *reader) add(l *List, n xmltree.Node) (err error) {
	var item Item
	switch n.Local() {
	case "list":
		item, err = r.list(n)
		l.Items = append(l.Items, item)
		return err
	case "entry":
		item, err = entry(n)
	case "entry-ref":
		item = reference(n, "ref", false)
	default:
		item = reference(n, "anchor", true)
	}
	if r.entries++; r.entries > maxEntries {
		return errTooManyEntries()
	}
	if err != nil {
		return err
	}
	l.Items = append(l.Items, item)
	return r.addChildren(l, n)
}

func entry(n xmltree.Node) (Entry, error) {
	uri, _ := n.Attr("uri")
	e := Entry{URI: identity.URI(xmltree.Trim(uri))}
	attrs := foreignAttrs(n, "uri")
	others := attrs[:0]
	for _, a := range attrs {
		switch text := xmltree.Trim(a.Value); a.Name {
		case xmltree.Name{Space: copyControl, Local: "copyControl"}:
			e.Copy = spell(text)
		case xmltree.Name{Space: copyControl, Local: "anonymize"}:
			anonymize, ok := xmltree.Bool(text)
			if !ok {
				return e, n.Malformed("has an anonymize that is not true or false")
			}
			e.Anonymize = optional.Of(anonymize)
		case xmltree.Name{Space: copyControl, Local: "count"}:
			count, ok := xmlbind.Count.Parse(text)
			if !ok {
				return e, n.Malformed("has a count that is no number")
			}
			e.Count = optional.Of(count)
		default:
			others = append(others, a)
		}
	}
	e.DisplayName, e.unknown = describe(n, others)
	return e, nil
}

func spell(text string) Copy { return xmlbind.Enum(text, To, CC, BCC) }

func reference(n xmltree.Node, attr string, external bool) Reference {
	url, _ := n.Attr(attr)
	r := Reference{URL: xmltree.Trim(url), External: external}
	r.DisplayName, r.unknown = describe(n, foreignAttrs(n, attr))
	return r
}

func isForeign(space string) bool { return space != "" && space != namespace }

// foreignAttrs leaves out xsi:type, whose value needs the sender's prefixes.
func foreignAttrs(n xmltree.Node, own string) []xmltree.Attr {
	xsiType := xmltree.Name{Space: "http://www.w3.org/2001/XMLSchema-instance", Local: "type"}
	return slices.DeleteFunc(n.OtherAttrs(own), func(a xmltree.Attr) bool { return !isForeign(a.Space) || a.Name == xsiType })
}

// describe reads what lists and items have in common.
func describe(n xmltree.Node, attrs []xmltree.Attr) (name DisplayName, _ *unknown) {
	foreign := 0
	for child := range n.Children() {
		switch {
		case isForeign(child.Space()):
			foreign++
		case child.Is(namespace, "display-name") && name == DisplayName{}:
			name.Text = child.Text()
			for a := range child.Attrs() {
				if a.Name == (xmltree.Name{Space: xmltree.XMLNamespace, Local: "lang"}) {
					name.Language = a.Value
				}
			}
		}
	}
	if len(attrs) == 0 && foreign == 0 {
		return name, nil
	}
	u := new(unknown)
	if len(attrs) > 0 {
		u.attrs = attrs
	}
	u.elements = slices.Grow(u.elements, foreign)
	for child := range n.Children() {
		if isForeign(child.Space()) {
			u.elements = append(u.elements, child.Detach())
		}
	}
	return name, u
}
