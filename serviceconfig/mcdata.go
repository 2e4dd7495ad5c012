package serviceconfig

import (
	"time"

	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/optional"
)

// MCData is the configuration of short data (SDS) and file distribution. Sizes are
// in bytes; test one with [Exceeds].
type MCData struct {
	MaxSignallingSDSSize optional.Value[uint] // max-payload-size-sds-cplane-bytes: short data in a SIP MESSAGE
	MaxSDSSize           optional.Value[uint] // max-data-size-sds-bytes: short data to one user
	MaxFileSize          optional.Value[uint] // max-data-size-fd-bytes: a file to one user

	// MaxAutoReceiveSize is max-data-size-auto-recv-bytes. A recipient downloads a file
	// of up to this size without being asked. If it is absent, the user is always asked.
	MaxAutoReceiveSize optional.Value[uint]

	// DefaultFileAvailability is how long a file is kept if its sender names no date.
	// MaxFileAvailability is the longest that a sender may ask for.
	DefaultFileAvailability optional.Value[time.Duration]
	MaxFileAvailability     optional.Value[time.Duration]

	// MaxLogIns is as in [MCPTT].
	MaxLogIns optional.Value[uint]
}

// ParseMCData reads an MCData service configuration document. The error wraps
// mcx.ErrMalformed and names the element, or wraps mcx.ErrTooLarge.
func ParseMCData(data []byte) (*MCData, error) {
	c, seconds := new(MCData), xmlbind.Seconds(0)
	err := readers{
		"max-payload-size-sds-cplane-bytes": into(&c.MaxSignallingSDSSize, xmlbind.Count),
		"max-data-size-sds-bytes":           into(&c.MaxSDSSize, xmlbind.Count),
		"max-data-size-fd-bytes":            into(&c.MaxFileSize, xmlbind.Count),
		"max-data-size-auto-recv-bytes":     into(&c.MaxAutoReceiveSize, xmlbind.Count),
		"default-file-availability":         into(&c.DefaultFileAvailability, seconds),
		"max-file-availability":             into(&c.MaxFileAvailability, seconds),
		maxLogInsName:                       into(&c.MaxLogIns, xmlbind.Count),
	}.parse(data, "urn:3gpp:ns:mcdataServiceConfig:1.0")
	if err != nil {
		return nil, err
	}
	return c, nil
}
