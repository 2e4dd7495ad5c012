package controlling

import (
	"time"

	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

// Records are what the host has under one key: a group's ID, or the session
// identity of a call that has no group. Every decision takes them.
type Records struct {
	// Group is the group's document, or nil if there is none.
	Group *group.Document

	State GroupState
	Call  Call

	// Leg is that of the user whom the event is about: the sender of a request, or
	// the user of the dialog that a response came in. It is zero if there is none.
	Leg Leg

	// Roster may be nil at first. Most events concern one user, and a decision that
	// must reach everyone says so with [Result.NeedsRoster].
	Roster *Roster
}

// A Roster is everyone whom a decision may have to reach.
type Roster struct {
	// Affiliated are the users who are affiliated to the group, in any order. Those
	// who are not in the group's document are passed over.
	Affiliated []UserFacts

	// Legs are all the stored legs of the call.
	Legs []Leg
}

// UserFacts are what the host knows of one user who sends a request, or who may be sent one.
// A host that keeps a registration.Membership takes ID from its User, Function from its
// Function, and Clients from its method Affiliated.
type UserFacts struct {
	ID identity.URI

	// Function is the user's participating function. Without it the user cannot be
	// invited or told anything.
	Function identity.URI

	// Clients are those with which the user is affiliated to the group, unexpired.
	// A [Roster] need not list them.
	Clients []pidf.ClientID
}

// SenderFacts are what the host knows of the user who sends a request, and of its
// own load. The zero facts are those of a user with no affiliation and no right.
type SenderFacts struct {
	// Now decides which of the profile's rules hold. Without it none that has a period does.
	Now time.Time

	Overloaded bool

	Sender UserFacts

	// Profile is asked whether the sender is disabled, and for the rights to raise and
	// to cancel an emergency, an imminent peril or an alert.
	Profile *profile.Profile

	// MayCancelEmergency, if present, overrules the profile's right to cancel a
	// group's emergency, which Release 19 leaves to local policy.
	MayCancelEmergency optional.Value[bool]

	// Talking are the users who have the floor. Nobody else can cancel an emergency
	// while one who declared it is talking.
	Talking []identity.URI
}

// GroupCallFacts are the facts of [Policy.GroupCall] and [Policy.Rejoin].
type GroupCallFacts struct {
	Records
	SenderFacts

	// Unavailable is the status with which fetching the group's document failed. If
	// it is zero, a nil document means that there is no such group.
	Unavailable sipmsg.Status

	// Regroup means that the host knows the group to be a regroup, which is declined.
	Regroup bool

	// Dialog is the host's name for the dialog that the INVITE opens. It is required.
	Dialog procedure.DialogID

	// Session is a session identity that has never been used, in case the request
	// starts a call. It is required then.
	Session identity.URI

	// Answer is the media plane's SDP answer to the request's offer.
	Answer string

	// Ineligible bars the sender from being affiliated by joining a chat group.
	Ineligible bool

	// Displace is the leg of a participant who is removed if the call is full.
	Displace Leg
}

// PrivateCallFacts are the facts of [Policy.PrivateCall] and [Policy.AmbientListening].
type PrivateCallFacts struct {
	// Now and Profile are as in [SenderFacts].
	Now     time.Time
	Profile *profile.Profile

	// Calls is how many running calls without a group the caller has started. At
	// the policy's MaxCalls a further one gets 486, unless it is a granted emergency.
	Calls int

	// Barred means that the host's own policy refuses this caller a private call.
	Barred bool

	// Holders are the users who have activated each target, if the targets are
	// functional aliases: see [Request.ToAliases].
	Holders map[identity.Key][]identity.URI

	// Functions has the participating function of the caller, and of each target
	// or holder.
	Functions map[identity.Key]identity.URI

	// Dialog and Session are as in [GroupCallFacts]. Both are required.
	Dialog  procedure.DialogID
	Session identity.URI

	// Answer is the media plane's SDP answer. If it is empty, the callee's is used.
	Answer string
}

// ReInviteFacts are the facts of [Policy.ReInvite] and [Policy.ChangeSession].
type ReInviteFacts struct {
	Records
	SenderFacts

	// Dialog is the one that the request came in.
	Dialog procedure.DialogID

	// Answer is the media plane's SDP answer. If it is empty, the offer of a private
	// call goes to the peer, whose answer is used. A change of a group call's priority
	// then gets the SDP that we sent last.
	Answer string
}

// AlertFacts are the facts of [Policy.Alert].
type AlertFacts struct {
	Records
	SenderFacts

	// Unavailable is as in [GroupCallFacts].
	Unavailable sipmsg.Status
}

// DialogFacts are the facts of an event in one dialog. The dialog may be over as
// far as the records go, or its user may have a newer one.
type DialogFacts struct {
	Records

	Dialog procedure.DialogID

	// Function is where the dialog's INVITE was sent. [Policy.InviteResponse] needs
	// it to end a dialog whose leg is gone.
	Function identity.URI
}

// leg returns the leg whose dialog this is, if it is still going on.
func (f *DialogFacts) leg() (legRecord, bool) {
	leg := f.Leg.r
	return leg, f.Call.r.exists() && leg.State.live() && leg.Dialog == f.Dialog
}
