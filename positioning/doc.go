// Package positioning holds a participating function's procedures for where users are (TS 24.379
// 13.2, TS 24.282 17.2): pure functions from a request and facts to an outcome.
//
//   - A dispatcher asks where users are: [ReadPositionRequest] and [Policy.PositionRequest], then
//     [ReadPositionReport] and [Policy.PositionReport]. Between servers these are
//     [Policy.PeerPositionRequest] and [Policy.PeerPositionReport].
//   - A fleet's reporting changes, in either service: [ReadLocationRequest], [Policy.Location] and
//     [Policy.PeerLocation], or of the server's own accord [Policy.ConfigureClient]. On the client
//     these are [ReadConfiguration] and [Policy.ApplyConfiguration].
//
// Package location has the documents.
package positioning

import (
	"github.com/mcx/mcx/procedure"
)

// A Policy is what this package's decisions have in common. It needs only a PSI.
type Policy struct{ procedure.Policy }
