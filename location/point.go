package location

import (
	"fmt"
	"math"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// A Point is a place on the earth. The zero Point is no place at all: it is not
// 0°N 0°E.
type Point struct {
	Latitude  optional.Value[Latitude]
	Longitude optional.Value[Longitude]
	Altitude  optional.Value[Altitude]

	HorizontalAccuracy optional.Value[Accuracy]
	VerticalAccuracy   optional.Value[Accuracy]

	extras extras
}

// An Altitude is a height in metres, or a depth if it is negative.
type Altitude int16

// An Accuracy is an uncertainty code of TS 23.032, from 0 (exact) to 127.
type Accuracy uint8

// PointAt returns the point at a latitude and a longitude in degrees, which are
// negative in the south and the west. See [LatitudeOf] and [LongitudeOf].
func PointAt(latitude, longitude float64) (Point, error) {
	lat, err := LatitudeOf(latitude)
	if err != nil {
		return Point{}, err
	}
	lon, err := LongitudeOf(longitude)
	if err != nil {
		return Point{}, err
	}
	return Point{Latitude: optional.Of(lat), Longitude: optional.Of(lon)}, nil
}

// Degrees returns the latitude and longitude. If either is missing, the error
// wraps [optional.ErrAbsent] or [optional.ErrEncrypted]. With any error both
// results are NaN, so that not even an unchecked one puts a user at 0, 0.
func (p Point) Degrees() (latitude, longitude float64, err error) {
	lat, err := p.Latitude.Get()
	if err != nil {
		return math.NaN(), math.NaN(), fmt.Errorf("<latitude>: %w", err)
	}
	lon, err := p.Longitude.Get()
	if err != nil {
		return math.NaN(), math.NaN(), fmt.Errorf("<longitude>: %w", err)
	}
	if lat >= threeByte || lon >= threeByte {
		return math.NaN(), math.NaN(), fault.Malformed("a coordinate does not fit in three bytes")
	}
	return lat.Degrees(), lon.Degrees(), nil
}

// IsZero reports whether the point holds nothing.
func (p Point) IsZero() bool {
	return p.Latitude.IsZero() && p.Longitude.IsZero() && p.Altitude.IsZero() &&
		p.HorizontalAccuracy.IsZero() && p.VerticalAccuracy.IsZero() && len(p.extras) == 0
}

// String returns the latitude and longitude: "33.85679°S 151.21528°E".
func (p Point) String() string { return p.Latitude.String() + " " + p.Longitude.String() }

var (
	accuracy = integer[Accuracy](0, 127)

	pointMembers = members[Point]{
		&member[Point, Longitude]{
			name: "longitude", child: "threebytes", scalar: integer[Longitude](0, threeByte-1), shape: typed | mandatory,
			one: func(p *Point) *optional.Value[Longitude] { return &p.Longitude },
		},
		&member[Point, Latitude]{
			name: "latitude", child: "threebytes", scalar: integer[Latitude](0, threeByte-1), shape: typed | mandatory,
			one: func(p *Point) *optional.Value[Latitude] { return &p.Latitude },
		},
		&member[Point, Altitude]{
			name: "altitude", child: "twobytes", scalar: integer[Altitude](math.MinInt16, math.MaxInt16), shape: typed | extension,
			one: func(p *Point) *optional.Value[Altitude] { return &p.Altitude },
		},
		&member[Point, Accuracy]{
			name: "horizontalaccuracy", child: "onebyteunsignedhalfrange", scalar: accuracy, shape: typed | extension,
			one: func(p *Point) *optional.Value[Accuracy] { return &p.HorizontalAccuracy },
		},
		&member[Point, Accuracy]{
			name: "verticalaccuracy", child: "onebyteunsignedhalfrange", scalar: accuracy, shape: typed | extension,
			one: func(p *Point) *optional.Value[Accuracy] { return &p.VerticalAccuracy },
		},
	}
)

func (p *Point) read(n xmltree.Node) error {
	return p.extras.read(n, self, func(n xmltree.Node, name string) error {
		return pointMembers.read(p, &p.extras, n, name)
	})
}

func (p *Point) write(w *writer, name string) {
	e := p.extras[self]
	w.start(name, e)
	pointMembers.write(w, p, p.extras, false)
	w.ext(e, func() { pointMembers.write(w, p, p.extras, true) })
	w.end()
}

// isComplete reports whether there are two coordinates, in whatever form.
func (p *Point) isComplete() bool {
	return (!p.Latitude.IsZero() || p.extras.has(place{name: "latitude"})) &&
		(!p.Longitude.IsZero() || p.extras.has(place{name: "longitude"}))
}

func (p *Point) visit(v visitor) {
	pointMembers.visit(v, p, &p.extras)
	p.extras.visit(v)
}
