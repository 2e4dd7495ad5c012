package mcx

import (
	"strings"
)

// An ICSI (IMS communication service identifier) names a service in
// P-Asserted-Service, P-Preferred-Service and the feature tag [TagICSI].
type ICSI string

// The identifiers of the mission critical services.
const (
	ICSIMCPTT     ICSI = "urn:urn-7:3gpp-service.ims.icsi.mcptt"
	ICSIMCData    ICSI = "urn:urn-7:3gpp-service.ims.icsi.mcdata"
	ICSIMCDataSDS ICSI = ICSIMCData + ".sds" // the short data service
	ICSIMCDataFD  ICSI = ICSIMCData + ".fd"  // file distribution
)

// ICSI returns the service's identifier. It is empty for a value with no constant.
func (s Service) ICSI() ICSI {
	switch s {
	case MCPTT:
		return ICSIMCPTT
	case MCData:
		return ICSIMCData
	}
	return ""
}

// Param returns the parameter of Contact that names the service (TS 24.229 7.9.2).
func (i ICSI) Param() string {
	return string(TagICSI) + `="` + strings.ReplaceAll(string(i), ":", "%3A") + `"`
}

// AcceptContact returns the value of Accept-Contact that lets a request reach only
// devices with this service.
func (i ICSI) AcceptContact() string { return FeatureTag(i.Param()).AcceptContact() }

// A FeatureTag is a parameter of Contact, Accept-Contact or Feature-Caps that says
// what a device or a server can do (RFC 3840).
type FeatureTag string

// The feature tags that the procedures read and write.
const (
	TagMCPTT     FeatureTag = "+g.3gpp.mcptt"
	TagMCData    FeatureTag = "+g.3gpp.mcdata"
	TagMCDataSDS FeatureTag = "+g.3gpp.mcdata.sds"
	TagMCDataFD  FeatureTag = "+g.3gpp.mcdata.fd"

	TagICSI              FeatureTag = "+g.3gpp.icsi-ref"           // its value lists ICSIs
	TagFocus             FeatureTag = "isfocus"                    // the sender controls the call
	TagRegistrationToken FeatureTag = "+g.3gpp.registration-token" // its value tells a user's registrations apart

	// TagAmbientListeningRelease tells a client that it may end an ambient listening call.
	TagAmbientListeningRelease FeatureTag = "+g.3gpp.mcptt.ambient-listening-call-release"
)

// AcceptContact returns the value of Accept-Contact that lets a request reach only
// devices with this feature (RFC 3841).
func (t FeatureTag) AcceptContact() string { return "*;" + string(t) + ";require;explicit" }
