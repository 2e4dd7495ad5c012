// Package xmltree is the XML reader and writer that every body uses.
//
// [Parse] copies the input once, checks all of it, and keeps a flat slice of
// offsets, which [Node] walks. [Node.Detach] makes an [Element] that outlives
// the document, for content that we carry without knowing it, and [Writer]
// writes both.
//
// It differs from encoding/xml on purpose. It refuses a DOCTYPE, a repeated
// attribute, attributes with no space between them, an undeclared prefix, a
// name with a stray colon, a misuse of the prefixes xml and xmlns, a reference
// to a surrogate, a second root and text outside the root. It turns white space
// in an attribute value into spaces (XML 1.0 3.3.3), takes the names of XML
// 1.0's fifth edition, and reads UTF-16 and the Latin encodings. Of the XML
// declaration it reads only the encoding, and white space may stand before it.
package xmltree

import (
	"sync"

	"github.com/mcx/mcx/internal/fault"
)

// The limits of one document.
const (
	MaxSize  = 16 << 20
	MaxDepth = 64
	MaxAttrs = 256 // of one element, namespace declarations included

	// MaxNamespace bounds a namespace name and its prefix, because the writer
	// may repeat them on each element in their scope.
	MaxNamespace = 256
)

func errTooLong() error { return fault.TooLarge("XML of more than 16 MiB") }

func errTooDeep() error { return fault.TooLarge("XML nested more than %d deep", MaxDepth) }

func errTooManyAttrs() error {
	return fault.TooLarge("an XML element with more than %d attributes", MaxAttrs)
}

// The indexes in Doc.spaces that every document has.
const (
	noSpace int32 = iota
	xmlSpace
	xmlnsSpace
)

const (
	// XMLNamespace is the namespace of the prefix xml.
	XMLNamespace   = "http://www.w3.org/XML/1998/namespace"
	xmlnsNamespace = "http://www.w3.org/2000/xmlns/"
)

// A Doc is a well-formed document. It is for one goroutine.
type Doc struct {
	src    string
	nodes  []node // elements, in document order
	attrs  []attr
	spaces []string

	// verbatim means that all text and every attribute value is as it is written.
	verbatim bool

	// What only the parser needs, kept here so that it is pooled too.
	bindings []binding
	prefixes map[string]int32 // index in bindings of each prefix in scope
	seen     map[Name]struct{}

	contexts map[int32]Context // the results of Node.Context
}

// A node is an element. It holds no pointer, so the collector skips the slice.
type node struct {
	local, localEnd int32 // in src, as are the next two
	open, close     int32 // the content
	space           int32 // in spaces
	attr            int32 // the first attribute; the next node's is the end
	parent          int32 // -1 for the root
	after           int32 // the first node that is no descendant
}

type attr struct {
	name, local, localEnd int32
	value, valueEnd       int32
	space                 int32
	escaped               bool // the value is not as it is written
}

var docs = sync.Pool{New: func() any { return new(Doc) }}

// Root returns the root element.
func (d *Doc) Root() Node { return Node{d, 0} }

// Items counts the elements and the attributes, namespace declarations included.
func (d *Doc) Items() int { return len(d.nodes) + len(d.attrs) }

// Release gives the document's memory to the next Parse. Strings and Elements
// that came from it stay valid; Nodes do not.
func (d *Doc) Release() {
	const worthKeeping = 1 << 15
	if cap(d.nodes)+cap(d.attrs) > worthKeeping {
		return
	}
	if cap(d.bindings) > MaxAttrs { // or each small document after it would clear them
		d.bindings, d.prefixes = nil, nil
	}
	clear(d.spaces)
	clear(d.bindings[:cap(d.bindings)])
	if len(d.prefixes) > 0 {
		clear(d.prefixes)
	}
	if len(d.contexts) > MaxDepth {
		d.contexts = nil
	}
	clear(d.contexts)
	d.src, d.seen = "", nil
	d.nodes, d.attrs, d.spaces, d.bindings = d.nodes[:0], d.attrs[:0], d.spaces[:0], d.bindings[:0]
	docs.Put(d)
}
