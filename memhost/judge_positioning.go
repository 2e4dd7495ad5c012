package memhost

import (
	"slices"
	"time"

	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/procedure"
)

// statedPosition stores what the directory says of a user's position, and of those who wait for
// it, which they do for ever. A report with no age serves a call, but is too old for a request.
func statedPosition(user *directory.User, now time.Time) procedure.Outcome {
	age, _ := user.LastLocationAge.Or(30 * time.Second)
	waits := slices.Clone(user.LocationRequests)
	for i := range waits {
		waits[i].Expires = time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	return positioning.Restore(now, user.Binding.ID, positioning.Position{Report: user.LastLocation, At: now.Add(-age)}, waits...)
}
