package profile

import (
	"cmp"
	"strings"

	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmltree"
)

// A target is an Entry while it is gathered. Of several entries, the one that
// fixes the target counts, and one that follows the schema comes first.
type target struct {
	pin        Use // the use that fixes this kind of target
	exact, odd Entry
}

func (t *target) entry() Entry {
	if t.exact.Use != t.pin && t.odd.Use == t.pin {
		return t.odd
	}
	return t.exact
}

func (r *reader) emergencyCall(e element) { r.eitherTarget(e, &r.emergency, &r.recipient) }

// emergencyAlert reads the private alert's target too, which older releases have
// in PrivateCall.
func (r *reader) emergencyAlert(e element) { r.eitherTarget(e, &r.groupAlert, &r.privateAlert) }

// eitherTarget reads an element whose parent says which kind of call it is for.
func (r *reader) eitherTarget(e element, group, private *target) {
	switch e.parent {
	case privateCallName:
		r.target(e, "", private, nil)
	case groupCallName:
		r.target(e, "", group, nil)
	default:
		r.target(e, "", group, private)
	}
}

// target reads the entry in e. Its entry-info may stand on an element around it,
// which may also be the entry itself. Where the place leaves open which target is
// meant, the entry may fix the other one too.
func (r *reader) target(e element, use Use, into, other *target) {
	use = r.readUse(&e, use)
	found := false
	for child := range r.children(e) {
		also := other
		switch name := child.rule.name; {
		case e.rule == uriEntry, child.rule != entryRule && child.rule != uriEntry && name != recipientName && name != initiationName:
			r.otherInTarget(child, into, other)
			continue
		case name == recipientName && into == &r.emergency:
			also = &r.recipient
		case name == initiationName && into == &r.recipient:
			also = &r.emergency
		}
		r.noteSpelling(child, e)
		r.target(child, use, into, also)
		found = true
	}
	if found {
		return
	}
	read := Entry{ownURI(e), use}
	r.setTarget(into, e, read)
	if other != nil && use == other.pin {
		r.note(e.Node, "is read, though it is out of its place")
		e.misplaced = true
		r.setTarget(other, e, read)
	}
}

// otherInTarget searches an unknown element for entries of its own.
func (r *reader) otherInTarget(e element, into, other *target) {
	if e.rule != unknown {
		r.read(e)
		return
	}
	before := into.odd
	e.misplaced = true
	r.target(e, "", into, other)
	if into.odd != before {
		r.note(e.Node, "is no entry, but fixes a target")
	}
}

// readUse returns the entry-info of e, or the inherited one.
func (r *reader) readUse(e *element, inherited Use) Use {
	const name = "entry-info"
	text, ok := e.Attr(name)
	if !ok || e.rule == uriEntry {
		ok = false
		for a := range e.Attrs() {
			if !ok && sipsyntax.EqualFold(a.Local, name) {
				text, ok, e.misspelt = a.Value, true, true
				r.note(e.Node, "has an entry-info that is read, though its letter case, namespace or place is wrong")
			}
		}
	}
	if !ok {
		return inherited
	}
	use := xmlbind.Enum(xmltree.Trim(text), UsePreConfigured, DedicatedGroup, LocallyDetermined, UseCurrentlySelectedGroup)
	return Use(strings.Clone(string(use)))
}

func (r *reader) setTarget(t *target, e element, read Entry) {
	into := &t.exact
	if !e.exact() {
		into = &t.odd
	}
	switch {
	case read.Use != t.pin:
		if e.exact() {
			*into = cmp.Or(*into, read)
		}
		return
	case read.URI == "":
		r.reject(e, noURI, "no target is allowed")
	}
	if into.Use == t.pin {
		r.setURI(&into.URI, e, read.URI)
	} else {
		*into = read
	}
}
