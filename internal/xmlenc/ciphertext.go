package xmlenc

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/mcx/mcx/internal/xmltree"
)

// IsURIText reports whether the plaintext of an encrypted URI could have stood in
// its place in a document.
func IsURIText(text string) bool {
	return text != "" && utf8.ValidString(text) && !strings.ContainsFunc(text, unicode.IsControl) && !strings.ContainsAny(text, "\uFFFE\uFFFF")
}

// Ciphertext returns the element that FromSealed was given, or nil if the value
// is not encrypted. It is for a document whose values hold more than a Codec
// keeps. The element is shared, so never change it.
func (v Value[T]) Ciphertext() *xmltree.Element {
	if !v.IsEncrypted() {
		return nil
	}
	return &v.state.sealed[0]
}
