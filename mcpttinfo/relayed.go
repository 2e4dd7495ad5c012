package mcpttinfo

import (
	"cmp"
	"slices"
	"strings"
)

// A RelayedService is something that one user asks of another user's client, by a
// MESSAGE that every function passes on. The client answers with a MESSAGE of its own.
type RelayedService string

// The services. Each value is the stem of its request-type and its response-type.
const (
	CallBack          RelayedService = "private-call-call-back"          // call me back
	CallBackCancel    RelayedService = "private-call-call-back-cancel"   // never mind
	GroupSelection    RelayedService = "group-selection-change"          // switch to this group
	RemoteGroupCall   RelayedService = "remotely-initiated-group-call"   // call this group
	RemotePrivateCall RelayedService = "remotely-initiated-private-call" // call this user
	Transfer          RelayedService = "transfer-private-call"           // go on with this user in my place
	Forward           RelayedService = "forward-private-call"            // call this user in my place
)

var relayedServices = [...]RelayedService{CallBack, CallBackCancel, GroupSelection, RemoteGroupCall, RemotePrivateCall, Transfer, Forward}

// AboutGroup reports whether the service's messages name a group, and so go by way of
// that group's controlling function. The others go by that of private calls.
func (s RelayedService) AboutGroup() bool { return s == GroupSelection || s == RemoteGroupCall }

// RelayedService returns the service that the request-type or the response-type names, or "".
func (i *Info) RelayedService() RelayedService {
	return cmp.Or(serviceNamed(string(i.RequestType), "-request"), serviceNamed(string(i.ResponseType), "-response"))
}

func serviceNamed(messageType, ending string) RelayedService {
	stem, ok := strings.CutSuffix(strings.ToLower(messageType), ending)
	if stem+ending == "forwarding-private-call-response" { // the specification has both spellings
		stem = string(Forward)
	}
	if i := slices.Index(relayedServices[:], RelayedService(stem)); ok && i >= 0 {
		return relayedServices[i]
	}
	return ""
}
