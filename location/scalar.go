package location

import (
	"math"
	"strconv"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmltree"
)

// A scalar is one of the schema's simple types, with the extras of its element.
type scalar[T comparable] xmlbind.Scalar[T]

func bind[T comparable](s *xmlbind.Scalar[T]) *scalar[T] { return (*scalar[T])(s) }

func (s *scalar[T]) read(n xmltree.Node, x *extras, at place, knownAttrs ...string) (value T, err error) {
	text, err := x.readText(n, at, knownAttrs...)
	if err != nil {
		return value, err
	}
	return (*xmlbind.Scalar[T])(s).ReadText(n, text)
}

// text formats the value of the named element. It reads the result back, so
// that reader and writer cannot disagree on what is allowed.
func (s *scalar[T]) text(w *writer, name string, value T) string {
	text := s.Format(value)
	if _, ok := s.Parse(text); !ok {
		w.malformed(name, "is not "+s.What)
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
	period           = bind(xmlbind.Seconds(0))
	positivePeriod   = bind(xmlbind.Seconds(1))
	dateTime         = bind(xmlbind.DateTime)

	boolean = bind(xmlbind.Bool)
	anyText = textual[string]("text", func(string) bool { return true })
	anyURI  = textual[identity.URI]("a URI", func(text string) bool { return text != "" })
)

func integer[T ~uint8 | ~uint16 | ~uint32 | ~int16](least, most int64) *scalar[T] {
	return bind(xmlbind.Integer[T](least, most))
}

func textual[T ~string](what string, valid func(string) bool) *scalar[T] {
	return &scalar[T]{
		What:   what,
		Parse:  func(text string) (T, bool) { return T(text), valid(text) },
		Format: func(value T) string { return xmltree.Trim(string(value)) },
	}
}
