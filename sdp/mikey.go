package sdp

import (
	"strings"

	"github.com/mcx/mcx/internal/sipsyntax"
)

func cutMIKEY(line string) (data string, ok bool) {
	attribute, ok := cutPrefixFold(line, "a=key-mgmt:")
	protocol, data := word(attribute)
	return data, ok && sipsyntax.EqualFold(protocol, "mikey")
}

// isMIKEY reports a line that has a key, and is fit to be copied.
func isMIKEY(line string) bool {
	data, ok := cutMIKEY(line)
	return ok && data != "" && !sipsyntax.HasControl(line)
}

// MIKEY returns the first a=key-mgmt:mikey line (RFC 4567), or "". That line carries the
// key of a private call's media from one client to the other.
func MIKEY(sdp string) string {
	for line := range lines(sdp) {
		if isMIKEY(line) {
			return line
		}
	}
	return ""
}

// WithMIKEY returns the description with this line, at session level, in place
// of any that it has. A line that is no such attribute changes nothing.
func WithMIKEY(sdp, mikey string) string {
	if !isMIKEY(mikey) {
		return sdp
	}
	var b strings.Builder
	pending := mikey + crlf
	for line := range lines(sdp) {
		if startsStream(line) {
			b.WriteString(pending)
			pending = ""
		}
		if _, old := cutMIKEY(line); !old {
			b.WriteString(line + crlf)
		}
	}
	return b.String() + pending
}
