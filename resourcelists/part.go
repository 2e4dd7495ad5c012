package resourcelists

import (
	"fmt"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/charset"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// Find parses the resource list among the parts of a request (RFC 5366). It
// returns nil if there is none. Two are malformed, because readers disagree on
// which counts.
func Find(parts []sipmsg.Part) (*Document, error) {
	return xmlbind.Find(parts, sipmsg.TypeResourceLists, partName, Parse)
}

// FindTargets is [Find], [Document.Decrypt] and [Document.Targets] in one call, for a
// server that needs no more of the list. It returns no URIs if there is none, and
// otherwise has the errors of those three.
func FindTargets(parts []sipmsg.Part, hop *xmlsec.Hop) (Targets, error) {
	part, err := xmlbind.OnePart(parts, sipmsg.TypeResourceLists, partName)
	if part == nil {
		return Targets{}, err
	}
	if uris := parseUsual(make([]identity.URI, 0, 1), charset.XML(part.Body, part.Params)); uris != nil {
		return decryptAll(uris, hop)
	}
	doc, err := xmlbind.ParsePart(part, partName, parseTree)
	if err == nil {
		doc, err = doc.Decrypt(hop)
	}
	if err != nil {
		return Targets{}, err
	}
	return doc.Targets()
}

const partName = "resource list"

// Resolve parses the list that a cid: URL names (RFC 2392), and returns its
// index among the parts, or -1 with an error. A message's only body has the
// message's Content-ID.
//
// If the URL names no list the error wraps [ErrNoTargets], even if there is only
// one list that the sender can have meant. Any other is that of [Parse], or
// wraps mcx.ErrMalformed.
func Resolve(parts []sipmsg.Part, url string) (_ *Document, index int, _ error) {
	if !sipsyntax.IsCID(url) {
		return nil, -1, fmt.Errorf("%w: the URL's scheme is not cid", ErrNoTargets)
	}
	id, ok := sipsyntax.ContentID(url)
	if _, escaped := sipsyntax.Unescape(url); !ok && !escaped {
		return nil, -1, fault.Malformed("the cid URL has a broken percent-escape")
	}
	index = xmlenc.IndexOfID(parts, id) // without ok the id is empty, which names no part
	switch {
	case index < 0:
		return nil, -1, fmt.Errorf("%w: no body has the Content-ID that the cid URL names", ErrNoTargets)
	case xmlenc.IndexOfID(parts[index+1:], id) >= 0:
		return nil, -1, fault.Malformed("two parts have the Content-ID that the cid URL names")
	case parts[index].Type != sipmsg.TypeResourceLists:
		return nil, -1, fmt.Errorf("%w: the cid URL names a part that is no resource list", ErrNoTargets)
	}
	doc, err := xmlbind.ParsePart(&parts[index], partName, Parse)
	if err != nil {
		return nil, -1, err
	}
	return doc, index, nil
}
