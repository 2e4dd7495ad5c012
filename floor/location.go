package floor

import (
	"bytes"
	"errors"
	"math"
)

// A LocationType says how a [Location] is given.
type LocationType uint8

// The types of location. A PLMN names a mobile network in three bytes.
const (
	LocationNotProvided  LocationType = iota
	LocationCell                      // a PLMN and a cell of 4 bytes
	LocationTrackingArea              // a PLMN and 2 bytes
	LocationPLMN                      // a PLMN
	LocationMBMSArea                  // 2 bytes
	LocationMBSFNArea                 // 1 byte
	LocationCoordinates               // see Location.Coordinates
	LocationAltitude                  // 2 bytes
)

var locationSizes = [...]int{0, 7, 5, 3, 2, 1, 6, 2}

func (t LocationType) known() bool { return int(t) < len(locationSizes) }

// A Location says where a talker is. The zero Location is "not provided".
type Location struct {
	Type  LocationType
	Value []byte
}

// fits reports whether the value has the size of its type, if that is known.
func (l Location) fits() bool {
	return !l.Type.known() || len(l.Value) == locationSizes[l.Type]
}

func (l Location) clone() Location { return Location{l.Type, bytes.Clone(l.Value)} }

// LocationAt returns the location of a point, given in degrees north and east.
// It is coded as in TS 23.032, to within three metres.
func LocationAt(latitude, longitude float64) (Location, error) {
	if onEarth := math.Abs(latitude) <= 90 && math.Abs(longitude) <= 180; !onEarth {
		return Location{}, errors.New("floor: the latitude or the longitude is out of range")
	}
	lat := min(int32(math.Abs(latitude)*(1<<23)/90), 1<<23-1)
	if latitude < 0 {
		lat |= 1 << 23
	}
	lon := int32(math.Floor(longitude * (1 << 24) / 360))
	return Location{LocationCoordinates, []byte{byte(lat >> 16), byte(lat >> 8), byte(lat), byte(lon >> 16), byte(lon >> 8), byte(lon)}}, nil
}

// Coordinates returns degrees north and east, if the location is a point.
func (l Location) Coordinates() (latitude, longitude float64, ok bool) {
	if l.Type != LocationCoordinates || !l.fits() {
		return 0, 0, false
	}
	v := l.Value
	lat := int32(v[0]&0x7f)<<16 | int32(v[1])<<8 | int32(v[2])
	if v[0]&0x80 != 0 {
		lat = -lat
	}
	lon := int32(int8(v[3]))<<16 | int32(v[4])<<8 | int32(v[5])
	return float64(lat) * 90 / (1 << 23), float64(lon) * 360 / (1 << 24), true
}
