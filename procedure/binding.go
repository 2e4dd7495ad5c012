package procedure

import (
	"time"

	"github.com/mcx/mcx/identity"
)

// A Binding joins a user's MCPTT or MCData ID to the public identity that the SIP
// core knows (TS 24.379 7.3). Without either, the user is unbound.
type Binding struct {
	ID       identity.URI
	PublicID identity.URI
	Expires  time.Time // zero is never
}

// ValidAt reports whether the user is bound at this time. At the zero time a
// binding that expires is not, so that a forgotten clock admits nobody.
func (b Binding) ValidAt(now time.Time) bool {
	return b.ID != "" && b.PublicID != "" && (b.Expires.IsZero() || !now.IsZero() && now.Before(b.Expires))
}
