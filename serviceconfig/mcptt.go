package serviceconfig

import (
	"maps"
	"time"

	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/optional"
)

// MCPTT is the configuration of the voice service.
type MCPTT struct {
	// Priorities has the values that the document names. The others are empty.
	Priorities Priorities

	// EmergencyTimeLimit is emergency-call/group-time-limit: how long a group stays in
	// emergency (timer TNG2). If it is absent, that lasts until someone cancels it.
	EmergencyTimeLimit optional.Value[time.Duration]

	// PrivateCallTimeLimit is private-call/max-duration-with-floor-control: how long a
	// private call may last. If it is absent there is no limit.
	PrivateCallTimeLimit optional.Value[time.Duration]

	// PrivateHangTime is private-call/hang-time: the silence that ends a private call with floor control (timer T4).
	PrivateHangTime optional.Value[time.Duration]

	Floor Floor

	// MaxLogIns is max-simultaneous-authorizations: the clients at which one user may
	// be logged in at once, unless the user's profile has a limit of its own.
	MaxLogIns optional.Value[uint]
}

// ParseMCPTT reads an MCPTT service configuration document. The error wraps
// mcx.ErrMalformed and names the element, or wraps mcx.ErrTooLarge. Priorities that
// fail [Priorities.Check] are malformed.
func ParseMCPTT(data []byte) (*MCPTT, error) {
	c := new(MCPTT)
	all := readers{
		"private-call/hang-time":                       into(&c.PrivateHangTime, xmlbind.Duration),
		"emergency-resource-priority":                  c.Priorities.Emergency.read,
		"imminent-peril-resource-priority":             c.Priorities.ImminentPeril.read,
		"normal-resource-priority":                     c.Priorities.Normal.read,
		"emergency-call/group-time-limit":              into(&c.EmergencyTimeLimit, xmlbind.Duration),
		"private-call/max-duration-with-floor-control": into(&c.PrivateCallTimeLimit, xmlbind.Duration),
		maxLogInsName:                                  into(&c.MaxLogIns, xmlbind.Count),
	}
	maps.Copy(all, c.Floor.readers())
	err := all.parse(data, "urn:3gpp:ns:mcpttServiceConfig:1.0")
	if err == nil {
		err = c.Priorities.Check()
	}
	if err != nil {
		return nil, err
	}
	return c, nil
}
