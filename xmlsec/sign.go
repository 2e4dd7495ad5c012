package xmlsec

import (
	"slices"

	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/sipmsg"
)

// Sign returns the parts with one more, which signs those that are XML. Each of
// these gets a Content-ID if it has none. Encrypt first, then sign.
//
// If the hop is not signed, or no part is XML, it returns the parts as they are.
func (h *Hop) Sign(parts []sipmsg.Part) ([]sipmsg.Part, error) {
	if !h.codec().Signed() || !slices.ContainsFunc(parts, xmlenc.NeedsSignature) {
		return parts, nil
	}
	const usual = 1536 // for two signatures
	return h.codec().Sign(append(make([]sipmsg.Part, 0, len(parts)+1), parts...), make([]byte, 0, usual))
}
