// Package xmlbind binds the elements of an [xmltree.Doc] to Go values. Every
// document of this module is read with it, so that all agree on what a boolean,
// a number or a time is, and on what a repeated element means.
//
//	doc, err := xmlbind.Open(data, namespace, "group")
//	defer doc.Release()
//	for n := range doc.Root().Children() {
//		if n.Is(namespace, "hang-timer") {
//			err = xmlbind.Duration.Set(&g.HangTimer, n)
//		}
//	}
//
// An error wraps mcx.ErrMalformed, and names the element and its position. It
// never quotes a value, which may be a secret.
package xmlbind

import (
	"strings"

	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// Repeated is the problem of an element that stands twice with two values.
// Readers disagree on which of them counts, so neither does.
const Repeated = "is repeated with another value"

// Open parses a document whose root must have this name. Some senders declare no
// namespace at all, and their elements are then taken to be in space. The caller
// releases the document.
func Open(data []byte, space, root string) (*xmltree.Doc, error) {
	doc, err := xmltree.Parse(data, space)
	if err != nil {
		return nil, err
	}
	if err := doc.Root().Expect(space, root); err != nil {
		doc.Release()
		return nil, err
	}
	return doc, nil
}

// Text returns the text of a leaf, without the white space at its ends. For an
// element with children it returns "", because its text is no single value. The
// result shares memory with the document.
func Text(n xmltree.Node) string {
	if n.HasChildren() {
		return ""
	}
	return n.Text()
}

// Attr returns a copy of the value of an attribute in no namespace, without the white
// space at its ends. It is empty if the attribute is absent.
func Attr(n xmltree.Node, name string) string {
	value, _ := n.Attr(name)
	return strings.Clone(xmltree.Trim(value))
}

// SetOnce stores the value that n gave. It is an error if v has another already.
func SetOnce[T comparable](v *optional.Value[T], n xmltree.Node, value T) error {
	if old, err := v.Get(); err == nil && old != value {
		return n.Malformed(Repeated)
	}
	*v = optional.Of(value)
	return nil
}
