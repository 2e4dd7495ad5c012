// Package fault holds the kinds of error that every package shares, so that
// errors.Is gives one answer whichever package met the input.
package fault

import (
	"errors"
	"fmt"
	"strconv"
)

// The root package exports these.
var (
	ErrMalformed = errors.New("malformed")
	ErrTooLarge  = errors.New("too large")
)

// Malformed returns an error that wraps ErrMalformed and names the cause.
// The cause names elements, headers and positions, never a value: a value may
// be an access token.
func Malformed(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrMalformed, fmt.Sprintf(format, args...))
}

// TooLarge returns an error that wraps ErrTooLarge and names the limit.
func TooLarge(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrTooLarge, fmt.Sprintf(format, args...))
}

// Name makes a name from the wire fit for an error or a trace: short, on one
// line and free of control characters.
func Name(name string) string {
	const longest = 64
	if len(name) > longest {
		name = name[:longest] + "..."
	}
	quoted := strconv.Quote(name)
	return quoted[1 : len(quoted)-1]
}
