package sdp

import (
	"slices"
	"strings"

	"github.com/mcx/mcx/internal/sipsyntax"
)

const (
	floorFormat     = "a=fmtp:MCPTT"
	implicitRequest = "mc_implicit_request"
)

// floorParams returns the parameters of a floor-control fmtp line.
func floorParams(line string) (params string, ok bool) {
	params, ok = cutPrefixFold(line, floorFormat)
	return params, ok && (params == "" || isSeparator(rune(params[0])))
}

// Some senders separate with ":".
func isSeparator(r rune) bool { return r == ';' || r == ':' || r == ' ' || r == '\t' }

func isImplicitRequest(param string) bool { return sipsyntax.EqualFold(param, implicitRequest) }

// ImplicitRequest reports whether the offer asks for the floor (TS 24.379 6.4).
func ImplicitRequest(sdp string) bool {
	for line := range lines(sdp) {
		if params, ok := floorParams(line); ok {
			for param := range strings.FieldsFuncSeq(params, isSeparator) {
				if isImplicitRequest(param) {
					return true
				}
			}
		}
	}
	return false
}

// WithImplicitRequest returns the offer with or without that request. An offer
// with no floor control cannot have it.
func WithImplicitRequest(sdp string, want bool) string {
	if ImplicitRequest(sdp) == want {
		return sdp
	}
	all := slices.Collect(lines(sdp))
	if want && !slices.ContainsFunc(all, func(line string) bool { _, ok := floorParams(line); return ok }) {
		if at := slices.IndexFunc(all, isFloorStream); at >= 0 {
			for at++; at < len(all) && !strings.HasPrefix(all[at], "m="); {
				at++
			}
			all = slices.Insert(all, at, floorFormat)
		}
	}
	var b strings.Builder
	for _, line := range all {
		if params, ok := floorParams(line); ok {
			kept := slices.DeleteFunc(strings.FieldsFunc(params, isSeparator), isImplicitRequest)
			if want {
				kept = append(kept, implicitRequest)
			}
			if line = floorFormat + " " + strings.Join(kept, ";"); len(kept) == 0 {
				continue
			}
		}
		b.WriteString(line + crlf)
	}
	return b.String()
}

func isFloorStream(line string) bool {
	fields := strings.Fields(line)
	return len(fields) > 3 && fields[0] == "m=application" && sipsyntax.EqualFold(fields[3], "MCPTT")
}
