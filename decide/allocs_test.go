//go:build !race

package decide_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

// The race detector makes sync.Pool drop what it is given.
func TestAllocations(t *testing.T) {
	wire, facts := typicalInvite(), callerFacts(everyRight...)
	assert.LessOrEqual(t, testing.AllocsPerRun(100, func() { read(wire, nil) }), 13.0, "Parse and ReadCall")
	assert.LessOrEqual(t, testing.AllocsPerRun(100, func() { forward(wire, nil, nil, facts) }), 23.0, "from bytes to bytes")
	protected := must(must(read(wire, nil).Encode(psi, annHop)).Marshal())
	assert.LessOrEqual(t, testing.AllocsPerRun(100, func() { forward(protected, annHop, toFocus, facts) }), 45.0, "encrypted and signed")
}
