package resourcelists

import (
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/xmlsec"
)

var (
	usualStart = []string{`<resource-lists xmlns="` + namespace + `">`, "<list>"}
	usualEnd   = []string{"</list>", "</resource-lists>"}
)

// parseUsual reads a short document with one list, whose entries have only a URI,
// and appends these to uris, whose room may be on the caller's stack. For any other it
// returns nil, and parseTree takes over. A fuzz test shows that the two agree.
func parseUsual(uris []identity.URI, data []byte) []identity.URI {
	const short = 4096 // which bounds the work that may be wasted, and the entries
	if len(data) > short {
		return nil
	}
	u, ok := xmltree.Between(data, usualStart, usualEnd)
	if !ok || u.Done() {
		return nil
	}
	for !u.Done() {
		if !u.Take(`<entry uri="`) {
			return nil
		}
		uris = append(uris, identity.URI(u.Value()))
		if !u.Take(`"/>`) {
			return nil
		}
	}
	return uris
}

// appendUsual writes that form, if no URI needs escaping. Otherwise it reports false,
// and [Document.Append] takes over. A fuzz test shows that the two agree.
func appendUsual(b []byte, uris []identity.URI, hop *xmlsec.Hop) (_ []byte, ok bool) {
	if len(uris) == 0 || len(uris) > maxEntries {
		return nil, false
	}
	start := len(b)
	b = append(append(append(b, xmltree.Declaration...), usualStart[0]...), usualStart[1]...)
	for _, uri := range uris {
		text, ok := plainURI(string(uri), hop)
		if !ok {
			return nil, false
		}
		b = append(append(append(b, `<entry uri="`...), text...), `"/>`...)
	}
	b = append(append(b, usualEnd[0]...), usualEnd[1]...)
	return b, len(b)-start <= xmltree.MaxSize
}

// plainURI returns a URI as it is written for the hop, and whether that needs no escaping.
func plainURI(uri string, hop *xmlsec.Hop) (_ string, ok bool) {
	if !hop.Encrypts() {
		return uri, xmltree.IsPlain(uri)
	}
	sealed, err := hop.EncryptURI(uri) // base64 is plain
	return sealed, err == nil
}
