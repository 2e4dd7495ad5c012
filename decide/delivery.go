package decide

import (
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/profile"
)

// DeliveryFacts are what the host knows of the user whom another server's MESSAGE is
// for. The zero facts are those of an unknown user.
type DeliveryFacts struct {
	Now        time.Time
	Overloaded bool
	Recipient  Binding
	// OtherClients are the further clients of that user which get the MESSAGE: see
	// registration.User.ClientsFor.
	OtherClients []Binding
	// Profile is that user's. It may be nil, and only its Status counts.
	Profile *profile.Profile
	// Permits is the number of that user's permits. With 64, one more is refused with 486.
	Permits int
}

// recipientBound does not let a slip in the host's look-up reach the wrong user.
func recipientBound(named identity.URI, facts *DeliveryFacts) engine.Finding {
	if named == "" || facts.Recipient.ID != "" && !named.Equal(facts.Recipient.ID) {
		return engine.NotFound(0).Because("mcptt-request-uri names nobody, or another user than the facts")
	}
	return reachable(facts.Recipient, facts.Profile, facts.Now)
}

// reachable takes a user who is disabled for one who is not logged in.
func reachable(user Binding, p *profile.Profile, now time.Time) engine.Finding {
	if p.IsDisabled() {
		return engine.NotFound(0).Because("the profile's Status is false")
	}
	return engine.Bound(user, now, engine.NotFound(0))
}
