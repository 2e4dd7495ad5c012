package resourcelists

import (
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmltree"
)

var (
	usualStart = []string{`<resource-lists xmlns="` + namespace + `">`, "<list>"}
	usualEnd   = []string{"</list>", "</resource-lists>"}
)

// parseUsual reads a short document with one list, whose entries have only a URI,
// and appends these. For any other it returns nil, and parseTree takes over. A fuzz
// test shows that the two agree.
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
