package mcpttinfo

import (
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// A schema is one service's names, and the order and form of its elements.
type schema struct {
	prefix                  string // "mcptt" or "mcdata"
	namespace, root, params string
	usualStart, usualEnd    []string // the tags around the content of Params
	all                     []*element
	inParams                []uint8        // the places in all of the children of Params, in their order
	inExt                   elementSet     // the others
	byLength                [32][]*element // of the name: faster than a map

	// parameters has the name of every element with a meaning, by its folded form.
	parameters map[string]string
}

// named returns nil for an element that Info has no field for.
func (s *schema) named(name string) *element {
	for _, e := range s.byLength[len(name)%len(s.byLength)] {
		if e.name == name {
			return e
		}
	}
	return nil
}

func (s *schema) name(local string) xmltree.Name {
	return xmltree.Name{Space: s.namespace, Local: local}
}

func (i *Info) schema() *schema { return schemaOf(i.Service) }

func schemaOf(service mcx.Service) *schema {
	if service == mcx.MCData {
		return mcdataSchema
	}
	return mcpttSchema
}

var (
	mcpttSchema = newSchema("mcptt", "urn:3gpp:ns:mcpttInfo:1.0",
		"mcptt-access-token", "session-type", "mcptt-request-uri", "mcptt-calling-user-id", "mcptt-called-party-id",
		"mcptt-calling-group-id", "required", "emergency-ind", "alert-ind", "imminentperil-ind", "broadcast-ind", "mc-org",
		"floor-state", "associated-group-id", "originated-by", "MKFC-GKTPs", "mcptt-client-id", "alert-ind-rcvd",
		"gw-mcptt-usage")

	mcdataSchema = newSchema("mcdata", "urn:3gpp:ns:mcdataInfo:1.0",
		"mcdata-access-token", "request-type", "mcdata-request-uri", "mcdata-calling-user-id", "mcdata-called-party-id",
		"mcdata-calling-group-id", "alert-ind", "originated-by", "mcdata-client-id", "mcdata-controller-psi",
		"gw-mcdata-usage")
)

// newSchema takes the children of Params, in order. Every other element is
// written in anyExt.
func newSchema(prefix, namespace string, children ...string) *schema {
	s := &schema{prefix: prefix, namespace: namespace, root: prefix + "info", params: prefix + "-Params"}
	s.usualStart = []string{"<" + s.root + ` xmlns="` + namespace + `">`, "<" + s.params + ">"}
	s.usualEnd = []string{"</" + s.params + ">", "</" + s.root + ">"}
	s.all = s.elements()
	for _, e := range s.all {
		alike := &s.byLength[len(e.name)%len(s.byLength)]
		*alike = append(*alike, e)
	}
	s.parameters = parameterNames(s.all)
	s.inExt = ^elementSet(0)
	for _, name := range children {
		place := uint8(slices.Index(s.all, s.named(name)))
		s.inParams, s.inExt = append(s.inParams, place), s.inExt&^(1<<place)
	}
	return s
}

// elements has a line for each field of Info, in the order of [Info.present].
func (s *schema) elements() []*element {
	type (
		uri  = *optional.Value[identity.URI]
		flag = *optional.Value[bool]
		text = *optional.Value[string]
	)
	// Where MCPTT wraps these, MCData has bare values, which are not encrypted.
	listedInMCPTT, wrappedInMCPTT := listed, wrapped
	if s.prefix == "mcdata" {
		listedInMCPTT, wrappedInMCPTT = bare, bare
	}
	p := s.prefix
	return []*element{
		value(s, p+"-access-token", s.token(listed), func(i *Info) *optional.Value[Token] { return &i.AccessToken }),
		enum("session-type", sessionTypes, func(i *Info) *SessionType { return &i.SessionType }),
		value(s, p+"-request-uri", s.uri(listed), func(i *Info) uri { return &i.RequestURI }),
		value(s, p+"-calling-user-id", s.uri(listed), func(i *Info) uri { return &i.CallingUser }),
		value(s, p+"-called-party-id", s.uri(listed), func(i *Info) uri { return &i.CalledParty }),
		value(s, p+"-calling-group-id", s.uri(listed), func(i *Info) uri { return &i.CallingGroup }),
		value(s, "required", s.mark(wrapped), func(i *Info) flag { return &i.Required }),
		value(s, "emergency-ind", s.indicator(listedInMCPTT), func(i *Info) flag { return &i.Emergency }),
		value(s, "alert-ind", s.indicator(listed), func(i *Info) flag { return &i.Alert }),
		value(s, "imminentperil-ind", s.indicator(listedInMCPTT), func(i *Info) flag { return &i.ImminentPeril }),
		value(s, "broadcast-ind", s.indicator(bare), func(i *Info) flag { return &i.Broadcast }),
		value(s, "mc-org", s.text(bare), func(i *Info) text { return &i.Org }),
		enum("floor-state", floorStates, func(i *Info) *FloorState { return &i.FloorState }),
		value(s, "associated-group-id", s.uri(wrappedInMCPTT), func(i *Info) uri { return &i.AssociatedGroup }),
		value(s, "originated-by", s.uri(listed), func(i *Info) uri { return &i.OriginatedBy }),
		groupKeys(s),
		value(s, p+"-client-id", s.text(listed), func(i *Info) text { return &i.ClientID }),
		value(s, "alert-ind-rcvd", s.indicator(wrappedInMCPTT), func(i *Info) flag { return &i.AlertReceived }),
		value(s, "gw-"+p+"-usage", s.boolean(bare), func(i *Info) flag { return &i.GatewayUsage }),
		value(s, p+"-controller-psi", s.uri(wrapped), func(i *Info) uri { return &i.Controller }),

		// F.1.3, anyExt a) to q).
		enum("ambient-listening-type", ambientListenings, func(i *Info) *AmbientListening { return &i.AmbientListening }),
		enum("release-reason", releaseReasons, func(i *Info) *ReleaseReason { return &i.ReleaseReason }),
		enum("request-type", requestTypes, func(i *Info) *RequestType { return &i.RequestType }),
		enum("response-type", responseTypes, func(i *Info) *ResponseType { return &i.ResponseType }),
		enum("urgency-ind", urgencies, func(i *Info) *Urgency { return &i.Urgency }),
		timeOfRequest(s, "time-of-request"),
		enum("selected-group-change-outcome", outcomes, func(i *Info) *Outcome { return &i.GroupChangeOutcome }),
		value(s, "affiliation-required", s.boolean(bare), func(i *Info) flag { return &i.AffiliationRequired }),
		enum("remotely-initiated-call-outcome", outcomes, func(i *Info) *Outcome { return &i.RemoteCallOutcome }),
		value(s, "notify-remote-user", s.boolean(bare), func(i *Info) flag { return &i.NotifyRemoteUser }),
		value(s, "functional-alias-URI", s.uri(listed), func(i *Info) uri { return &i.CallingAlias }),
		value(s, "emergency-alert-area-ind", s.indicator(bare), func(i *Info) flag { return &i.InEmergencyArea }),
		value(s, "group-geo-area-ind", s.indicator(bare), func(i *Info) flag { return &i.InGroupArea }),
		users(s, "non-acknowledged-user", s.uri(listed)),
		value(s, "call-to-functional-alias-ind", s.indicator(bare), func(i *Info) flag { return &i.CallToAlias }),
		value(s, "emergency-ind-rcvd", s.indicator(wrappedInMCPTT), func(i *Info) flag { return &i.EmergencyReceived }),
		value(s, "called-functional-alias-URI", s.uri(listed), func(i *Info) uri { return &i.CalledAlias }),
	}
}
