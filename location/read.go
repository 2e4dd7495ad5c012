package location

import (
	"errors"
	"reflect"
	"slices"
	"strings"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmltree"
)

// A childReader reads one child in the document's namespace, or returns
// errUnknown to have it kept as it is.
type childReader func(n xmltree.Node, name string) error

var errUnknown = errors.New("unknown element")

func noChildren(xmltree.Node, string) error { return errUnknown }

// is compares a name from the wire with one from the schema, whose own letter
// case is so uneven (ReportID, RequestId) that senders get it wrong.
func is(name, want string) bool { return len(name) == len(want) && strings.EqualFold(name, want) }

// The two names that differ between the services.
const (
	mcpttSignalling    = "McpttSignallingEvent"
	mcdataSignalling   = "McdataSignallingEvent"
	mcpttReportingURI  = "mcptt-reporting-uri"
	mcdataReportingURI = "mcdata-reporting-uri"
)

var synonyms = [...]struct{ other, name string }{
	{mcdataSignalling, mcpttSignalling},
	{mcdataReportingURI, mcpttReportingURI},
	{"mcdataURI", "mcpttURI"},
	{"minimumReportInterval", minIntervalName}, // TS 24.282 17.3.2.1
	{"AdaptiveTrigger", "AddaptiveTrigger"},
	{"EnterSpecificArea", "EnterSpecificAreaType"},
	{"ExitSpecificArea", "ExitSpecificAreaType"},
}

func nameOf(n xmltree.Node) string {
	local := n.Local()
	for i := range synonyms {
		if is(local, synonyms[i].other) {
			return synonyms[i].name
		}
	}
	return local
}

// attr returns the value of one of the schema's attributes, or "".
func attr(n xmltree.Node, name string) string {
	for a := range n.Attrs() {
		if a.Space == "" && is(a.Local, name) {
			return xmltree.Trim(a.Value)
		}
	}
	return ""
}

// read reads an element that holds no text. It keeps the attributes but for the
// known ones, and the children that read does not know.
func (x *extras) read(n xmltree.Node, at place, read childReader, known ...string) error {
	if err := x.readClear(n, at, read, known); err != nil {
		return err
	}
	if n.HasText() {
		return n.Malformed("holds text")
	}
	return nil
}

// readText reads an element that holds only text.
func (x *extras) readText(n xmltree.Node, at place, known ...string) (string, error) {
	return n.Text(), x.readClear(n, at, noChildren, known)
}

func (x *extras) readClear(n xmltree.Node, at place, read childReader, known []string) error {
	// Taking it for empty would lose triggers or a position in silence.
	if is(attr(n, "type"), "Encrypted") {
		return n.Malformed("cannot be encrypted as a whole")
	}
	if err := x.keepAttrs(n, at, func(e *extra) *[]xmltree.Attr { return &e.attrs }, known...); err != nil {
		return err
	}
	return x.readChildren(n, at, false, read)
}

func (x *extras) readChildren(n xmltree.Node, at place, inExt bool, read childReader) error {
	for child := range n.Children() {
		ours, err := child.Space() == n.Space(), errUnknown
		switch {
		case ours && is(child.Local(), "anyExt"):
			err = x.readExt(child, at, read)
		case ours:
			err = read(child, nameOf(child))
		}
		if errors.Is(err, errUnknown) {
			// Outside anyExt the schema takes other namespaces only.
			x.keep(child, at, inExt || ours || child.Space() == "")
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (x *extras) readExt(n xmltree.Node, at place, read childReader) error {
	if n.HasText() || is(attr(n, "type"), "Encrypted") {
		return n.Malformed("holds text or is encrypted as a whole")
	}
	if err := x.keepAttrs(n, at, func(e *extra) *[]xmltree.Attr { return &e.extAttrs }); err != nil {
		return err
	}
	return x.readChildren(n, at, true, read)
}

func (x *extras) keep(n xmltree.Node, at place, inExt bool) {
	e := (*x)[at]
	if inExt {
		e.ext = xmltree.AppendDetached(e.ext, n)
	} else {
		e.foreign = xmltree.AppendDetached(e.foreign, n)
	}
	x.set(at, e)
}

// keepAttrs adds the unknown attributes of n to a list, which already has some
// if the element is repeated.
func (x *extras) keepAttrs(n xmltree.Node, at place, list func(*extra) *[]xmltree.Attr, known ...string) error {
	var seen uint
	for a := range n.Attrs() {
		if i := slices.IndexFunc(known, func(name string) bool { return a.Space == "" && is(a.Local, name) }); i >= 0 {
			if seen&(1<<i) != 0 {
				return n.Malformed("has %s in two spellings", known[i])
			}
			seen |= 1 << i
			continue
		}
		e := (*x)[at]
		attrs := list(&e)
		switch i := indexAttr(*attrs, a.Name); {
		case i >= 0 && (*attrs)[i].Value != a.Value:
			return n.Malformed("is repeated with another %s", fault.Name(a.Local))
		case i < 0 && len(*attrs) == xmltree.MaxAttrs:
			return fault.TooLarge("an XML element with more than %d attributes", xmltree.MaxAttrs)
		case i < 0:
			*attrs = append(*attrs, a)
			x.set(at, e)
		}
	}
	return nil
}

// readOnce reads an element that may be repeated only with the same content.
func readOnce[T any](dst **T, n xmltree.Node, read func(*T, xmltree.Node) error) error {
	v := new(T)
	if err := read(v, n); err != nil {
		return err
	}
	if *dst != nil && !reflect.DeepEqual(*dst, v) {
		return n.Malformed("is repeated with other content")
	}
	*dst = v
	return nil
}

// readAnother reads one more element of a list.
func readAnother[T any](list *[]T, n xmltree.Node, read func(*T, xmltree.Node) error) error {
	var zero T
	*list = append(*list, zero)
	return read(&(*list)[len(*list)-1], n)
}

// A required is a child that holds a plain value and must be there.
type required[T comparable] struct {
	value T
	found bool
}

func (r *required[T]) read(n xmltree.Node, name string, s *scalar[T], x *extras) error {
	value, err := s.read(n, x, place{name: name})
	if err == nil && r.found && value != r.value {
		return n.Malformed(xmlbind.Repeated)
	}
	r.value, r.found = value, true
	return err
}
