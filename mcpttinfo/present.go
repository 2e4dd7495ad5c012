package mcpttinfo

import (
	"iter"
	"math/bits"
)

// An elementSet has a bit for each element, by its place in [schema.elements].
type elementSet uint64

// present returns the elements that have a value. A call asks several times, and most
// documents have only three or four. So this names the fields, in the order of
// [schema.elements]; a test finds one that is missing or out of place.
func (i *Info) present() (set elementSet) {
	for place, absent := range [...]bool{
		i.AccessToken.IsZero(), i.SessionType == "", i.RequestURI.IsZero(), i.CallingUser.IsZero(), i.CalledParty.IsZero(),
		i.CallingGroup.IsZero(), i.Required.IsZero(), i.Emergency.IsZero(), i.Alert.IsZero(), i.ImminentPeril.IsZero(),
		i.Broadcast.IsZero(), i.Org.IsZero(), i.FloorState == "", i.AssociatedGroup.IsZero(), i.OriginatedBy.IsZero(),
		i.GroupKeys.IsZero(), i.ClientID.IsZero(), i.AlertReceived.IsZero(), i.GatewayUsage.IsZero(), i.Controller.IsZero(),

		i.AmbientListening == "", i.ReleaseReason == "", i.RequestType == "", i.ResponseType == "", i.Urgency == "",
		i.TimeOfRequest.IsZero(), i.GroupChangeOutcome == "", i.AffiliationRequired.IsZero(), i.RemoteCallOutcome == "",
		i.NotifyRemoteUser.IsZero(), i.CallingAlias.IsZero(), i.InEmergencyArea.IsZero(), i.InGroupArea.IsZero(),
		len(i.NonAcknowledgedUsers) == 0, i.CallToAlias.IsZero(), i.EmergencyReceived.IsZero(), i.CalledAlias.IsZero(),
	} {
		if !absent {
			set |= 1 << place
		}
	}
	return set
}

// childrenIn yields the children of Params that are in a set, in the order of the schema.
func (s *schema) childrenIn(set elementSet) iter.Seq[*element] {
	return func(yield func(*element) bool) {
		for _, place := range s.inParams {
			if set&(1<<place) != 0 && !yield(s.all[place]) {
				return
			}
		}
	}
}

// in yields the elements of a set.
func (s *schema) in(set elementSet) iter.Seq[*element] {
	return func(yield func(*element) bool) {
		for rest := uint64(set); rest != 0 && yield(s.all[bits.TrailingZeros64(rest)]); {
			rest &= rest - 1 // without its lowest bit
		}
	}
}
