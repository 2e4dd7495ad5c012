package directory

import (
	"time"

	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/xmlsec"
)

// A User is what a participating function knows of one user. The zero User is
// unknown. A field that [decide.OriginatingFacts] has too is the same here.
type User struct {
	Binding decide.Binding
	Profile *profile.Profile

	// Hop is the protection between us and the user's clients. See [Directory.Unprotected]
	// for nil.
	Hop *xmlsec.Hop

	// AnswerMode is the setting that the client has published, or "".
	AnswerMode answermode.Mode

	Affiliations      identity.Set
	GroupCalls        int
	ActiveAliases     identity.Set
	ChatBarred        bool
	PrearrangedBarred bool
	Session           decide.Session
	LastLocation      *location.Document

	// MayConfigureLocation is the right to change how others report their location.
	MayConfigureLocation bool

	// The requesters who have the user's consents: see positioning.User.
	SharesLocationWith identity.Set
	ConfigurableBy     identity.Set

	// ServedBy is the participating function that has the user, if it is not ours.
	ServedBy identity.URI

	// DataProfile is the MCData profile. A user has one ID for both services.
	DataProfile *profile.Data

	Files Files

	// AccessToken is the one token that logs the user in, for tests and demonstrations.
	AccessToken optional.Value[mcpttinfo.Token]

	// Local policy. By default nothing is barred.
	LogInBarred, SessionBarred, ReportBarred bool

	// MayRequestLocation is the right to ask where others are.
	MayRequestLocation bool

	// The rest is how things stand at the start, for a host that changes them.

	// ClientID is the client of Binding. If a REGISTER has made that, it has a RegistrationToken.
	ClientID          pidf.ClientID
	RegistrationToken string
	OtherClients      []Client
	// TokenAge is the time since the client has shown a valid access token.
	TokenAge time.Duration
	// Calls are the session identities of the calls that the user is in.
	Calls identity.Set

	Tags    map[registration.Topic]string
	Pending []Pending // the groups and aliases that wait for their owners

	// Watches are the client's subscriptions to its own user. WatchedAtOwner are the groups
	// and aliases of ours at which the user's participating function has one.
	Watches        []registration.Topic
	WatchedAtOwner identity.Set

	// PrivateCalls are the users with whom this one is in a private call, and Ringing those
	// whose private call rings at this one.
	PrivateCalls, Ringing identity.Set

	Permits []decide.Permit

	// LastLocationAge is that of LastLocation. Without it the report is fresh enough for a call,
	// and too old to answer a request for the user's position.
	LastLocationAge optional.Value[time.Duration]

	// LocationRequests wait for the user's report. Their Expires is not set.
	LocationRequests []positioning.PositionWait
}

// Files are those that a user's profiles were loaded from. Each may be empty.
type Files struct{ Profile, DataProfile string }

// A Client is a further one at which a user is logged in.
type Client struct {
	ID           pidf.ClientID
	PublicID     identity.URI
	Affiliations identity.Set
	AnswerMode   answermode.Mode
}

// Pending is a group or an alias that waits for its owner.
type Pending struct {
	ID     identity.URI
	Status pidf.Status
	PID    string // the p-id that has gone to the owner
}
