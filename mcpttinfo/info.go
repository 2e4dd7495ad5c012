// Package mcpttinfo reads and writes mcptt-info (TS 24.379 F.1) and mcdata-info
// (TS 24.282 D.1), the bodies that say who calls whom, and how urgently.
//
//	info, err := mcpttinfo.Parse(body)
//	emergency, err := info.Emergency.Or(false)
//
// [Parse] takes what senders really write: any order, bare values, no namespace.
// [Info.Marshal] writes what the schema says, and carries the elements and
// attributes that it does not know. An encrypted value stays so until
// [Info.Decrypt], and is never read as absent or false.
//
// Nothing here checks that the values make sense together.
package mcpttinfo

import (
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/xmlsec"
)

// An Info is one document. The zero Info is an empty mcptt-info, and an empty
// enumeration is an absent one. A copy of an Info is independent of it, but for
// the items of NonAcknowledgedUsers.
//
// The comments name the MCPTT elements. MCData has "mcdata" for "mcptt".
type Info struct {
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
	TimeOfRequest       optional.Value[time.Time] // time-of-request; one with no zone is read as UTC
	GroupChangeOutcome  Outcome                   // selected-group-change-outcome
	RemoteCallOutcome   Outcome                   // remotely-initiated-call-outcome
	AffiliationRequired optional.Value[bool]      // affiliation-required
	NotifyRemoteUser    optional.Value[bool]      // notify-remote-user
	InEmergencyArea     optional.Value[bool]      // emergency-alert-area-ind
	InGroupArea         optional.Value[bool]      // group-geo-area-ind

	NonAcknowledgedUsers []optional.Value[identity.URI] // non-acknowledged-user

	unknown *unknown
}

// unknown is what a document has beside the typed values. Copies of an Info
// share it, so it never changes after Parse.
type unknown struct {
	attrs    map[string][]xmltree.Attr // by the name of the element that has them
	elements [places][]xmltree.Element
}

// A place is where unknown elements stand.
type place uint8

const (
	inParams place = iota
	inParamsExt
	inRoot
	inRootExt
	places
)

func (u *unknown) at(p place) []xmltree.Element {
	if u == nil {
		return nil
	}
	return u.elements[p]
}

func (u *unknown) attrsOf(name string) []xmltree.Attr {
	if u == nil {
		return nil
	}
	return u.attrs[name]
}

// IsEncrypted reports whether anything in the document is still encrypted.
func (i *Info) IsEncrypted() bool {
	if i == nil {
		return false
	}
	if i.unknown != nil && slices.ContainsFunc(i.unknown.elements[:], xmlenc.AnySealed) {
		return true
	}
	return slices.ContainsFunc(i.schema().all, func(e *element) bool { return e.isEncrypted != nil && e.isEncrypted(i) })
}

// Decrypt returns a copy with everything in clear, or i itself if it is so
// already. The copy remembers what came encrypted: see [Info.Marshal].
func (i *Info) Decrypt(hop *xmlsec.Hop) (*Info, error) {
	if !i.IsEncrypted() {
		return i, nil
	}
	opened, s, keys := *i, i.schema(), (*xmlenc.Hop)(hop)
	for _, e := range s.all {
		if e.decrypt != nil {
			if err := e.decrypt(&opened, keys); err != nil {
				return nil, err
			}
		}
	}
	if i.unknown != nil {
		opened.unknown = &unknown{attrs: i.unknown.attrs}
		for p, elements := range i.unknown.elements {
			var err error
			if opened.unknown.elements[p], err = keys.OpenAll(elements, s.namespace); err != nil {
				return nil, err
			}
		}
	}
	return &opened, nil
}
