package profile

import (
	"iter"
	"strconv"
	"strings"

	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

const (
	namespace    = "urn:3gpp:mcptt:user-profile:1.0"
	commonPolicy = "urn:ietf:params:xml:ns:common-policy"
)

// A reader keeps its first error, and reads on. It clones each string that it
// keeps, or a profile would hold its whole document in memory.
type reader struct {
	p    Profile
	err  error
	bare bool // the document has no namespace

	status                                optional.Value[bool]
	calls, incoming, groups, affiliations entries
	aliases                               []Alias
}

func (r *reader) fail(n xmltree.Node, problem string) {
	if r.err == nil {
		r.err = n.Malformed("%s", problem)
	}
}

func (r *reader) in(space string, n xmltree.Node) bool {
	return n.Space() == space || r.bare && n.Space() == ""
}

// children yields the profile's elements in n by name, looking through anyExt.
func (r *reader) children(n xmltree.Node) iter.Seq2[string, xmltree.Node] {
	return func(yield func(string, xmltree.Node) bool) { r.visit(n, yield) }
}

func (r *reader) visit(n xmltree.Node, yield func(string, xmltree.Node) bool) bool {
	for child := range n.Children() {
		switch {
		case !r.in(namespace, child):
			r.skip(child)
		case child.Local() == "anyExt":
			if !r.visit(child, yield) {
				return false
			}
		case !yield(child.Local(), child):
			return false
		}
	}
	return true
}

// skip passes over an element that we do not read. An absent restriction permits,
// so one that is there, but out of its place or its namespace, is an error. What
// is in a vendor's namespace is the vendor's.
func (r *reader) skip(n xmltree.Node) {
	switch own := r.in(namespace, n); {
	case !own && n.Space() != "", n.Local() == "OffNetwork":
		return
	case !own && (isListName(n.Local()) || isLimitName(n.Local())):
		r.fail(n, "is in no namespace, though the root is in one")
	case isListName(n.Local()):
		r.fail(n, "stands where no list is read")
	}
	for child := range n.Children() {
		r.skip(child)
	}
}

func isListName(local string) bool {
	switch local {
	case "PrivateCall", "PrivateCallList", "PrivateCallURI", "PrivateCallProSeUser", "IncomingPrivateCallList",
		"ListOfAllowedFAsToCall", "ListOfAllowedFAsToBeCalledFrom":
		return true
	}
	return false
}

// isLimitName reports the other elements that restrict. Their names are too
// common to be refused in a place that we do not know.
func isLimitName(local string) bool {
	switch local {
	case "Status", "MaxSimultaneousCallsN6", "MaxCalls", "MaxAffiliationsN2", "uri-entry":
		return true
	}
	return false
}

// leafText returns "" for an element with children: its text is no one value.
func leafText(n xmltree.Node) string {
	if n.HasChildren() {
		return ""
	}
	return n.Text()
}

func readNumber(text string, bits int) (number uint64, ok bool) {
	number, err := strconv.ParseUint(strings.TrimPrefix(xmltree.Trim(text), "+"), 10, bits)
	return number, err == nil
}

func setOnce[T comparable](r *reader, v *optional.Value[T], n xmltree.Node, value T) {
	if old, err := v.Get(); err == nil && old != value {
		r.fail(n, repeated)
	}
	*v = optional.Of(value)
}

const repeated = "is repeated with another value"
