package mcpttinfo

import (
	"slices"

	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
)

// unknown is what a document has beside the typed values. Copies of an Info
// share it, so it never changes after Parse.
type unknown struct {
	attrs     map[string][]xmltree.Attr // by the name of the element that has them
	userAttrs map[user][]xmltree.Attr   // those of each non-acknowledged-user
	elements  [places][]xmltree.Element

	// extensions has the elements of both anyExt that are in the document's own
	// namespace, by name, so that asking for each in turn is not quadratic.
	extensions []*xmltree.Element
}

// The names under which unknown.attrs has those of the two anyExt elements.
const (
	paramsExt = "anyExt"
	rootExt   = "/anyExt"
)

// A place is where unknown elements stand.
type place uint8

const (
	inParams place = iota
	inParamsExt
	inRoot
	inRootExt
	places
)

func (u *unknown) at(p place) []xmltree.Element {
	if u == nil {
		return nil
	}
	return u.elements[p]
}

func (u *unknown) attrsOf(name string) []xmltree.Attr {
	if u == nil {
		return nil
	}
	return u.attrs[name]
}

// needs reports whether an anyExt has anything unknown to carry.
func (u *unknown) needs(p place, name string) bool { return len(u.at(p))+len(u.attrsOf(name)) > 0 }

// clone returns a copy that still shares the maps and the slices.
func (u *unknown) clone() *unknown {
	c := new(unknown)
	if u != nil {
		*c = *u
	}
	return c
}

// ownUnknown is for Parse, before anything shares i.
func (i *Info) ownUnknown() *unknown {
	if i.unknown == nil {
		i.unknown = new(unknown)
	}
	return i.unknown
}

// keepAttrs keeps those of the first element of this name that has any.
func (i *Info) keepAttrs(name string, attrs []xmltree.Attr) {
	attrs = slices.DeleteFunc(attrs, describesForm)
	if len(attrs) == 0 || i.unknown.attrsOf(name) != nil {
		return
	}
	u := i.ownUnknown()
	if u.attrs == nil {
		u.attrs = make(map[string][]xmltree.Attr)
	}
	u.attrs[name] = attrs
}

// describesForm reports xsi:type and xsi:nil. They speak of the form that the
// sender wrote, with its prefixes, and would be false of ours.
func describesForm(a xmltree.Attr) bool {
	return a.Space == "http://www.w3.org/2001/XMLSchema-instance" && (a.Local == "type" || a.Local == "nil")
}

// withType returns other attributes with this type, or with none for "".
func withType(attrs []xmltree.Attr, kind string) []xmltree.Attr {
	attrs = xmlenc.WithoutType(attrs)
	if kind == "" {
		return attrs
	}
	return append(attrs, xmltree.Attr{Name: xmltree.Name{Local: "type"}, Value: kind})
}

// detachOwn copies an element of the document's namespace. Like those with a
// field, it is encrypted if it holds an EncryptedData, whatever its type says.
func detachOwn(n xmltree.Node) xmltree.Element {
	e := n.Detach()
	if xmlenc.IsEncrypted(n) {
		e.Attrs = withType(e.Attrs, "Encrypted")
	}
	return e
}
