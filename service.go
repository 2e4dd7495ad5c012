package mcx

import (
	"strconv"

	"github.com/mcx/mcx/internal/fault"
)

// A Service is one of the mission critical services. They share most of their
// formats, under different names. The zero Service is MCPTT.
type Service uint8

// The services.
const (
	MCPTT  Service = iota // push to talk, TS 24.379
	MCData                // TS 24.282
)

// String returns "MCPTT" or "MCData".
func (s Service) String() string {
	switch s {
	case MCPTT:
		return "MCPTT"
	case MCData:
		return "MCData"
	}
	return "Service(" + strconv.Itoa(int(s)) + ")"
}

// MarshalText returns the service's name. A value with no constant is an error.
func (s Service) MarshalText() ([]byte, error) {
	if s > MCData {
		return nil, fault.Malformed("unknown service %d", uint8(s))
	}
	return []byte(s.String()), nil
}

// UnmarshalText reads "MCPTT" or "MCData".
func (s *Service) UnmarshalText(text []byte) error {
	switch string(text) {
	case "MCPTT":
		*s = MCPTT
	case "MCData":
		*s = MCData
	default:
		return fault.Malformed("unknown service %s", fault.Name(string(text)))
	}
	return nil
}
