//go:build !unix

package plane

import "math"

// openFiles returns how many the process may have, which these systems do not limit.
func openFiles() int { return math.MaxInt32 }
