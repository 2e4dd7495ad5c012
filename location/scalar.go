package location

import (
	"math"
	"strconv"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmltree"
)

// A scalar is one of the schema's simple types.
type scalar[T any] struct {
	what   string // for an error: "a boolean"
	parse  func(string) (T, bool)
	format func(T) string
}

func (s *scalar[T]) read(n xmltree.Node, x *extras, at place, knownAttrs ...string) (value T, err error) {
	text, err := x.readText(n, at, knownAttrs...)
	if err != nil {
		return value, err
	}
	value, ok := s.parse(text)
	if !ok {
		return value, n.Malformed("is not %s", s.what)
	}
	return value, nil
}

// text formats the value of the named element. It reads the result back, so
// that reader and writer cannot disagree on what is allowed.
func (s *scalar[T]) text(w *writer, name string, value T) string {
	text := s.format(value)
	if _, ok := s.parse(text); !ok {
		w.malformed(name, "is not "+s.what)
	}
	return text
}

func (s *scalar[T]) write(w *writer, name string, value T, x extras) {
	w.leaf(name, s.text(w, name, value), x[place{name: name}])
}

// Metres is a distance.
type Metres uint32

// String returns the distance with its unit: "500 m".
func (m Metres) String() string { return strconv.FormatUint(uint64(m), 10) + " m" }

var (
	distance         = integer[Metres](0, math.MaxUint32)
	positiveDistance = integer[Metres](1, math.MaxUint32)
	period           = seconds(0)
	positivePeriod   = seconds(1)

	boolean = &scalar[bool]{"a boolean", xmltree.Bool, strconv.FormatBool}
	anyText = textual[string]("text", func(string) bool { return true })
	anyURI  = textual[identity.URI]("a URI", func(text string) bool { return text != "" })
)

func integer[T ~uint8 | ~uint16 | ~uint32 | ~int16](least, most int64) *scalar[T] {
	return &scalar[T]{
		what: "an integer from " + strconv.FormatInt(least, 10) + " to " + strconv.FormatInt(most, 10),
		parse: func(text string) (T, bool) {
			i, err := strconv.ParseInt(text, 10, 64)
			return T(i), err == nil && least <= i && i <= most
		},
		format: func(value T) string { return strconv.FormatInt(int64(value), 10) },
	}
}

func seconds(least int64) *scalar[time.Duration] {
	return &scalar[time.Duration]{
		what: "a whole number of seconds, from " + strconv.FormatInt(least, 10) + " up to 292 years",
		parse: func(text string) (time.Duration, bool) {
			i, err := strconv.ParseInt(text, 10, 64)
			return time.Duration(i) * time.Second, err == nil && least <= i && i <= math.MaxInt64/int64(time.Second)
		},
		format: func(d time.Duration) string {
			if d%time.Second != 0 {
				return ""
			}
			return strconv.FormatInt(int64(d/time.Second), 10)
		},
	}
}

func textual[T ~string](what string, valid func(string) bool) *scalar[T] {
	return &scalar[T]{
		what:   what,
		parse:  func(text string) (T, bool) { return T(text), valid(text) },
		format: func(value T) string { return xmltree.Trim(string(value)) },
	}
}

var dateTime = &scalar[time.Time]{
	what: "a date and time in the years 1 to 9999",
	parse: func(text string) (time.Time, bool) {
		t, err := time.Parse(time.RFC3339, text)
		if err != nil { // xs:dateTime may leave the zone out
			t, err = time.Parse("2006-01-02T15:04:05", text)
		}
		t = t.UTC()
		return t, err == nil && 1 <= t.Year() && t.Year() <= 9999
	},
	format: func(t time.Time) string { return t.UTC().Format(time.RFC3339Nano) },
}
