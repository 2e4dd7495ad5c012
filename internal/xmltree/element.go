package xmltree

import (
	"slices"
	"strings"
)

// An Element is content that we carry without knowing it. Copies share their
// slices, so never change one in place.
type Element struct {
	Name
	Prefix   string
	Attrs    []Attr
	Text     string // before the first child
	Children []Element
	Tail     string // after the element, within its parent

	// Context is set where the content may use prefixes that no name shows:
	// in ciphertext, and in an xsi:type.
	Context *Context

	// Secret marks content that came encrypted and is now in clear.
	Secret bool
}

const (
	// EncNamespace is the namespace of XML Encryption.
	EncNamespace = "http://www.w3.org/2001/04/xmlenc#"
	xsiNamespace = "http://www.w3.org/2001/XMLSchema-instance"
)

// Detach copies the element out of its document, without comments and
// processing instructions.
func (n Node) Detach() (e Element) {
	var room []Element
	if n.HasChildren() {
		room = make([]Element, n.Descendants())
	}
	n.detachInto(&e, room)
	return e
}

// AppendDetached appends a copy of n.
func AppendDetached(elements []Element, n Node) []Element {
	return append(Room(elements, n), n.Detach())
}

// Room grows a long slice that is full, with room for n and its later siblings. Growing it by a
// quarter each time, as append does, takes five times the memory. The siblings may be bound
// elsewhere, so a slice never grows to more than 16 times its length.
func Room[T any](s []T, n Node) []T {
	const long = 64
	if len(s) < long || len(s) < cap(s) {
		return s
	}
	return slices.Grow(s, n.fromHere(15*len(s)))
}

// fromHere counts n and its later siblings, up to most.
func (n Node) fromHere(most int) (count int) {
	nodes, parent := n.doc.nodes, n.node().parent
	for i := n.index; count < most && int(i) < len(nodes) && nodes[i].parent == parent; i = nodes[i].after {
		count++
	}
	return count
}

// detachInto takes the children of e, and theirs, from room. It returns what is left of that.
func (n Node) detachInto(e *Element, room []Element) []Element {
	e.Space, e.Local, e.Prefix, e.Attrs = n.Space(), n.Local(), n.prefix(), n.OtherAttrs()
	needsScope := false
	for i := range e.Attrs {
		needsScope = needsScope || e.Attrs[i].Name == Name{xsiNamespace, "type"}
	}
	count := 0
	for range n.Children() {
		count++
	}
	if count > 0 {
		e.Children, room = room[:count:count], room[count:]
	}
	text, next := &e.Text, e.Children
	for raw, child := range n.gaps() {
		*text = n.doc.characters(raw)
		if child.doc != nil {
			needsScope = needsScope || child.Is(EncNamespace, "EncryptedData")
			room = child.detachInto(&next[0], room)
			text, next = &next[0].Tail, next[1:]
		}
	}
	if needsScope {
		ctx := n.Context()
		e.Context = &ctx
	}
	return room
}

// Child returns the first child of this name, or nil. It is safe on nil, so
// that calls can be chained.
func (e *Element) Child(space, local string) *Element {
	if e != nil {
		for i := range e.Children {
			if e.Children[i].Name == (Name{space, local}) {
				return &e.Children[i]
			}
		}
	}
	return nil
}

// Attr returns the value of the attribute of this name in no namespace.
func (e *Element) Attr(local string) string {
	for _, a := range e.Attrs {
		if a.Name == (Name{Local: local}) {
			return a.Value
		}
	}
	return ""
}

// Clone returns a copy that does not keep the text of e's document alive.
func (e Element) Clone() Element {
	e.Name, e.Prefix = Name{intern(e.Space), strings.Clone(e.Local)}, intern(e.Prefix)
	e.Text, e.Tail = strings.Clone(e.Text), strings.Clone(e.Tail)
	e.Attrs, e.Children = CloneAttrs(e.Attrs), CloneAll(e.Children)
	return e
}

// CloneAll is [Element.Clone] for each element.
func CloneAll(elements []Element) []Element {
	elements = slices.Clone(elements)
	for i := range elements {
		elements[i] = elements[i].Clone()
	}
	return elements
}

// CloneAttrs is [Element.Clone] for attributes.
func CloneAttrs(attrs []Attr) []Attr {
	attrs = slices.Clone(attrs)
	for i, a := range attrs {
		attrs[i] = Attr{Name{intern(a.Space), strings.Clone(a.Local)}, intern(a.Prefix), strings.Clone(a.Value)}
	}
	return attrs
}
