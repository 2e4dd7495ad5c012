// Package gateway decides the messages that pass between two MCPTT systems (TS 24.379 6.8), at
// the point where they leave ours, [Policy.Exit], and where they enter it, [Policy.Entry].
package gateway

import (
	"github.com/mcx/mcx/procedure"
)

// A Policy is a gateway's. It needs only an Agent or a PSI, for its warnings.
type Policy struct{ procedure.Policy }
