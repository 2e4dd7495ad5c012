package location

import (
	"math"
	"strconv"

	"github.com/mcx/mcx/internal/fault"
)

const (
	signBit   = 1 << 23
	threeByte = 1 << 24 // the number of codes
)

// A Latitude is the three-byte code of TS 23.032 6.1: a sign bit that is set in
// the south, and 23 bits that count steps of about 1.2 m from the equator. The
// zero Latitude is the equator; a [Point] tells that from a missing one.
type Latitude uint32

// LatitudeOf returns the code for -90 to 90 degrees, negative in the south. It
// rounds towards the equator, and the poles take the highest code.
func LatitudeOf(degrees float64) (Latitude, error) {
	if math.IsNaN(degrees) || math.Abs(degrees) > 90 {
		return 0, fault.Malformed("the latitude is not from -90 to 90 degrees")
	}
	code := Latitude(min(math.Abs(degrees)*signBit/90, signBit-1))
	if degrees < 0 {
		code |= signBit
	}
	return code, nil
}

// Degrees returns the latitude, negative in the south. It is NaN for a code that
// does not fit in three bytes.
func (l Latitude) Degrees() float64 {
	if l >= threeByte {
		return math.NaN()
	}
	steps := int(l &^ signBit)
	if l&signBit != 0 {
		steps = -steps
	}
	return float64(steps) * 90 / signBit
}

// String returns the latitude to five places: "33.85679°S".
func (l Latitude) String() string { return formatDegrees(l.Degrees(), "N", "S") }

// A Longitude is the three-byte code of TS 23.032 6.1: steps of 360°/2²⁴ east of
// Greenwich, in two's complement. The zero Longitude is Greenwich; a [Point]
// tells that from a missing one.
type Longitude uint32

// LongitudeOf returns the code for -180 to 180 degrees, negative in the west. It
// rounds towards the west. 180 is the same meridian as -180, and has its code.
func LongitudeOf(degrees float64) (Longitude, error) {
	if math.IsNaN(degrees) || math.Abs(degrees) > 180 {
		return 0, fault.Malformed("the longitude is not from -180 to 180 degrees")
	}
	return Longitude(int32(math.Floor(degrees*threeByte/360)) & (threeByte - 1)), nil
}

// Degrees returns the longitude, negative in the west. It is NaN for a code that
// does not fit in three bytes.
func (l Longitude) Degrees() float64 {
	if l >= threeByte {
		return math.NaN()
	}
	steps := int(l)
	if l&signBit != 0 {
		steps -= threeByte
	}
	return float64(steps) * 360 / threeByte
}

// String returns the longitude to five places: "151.21528°E".
func (l Longitude) String() string { return formatDegrees(l.Degrees(), "E", "W") }

func formatDegrees(degrees float64, positive, negative string) string {
	side := positive
	switch {
	case math.IsNaN(degrees):
		return "(invalid)"
	case degrees < 0:
		side = negative
	}
	return strconv.FormatFloat(math.Abs(degrees), 'f', 5, 64) + "°" + side
}
