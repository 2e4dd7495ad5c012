package resourcelists

import (
	"slices"
	"strconv"
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// Parse reads a document. The error wraps mcx.ErrMalformed or mcx.ErrTooLarge.
//
// It keeps the unknown elements and attributes that the schema has room for:
// those of other namespaces, on a list or an item. An item that stands outside
// any list gets a list of its own.
func Parse(data []byte) (*Document, error) {
	doc, err := xmltree.Parse(data, namespace)
	if err != nil {
		return nil, err
	}
	defer doc.Release()
	if err := doc.Root().Expect(namespace, "resource-lists"); err != nil {
		return nil, err
	}
	var r reader
	d := new(Document)
	for n := range doc.Root().Children() {
		var l List
		if n.Is(namespace, "list") {
			l, err = r.list(n)
		} else if err = r.addItem(&l, n); l.Items == nil && err == nil {
			continue
		}
		if err != nil {
			return nil, err
		}
		d.Lists = append(d.Lists, l)
	}
	return d, nil
}

type reader struct{ entries int }

func (r *reader) list(n xmltree.Node) (l List, err error) {
	l.Name, _ = n.Attr("name")
	l.DisplayName, l.unknown = describe(n, foreignAttrs(n, "name"))
	for child := range n.Children() {
		if err := r.addItem(&l, child); err != nil {
			return List{}, err
		}
	}
	return l, nil
}

// addItem adds n to the list, if it is an item.
func (r *reader) addItem(l *List, n xmltree.Node) (err error) {
	if n.Space() != namespace {
		return nil
	}
	var item Item
	switch n.Local() {
	case "entry":
		item, err = entry(n)
		r.entries++
	case "entry-ref":
		item = reference(n, "ref", false)
		r.entries++
	case "external":
		item = reference(n, "anchor", true)
		r.entries++
	case "list":
		item, err = r.list(n)
	default:
		return nil
	}
	if err == nil && r.entries > maxEntries {
		return fault.TooLarge("a resource list of more than %d entries", maxEntries)
	}
	l.Items = append(l.Items, item)
	return err
}

func entry(n xmltree.Node) (Entry, error) {
	uri, _ := n.Attr("uri")
	e := Entry{URI: identity.URI(xmltree.Trim(uri))}
	var others []xmltree.Attr
	for _, a := range foreignAttrs(n, "uri") {
		switch text := xmltree.Trim(a.Value); a.Name {
		case xmltree.Name{Space: copyControl, Local: "copyControl"}:
			if e.Copy = Copy(strings.ToLower(text)); e.Copy != To && e.Copy != CC && e.Copy != BCC {
				e.Copy = Copy(text)
			}
		case xmltree.Name{Space: copyControl, Local: "anonymize"}:
			anonymize, ok := xmltree.Bool(text)
			if !ok {
				return e, n.Malformed("has an anonymize that is not true or false")
			}
			e.Anonymize = optional.Of(anonymize)
		case xmltree.Name{Space: copyControl, Local: "count"}:
			count, err := strconv.ParseUint(strings.TrimPrefix(text, "+"), 10, strconv.IntSize)
			if err != nil {
				return e, n.Malformed("has a count that is no number")
			}
			e.Count = optional.Of(uint(count))
		default:
			others = append(others, a)
		}
	}
	e.DisplayName, e.unknown = describe(n, others)
	return e, nil
}

func reference(n xmltree.Node, attr string, external bool) Reference {
	url, _ := n.Attr(attr)
	r := Reference{URL: xmltree.Trim(url), External: external}
	r.DisplayName, r.unknown = describe(n, foreignAttrs(n, attr))
	return r
}

func isForeign(space string) bool { return space != "" && space != namespace }

func foreignAttrs(n xmltree.Node, own string) []xmltree.Attr {
	return slices.DeleteFunc(n.OtherAttrs(own), func(a xmltree.Attr) bool { return !isForeign(a.Space) })
}

// describe reads what lists and items have in common.
func describe(n xmltree.Node, attrs []xmltree.Attr) (name DisplayName, _ *unknown) {
	var elements []xmltree.Element
	for child := range n.Children() {
		switch {
		case isForeign(child.Space()):
			elements = append(elements, child.Detach())
		case child.Is(namespace, "display-name") && name == DisplayName{}:
			name.Text = child.Text()
			for a := range child.Attrs() {
				if a.Name == (xmltree.Name{Space: xmltree.XMLNamespace, Local: "lang"}) {
					name.Language = a.Value
				}
			}
		}
	}
	if len(attrs) == 0 && elements == nil {
		return name, nil
	}
	return name, &unknown{attrs: attrs, elements: elements}
}
