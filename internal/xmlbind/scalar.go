package xmlbind

import (
	"math"
	"strconv"
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// A Scalar is a simple type of XML Schema: one value, written as text.
type Scalar[T comparable] struct {
	What   string // what the text must be, for an error: "true or false"
	Parse  func(text string) (value T, ok bool)
	Format func(T) string
}

// Read returns the value of a leaf.
func (s *Scalar[T]) Read(n xmltree.Node) (T, error) {
	if n.HasChildren() {
		var none T
		return none, n.Malformed("is not %s", s.What)
	}
	return s.ReadText(n, n.Text())
}

// ReadText returns the value of text that the caller took from n.
func (s *Scalar[T]) ReadText(n xmltree.Node, text string) (T, error) {
	value, ok := s.Parse(text)
	if !ok {
		var none T
		return none, n.Malformed("is not %s", s.What)
	}
	return value, nil
}

// Set reads a leaf into v, as [SetOnce] does.
func (s *Scalar[T]) Set(v *optional.Value[T], n xmltree.Node) error {
	value, err := s.Read(n)
	if err != nil {
		return err
	}
	return SetOnce(v, n, value)
}

// Attr returns the value of an attribute in no namespace, which may be absent.
func (s *Scalar[T]) Attr(n xmltree.Node, name string) (optional.Value[T], error) {
	text, ok := n.Attr(name)
	if !ok {
		return optional.Value[T]{}, nil
	}
	value, ok := s.Parse(xmltree.Trim(text))
	if !ok {
		return optional.Value[T]{}, n.Malformed("has an attribute %s that is not %s", name, s.What)
	}
	return optional.Of(value), nil
}

// The scalars that need no bounds. String and URI copy their text, so that a
// stored value does not keep its whole document in memory.
var (
	Bool = &Scalar[bool]{"true or false", xmltree.Bool, strconv.FormatBool}
	Byte = Integer[uint8](0, math.MaxUint8)

	// Count is an xs:nonNegativeInteger that a uint can hold.
	Count = &Scalar[uint]{"a number from 0 up", parseCount, func(n uint) string { return strconv.FormatUint(uint64(n), 10) }}

	String = &Scalar[string]{
		"text",
		func(text string) (string, bool) { return strings.Clone(text), true },
		xmltree.Trim,
	}

	// URI takes any text but the empty one. A URI that is no SIP or tel URI is
	// equal only to the same text.
	URI = &Scalar[identity.URI]{
		"a URI",
		func(text string) (identity.URI, bool) { return identity.URI(strings.Clone(text)), text != "" },
		func(uri identity.URI) string { return xmltree.Trim(string(uri)) },
	}
)

func parseCount(text string) (uint, bool) {
	n, err := strconv.ParseUint(strings.TrimPrefix(text, "+"), 10, strconv.IntSize)
	return uint(n), err == nil
}

// Integer returns the scalar of the whole numbers from least to most.
func Integer[T ~int | ~int16 | ~int64 | ~uint | ~uint8 | ~uint16 | ~uint32 | ~uint64](least, most int64) *Scalar[T] {
	return &Scalar[T]{
		What: "a number from " + strconv.FormatInt(least, 10) + " to " + strconv.FormatInt(most, 10),
		Parse: func(text string) (T, bool) {
			i, err := strconv.ParseInt(text, 10, 64)
			return T(i), err == nil && least <= i && i <= most
		},
		Format: func(value T) string { return strconv.FormatInt(int64(value), 10) },
	}
}

// Enum returns the known value that text spells in any letter case. Other text is
// returned as it is, and shares memory with the document.
func Enum[T ~string](text string, known ...T) T {
	for _, value := range known {
		if text == string(value) || sipsyntax.EqualFold(text, string(value)) {
			return value
		}
	}
	return T(text)
}
