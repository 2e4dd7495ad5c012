package sipmsg

import (
	"strings"

	"github.com/mcx/mcx/internal/sipsyntax"
)

// A MediaType is a type and a subtype in lower case, without parameters.
type MediaType string

// The media types that the procedures read and write. Each XML type is also read
// without its "+xml", and the older name of the MCPTT location type is read as
// today's.
const (
	TypeSDP              MediaType = "application/sdp"
	TypeMCPTTInfo        MediaType = "application/vnd.3gpp.mcptt-info+xml"
	TypeMCDataInfo       MediaType = "application/vnd.3gpp.mcdata-info+xml"
	TypeResourceLists    MediaType = "application/resource-lists+xml"
	TypeMCPTTLocation    MediaType = "application/vnd.3gpp.mcptt-location-info+xml"
	TypeMCDataLocation   MediaType = "application/vnd.3gpp.mcdata-location-info+xml"
	TypePoCSettings      MediaType = "application/poc-settings+xml"
	TypeSignatures       MediaType = "application/vnd.3gpp.mcptt-signed+xml"
	TypePIDF             MediaType = "application/pidf+xml"
	TypeSimpleFilter     MediaType = "application/simple-filter+xml"
	TypeMIKEY            MediaType = "application/mikey"
	TypeSIP              MediaType = "message/sip"
	TypeSIPFragment      MediaType = "message/sipfrag"
	TypeMCDataSignalling MediaType = "application/vnd.3gpp.mcdata-signalling"
	TypeMCDataPayload    MediaType = "application/vnd.3gpp.mcdata-payload"
)

const typeMixed MediaType = "multipart/mixed"

var knownTypes = [...]MediaType{
	TypeSDP, TypeMCPTTInfo, TypeResourceLists, typeMixed, TypeMCPTTLocation,
	TypeMCDataInfo, TypeMCDataLocation, TypePoCSettings, TypeSignatures,
	TypePIDF, TypeSimpleFilter, TypeMIKEY, TypeSIP, TypeSIPFragment, TypeMCDataSignalling, TypeMCDataPayload,
}

func readMediaType(contentType string) (_ MediaType, params string) {
	name, params, _ := strings.Cut(contentType, ";")
	name, params = sipsyntax.Trim(name), sipsyntax.Trim(params)
	for _, known := range &knownTypes {
		if name == string(known) {
			return known, params
		}
	}
	if kind, subtype, ok := strings.Cut(name, "/"); ok && strings.ContainsAny(name, " \t") {
		name = sipsyntax.Trim(kind) + "/" + sipsyntax.Trim(subtype) // SLASH, RFC 3261 25.1
	}
	name = sipsyntax.Lower(name)
	stem := strings.TrimSuffix(name, "+xml")
	for _, known := range knownTypes {
		if stem == strings.TrimSuffix(string(known), "+xml") && (stem == name || known.IsXML()) {
			return known, params
		}
	}
	if stem == "application/vnd.3gpp.location-info" {
		return TypeMCPTTLocation, params
	}
	return MediaType(name), params
}

// IsXML reports whether the type is one of XML.
func (t MediaType) IsXML() bool {
	return strings.HasSuffix(string(t), "+xml") || strings.HasSuffix(string(t), "/xml")
}
