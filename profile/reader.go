package profile

import (
	"iter"
	"slices"
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// A reader keeps its first error, and reads on. It clones each string that it
// keeps, or a profile would hold its whole document in memory.
type reader struct {
	*schema
	bare bool // the document has no namespace
	err  error

	p       Profile // for MCData too, where the two have the same items
	status  optional.Value[bool]
	maxSize optional.Value[uint]

	outgoing, incoming, anyToCall, anyCalledFrom          restriction
	recipient, emergency, peril, groupAlert, privateAlert target

	groups, affiliations []identity.URI
	aliases              []Alias
	settings             []setting
}

// An element is a node, and how well it and all its ancestors keep to the schema.
type element struct {
	xmltree.Node
	rule   *rule  // never nil
	parent string // the name of the parent's rule, looking through anyExt

	misspelt  bool // in another letter case or namespace
	misplaced bool

	conditional bool // in a rule that has conditions

	// lenient marks an item whose faults are never errors. They restrict, and the
	// profile opens.
	lenient bool
}

func (e element) exact() bool { return !e.misspelt && !e.misplaced }

func (r *reader) in(space string, n xmltree.Node) bool {
	return n.Space() == space || r.bare && n.Space() == ""
}

func (r *reader) child(parent element, n xmltree.Node) element {
	e := parent
	e.Node, e.rule = n, r.lookUp(n.Local())
	e.misspelt = e.misspelt || !r.in(r.namespace, n) || e.rule != unknown && e.rule.name != n.Local()
	e.conditional = e.conditional || named(n, "rule") && isConditional(n)
	if parent.rule != anyExt {
		e.parent = parent.rule.name
	}
	return e
}

// children yields the elements in e, looking through anyExt.
func (r *reader) children(e element) iter.Seq[element] {
	return func(yield func(element) bool) { r.visit(e, yield) }
}

func (r *reader) visit(e element, yield func(element) bool) bool {
	for n := range e.Children() {
		if child := r.child(e, n); child.rule == anyExt {
			if !r.visit(child, yield) {
				return false
			}
		} else if !yield(child) {
			return false
		}
	}
	return true
}

// walk reads all that is in e.
func (r *reader) walk(e element) {
	for child := range r.children(e) {
		r.read(child)
	}
}

// read reads an element by its rule. It searches one that has none, because a
// restriction may stand anywhere.
func (r *reader) read(e element) {
	e.misplaced = e.misplaced || !slices.Contains(e.rule.parents, e.parent)
	e.lenient = e.lenient || e.rule.lenient
	switch {
	case e.rule.restrict != nil:
		r.noteOddity(e)
		e.rule.restrict(r, e)
	case e.rule.grant != nil && e.exact():
		e.rule.grant(r, e)
		r.walk(e)
	case e.rule.grant != nil && e.parent != "OffNetwork" && e.parent != "actions":
		r.note(e.Node, "is passed over, because of its letter case, namespace or place")
		r.walk(e)
	default:
		r.walk(e)
	}
}

// noteOddity says why an element that is read is not as the schema has it.
func (r *reader) noteOddity(e element) {
	switch {
	case e.Local() != e.rule.name:
		r.note(e.Node, "is read as <"+e.rule.name+">")
	case !r.in(r.namespace, e.Node):
		r.note(e.Node, "is read, though it is not in the profile's namespace")
	case e.misplaced:
		r.note(e.Node, "is read, though it is out of its place")
	case e.misspelt:
		r.note(e.Node, "is read, though an element around it has another letter case or namespace")
	}
}

// noteSpelling notes a child that is misspelt, unless its parent is too and has been noted.
func (r *reader) noteSpelling(child, parent element) {
	if child.misspelt != parent.misspelt {
		r.noteOddity(child)
	}
}

// reject reports what cannot be understood. Where the document keeps to the
// schema that is an error. Elsewhere the caller restricts, as outcome says.
func (r *reader) reject(e element, problem, outcome string) {
	switch {
	case !e.exact() || e.lenient:
		r.note(e.Node, problem+", so "+outcome)
	case r.err == nil:
		r.err = e.Malformed("%s", problem)
	}
}

func (r *reader) note(n xmltree.Node, text string) {
	switch len(r.p.Problems) {
	case maxProblems - 1:
		text += "; further problems are not listed"
	case maxProblems:
		return
	}
	r.p.Problems = append(r.p.Problems, Problem{strings.Clone(fault.Name(n.Local())), n.Line(), text})
}

func newURI(text string) identity.URI { return identity.URI(strings.Clone(text)) }
