package xmltree

import (
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/mcx/mcx/internal/fault"
)

// A Name is what identifies an element or attribute: never its prefix.
type Name struct{ Space, Local string }

// An Attr is an attribute that is no namespace declaration.
type Attr struct {
	Name
	Prefix, Value string
}

// A Binding is a namespace declaration. The default namespace has no prefix.
type Binding struct{ Prefix, Space string }

// A Node is an element of a Doc.
type Node struct {
	doc   *Doc
	index int32
}

func (n Node) node() *node { return &n.doc.nodes[n.index] }

// Local returns the element's name without its prefix.
func (n Node) Local() string {
	e := n.node()
	return n.doc.src[e.local:e.localEnd]
}

// Space returns the element's namespace.
func (n Node) Space() string { return n.doc.spaces[n.node().space] }

// Is reports whether the element has this name.
func (n Node) Is(space, local string) bool { return n.Local() == local && n.Space() == space }

// HasChildren reports whether the element holds other elements.
func (n Node) HasChildren() bool { return n.node().after > n.index+1 }

// Descendants counts the elements below n.
func (n Node) Descendants() int { return int(n.node().after - n.index - 1) }

// Items counts the element and its own attributes.
func (n Node) Items() int { return 1 + len(n.attrs()) }

// Children yields the child elements.
func (n Node) Children() iter.Seq[Node] {
	return func(yield func(Node) bool) {
		nodes := n.doc.nodes
		for i := n.index + 1; i < nodes[n.index].after; i = nodes[i].after {
			if !yield(Node{n.doc, i}) {
				return
			}
		}
	}
}

// Child returns the first child of this name, and how many there are.
func (n Node) Child(space, local string) (first Node, count int) {
	d := n.doc
	for i, end := n.index+1, n.node().after; i < end; i = d.nodes[i].after {
		if e := &d.nodes[i]; d.src[e.local:e.localEnd] == local && d.spaces[e.space] == space {
			if count++; count == 1 {
				first = Node{d, i}
			}
		}
	}
	return first, count
}

// Text returns the element's own text, without white space at its ends.
func (n Node) Text() string {
	if e := n.node(); !n.HasChildren() {
		return Trim(n.doc.characters(n.doc.src[e.open:e.close]))
	}
	var b strings.Builder
	for raw := range n.gaps() {
		b.WriteString(n.doc.characters(raw))
	}
	return Trim(b.String())
}

func (d *Doc) characters(raw string) string {
	if d.verbatim {
		return raw
	}
	return characters(raw)
}

// HasText reports whether the element's own text is more than white space.
func (n Node) HasText() bool {
	for raw := range n.gaps() {
		raw = Trim(raw)
		if raw != "" && Trim(n.doc.characters(raw)) != "" {
			return true
		}
	}
	return false
}

// SoleChild returns the child of an element that holds nothing else but white
// space, and whose child holds no element.
func (n Node) SoleChild() (child Node, ok bool) {
	src, e := n.doc.src, n.node()
	if e.after != n.index+2 {
		return Node{}, false
	}
	child, start := Node{n.doc, n.index + 1}, skipSpace(src, int(e.open))
	return child, src[start] == '<' && src[start+1] != '!' && src[start+1] != '?' && skipSpace(src, child.end()) == int(e.close)
}

// HasAtMost reports whether the element has no attribute, or only this one, in no
// namespace and with this value.
func (n Node) HasAtMost(local, value string) bool {
	attrs := n.attrs()
	if len(attrs) != 1 {
		return len(attrs) == 0
	}
	a := &attrs[0]
	return n.doc.src[a.name:a.localEnd] == local && n.doc.value(a) == value
}

// gaps yields the raw content before each child with that child, and last the
// content after them all with the zero Node.
func (n Node) gaps() iter.Seq2[string, Node] {
	return func(yield func(string, Node) bool) {
		src, from := n.doc.src, int(n.node().open)
		for child := range n.Children() {
			if !yield(src[from:child.start()], child) {
				return
			}
			from = child.end()
		}
		yield(src[from:n.node().close], Node{})
	}
}

func (n Node) start() int { return strings.LastIndexByte(n.doc.src[:n.node().local], '<') }

func (n Node) end() int {
	src, e := n.doc.src, n.node()
	if src[e.open-2] == '/' {
		return int(e.open)
	}
	end := int(e.close) + len("</") + int(e.localEnd-e.local) // the end tag is at least so long
	for src[end] != '>' {
		end++
	}
	return end + 1
}

func (n Node) prefix() string {
	return strings.TrimSuffix(n.doc.src[n.start()+1:n.node().local], ":")
}

func (n Node) attrs() []attr {
	if next := int(n.index) + 1; next < len(n.doc.nodes) {
		return n.doc.attrs[n.node().attr:n.doc.nodes[next].attr]
	}
	return n.doc.attrs[n.node().attr:]
}

// Attr returns the value of the attribute of this name in no namespace.
func (n Node) Attr(local string) (value string, ok bool) {
	attrs := n.attrs()
	for i := range attrs {
		if a := &attrs[i]; a.space == noSpace && n.doc.src[a.local:a.localEnd] == local {
			return n.doc.value(a), true
		}
	}
	return "", false
}

// Attrs yields the attributes.
func (n Node) Attrs() iter.Seq[Attr] {
	return func(yield func(Attr) bool) {
		attrs := n.attrs()
		for i := range attrs {
			if a := &attrs[i]; a.space != xmlnsSpace && !yield(n.doc.attr(a)) {
				return
			}
		}
	}
}

func (d *Doc) attr(a *attr) Attr {
	return Attr{d.attrName(a), d.src[a.name:max(a.name, a.local-1)], d.value(a)}
}

// OtherAttrs returns the attributes but for the known ones in no namespace.
func (n Node) OtherAttrs(known ...string) (others []Attr) {
	attrs := n.attrs()
	for i := range attrs {
		a := &attrs[i]
		if a.space != xmlnsSpace && (a.space != noSpace || !slices.Contains(known, n.doc.src[a.local:a.localEnd])) {
			if others == nil {
				others = make([]Attr, 0, len(attrs)-i)
			}
			others = append(others, n.doc.attr(a))
		}
	}
	return others
}

// declarations yields the namespaces that the element itself declares.
func (n Node) declarations() iter.Seq[Binding] {
	return func(yield func(Binding) bool) {
		attrs := n.attrs()
		for i := range attrs {
			if a := &attrs[i]; a.space == xmlnsSpace && !yield(Binding{n.doc.declared(a), n.doc.value(a)}) {
				return
			}
		}
	}
}

// Malformed returns an error that names the element and its position.
func (n Node) Malformed(format string, args ...any) error {
	return malformedAt(n.doc.src, n.start(), "<"+fault.Name(n.Local())+"> "+fmt.Sprintf(format, args...))
}

// Expect returns an error unless the element has this name.
func (n Node) Expect(space, local string) error {
	switch {
	case n.Local() != local:
		return n.Malformed("stands where <%s> is expected", local)
	case n.Space() != space:
		return n.Malformed("is in namespace %s, not %s", fault.Name(n.Space()), space)
	}
	return nil
}
