package controlling

import (
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

// Facts are what the host knows beside its stored values. An event needs only the HostFacts, Group
// and Functions. The zero Facts are those of an unknown group, and of a sender with no right.
type Facts struct {
	procedure.HostFacts

	// Group is the document of the group that the decision is about, or nil if there is none.
	Group *group.Document
	// Unavailable is the status with which fetching that document failed. If it is zero,
	// a nil document means that there is no such group.
	Unavailable sipmsg.Status
	// Regroup means that the host knows the group to be a regroup, which is left to another procedure.
	Regroup bool

	// Functions has the participating function of each user. For a member who is not in it, the
	// one that has published the affiliation is used. A user with neither cannot be invited or told anything.
	Functions map[identity.Key]identity.URI
	// Holders are the users who have activated each functional alias that the request names: see
	// [Incoming.ToAliases].
	Holders map[identity.Key][]identity.URI

	// Profile is the sender's. It is asked whether the sender is disabled, and for the rights to
	// raise and to cancel an emergency, an imminent peril or an alert.
	Profile *profile.Profile
	// MayCancelEmergency, if present, overrules the profile's right to cancel a
	// group's emergency, which Release 19 leaves to local policy.
	MayCancelEmergency optional.Value[bool]
	// Talking are the users who have the floor. Nobody else can cancel an emergency
	// while one who declared it is talking.
	Talking []identity.URI

	// Answer is the media plane's SDP answer to the request's offer. If it is empty, the offer of a
	// call without a group goes to the other user, whose answer is used. A change of a group
	// call's priority then gets the SDP that we sent last.
	Answer string

	// The rest is for [Policy.Invite].

	// Session is a session identity that has never been used. It is required if the request starts a call.
	Session identity.URI
	// Route is where calls to the request's group are addressed, if that is not the policy's PSI.
	Route identity.URI
	// Barred means that the host's own policy refuses the sender a private call or ambient listening.
	Barred bool
	// Ineligible bars the sender from being affiliated by joining a chat group.
	Ineligible bool
	// Displace is a participant who is removed if the call is full.
	Displace identity.URI
}
