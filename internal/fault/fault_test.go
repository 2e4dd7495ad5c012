package fault_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcx/mcx/internal/fault"
)

func TestKinds(t *testing.T) {
	malformed, tooLarge := fault.Malformed("line %d", 1), fault.TooLarge("%d parts", 65)
	assert.EqualError(t, malformed, "malformed: line 1")
	assert.ErrorIs(t, malformed, fault.ErrMalformed)
	assert.NotErrorIs(t, malformed, fault.ErrTooLarge)
	assert.EqualError(t, tooLarge, "too large: 65 parts")
	assert.ErrorIs(t, tooLarge, fault.ErrTooLarge)
	assert.NotErrorIs(t, tooLarge, fault.ErrMalformed)
}

func TestName(t *testing.T) {
	long := strings.Repeat("a", 64)
	for name, want := range map[string]string{
		"é-ind": "é-ind", "a\r\n\x1B[2J\xFF\u202E": `a\r\n\x1b[2J\xff\u202e`, long: long, long + "b": long + "...",
	} {
		assert.Equal(t, want, fault.Name(name))
	}
}
