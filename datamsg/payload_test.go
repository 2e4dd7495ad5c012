package datamsg_test

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcx/mcx/datamsg"
)

func TestTypedPayloads(t *testing.T) {
	links, ok := datamsg.Hyperlinks("https://a.example", "https://b.example").Hyperlinks()
	assert.True(t, ok)
	assert.Equal(t, []string{"https://a.example", "https://b.example"}, links)

	url, ok := datamsg.FileURL("https://a.example/plan").FileURL()
	assert.True(t, ok)
	assert.Equal(t, "https://a.example/plan", url)
	_, ok = datamsg.FileURL("https://a.example/plan").Text()
	assert.False(t, ok)

	// TS 23.032: a sign and 23 bits for 90 degrees, and two's complement for 360.
	place, err := datamsg.Location(-45, -90)
	require.NoError(t, err)
	assert.Equal(t, octets("c00000 c00000"), place.Data)
	latitude, longitude, ok := place.Location()
	assert.True(t, ok)
	assert.InDelta(t, -45, latitude, 1e-4)
	assert.InDelta(t, -90, longitude, 1e-4)
	_, err = datamsg.Location(91, 0)
	assert.Error(t, err)
}

func TestPayloadString(t *testing.T) {
	for want, p := range map[string]datamsg.Payload{
		`text "a\x1b[2J\n"`:         datamsg.Text("a\x1b[2J\n"),
		"text (1 bytes)":            datamsg.Text("\xff"),
		"status 7":                  datamsg.Status(7),
		"status (1 bytes)":          {Type: datamsg.ContentStatus, Data: []byte{7}},
		"location (5 bytes)":        {Type: datamsg.ContentLocation, Data: make([]byte, 5)},
		"content type 99 (0 bytes)": {Type: 99},
	} {
		assert.Equal(t, want, p.String())
	}
	assert.Regexp(t, `^location 45\.0000\d, 90\.0000\d$`, datamsg.Payload{Type: datamsg.ContentLocation, Data: octets("400000 400000")}.String())
}

func TestMetadataReadsBack(t *testing.T) {
	const hostile = "100% \" size:1\r\nfile-availability:x"
	until := time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC)
	m := datamsg.NewMetadata(hostile, 4096, until)
	name, _ := m.Name()
	size, _ := m.Size()
	date, _ := m.AvailableUntil()
	assert.Equal(t, hostile, name)
	assert.Equal(t, uint(4096), size)
	assert.True(t, until.Equal(date), date)
}

func TestMetadataSize(t *testing.T) {
	for m, want := range map[datamsg.Metadata]uint{
		`name:"x size:1" size:2 size:3`:      2,
		"file-selector:size:0":               0,
		"name:\"never closed\r\nsize:4":      4,
		"filesize:1 size:5":                  5,
		"size:99999999999999999999999999999": math.MaxUint,
	} {
		size, ok := m.Size()
		assert.True(t, ok, m)
		assert.Equal(t, want, size, m)
	}
}

func TestWhatMetadataCannotSayIsAbsent(t *testing.T) {
	for _, m := range []datamsg.Metadata{"", "size:-1 name:bare", `size: name:"open`, "size:1k\r\nfile-availability:soon"} {
		name, named := m.Name()
		_, sized := m.Size()
		_, dated := m.AvailableUntil()
		assert.Empty(t, name, m)
		assert.False(t, named || sized || dated, m)
	}
}
