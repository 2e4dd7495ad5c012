package location_test

import (
	"math"
	"math/big"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/optional"
)

func TestCoordinateCodes(t *testing.T) {
	for _, c := range []struct {
		lat, lon  float64
		latitude  location.Latitude
		longitude location.Longitude
		text      string
	}{
		{0, 0, 0, 0, "0.00000°N 0.00000°E"},
		{45, 90, 0x400000, 0x400000, "45.00000°N 90.00000°E"},
		{45, -90, 0x400000, 0xC00000, "45.00000°N 90.00000°W"},
		{-22.5, 45, 0xA00000, 0x200000, "22.50000°S 45.00000°E"},
		{-22.5, -45, 0xA00000, 0xE00000, "22.50000°S 45.00000°W"},
		{90, 180, 0x7FFFFF, 0x800000, "89.99999°N 180.00000°W"},
		{-90, -180, 0xFFFFFF, 0x800000, "89.99999°S 180.00000°W"},
		{-1e-9, -1e-9, 0x800000, 0xFFFFFF, "0.00000°N 0.00002°W"},
		{1e-9, 179.999999, 0, 0x7FFFFF, "0.00000°N 179.99998°E"},
	} {
		p := at(c.lat, c.lon)
		assert.Equal(t, location.Point{Latitude: optional.Of(c.latitude), Longitude: optional.Of(c.longitude)}, p, c.text)
		assert.Equal(t, c.text, p.String())
	}
}

func TestNoSuchPlace(t *testing.T) {
	for _, c := range [][2]float64{{90.001, 0}, {-90.001, 0}, {0, 180.001}, {0, -180.001}, {math.NaN(), 0}, {0, math.NaN()}, {math.Inf(1), 0}, {0, math.Inf(-1)}} {
		p, err := location.PointAt(c[0], c[1])
		assert.ErrorIs(t, err, mcx.ErrMalformed, c)
		assert.True(t, p.IsZero())
	}
}

func TestMissingCoordinateIsNeverZero(t *testing.T) {
	for _, c := range []struct {
		point location.Point
		want  error
	}{
		{location.Point{}, optional.ErrAbsent},
		{parse(t, inPoint(`<latitude>1</latitude><longitude type="Normal"/>`)).Report.Position, optional.ErrAbsent},
		{parse(t, inPoint(`<latitude>1</latitude>`+sealed("longitude", "1"))).Report.Position, optional.ErrEncrypted},
		{location.Point{Latitude: optional.Of[location.Latitude](1 << 24), Longitude: optional.Of[location.Longitude](0)}, mcx.ErrMalformed},
	} {
		lat, lon, err := c.point.Degrees()
		assert.ErrorIs(t, err, c.want)
		assert.True(t, math.IsNaN(lat) && math.IsNaN(lon))
	}
	assert.Equal(t, "(invalid)", location.Latitude(1<<24).String())
	assert.Equal(t, "(invalid)", location.Longitude(1<<24).String())
}

// floorOf is degrees × steps / span, rounded down in exact arithmetic.
func floorOf(degrees float64, steps, span int64) int64 {
	r := new(big.Rat).SetFloat64(degrees)
	r.Mul(r, big.NewRat(steps, span))
	return new(big.Int).Div(r.Num(), r.Denom()).Int64()
}

func TestCoordinatesAgreeWithExactArithmetic(t *testing.T) {
	check(t, func(t *rapid.T) {
		latitude := location.Latitude(rapid.Uint32Range(1, 1<<23-1).Draw(t, "latitude") | rapid.Uint32Range(0, 1).Draw(t, "south")<<23)
		longitude := location.Longitude(rapid.Uint32Range(0, 1<<24-1).Draw(t, "longitude"))
		require.Equal(t, latitude, must(location.LatitudeOf(latitude.Degrees())))
		require.Equal(t, longitude, must(location.LongitudeOf(longitude.Degrees())))

		// Rounding goes wrong, if anywhere, just beside a step.
		for _, lat := range []float64{math.Nextafter(latitude.Degrees(), 0), rapid.Float64Range(-89.9, 89.9).Draw(t, "lat")} {
			require.Equal(t, floorOf(math.Abs(lat), 1<<23, 90), int64(must(location.LatitudeOf(lat))&^(1<<23)))
		}
		for _, lon := range []float64{math.Nextafter(longitude.Degrees(), -180), rapid.Float64Range(-180, 180).Draw(t, "lon")} {
			require.Equal(t, floorOf(lon, 1<<24, 360)&(1<<24-1), int64(must(location.LongitudeOf(lon))))
		}
	})
}
