package mcx

import "github.com/mcx/mcx/internal/fault"

// Every package of this module wraps these errors; test for them with
// [errors.Is]. The wrapping error names the cause and never quotes a value.
var (
	// ErrMalformed is input that breaks its format. A decision answers 400.
	ErrMalformed = fault.ErrMalformed

	// ErrTooLarge is input past one of the limits. A decision answers 413.
	ErrTooLarge = fault.ErrTooLarge
)
