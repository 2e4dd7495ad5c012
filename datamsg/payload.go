package datamsg

import (
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/mcx/mcx/location"
)

// A Payload is one piece of content. Its Data is not checked against its Type.
type Payload struct {
	Type ContentType
	Data []byte
}

// A ContentType says what a [Payload] holds. One without a constant is kept.
type ContentType uint8

// The content types.
const (
	ContentText ContentType = iota + 1
	ContentBinary
	ContentHyperlinks
	ContentFileURL
	ContentLocation
	ContentStatus // an enhanced status
	ContentInterworking
	ContentAltitude
	ContentLocationTime
	ContentCodedText
)

var contentNames = []string{
	ContentText: "text", ContentBinary: "binary", ContentHyperlinks: "hyperlinks", ContentFileURL: "file URL", ContentLocation: "location",
	ContentStatus: "status", ContentInterworking: "interworking", ContentAltitude: "altitude", ContentLocationTime: "time of location", ContentCodedText: "coded text",
}

// String returns the type in words, or its number.
func (t ContentType) String() string {
	if t == 0 || int(t) >= len(contentNames) {
		return "content type " + strconv.Itoa(int(t))
	}
	return contentNames[t]
}

// Text returns the payload of a text for a person to read.
func Text(text string) Payload { return Payload{ContentText, []byte(text)} }

// Hyperlinks returns the payload of one or more links.
func Hyperlinks(urls ...string) Payload {
	return Payload{ContentHyperlinks, []byte(strings.Join(urls, "\r\n"))}
}

// FileURL returns the payload that says where an FD's file is.
func FileURL(url string) Payload { return Payload{ContentFileURL, []byte(url)} }

// A StatusID is one of the statuses that a group's document lists, such as "on scene".
type StatusID uint16

// Status returns the payload of an enhanced status.
func Status(id StatusID) Payload {
	return Payload{ContentStatus, binary.BigEndian.AppendUint16(nil, uint16(id))}
}

// Location returns the payload of a position in degrees, in the coding of TS 23.032.
func Location(latitude, longitude float64) (Payload, error) {
	point, err := location.PointAt(latitude, longitude)
	if err != nil {
		return Payload{}, err
	}
	lat, _ := point.Latitude.Get() // PointAt has set both
	lon, _ := point.Longitude.Get()
	return Payload{ContentLocation, []byte{byte(lat >> 16), byte(lat >> 8), byte(lat), byte(lon >> 16), byte(lon >> 8), byte(lon)}}, nil
}

// Text returns the text of a payload of that type, if it is UTF-8.
func (p Payload) Text() (text string, ok bool) { return p.text(ContentText) }

// FileURL returns the URL in a payload of that type.
func (p Payload) FileURL() (url string, ok bool) { return p.text(ContentFileURL) }

// Hyperlinks returns the links in a payload of that type, which white space separates.
func (p Payload) Hyperlinks() (urls []string, ok bool) {
	text, ok := p.text(ContentHyperlinks)
	return strings.Fields(text), ok
}

func (p Payload) text(t ContentType) (string, bool) {
	if p.Type != t || !utf8.Valid(p.Data) {
		return "", false
	}
	return string(p.Data), true
}

// Status returns the ID in a payload of that type.
func (p Payload) Status() (id StatusID, ok bool) {
	if p.Type != ContentStatus || len(p.Data) != 2 {
		return 0, false
	}
	return StatusID(binary.BigEndian.Uint16(p.Data)), true
}

// Location returns the position in a payload of that type, in degrees.
func (p Payload) Location() (latitude, longitude float64, ok bool) {
	if p.Type != ContentLocation || len(p.Data) != 6 {
		return 0, 0, false
	}
	code := func(b []byte) uint32 { return uint32(b[0])<<16 | uint32(b[1])<<8 | uint32(b[2]) }
	return location.Latitude(code(p.Data)).Degrees(), location.Longitude(code(p.Data[3:])).Degrees(), true
}

// String returns the type and the value, or the size of what has no value here. A text is quoted.
func (p Payload) String() string {
	if text, ok := p.text(p.Type); ok && (p.Type == ContentText || p.Type == ContentHyperlinks || p.Type == ContentFileURL) {
		return p.Type.String() + " " + strconv.Quote(text)
	}
	if id, ok := p.Status(); ok {
		return fmt.Sprint("status ", id)
	}
	if latitude, longitude, ok := p.Location(); ok {
		return fmt.Sprintf("location %.5f, %.5f", latitude, longitude)
	}
	return fmt.Sprintf("%v (%d bytes)", p.Type, len(p.Data))
}
