package xmlenc

import "github.com/mcx/mcx/internal/xmltree"

// Ciphertext returns the element that FromSealed was given, or nil if the value
// is not encrypted. It is for a document whose values hold more than a Codec
// keeps. The element is shared, so never change it.
func (v Value[T]) Ciphertext() *xmltree.Element {
	if !v.IsEncrypted() {
		return nil
	}
	return &v.state.sealed[0]
}
