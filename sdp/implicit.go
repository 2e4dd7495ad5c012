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

// ImplicitRequest reports whether the offer asks for the floor, the right to talk,
// along with the call (TS 24.379 6.4).
func ImplicitRequest(sdp string) bool {
	for line := range lines(sdp) {
		if params, ok := floorParams(line); ok && hasRequest(params) {
			return true
		}
	}
	return false
}

func hasRequest(params string) bool {
	for end := len(params); end >= len(implicitRequest); end-- { // it is usually the last
		start := end - len(implicitRequest)
		if (end == len(params) || isSeparator(rune(params[end]))) && (start == 0 || isSeparator(rune(params[start-1]))) && isImplicitRequest(params[start:end]) {
			return true
		}
	}
	return false
}

// WithImplicitRequest returns the offer with or without that request. An offer
// with no floor control cannot have it. Other parameters stay as they are written.
func WithImplicitRequest(sdp string, want bool) string {
	if ImplicitRequest(sdp) == want {
		return sdp
	}
	all := slices.Collect(lines(sdp))
	if want && !slices.ContainsFunc(all, func(line string) bool { _, ok := floorParams(line); return ok }) {
		if at := slices.IndexFunc(all, isFloorStream); at >= 0 {
			for at++; at < len(all) && !startsStream(all[at]); {
				at++
			}
			all = slices.Insert(all, at, floorFormat)
		}
	}
	var b strings.Builder
	for _, line := range all {
		if params, ok := floorParams(line); ok {
			params = withoutRequest(params)
			if want {
				params = withRequest(params)
			}
			line = floorFormat + " " + params
			if params == "" {
				continue // an fmtp line needs a parameter
			}
		}
		b.WriteString(line + crlf)
	}
	return b.String()
}

// withoutRequest drops each request with the separators before it, and the
// separators at both ends.
func withoutRequest(params string) string {
	var b strings.Builder
	for params != "" {
		rest := strings.TrimLeftFunc(params, isSeparator)
		size := strings.IndexFunc(rest, isSeparator)
		if size < 0 {
			size = len(rest)
		}
		end := len(params) - len(rest) + size
		if !isImplicitRequest(rest[:size]) {
			b.WriteString(params[:end])
		}
		params = params[end:]
	}
	return strings.TrimFunc(b.String(), isSeparator)
}

// withRequest adds the request, with the separator that the sender chose.
func withRequest(params string) string {
	switch {
	case params == "":
		return implicitRequest
	case strings.Contains(params, ":") && !strings.Contains(params, ";"):
		return params + ":" + implicitRequest
	}
	return params + ";" + implicitRequest
}

func isFloorStream(line string) bool {
	_, formats, ok := stream(line, "application")
	format, _ := word(formats)
	return ok && sipsyntax.EqualFold(format, "MCPTT")
}
