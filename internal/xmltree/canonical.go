package xmltree

import (
	"cmp"
	"slices"

	"github.com/mcx/mcx/internal/fault"
)

// The exclusive form repeats declarations, so it can be hundreds of times as
// long as its source, and it is made before the sender is known to hold the key.
// This is twice what a SIP message holds.
const maxCanonical = 2 << 20

// A Canonicalisation is a way to turn an element into the bytes that are
// signed. Comments are always left out. The zero value is Canonical XML 1.0.
type Canonicalisation struct {
	// Exclusive selects Exclusive XML Canonicalization 1.0.
	Exclusive bool

	// Inclusive is the PrefixList of the exclusive form, with "" for the
	// default namespace.
	Inclusive []string
}

// Canonical returns the canonical form of the element, as a subset of its
// document. Parse the document with no home namespace.
func (n Node) Canonical(how Canonicalisation) ([]byte, error) {
	c := canonicaliser{exclusive: how.Exclusive, rendered: make(map[string]string), listed: make(map[string]bool)}
	for _, prefix := range how.Inclusive {
		c.listed[prefix] = true
	}
	// The top element stands in for its ancestors.
	var bindings []Binding
	var attrs []Attr
	for i := n.node().parent; i >= 0; i = n.doc.nodes[i].parent {
		ancestor := Node{n.doc, i}
		bindings = slices.AppendSeq(bindings, ancestor.declarations())
		for a := range ancestor.Attrs() {
			if a.Space == XMLNamespace && !how.Exclusive {
				attrs = append(attrs, a)
			}
		}
	}
	c.element(n, bindings, attrs)
	if len(c.buf) > maxCanonical {
		return nil, fault.TooLarge("a canonical form of more than 2 MiB")
	}
	return c.buf, nil
}

type canonicaliser struct {
	buf       []byte
	exclusive bool
	listed    map[string]bool
	rendered  map[string]string // what the output so far has in scope
}

// element writes n, with what it inherits (the innermost first).
func (c *canonicaliser) element(n Node, outerBindings []Binding, outerAttrs []Attr) {
	attrs := append(slices.Collect(n.Attrs()), outerAttrs...)
	slices.SortStableFunc(attrs, func(a, b Attr) int {
		return cmp.Or(cmp.Compare(a.Space, b.Space), cmp.Compare(a.Local, b.Local))
	})
	attrs = slices.CompactFunc(attrs, func(a, b Attr) bool { return a.Name == b.Name })

	c.buf = appendQName(append(c.buf, '<'), n.prefix(), n.Local())
	var hidden []Binding
	for _, b := range c.candidates(n, attrs, outerBindings) {
		if was := c.rendered[b.Prefix]; was != b.Space && b.Prefix != "xml" {
			hidden = append(hidden, Binding{b.Prefix, was})
			c.rendered[b.Prefix] = b.Space
			if b.Prefix == "" {
				c.attr("", "xmlns", b.Space)
			} else {
				c.attr("xmlns", b.Prefix, b.Space)
			}
		}
	}
	for _, a := range attrs {
		c.attr(a.Prefix, a.Local, a.Value)
	}
	c.buf = append(c.buf, '>')
	for raw, child := range n.gaps() {
		c.content(raw)
		if child.doc != nil && len(c.buf) <= maxCanonical {
			c.element(child, nil, nil)
		}
	}
	c.buf = append(appendQName(append(c.buf, "</"...), n.prefix(), n.Local()), '>')
	for _, b := range hidden {
		c.rendered[b.Prefix] = b.Space
	}
}

// candidates returns, by prefix, the declarations that n has in the output
// unless an ancestor there has made them.
func (c *canonicaliser) candidates(n Node, attrs []Attr, outer []Binding) []Binding {
	bindings := append(slices.Collect(n.declarations()), outer...)
	if c.exclusive {
		bindings = slices.DeleteFunc(bindings, func(b Binding) bool { return !c.listed[b.Prefix] })
		bindings = append(bindings, Binding{n.prefix(), n.Space()})
		for _, a := range attrs {
			if a.Prefix != "" {
				bindings = append(bindings, Binding{a.Prefix, a.Space})
			}
		}
	}
	slices.SortStableFunc(bindings, func(a, b Binding) int { return cmp.Compare(a.Prefix, b.Prefix) })
	return slices.CompactFunc(bindings, func(a, b Binding) bool { return a.Prefix == b.Prefix })
}

func (c *canonicaliser) attr(prefix, local, value string) {
	c.buf = append(appendQName(append(c.buf, ' '), prefix, local), `="`...)
	c.buf, _ = appendEscaped(c.buf, value, inAttribute) // the parser has checked the characters
	c.buf = append(c.buf, '"')
}

func (c *canonicaliser) content(raw string) {
	for raw != "" {
		text, where, instruction, rest := nextPiece(raw)
		c.buf, _ = appendEscaped(c.buf, string(appendUnescaped(nil, text, where)), inText)
		if instruction != "" {
			end := scanName(instruction, 0)
			c.buf = append(append(c.buf, "<?"...), instruction[:end]...)
			if data := instruction[skipSpace(instruction, end):]; data != "" {
				c.buf = appendUnescaped(append(c.buf, ' '), data, inLiteral)
			}
			c.buf = append(c.buf, "?>"...)
		}
		raw = rest
	}
}

func appendQName(b []byte, prefix, local string) []byte {
	if prefix != "" {
		b = append(append(b, prefix...), ':')
	}
	return append(b, local...)
}
