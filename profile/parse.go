package profile

import (
	"cmp"
	"iter"
	"strconv"
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

const (
	namespace    = "urn:3gpp:mcptt:user-profile:1.0"
	commonPolicy = "urn:ietf:params:xml:ns:common-policy"
)

// Parse reads an MCPTT user profile document. The error wraps mcx.ErrMalformed or
// mcx.ErrTooLarge, and names the element.
//
// It reads the shapes of older releases too, and an element inside or outside
// anyExt. An empty list lets the user call anyone, so an entry that yields no URI
// is an error, and is never passed over.
func Parse(data []byte) (*Profile, error) {
	doc, err := xmltree.Parse(data, "")
	if err != nil {
		return nil, err
	}
	defer doc.Release()
	root := doc.Root()
	r := reader{bare: root.Space() == "", aliases: map[identity.Key]*aliasLists{}}
	if !r.bare || root.Local() != "mcptt-user-profile" {
		if err := root.Expect(namespace, "mcptt-user-profile"); err != nil {
			return nil, err
		}
	}
	if r.root(root); r.err != nil {
		return nil, r.err
	}
	return r.finish(), nil
}

// A reader keeps its first error, and reads on.
type reader struct {
	p    Profile
	err  error
	bare bool // the document has no namespace

	status                                optional.Value[bool]
	calls, incoming, groups, affiliations entries
	aliases                               map[identity.Key]*aliasLists
	aliasOrder                            []*aliasLists
}

type aliasLists struct {
	uri                identity.URI
	toCall, calledFrom entries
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

func (r *reader) root(n xmltree.Node) {
	if text, ok := n.Attr("user-profile-index"); ok {
		if index, err := strconv.ParseUint(xmltree.Trim(text), 10, 8); err == nil {
			r.p.Index = optional.Of(uint8(index))
		} else {
			r.fail(n, "has a user-profile-index that is not a number from 0 to 255")
		}
	}
	for name, child := range r.children(n) {
		switch name {
		case "Status":
			enabled, ok := xmltree.Bool(child.Text())
			if !ok {
				r.fail(child, "is not true or false")
			}
			setOnce(r, &r.status, child, enabled)
		case "Common", "OnNetwork":
			r.section(child)
		}
	}
	xui, _ := n.Attr("XUI-URI")
	r.p.User = cmp.Or(r.p.User, identity.URI(xmltree.Trim(xui)))
	r.rights(n, "ruleset", "rule", "actions")
}

func (r *reader) section(n xmltree.Node) {
	for name, child := range r.children(n) {
		switch name {
		case "MCPTTUserID":
			r.p.User = cmp.Or(r.p.User, r.firstURI(child))
		case "PrivateCall":
			r.privateCall(child)
		case "MCPTT-group-call":
			r.groupCall(child)
		case "IncomingPrivateCallList":
			r.list(&r.incoming, child)
		case "FunctionalAliasList":
			r.aliasList(child)
		case "MaxAffiliationsN2":
			r.limit(&r.p.MaxAffiliations, child)
		case "MCPTTGroupInfo":
			r.groups.uris = r.appendURIs(r.groups.uris, child)
		case "ImplicitAffiliations":
			r.affiliations.uris = r.appendURIs(r.affiliations.uris, child)
		}
	}
}

func (r *reader) privateCall(n xmltree.Node) {
	for name, child := range r.children(n) {
		switch name {
		case "PrivateCallList":
			r.list(&r.calls, child)
		case "EmergencyCall":
			r.target(&r.p.EmergencyRecipient, child, UsePreConfigured)
		default:
			r.entry(&r.calls, name, child)
		}
	}
}

func (r *reader) groupCall(n xmltree.Node) {
	for name, child := range r.children(n) {
		switch name {
		case "MaxSimultaneousCallsN6", "MaxCalls":
			r.limit(&r.p.MaxGroupCalls, child)
		case "EmergencyCall":
			r.target(&r.p.EmergencyGroup, child, DedicatedGroup)
		case "ImminentPerilCall":
			r.target(&r.p.ImminentPerilGroup, child, DedicatedGroup)
		}
	}
}

func (r *reader) limit(v *optional.Value[uint], n xmltree.Node) {
	limit, err := strconv.ParseUint(strings.TrimPrefix(n.Text(), "+"), 10, strconv.IntSize)
	if err != nil {
		r.fail(n, "is not a number from 0 up")
	}
	setOnce(r, v, n, uint(limit))
}

func setOnce[T comparable](r *reader, v *optional.Value[T], n xmltree.Node, value T) {
	if old, err := v.Get(); err == nil && old != value {
		r.fail(n, "is repeated with another value")
	}
	*v = optional.Of(value)
}

// rights follows a path of RFC 4745's elements from n, and reads the rights at
// its end. One rule that says true is enough.
func (r *reader) rights(n xmltree.Node, path ...string) {
	if len(path) == 0 {
		for name, right := range r.children(n) {
			if r.p.Rights == nil {
				r.p.Rights = Rights{}
			}
			granted, _ := xmltree.Bool(right.Text())
			r.p.Rights[Right(name)] = granted || r.p.Rights[Right(name)]
		}
		return
	}
	for child := range n.Children() {
		switch {
		case r.in(commonPolicy, child) && child.Local() == path[0]:
			r.rights(child, path[1:]...)
		case r.in(namespace, child) && child.Local() == "anyExt":
			r.rights(child, path...)
		}
	}
}

func (r *reader) finish() *Profile {
	p := r.p
	p.Disabled = r.status == optional.Of(false)
	p.CallList, p.IncomingList = r.calls.list(), r.incoming.list()
	p.Groups, p.ImplicitAffiliations = r.groups.list().URIs, r.affiliations.list().URIs
	aliases := make([]Alias, len(r.aliasOrder))
	for i, a := range r.aliasOrder {
		aliases[i] = Alias{a.uri, a.toCall.list(), a.calledFrom.list()}
	}
	p.Aliases = NewAliases(aliases...)
	return &p
}
