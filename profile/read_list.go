package profile

import (
	"slices"
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmltree"
)

const (
	noURI         = "has no URI in a uri-entry"
	notEmpty      = "is not empty, and has no entry that can be read"
	matchesNobody = "it counts as an entry that matches nobody"
)

// A restriction is a list that restricts, while it is gathered.
type restriction struct {
	placed, misplaced, conditional entries
}

func (l *restriction) of(e element) *entries {
	if e.conditional {
		return &l.conditional
	}
	if e.misplaced {
		return &l.misplaced
	}
	return &l.placed
}

func (l *restriction) size() int { return l.placed.size() + l.misplaced.size() + l.conditional.size() }

// list never lets a misplaced entry widen the list. It may be a vendor's backup.
// Nor does one in a rule with conditions, which may have ended.
func (l *restriction) list() List {
	if l.placed.size() > 0 {
		return l.placed.list()
	}
	if l.misplaced.size() > 0 {
		return l.misplaced.list()
	}
	return l.conditional.list()
}

func (r *reader) outgoingList(e element)  { r.list(&r.outgoing, e) }
func (r *reader) incomingList(e element)  { r.list(&r.incoming, e) }
func (r *reader) outgoingEntry(e element) { r.entry(r.outgoing.of(e), e) }

// list reads a list that restricts. One that holds something that may be meant as
// an entry must not pass for empty.
func (r *reader) list(into *restriction, e element) {
	before := into.size()
	if e.exact() {
		into.placed.uris = slices.Grow(into.placed.uris, e.Descendants()/2) // a URI takes two elements
	}
	r.listContent(into, e)
	if into.size() == before && (namesParty(e.Node) || r.holdsOwn(e, func(child element) bool { return child.rule != anyExt })) {
		r.reject(e, notEmpty, matchesNobody)
		into.of(e).nobody++
	}
}

func (r *reader) listContent(into *restriction, e element) {
	for child := range r.children(e) {
		switch child.rule.role {
		case listEntry, offNetworkEntry:
			r.noteSpelling(child, e)
			r.entry(into.of(child), child)
		case noEntry:
			r.read(child)
		default:
			r.otherInList(into, child)
		}
	}
}

// otherInList reads an element of a list that is not one of the schema's entries.
func (r *reader) otherInList(into *restriction, e element) {
	if e.rule != unknown && e.rule.name != privateCallListName {
		r.read(e)
		return
	}
	before := into.size()
	e.misplaced = true
	r.listContent(into, e)
	switch {
	case into.size() > before:
		r.note(e.Node, "is no part of a list, but has entries")
	case namesParty(e.Node):
		r.note(e.Node, "is no entry, but names a party, so "+matchesNobody)
		into.misplaced.nobody++
	}
}

// holdsOwn reports whether e has text, or a child of this kind that is no
// vendor's addition to it.
func (r *reader) holdsOwn(e element, kind func(element) bool) bool {
	for n := range e.Children() {
		if space := n.Space(); (space == "" || space == r.namespace || space == e.Space()) && kind(r.child(e, n)) {
			return true
		}
	}
	return e.HasText()
}

// namesParty reports whether the element's own text or one of its attributes looks
// like an identity.
func namesParty(n xmltree.Node) bool {
	for a := range n.Attrs() {
		if looksLikeIdentity(a.Value) {
			return true
		}
	}
	return looksLikeIdentity(n.Text())
}

func looksLikeIdentity(text string) bool {
	if !strings.Contains(text, ":") {
		return strings.Contains(text, "@")
	}
	_, err := identity.Parse(xmltree.Trim(text))
	return err == nil || strings.Contains(text, "@")
}

// privateCall reads the entries that older releases have directly in e too.
func (r *reader) privateCall(e element) {
	before := r.outgoing.size()
	for child := range r.children(e) {
		if child.rule != entryRule && child.rule != uriEntry {
			r.read(child)
			continue
		}
		r.noteOddity(child)
		r.outgoingEntry(child)
	}
	if r.outgoing.size() > before || r.outgoing.placed.nobody > 0 {
		return
	}
	if !e.exact() && !e.HasChildren() && !namesParty(e.Node) {
		return // a vendor's switch of the same name
	}
	unread := func(child element) bool { // what is neither known nor a setting
		return child.rule == unknown && (child.HasChildren() || namesParty(child.Node))
	}
	if r.holdsOwn(e, unread) {
		e.lenient = e.lenient || !r.hidesEntry(e)
		r.reject(e, notEmpty, matchesNobody)
		r.outgoing.of(e).nobody++
	}
}

// hidesEntry reports whether the unread content of a PrivateCall is more than a setting
// with an "@" in it, which does not keep a profile from opening.
func (r *reader) hidesEntry(e element) bool {
	return r.holdsOwn(e, func(child element) bool {
		_, err := identity.Parse(xmlbind.Text(child.Node))
		for a := range child.Attrs() {
			if err != nil {
				_, err = identity.Parse(a.Value)
			}
		}
		return child.rule == unknown && (child.HasChildren() || err == nil)
	})
}

