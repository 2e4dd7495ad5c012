package mcmsg

import (
	"strings"

	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/sipmsg"
)

// HidesIdentity reports whether a message's sender asks that others are not told who it is (RFC 3325 9.3).
func HidesIdentity(h sipmsg.Header) bool {
	for values := range h.Values("Privacy") {
		for value := range strings.FieldsFuncSeq(values, func(r rune) bool { return strings.ContainsRune(";, \t", r) }) {
			if sipsyntax.EqualFold(value, "id") {
				return true
			}
		}
	}
	return false
}
