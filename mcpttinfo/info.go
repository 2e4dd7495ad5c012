package mcpttinfo

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/optional"
)

// An Info is one document. The zero Info is an empty mcptt-info, and an empty
// enumeration is an absent one. A copy of an Info is independent of it, but for
// the items of NonAcknowledgedUsers. JSON holds neither the access token nor
// what has no field, so store a document as XML.
//
// The comments name the MCPTT elements. MCData has "mcdata" for "mcptt".
type Info struct {
	// Service chooses the document. Unknown elements keep the namespace that they
	// were read or set in, so set it first.
	Service mcx.Service

	SessionType SessionType                  // session-type
	AccessToken optional.Value[Token]        // mcptt-access-token
	ClientID    optional.Value[string]       // mcptt-client-id
	Org         optional.Value[string]       // mc-org
	FloorState  FloorState                   // floor-state
	GroupKeys   GroupKeys                    // MKFC-GKTPs
	Controller  optional.Value[identity.URI] // mcdata-controller-psi

	RequestURI      optional.Value[identity.URI] // mcptt-request-uri: the group or user that is called
	CallingUser     optional.Value[identity.URI] // mcptt-calling-user-id
	CalledParty     optional.Value[identity.URI] // mcptt-called-party-id
	CallingGroup    optional.Value[identity.URI] // mcptt-calling-group-id
	AssociatedGroup optional.Value[identity.URI] // associated-group-id
	OriginatedBy    optional.Value[identity.URI] // originated-by

	Emergency         optional.Value[bool] // emergency-ind
	Alert             optional.Value[bool] // alert-ind
	ImminentPeril     optional.Value[bool] // imminentperil-ind
	Broadcast         optional.Value[bool] // broadcast-ind
	EmergencyReceived optional.Value[bool] // emergency-ind-rcvd
	AlertReceived     optional.Value[bool] // alert-ind-rcvd
	Required          optional.Value[bool] // required
	GatewayUsage      optional.Value[bool] // gw-mcptt-usage

	CallingAlias optional.Value[identity.URI] // functional-alias-URI
	CalledAlias  optional.Value[identity.URI] // called-functional-alias-URI
	CallToAlias  optional.Value[bool]         // call-to-functional-alias-ind

	AmbientListening    AmbientListening          // ambient-listening-type
	ReleaseReason       ReleaseReason             // release-reason
	RequestType         RequestType               // request-type
	ResponseType        ResponseType              // response-type
	Urgency             Urgency                   // urgency-ind
	TimeOfRequest       optional.Value[time.Time] // time-of-request; written in UTC and whole seconds, with no zone
	GroupChangeOutcome  Outcome                   // selected-group-change-outcome
	RemoteCallOutcome   Outcome                   // remotely-initiated-call-outcome
	AffiliationRequired optional.Value[bool]      // affiliation-required
	NotifyRemoteUser    optional.Value[bool]      // notify-remote-user
	InEmergencyArea     optional.Value[bool]      // emergency-alert-area-ind
	InGroupArea         optional.Value[bool]      // group-geo-area-ind

	NonAcknowledgedUsers []optional.Value[identity.URI] // non-acknowledged-user

	unknown *unknown
}

// String lists the elements that are present, with their values. It hides the
// access token and the group keys, and leaves out what has no field.
func (i *Info) String() string {
	s := i.schema()
	var values []string
	for e := range s.in(i.present()) {
		values = append(values, e.name+"="+quoteIfNeeded(fmt.Sprint(e.get(i))))
	}
	return s.prefix + "-info{" + strings.Join(values, " ") + "}"
}

// quoteIfNeeded keeps a sender's text from forging a field or a line in a log.
func quoteIfNeeded(text string) string {
	if quoted := strconv.Quote(text); len(quoted) > len(text)+len(`""`) || strings.Contains(text, " ") {
		return quoted
	}
	return text
}
