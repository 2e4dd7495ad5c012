package directory

import (
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A Group is one that we control, as it stands at the start.
type Group struct {
	ID identity.URI

	// Document is nil if the group does not exist, or if fetching it has failed with the
	// status in Unavailable.
	Document    *group.Document
	Unavailable sipmsg.Status

	File string // that the document was loaded from

	Affiliated []Affiliation

	// Session is the identity of the running call, or empty. Participants are in it, and
	// Pending have been invited.
	Session               identity.URI
	Participants, Pending []identity.URI

	// The users who have declared each condition, who have an alert, and who have the floor.
	Emergency, ImminentPeril, Alerts, Talking []identity.URI
}

// An Affiliation is the clients with which one user is affiliated to a [Group].
type Affiliation struct {
	User    identity.URI
	Clients []pidf.ClientID
}

// An Alias is a functional alias that we own.
type Alias struct {
	ID      identity.URI
	Rules   registration.AliasRules
	Holders []identity.URI // the oldest first

	// KeepsIn are the groups that a holder may not leave.
	KeepsIn identity.Set
}

// ControllingHops is the protection between servers where our two functions have different
// identities. Each writes with keys that are derived from its own. A nil one is PeerHop.
type ControllingHops struct {
	ToOthers *xmlsec.Hop // of the controlling function, towards another server
	ToOurs   *xmlsec.Hop // and towards our participating function
	FromOurs *xmlsec.Hop // of our participating function, towards it
}
