package registration

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"math"
	"strconv"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
)

// A Policy is what this package's decisions have in common. The zero Policy decides by
// the defaults, and needs only a PSI, which is the identity that its messages assert.
type Policy struct {
	procedure.Policy

	// MaxLogIns and MaxDataLogIns limit the clients at which one user is logged in to
	// MCPTT and to MCData, unless the user's profile has a limit of its own.
	MaxLogIns, MaxDataLogIns optional.Value[uint]

	// MaxBinding is the longest that a log-in lasts from its last valid token. Zero is
	// [DefaultMaxBinding]. A refresh with no token cannot take it further. The token's own
	// expiry does not end it, since a radio must not drop off the net in mid-incident.
	MaxBinding time.Duration

	// SessionPSI is the identity that is kept for pre-established sessions. It may be
	// PSI. If it is empty, there are no such sessions.
	SessionPSI identity.URI

	Sharing Sharing
}

// DefaultMaxBinding is how long a lost radio can hold its place, unless a [Policy] says otherwise.
const DefaultMaxBinding = 24 * time.Hour

func (p Policy) longestBinding() time.Duration { return cmp.Or(p.MaxBinding, DefaultMaxBinding) }

// Sharing says who lets the calls of a pre-established session share its radio resources.
type Sharing uint8

// The ways of sharing resources.
const (
	SharedByUs   Sharing = iota
	SharedByCore         // the SIP core, which knows the client by its registration token
	NotShared            // so there are no pre-established sessions
)

// Facts are what every decision at the participating function needs. Now and Seed are required, and
// the Seed must be hard to guess, since entity tags are made from it: crypto/rand.Text will do.
type Facts struct {
	procedure.HostFacts

	// User is the one whom the decision is about, and whose key its changes have.
	User UserFacts

	// Owners has the controlling function of each group and alias, by its key. Pass your
	// whole table: it is not copied. DefaultOwner has all others. If that is empty, they cannot be affiliated to.
	Owners       map[identity.Key]identity.URI
	DefaultOwner identity.URI

	// Aliases has the rules of those that the host knows. If an owner refuses one that the user
	// could take over, the user is told so.
	Aliases map[identity.Key]*AliasRules
}

// UserFacts are what the host knows of a user. The zero UserFacts are those of one whom it does not know.
type UserFacts struct {
	ID       identity.URI
	Profiles Profiles

	// ServedBy is the participating function that has the user, if it is not ours.
	ServedBy identity.URI
}

// Profiles are those of one user. A client's settings choose among them. With none, a
// user has no right and no limit.
type Profiles struct {
	MCPTT  []*profile.Profile
	MCData []*profile.Data
}

// rules are what these procedures ask of the active profile, in either service.
type rules interface {
	IsDisabled() bool
	Allows(profile.Right) bool
	BelowAffiliationLimit(others int) bool
	BelowLogInLimit(others int, service optional.Value[uint]) bool
}

// active returns the profile that a client has chosen, with the rights that hold now.
func (p Profiles) active(service mcx.Service, user identity.URI, s Settings, now time.Time) (_ rules, implicit identity.Set) {
	if service == mcx.MCData {
		data := profile.Active(p.MCData, s.ProfileIndex).At(user, now)
		if data != nil {
			implicit = data.ImplicitAffiliations
		}
		return data, implicit
	}
	voice := profile.Active(p.MCPTT, s.ProfileIndex).At(user, now)
	if voice != nil {
		implicit = voice.ImplicitAffiliations
	}
	return voice, implicit
}

// Forever is the Expires with which a client asks for no end: 2³² − 1 seconds.
const Forever = math.MaxUint32 * time.Second

func formatSeconds(d time.Duration) string {
	return strconv.FormatInt(int64((d+time.Second-1)/time.Second), 10)
}

// fresh returns the n-th token that a seed gives.
func fresh(seed string, n int) string {
	digest := sha256.Sum256([]byte(seed + " " + strconv.Itoa(n)))
	return hex.EncodeToString(digest[:10])
}
