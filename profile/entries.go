package profile

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/internal/xmltree"
)

const noURI = "has no URI in a uri-entry"

func newURI(text string) identity.URI { return identity.URI(strings.Clone(text)) }

// list reads a list that restricts calls.
func (r *reader) list(into *entries, n xmltree.Node) {
	into.uris = slices.Grow(into.uris, n.Descendants()/2) // a URI takes two elements
	found := false
	for name, child := range r.children(n) {
		found = r.entry(into, name, child) || found
	}
	if !found {
		r.expectEmpty(n, func(child xmltree.Node) bool { return child.Local() == "anyExt" && !holdsURI(child) })
	}
}

// expectEmpty checks a list with no entry. One that holds something that may be
// meant as an entry must not pass for empty.
func (r *reader) expectEmpty(n xmltree.Node, harmless func(xmltree.Node) bool) {
	unread := n.HasText()
	for child := range n.Children() {
		if child.Space() == "" || child.Space() == namespace {
			unread = unread || !harmless(child)
		}
	}
	if unread {
		r.fail(n, "is not empty, and has no entry that can be read")
	}
}

// holdsURI reports whether one of the profile's own elements in n, but for that of
// the key management server, has an identity as its text or in an attribute.
func holdsURI(n xmltree.Node) bool {
	isURI := func(text string) bool { _, err := identity.Parse(text); return err == nil }
	if n.Space() != "" && n.Space() != namespace || n.Local() == "PrivateCallKMSURI" {
		return false
	}
	found := isURI(leafText(n))
	for a := range n.Attrs() {
		found = found || isURI(a.Value)
	}
	for child := range n.Children() {
		found = found || holdsURI(child)
	}
	return found
}

// entry reads n, if it is a list's entry.
func (r *reader) entry(into *entries, name string, n xmltree.Node) bool {
	switch name {
	case "PrivateCallProSeUser":
		into.proSe = true
	case "PrivateCallURI", "entry", "uri-entry":
		r.eachURI(n, func(at xmltree.Node, uri identity.URI) {
			if uri == "" {
				r.fail(at, noURI)
			}
			into.uris = append(into.uris, uri)
		})
	default:
		r.skip(n)
		return false
	}
	return true
}

// eachURI visits n if it is a uri-entry, else each uri-entry in it or in its
// entries. An entry with none is visited with the empty URI.
func (r *reader) eachURI(n xmltree.Node, visit func(xmltree.Node, identity.URI)) {
	if n.Local() == "uri-entry" {
		visit(n, newURI(leafText(n)))
		return
	}
	found := false
	for child := range n.Children() {
		if r.in(namespace, child) && (child.Local() == "entry" || child.Local() == "uri-entry") {
			r.eachURI(child, visit)
			found = true
		}
	}
	if !found {
		visit(n, "")
	}
}

// oneURI reads an entry that names one party, or none.
func (r *reader) oneURI(n xmltree.Node) (one identity.URI) {
	r.eachURI(n, func(at xmltree.Node, uri identity.URI) { r.setURI(&one, at, uri) })
	return one
}

// setURI keeps the shortest spelling, so that a long one is not compared with
// each of thousands of repeats.
func (r *reader) setURI(into *identity.URI, n xmltree.Node, uri identity.URI) {
	switch {
	case uri == "" || r.err != nil:
	case *into != "" && !into.Equal(uri):
		r.fail(n, repeated)
	case *into == "" || len(uri) < len(*into):
		*into = uri
	}
}

// groupList reads a list that restricts nothing, so an entry may lack its URI.
func (r *reader) groupList(into *entries, n xmltree.Node) {
	for name, child := range r.children(n) {
		if name == "entry" || name == "uri-entry" {
			r.eachURI(child, func(_ xmltree.Node, uri identity.URI) { into.uris = append(into.uris, uri) })
		}
	}
}

func (r *reader) aliasList(n xmltree.Node) {
	_, count := n.Child(n.Space(), "entry")
	r.aliases = slices.Grow(r.aliases, count)
	for name, entry := range r.children(n) {
		if name != "entry" && name != "uri-entry" {
			r.skip(entry)
			continue
		}
		uri := r.oneURI(entry)
		if uri == "" {
			r.fail(entry, noURI)
		}
		var toCall, calledFrom entries
		r.aliasLists(&toCall, &calledFrom, entry)
		r.aliases = append(r.aliases, Alias{uri, toCall.list(), calledFrom.list()})
	}
}

func (r *reader) aliasLists(toCall, calledFrom *entries, entry xmltree.Node) {
	for name, child := range r.children(entry) {
		switch name {
		case "ListOfAllowedFAsToCall":
			r.list(toCall, child)
		case "ListOfAllowedFAsToBeCalledFrom":
			r.list(calledFrom, child)
		case "entry":
			r.aliasLists(toCall, calledFrom, child)
		default:
			r.skip(child)
		}
	}
}

// target reads the entry in an EmergencyCall or an ImminentPerilCall. Its
// entry-info may stand on an element around it, which may also be the entry
// itself. Of several entries, the one that pins the target counts.
func (r *reader) target(into *Entry, n xmltree.Node, use, pin Use) {
	if info, ok := n.Attr("entry-info"); ok {
		use = readUse(info)
	}
	found := false
	for name, child := range r.children(n) {
		switch name {
		case "MCPTTPrivateRecipient", "MCPTTGroupInitiation", "entry":
			r.target(into, child, use, pin)
		case "uri-entry":
			r.setTarget(into, child, Entry{newURI(leafText(child)), use}, pin)
		default:
			r.skip(child)
			continue
		}
		found = true
	}
	if !found {
		r.setTarget(into, n, Entry{Use: use}, pin)
	}
}

func (r *reader) setTarget(into *Entry, n xmltree.Node, e Entry, pin Use) {
	switch {
	case e.Use != pin:
		*into = cmp.Or(*into, e)
	case e.URI == "":
		r.fail(n, noURI)
	case into.Use == pin:
		r.setURI(&into.URI, n, e.URI)
	default:
		*into = e
	}
}

func readUse(text string) Use {
	text = xmltree.Trim(text)
	for _, use := range [...]Use{UsePreConfigured, DedicatedGroup, LocallyDetermined, UseCurrentlySelectedGroup} {
		if sipsyntax.EqualFold(text, string(use)) {
			return use
		}
	}
	return Use(strings.Clone(text))
}
