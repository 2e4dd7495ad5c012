//go:build !race

package decide_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

// The race detector makes sync.Pool drop what it is given.
func TestAllocations(t *testing.T) {
	wire, facts := typicalInvite(), callerFacts(everyRight...)
	assert.LessOrEqual(t, testing.AllocsPerRun(100, func() { read(wire, nil) }), 15.0, "Parse and ReadCall")
	assert.LessOrEqual(t, testing.AllocsPerRun(100, func() { forward(wire, nil, nil, facts) }), 39.0, "from bytes to bytes")
}