// entry reads an entry of a list that restricts.
func (r *reader) entry(into *entries, e element) {
	r.eachURI(e, func(at element, uri identity.URI) {
		switch {
		case uri != "":
			into.uris = append(into.uris, uri)
			return
		case at.rule.role != offNetworkEntry:
			r.reject(at, noURI, matchesNobody)
		}
		into.nobody++
	}, r.read)
}

// eachURI visits each URI in an entry, which may hold further entries. One with no
// URI is visited with the empty one. All else that is in it goes to other.
func (r *reader) eachURI(e element, visit func(element, identity.URI), other func(element)) {
	found, offNetwork := false, e
	for n := range e.Children() {
		switch child := r.child(e, n); {
		case e.rule == uriEntry || e.rule.role == offNetworkEntry:
			other(child)
		case child.rule.role == offNetworkEntry && child.rule.restrict == nil:
			offNetwork = child
			other(child)
		case child.rule.role == listEntry && child.rule.restrict == nil:
			r.noteSpelling(child, e)
			r.eachURI(child, visit, other)
			found = true
		default:
			other(child)
		}
	}
	if !found {
		visit(offNetwork, ownURI(e))
	}
}

// ownURI returns the URI of an entry that holds no other. One that does not follow
// the schema may have it as its text, or as a resource list has it (RFC 4826).
func ownURI(e element) identity.URI {
	text := xmlbind.Text(e.Node)
	switch {
	case e.rule == uriEntry:
		return newURI(text)
	case e.exact() || e.rule.role == offNetworkEntry:
		return ""
	}
	if uri, ok := e.Attr("uri"); ok {
		text = xmltree.Trim(uri)
	}
	if _, err := identity.Parse(text); err != nil {
		return ""
	}
	return newURI(text)
}

// appendListed appends the URIs of a list that grants. It takes only the entries
// that follow the schema, and one may lack its URI.
func (r *reader) appendListed(uris []identity.URI, e element) []identity.URI {
	for child := range r.children(e) {
		if child.rule.role != listEntry || !child.exact() {
			continue
		}
		if text := xmlbind.Text(child.Node); child.rule == uriEntry && text != "" {
			uris = append(uris, newURI(text))
		} else {
			uris = r.appendListed(uris, child)
		}
	}
	return uris
}

// setURI keeps the shortest spelling, so that a long one is not compared with
// each of thousands of repeats.
func (r *reader) setURI(into *identity.URI, e element, uri identity.URI) {
	switch {
	case uri == "" || r.err != nil:
	case *into == "":
		*into = uri
	case len(r.p.Problems) == maxProblems && (e.lenient || !e.exact()):
		// It would only be one more problem.
	case !into.Equal(uri):
		r.reject(e, xmlbind.Repeated, "the first counts")
	case len(uri) < len(*into):
		*into = uri
	}
}

func (r *reader) aliasList(e element) {
	_, count := e.Child(e.Space(), entryRule.name)
	r.aliases = slices.Grow(r.aliases, count)
	for child := range r.children(e) {
		if child.rule != entryRule && child.rule != uriEntry {
			r.read(child)
			continue
		}
		r.noteSpelling(child, e)
		r.alias(child)
	}
}

func (r *reader) alias(e element) {
	var exact, odd identity.URI
	var toCall, calledFrom restriction
	r.eachURI(e, func(at element, uri identity.URI) {
		if at.exact() {
			r.setURI(&exact, at, uri)
		} else {
			r.setURI(&odd, at, uri)
		}
	}, func(other element) { r.aliasLists(&toCall, &calledFrom, other) })
	if exact == "" {
		exact = odd
	}
	if exact != "" && !e.conditional {
		r.aliases = append(r.aliases, Alias{exact, toCall.list(), calledFrom.list()})
		return
	}
	const outcome = "its lists hold for every alias that has none"
	if exact == "" {
		r.reject(e, noURI, outcome)
	} else {
		r.note(e.Node, "is in a rule with conditions, so it grants no alias, and "+outcome)
	}
	r.anyToCall.misplaced.add(toCall.list())
	r.anyCalledFrom.misplaced.add(calledFrom.list())
}

// aliasLists reads the two lists of an alias from something that its entry holds.
func (r *reader) aliasLists(toCall, calledFrom *restriction, e element) {
	switch name := e.rule.name; {
	case name == toCallName:
		r.noteOddity(e)
		r.list(toCall, e)
	case name == calledFromName:
		r.noteOddity(e)
		r.list(calledFrom, e)
	case e.rule.restrict != nil:
		r.read(e)
	default:
		e.misplaced = e.misplaced || e.rule != anyExt && e.rule != entryRule
		for n := range e.Children() {
			r.aliasLists(toCall, calledFrom, r.child(e, n))
		}
	}
}
