package engine

import (
	"strings"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
)

// The keys and events by which one package's decisions reach those of a package that it does not import.

// MemberKey is where a group's call hears of a user's affiliation: [Affiliated] and [Deaffiliated].
func MemberKey(group, user identity.URI) procedure.Key {
	return procedure.Key{Owner: group.Key(), Kind: "controlling.member", ID: string(user)}
}

// ClientKind is that of a [ClientKey].
const ClientKind procedure.Kind = "decide.client"

// ClientKey is where a client's calls and sessions hear of its log-in: [LoggedIn], [CameBack] and [LoggedOff].
func ClientKey(service mcx.Service, user identity.URI, client pidf.ClientID) procedure.Key {
	return procedure.Key{Owner: user.Key(), Kind: ClientKind, ID: service.String() + " " + string(client)}
}

// ClientOf reads a [ClientKey].
func ClientOf(key procedure.Key) (mcx.Service, pidf.ClientID) {
	name, client, _ := strings.Cut(key.ID, " ")
	if name == mcx.MCData.String() {
		return mcx.MCData, pidf.ClientID(client)
	}
	return mcx.MCPTT, pidf.ClientID(client)
}

// SessionKind is that of a [SessionKey].
const SessionKind procedure.Kind = "decide.session"

// StoredSessionKind is that of the session itself, which has the same owner and ID.
const StoredSessionKind procedure.Kind = "registration.session"

// SessionKey is where the requests and events of a pre-established session's dialog go.
func SessionKey(user, session identity.URI) procedure.Key {
	return procedure.Key{Owner: user.Key(), Kind: SessionKind, ID: string(session)}
}

// UserKey is that of a user's log-ins, affiliations and aliases. With procedure.Expired it does what is due.
func UserKey(service mcx.Service, user identity.Key) procedure.Key {
	return procedure.Key{Owner: user, Kind: "registration.user", ID: service.String()}
}

// DepartureKey has a value while the call of a client that has come back is ending in a group. A PUBLISH for
// that group must wait, or its owner would find the user still in the call, and not invite it.
func DepartureKey(user, group identity.Key) procedure.Key {
	return procedure.Key{Owner: user, Kind: "decide.departure", ID: string(group)}
}

// AffiliationKind is that of an [AffiliationKey]. Our hosts deliver its events before they send, so that a
// client hears of its affiliation before it hears of the call.
const AffiliationKind procedure.Kind = "registration.call"

// AffiliationKey is where a user's MCPTT affiliations hear of a call or an alert that affiliates one of
// its clients: [CallMade], and then [CallAccepted] or [CallRefused]. Its ID is the group, a space and the client.
func AffiliationKey(user, group identity.URI, client pidf.ClientID) procedure.Key {
	return procedure.Key{Owner: user.Key(), Kind: AffiliationKind, ID: string(group) + " " + string(client)}
}

// PositionKey is where a user's last position hears of [LoggedOff], once no MCPTT client is left.
func PositionKey(user identity.Key) procedure.Key {
	return procedure.Key{Owner: user, Kind: "positioning.last"}
}

// The events.
const (
	Affiliated   procedure.EventName = "affiliated" // a client has come or come back, and may have missed a call or an alert
	Deaffiliated procedure.EventName = "deaffiliated"

	LoggedIn  procedure.EventName = "logged-in" // with a token
	CameBack  procedure.EventName = "came-back" // likewise, while it was logged in, as after a reboot
	LoggedOff procedure.EventName = "logged-off"

	// Forgotten says that the key's value was damaged, and is gone. The decision ends or rebuilds what has rested on it.
	Forgotten procedure.EventName = "forgotten"

	CallMade     procedure.EventName = "call-made"
	CallAccepted procedure.EventName = "call-accepted"
	CallRefused  procedure.EventName = "call-refused"
)
