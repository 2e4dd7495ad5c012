package sdp

import (
	"strings"

	"github.com/mcx/mcx/internal/sipsyntax"
)

func isMIKEY(line string) bool {
	attribute, ok := strings.CutPrefix(line, "a=key-mgmt:")
	protocol, data := word(attribute)
	return ok && sipsyntax.EqualFold(protocol, "mikey") && data != "" && !sipsyntax.HasControl(line)
}

// MIKEY returns the first a=key-mgmt:mikey line (RFC 4567), or "".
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
		if strings.HasPrefix(line, "m=") {
			b.WriteString(pending)
			pending = ""
		}
		if !isMIKEY(line) {
			b.WriteString(line + crlf)
		}
	}
	return b.String() + pending
}
