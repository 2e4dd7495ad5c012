package decide

import (
	"cmp"
	"strconv"
	"strings"
	"time"

	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/sipmsg"
)

// The services' identifiers, and the feature tags that name them (TS 24.229 7.9).
const (
	mcpttICSI  = "urn:urn-7:3gpp-service.ims.icsi.mcptt"
	mcdataICSI = "urn:urn-7:3gpp-service.ims.icsi.mcdata"

	mcpttTag      = "+g.3gpp.mcptt"
	icsiRef       = "+g.3gpp.icsi-ref"
	mcpttICSITag  = icsiRef + `="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"`
	mcdataICSITag = icsiRef + `="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcdata"`

	mcpttFeatures = mcpttTag + ";" + mcpttICSITag
	focusFeatures = mcpttFeatures + ";isfocus"

	acceptMCPTT      = "*;" + mcpttTag + ";require;explicit"
	acceptMCPTTICSI  = "*;" + mcpttICSITag + ";require;explicit"
	acceptMCDataICSI = "*;" + mcdataICSITag + ";require;explicit"
)

// carried are the headers of a request that go on to the next hop (TS 24.379
// 6.3.2.1.3).
var carried = []string{"P-Asserted-Identity", "Accept-Contact", "Reject-Contact"}

// appendNamed appends the fields that have one of these names, spelt in full. Those
// of one name keep their order.
func appendNamed(to, from sipmsg.Header, names []string) sipmsg.Header {
	for _, name := range names {
		for value := range from.Values(name) {
			to.Add(name, value)
		}
	}
	return to
}

// addAcceptContact adds the values that the header lacks.
func addAcceptContact(h *sipmsg.Header, values ...string) {
	for _, value := range values {
		if !h.Has("Accept-Contact", value) {
			h.Add("Accept-Contact", value)
		}
	}
}

func readPriority(h sipmsg.Header) Priority {
	var lines []string
	for value := range h.Values("Resource-Priority") {
		lines = append(lines, value)
	}
	return Priority(strings.Join(lines, ", "))
}

func (p Priority) addTo(h *sipmsg.Header) {
	if p != "" {
		h.Add("Resource-Priority", string(p))
	}
}

// isFocus reports whether Contact has that feature tag, and does not deny it (RFC
// 3840 9).
func isFocus(h sipmsg.Header) bool {
	for item := range h.List("Contact") {
		_, params, _ := sipsyntax.Address(item)
		if value, count := sipsyntax.Param(params, "isfocus"); count > 0 && !sipsyntax.EqualFold(value, "FALSE") {
			return true
		}
	}
	return false
}

const (
	defaultSessionTimer = 30 * time.Minute
	shortestSession     = 90 * time.Second // RFC 4028 4
)

// readSessionTimer returns the interval in Session-Expires, or zero.
func readSessionTimer(h sipmsg.Header) time.Duration {
	text, _, _ := strings.Cut(h.Get("Session-Expires"), ";")
	if text == "" {
		return 0
	}
	n, err := strconv.ParseUint(sipsyntax.Trim(text), 10, 31)
	if err != nil {
		return 0
	}
	return time.Duration(n) * time.Second
}

// sessionTimer returns the shortest interval that anyone asks for, as RFC 4028 9
// lets nobody raise one.
func (p *Policy) sessionTimer(asked ...time.Duration) time.Duration {
	interval := cmp.Or(p.SessionTimer, defaultSessionTimer)
	for _, d := range asked {
		if d > 0 {
			interval = min(interval, d)
		}
	}
	return max(interval, shortestSession)
}

// newInvite starts an INVITE on behalf of a request with this header.
func newInvite(header sipmsg.Header, supported string, timer time.Duration) Request {
	h := appendNamed(make(sipmsg.Header, 0, len(header)+5), header, carried)
	h.Add("Supported", supported)
	h.Add("Session-Expires", strconv.Itoa(seconds(timer)))
	h.Add("P-Asserted-Service", mcpttICSI)
	return Request{Method: sipmsg.INVITE, Header: h}
}
