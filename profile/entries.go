package profile

import (
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmltree"
)

// entries is a list while it is read.
type entries struct {
	uris  []identity.URI
	proSe bool
}

func (e *entries) list() List { return List{identity.NewSet(e.uris...), e.proSe} }

// list reads a list that restricts calls. One that holds something, but nothing
// that we know as an entry, must not pass for empty.
func (r *reader) list(into *entries, n xmltree.Node) {
	found := false
	for name, child := range r.children(n) {
		found = r.entry(into, name, child) || found
	}
	if found {
		return
	}
	unread := n.HasText()
	for child := range n.Children() {
		unread = unread || child.Space() == "" && !r.bare || r.in(namespace, child) && child.Local() != "anyExt"
	}
	if unread {
		r.fail(n, "is not empty, and has no entry that can be read")
	}
}

// entry reads n, if it is a list's entry.
func (r *reader) entry(into *entries, name string, n xmltree.Node) bool {
	before := len(into.uris)
	switch name {
	case "PrivateCallProSeUser":
		into.proSe = true
		return true
	case "PrivateCallURI", "entry", "uri-entry":
		if into.uris = r.appendURIs(into.uris, n); len(into.uris) == before {
			r.fail(n, "has no URI in a uri-entry")
		}
		return true
	}
	return false
}

// appendURIs appends the URI of n, or of each uri-entry in it or in its entries.
func (r *reader) appendURIs(uris []identity.URI, n xmltree.Node) []identity.URI {
	if n.Local() == "uri-entry" {
		if text := n.Text(); text != "" {
			return append(uris, identity.URI(text))
		}
		return uris
	}
	for child := range n.Children() {
		if r.in(namespace, child) && (child.Local() == "entry" || child.Local() == "uri-entry") {
			uris = r.appendURIs(uris, child)
		}
	}
	return uris
}

func (r *reader) firstURI(n xmltree.Node) identity.URI {
	if uris := r.appendURIs(nil, n); uris != nil {
		return uris[0]
	}
	return ""
}

// aliasList joins the lists of an alias that is named twice.
func (r *reader) aliasList(n xmltree.Node) {
	for name, entry := range r.children(n) {
		if name != "entry" {
			continue
		}
		uri := r.firstURI(entry)
		if uri == "" {
			r.fail(entry, "has no URI in a uri-entry")
		}
		alias := r.aliases[uri.Key()]
		if alias == nil {
			alias = &aliasLists{uri: uri}
			r.aliases[uri.Key()], r.aliasOrder = alias, append(r.aliasOrder, alias)
		}
		for name, child := range r.children(entry) {
			switch name {
			case "ListOfAllowedFAsToCall":
				r.list(&alias.toCall, child)
			case "ListOfAllowedFAsToBeCalledFrom":
				r.list(&alias.calledFrom, child)
			}
		}
	}
}

// target reads the entry of an EmergencyCall or an ImminentPerilCall. Of several,
// the one that pins the target counts.
func (r *reader) target(into *Entry, n xmltree.Node, pin Use) {
	for name, child := range r.children(n) {
		switch name {
		case "MCPTTPrivateRecipient", "MCPTTGroupInitiation":
			r.target(into, child, pin)
		case "entry":
			info, _ := child.Attr("entry-info")
			switch e := (Entry{r.firstURI(child), readUse(info)}); {
			case e.Use == pin && e.URI == "":
				r.fail(child, "has no URI in a uri-entry")
			case e.Use == pin && into.Use == pin && !e.URI.Equal(into.URI):
				r.fail(child, "is repeated with another value")
			case e.Use == pin || *into == Entry{}:
				*into = e
			}
		}
	}
}

func readUse(text string) Use {
	text = xmltree.Trim(text)
	for _, use := range [...]Use{UsePreConfigured, DedicatedGroup, LocallyDetermined, UseCurrentlySelectedGroup} {
		if strings.EqualFold(text, string(use)) {
			return use
		}
	}
	return Use(text)
}
