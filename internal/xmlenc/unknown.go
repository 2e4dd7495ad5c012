package xmlenc

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmltree"
)

// An element that we carry without knowing it is encrypted for this hop if it
// has type="Encrypted". Without that, an EncryptedData in it is its owner's
// business and may be meant for the far end. So is a vendor's element that has such
// a type, and no EncryptedData.

// Sealed reports whether the content of e itself is still encrypted.
func Sealed(e *xmltree.Element) bool {
	return saysEncrypted(e.Attr("type")) && (strings.HasPrefix(e.Space, "urn:3gpp:") || e.Child(xmltree.EncNamespace, "EncryptedData") != nil)
}

// AnySealed reports whether one of the elements, or one below, is encrypted.
func AnySealed(elements []xmltree.Element) bool {
	for i := range elements {
		if e := &elements[i]; Sealed(e) || AnySealed(e.Children) {
			return true
		}
	}
	return false
}

// OpenAll returns the elements with all their content decrypted and marked as
// secret. It changes none of them in place.
func (h *Hop) OpenAll(elements []xmltree.Element, home string) ([]xmltree.Element, error) {
	if !AnySealed(elements) {
		return elements, nil
	}
	return h.openEach(elements, home)
}

func (h *Hop) openEach(elements []xmltree.Element, home string) (_ []xmltree.Element, err error) {
	elements = slices.Clone(elements)
	for i := range elements {
		if e := &elements[i]; Sealed(e) {
			err = h.openInPlace(e, home)
		} else {
			e.Children, err = h.openEach(e.Children, home)
		}
		if err != nil {
			return nil, err
		}
	}
	return elements, nil
}

func (h *Hop) openInPlace(e *xmltree.Element, home string) error {
	doc, err := h.Open(e, home)
	if err != nil {
		return err
	}
	defer doc.Release()
	content := doc.Root().Detach()
	if AnySealed(content.Children) {
		return encryptedTwice(e)
	}
	e.Text, e.Children, e.Attrs, e.Secret = content.Text, content.Children, WithoutType(e.Attrs), true
	return nil
}

func encryptedTwice(e *xmltree.Element) error {
	return fmt.Errorf("<%s>: %w", fault.Name(e.Local), Undecryptable("the plaintext is encrypted again"))
}

// WithoutType returns a copy of the attributes without "type".
func WithoutType(attrs []xmltree.Attr) []xmltree.Attr {
	return slices.DeleteFunc(slices.Clone(attrs), func(a xmltree.Attr) bool { return a.Name == xmltree.Name{Local: "type"} })
}

// WriteAll writes elements, and encrypts again what came encrypted.
func (h *Hop) WriteAll(w *xmltree.Writer, elements []xmltree.Element) {
	for i := range elements {
		h.Write(w, &elements[i])
	}
}

// Write writes one element, without its tail.
func (h *Hop) Write(w *xmltree.Writer, e *xmltree.Element) {
	w.StartLike(e)
	switch {
	case h.Encrypts(w, false, e.Secret):
		h.Seal(w, func(w *xmltree.Writer) { h.writeContent(w, e) })
	case e.Secret:
		w.Attr("type", "Normal")
		fallthrough
	default:
		h.writeContent(w, e)
	}
	w.End()
}

func (h *Hop) writeContent(w *xmltree.Writer, e *xmltree.Element) {
	w.Text(e.Text)
	for i := range e.Children {
		h.Write(w, &e.Children[i])
		w.Text(e.Children[i].Tail)
	}
}
