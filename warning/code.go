package warning

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/fault"
)

// A Code is a service's warning code. MCPTT and MCData give some numbers
// different meanings, so a Code holds both: use [Code.Number] for the wire. The
// zero Code is no code.
type Code uint16

// mcdata is added to the number of an MCData code.
const mcdata Code = 1000

// Lookup returns a service's code with this number, whether or not the registry
// knows it. It returns the zero Code unless the number is from 1 to 999 and the
// service is MCPTT or MCData.
func Lookup(service mcx.Service, number int) Code {
	switch {
	case number < 1 || number >= int(mcdata) || service > mcx.MCData:
		return 0
	case service == mcx.MCData:
		return mcdata + Code(number)
	}
	return Code(number)
}

// Codes returns the codes that the registry knows of a service, in order.
func Codes(service mcx.Service) []Code { return slices.Sorted(maps.Keys(texts(service))) }

func texts(service mcx.Service) map[Code]string {
	switch service {
	case mcx.MCPTT:
		return mcpttTexts
	case mcx.MCData:
		return mcdataTexts
	}
	return nil
}

// Service returns the service that the code belongs to.
func (c Code) Service() mcx.Service {
	if c >= mcdata {
		return mcx.MCData
	}
	return mcx.MCPTT
}

// Number returns the code's three digits. It is 0 for the zero Code, and for any
// other value that [Lookup] does not give.
func (c Code) Number() int {
	if c >= 2*mcdata {
		return 0
	}
	return int(c % mcdata)
}

// Text returns the code's explanatory text, or "" if the registry lacks it.
func (c Code) Text() string { return texts(c.Service())[c] }

// String returns the number and the text, such as "104 isfocus not assigned".
func (c Code) String() string {
	if text := c.Text(); text != "" {
		return fmt.Sprintf("%03d %s", c.Number(), text)
	}
	return fmt.Sprintf("%03d", c.Number())
}

// MarshalText returns the service and the number, such as "MCData 141", and nothing
// for the zero Code.
func (c Code) MarshalText() ([]byte, error) {
	if c.Number() == 0 {
		return nil, nil
	}
	return fmt.Append(nil, c.Service(), " ", c.Number()), nil
}

// UnmarshalText reads what [Code.MarshalText] writes.
func (c *Code) UnmarshalText(text []byte) error {
	name, digits, _ := strings.Cut(string(text), " ")
	var service mcx.Service
	number, _ := strconv.Atoi(digits) // Lookup refuses 0
	if len(text) > 0 && (service.UnmarshalText([]byte(name)) != nil || Lookup(service, number) == 0) {
		return fault.Malformed("a warning code is a service and a number, such as MCPTT 141")
	}
	*c = Lookup(service, number)
	return nil
}
