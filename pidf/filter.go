package pidf

import (
	"regexp"
	"slices"
	"strings"

	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

const filterNamespace = "urn:ietf:params:xml:ns:simple-filter"

// A Filter is an application/simple-filter+xml body (RFC 4661), as far as it
// narrows a subscription to some tuples. The nil and the zero Filter narrow
// nothing.
type Filter struct {
	Tuples []string // their IDs; one that is encrypted stays so until [Filter.Decrypt]

	// Decrypted says that an ID came encrypted. [Filter.Marshal] then refuses a nil hop.
	Decrypted bool `json:",omitempty"`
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
	enabled, stated := xmltree.Bool(xmlbind.Attr(filter, "enabled"))
	removed, _ := xmltree.Bool(xmlbind.Attr(filter, "remove"))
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

// Decrypt is [Document.Decrypt] for a filter.
func (f *Filter) Decrypt(hop *xmlsec.Hop) (*Filter, error) {
	if f == nil || !slices.ContainsFunc(f.Tuples, sealed) {
		return f, nil
	}
	ids, o := slices.Clone(f.Tuples), xmlbind.Opener{Hop: hop, Valid: xmlenc.IsURIText}
	for i := range ids {
		open(&o, &ids[i])
	}
	if o.Err != nil {
		return nil, o.Err
	}
	return &Filter{Tuples: ids, Decrypted: true}, nil
}

// Marshal writes the filter for a hop, and protects its IDs as [Document.Marshal]
// does. The error wraps mcx.ErrMalformed for an ID that is empty or that XPath
// cannot quote.
func (f *Filter) Marshal(hop *xmlsec.Hop) ([]byte, error) {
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
			if id == "" || strings.Contains(id, `"`) && strings.Contains(id, "'") {
				w.Fail(fault.Malformed("a tuple's ID is empty, or has both kinds of quote"))
			}
			id, quote := xmlbind.SealURI(&w, hop, id, f.Decrypted), `"`
			if strings.Contains(id, quote) {
				quote = `'`
			}
			w.Leaf("include", "//pidf:presence/pidf:tuple[@id="+quote+id+quote+"]")
		}
		w.End()
	}
	w.End()
	w.End()
	return w.Bytes()
}
