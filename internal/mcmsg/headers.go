package mcmsg

import (
	"slices"
	"strings"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/sipmsg"
)

// The services' identifiers, and the header values that name them (TS 24.229 7.9).
const (
	MCPTTService  = "urn:urn-7:3gpp-service.ims.icsi.mcptt"
	MCDataService = "urn:urn-7:3gpp-service.ims.icsi.mcdata"

	MCPTTTag      = "+g.3gpp.mcptt"
	icsiRef       = "+g.3gpp.icsi-ref"
	mcpttICSITag  = icsiRef + `="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"`
	mcdataICSITag = icsiRef + `="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcdata"`

	// The parameters of a Contact.
	MCPTTFeatures = MCPTTTag + ";" + mcpttICSITag
	FocusFeatures = MCPTTFeatures + ";isfocus"

	// The values of Accept-Contact.
	AcceptMCPTT      = "*;" + MCPTTTag + ";require;explicit"
	AcceptMCPTTICSI  = "*;" + mcpttICSITag + ";require;explicit"
	AcceptMCDataICSI = "*;" + mcdataICSITag + ";require;explicit"
)

// AcceptICSI returns the value of Accept-Contact that names a service.
func AcceptICSI(service mcx.Service) string {
	if service == mcx.MCData {
		return AcceptMCDataICSI
	}
	return AcceptMCPTTICSI
}

// InfoPackage names the INFO requests that carry an mcptt-info (RFC 6086).
const InfoPackage = "g.3gpp.mcptt-info"

// Carried are the headers of a request that go on to the next hop (TS 24.379
// 6.3.2.1.3). Privacy goes wherever the identity does (RFC 3325).
var Carried = []string{"P-Asserted-Identity", "Privacy", "Accept-Contact", "Reject-Contact", "Recv-Info"}

// PassedOn are the headers of a 180 or a 200 that go on (TS 24.379 6.3.2.1.5).
var PassedOn = []string{"Warning", "P-Asserted-Identity", "Privacy", "P-Answer-State", "Recv-Info"}

// AppendNamed appends the fields that have one of these names, spelt in full. Those
// of one name keep their order. One that quotes an access token is left out.
func AppendNamed(to, from sipmsg.Header, names ...string) sipmsg.Header {
	for _, name := range names {
		for value := range from.Values(name) {
			if !quotesToken(value) {
				to.Add(name, value)
			}
		}
	}
	return to
}

// quotesToken spares the values that nearly every request has the search.
func quotesToken(value string) bool {
	return value != AcceptMCPTT && value != AcceptMCPTTICSI && value != AcceptMCDataICSI && xmlenc.QuotesToken(value)
}

// Asserted returns the identities in P-Asserted-Identity.
func Asserted(h sipmsg.Header) []identity.URI {
	return (&sipmsg.Message{Header: h}).AssertedIdentities()
}

// Assert makes id the only identity in P-Asserted-Identity. An empty id changes
// nothing.
func Assert(h *sipmsg.Header, id identity.URI) {
	if id != "" {
		h.Set("P-Asserted-Identity", "<"+string(id)+">")
	}
}

// AddAcceptContact adds the values that the header lacks.
func AddAcceptContact(h *sipmsg.Header, values ...string) {
	for _, value := range values {
		if !h.Has("Accept-Contact", value) {
			h.Add("Accept-Contact", value)
		}
	}
}

// Accepts reports whether Accept-Contact names the service with this ICSI.
func Accepts[T ~string](h sipmsg.Header, icsi T) bool {
	for item := range h.List("Accept-Contact") {
		services, _ := sipsyntax.Param(item, icsiRef)
		services, _ = sipsyntax.Unescape(services)
		for service := range strings.SplitSeq(services, ",") {
			if sipsyntax.EqualFold(sipsyntax.Trim(service), string(icsi)) {
				return true
			}
		}
	}
	return false
}

// AcceptsTag reports whether Accept-Contact has a feature tag such as [MCPTTTag].
func AcceptsTag[T ~string](h sipmsg.Header, tag T) bool {
	for item := range h.List("Accept-Contact") {
		if hasFeature(item, string(tag)) {
			return true
		}
	}
	return false
}

// IsFocus reports whether Contact has the feature tag isfocus.
func IsFocus(h sipmsg.Header) bool {
	for item := range h.List("Contact") {
		if _, params, _ := sipsyntax.Address(item); hasFeature(params, "isfocus") {
			return true
		}
	}
	return false
}

// hasFeature reports whether the parameters have a tag, and do not deny it (RFC
// 3840 9).
func hasFeature(params, tag string) bool {
	value, count := sipsyntax.Param(params, tag)
	return count > 0 && !sipsyntax.EqualFold(value, "FALSE")
}

// ResourcePriority returns the values of that header, with commas.
func ResourcePriority(h sipmsg.Header) string {
	var lines []string
	for value := range h.Values("Resource-Priority") {
		if !quotesToken(value) {
			lines = append(lines, value)
		}
	}
	return strings.Join(lines, ", ")
}

// AddPriority adds Resource-Priority, unless the value is empty.
func AddPriority[T ~string](h *sipmsg.Header, priority T) {
	if priority != "" {
		h.Add("Resource-Priority", string(priority))
	}
}

// Required returns the option tags in Require.
func Required(h sipmsg.Header) (tags []string) {
	for tag := range h.List("Require") {
		tags = append(tags, tag)
	}
	return tags
}

// Terminates reports whether a NOTIFY with this header is the last of its subscription.
func Terminates(h sipmsg.Header) bool {
	state, _, _ := strings.Cut(h.Get("Subscription-State"), ";")
	return sipsyntax.EqualFold(sipsyntax.Trim(state), "terminated")
}

// OptionTags are the SIP extensions that the procedures act on.
var OptionTags = []string{
	"100rel", "answermode", "multiple-refer", "norefersub", "recipient-list-invite", "recipient-list-message", "replaces",
	"resource-priority", "tdialog", "timer",
}

// Unsupported returns those of a request's required option tags that are neither among
// [OptionTags] nor the host's own, with commas.
func Unsupported[T ~string](required []string, hosts []T) string {
	var lacking []string
	for _, tag := range required {
		if !ContainsFold(OptionTags, tag) && !ContainsFold(hosts, tag) {
			lacking = append(lacking, tag)
		}
	}
	return strings.Join(lacking, ", ")
}

// ContainsFold reports whether the list has s, in any letter case.
func ContainsFold[T ~string](list []T, s string) bool {
	return slices.ContainsFunc(list, func(item T) bool { return sipsyntax.EqualFold(string(item), s) })
}

// WithoutSecrets removes, in place, the fields that quote an access token or the
// group keys.
func WithoutSecrets(h sipmsg.Header) sipmsg.Header {
	return slices.DeleteFunc(h, func(f sipmsg.Field) bool { return xmlenc.MayHoldSecret(f.Name + f.Value) })
}

// ClientHeader returns the header of a client's MCPTT request outside a call.
func ClientHeader(given sipmsg.Header) sipmsg.Header {
	h := slices.Clone(given)
	h.Add("P-Preferred-Service", MCPTTService)
	AddAcceptContact(&h, AcceptMCPTT, AcceptMCPTTICSI)
	return h
}
