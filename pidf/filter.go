package pidf

import (
	"regexp"
	"strings"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/sipmsg"
)

const filterNamespace = "urn:ietf:params:xml:ns:simple-filter"

// A Filter is an application/simple-filter+xml body (RFC 4661), as far as it
// narrows a subscription to some tuples. The nil and the zero Filter narrow
// nothing.
//
// A filter is never encrypted. Between servers it names the user in clear.
type Filter struct {
	Tuples []string // their IDs
}

// FindFilter parses the filter among the parts of a message, as [Find] does the
// document.
func FindFilter(parts []sipmsg.Part) (*Filter, error) {
	return xmlbind.Find(parts, sipmsg.TypeSimpleFilter, "filter", ParseFilter)
}

// tupleByID matches //pidf:presence/pidf:tuple[@id="ID"], with any prefix.
var tupleByID = regexp.MustCompile(`^//?(?:(?:[\w.-]+:)?presence/)?(?:[\w.-]+:)?tuple\s*\[\s*@id\s*=\s*(?:"([^"]+)"|'([^']+)')\s*\]$`)

// ParseFilter reads a filter. It understands each include that names a tuple by
// its ID, and passes over all else, so that a subscriber hears too much rather
// than too little. The error wraps mcx.ErrMalformed or mcx.ErrTooLarge.
func ParseFilter(data []byte) (*Filter, error) {
	doc, err := xmlbind.Open(data, filterNamespace, "filter-set")
	if err != nil {
		return nil, err
	}
	defer doc.Release()
	f := new(Filter)
	for filter := range doc.Root().Children() {
		if filter.Is(filterNamespace, "filter") && isInForce(filter) {
			f.readIncludes(filter)
		}
	}
	if len(f.Tuples) > MaxItems {
		return nil, errTooMany()
	}
	return f, nil
}

func isInForce(filter xmltree.Node) bool {
	enabled, stated := xmltree.Bool(attr(filter, "enabled"))
	removed, _ := xmltree.Bool(attr(filter, "remove"))
	return (enabled || !stated) && !removed
}

func (f *Filter) readIncludes(filter xmltree.Node) {
	what, count := filter.Child(filterNamespace, "what")
	if count == 0 {
		return
	}
	for n := range what.Children() {
		if match := tupleByID.FindStringSubmatch(xmlbind.Text(n)); match != nil && n.Is(filterNamespace, "include") {
			f.Tuples = append(f.Tuples, strings.Clone(match[1]+match[2]))
		}
	}
}

// Marshal writes the filter. The error wraps mcx.ErrMalformed, for an ID that is
// empty or that XPath cannot quote.
func (f *Filter) Marshal() ([]byte, error) {
	var w xmltree.Writer
	w.Document(filterNamespace, 512)
	w.Start("filter-set")
	w.Start("ns-bindings")
	w.Start("ns-binding")
	w.Attr("prefix", "pidf")
	w.Attr("urn", namespace)
	w.End()
	w.End()
	w.Start("filter")
	w.Attr("id", "tuples")
	if f != nil && len(f.Tuples) > 0 {
		w.Start("what")
		for _, id := range f.Tuples {
			quote := `"`
			if strings.Contains(id, quote) {
				quote = `'`
			}
			if id == "" || strings.Contains(id, quote) {
				w.Fail(fault.Malformed("a tuple's ID is empty, or has both kinds of quote"))
			}
			w.Leaf("include", "//pidf:presence/pidf:tuple[@id="+quote+id+quote+"]")
		}
		w.End()
	}
	w.End()
	w.End()
	return w.Bytes()
}
