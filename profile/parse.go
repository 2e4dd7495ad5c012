package profile

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmltree"
	"github.com/mcx/mcx/optional"
)

// Parse reads an MCPTT user profile document. The error wraps mcx.ErrMalformed
// and names the element, or wraps mcx.ErrTooLarge and names the limit.
//
// It reads the shapes of older releases too, and an element inside or outside
// anyExt. An empty list lets the user call anyone, so a list is never passed over:
// an entry of it that yields no URI is an error, and so is a list in an unknown
// place. An entry that is no SIP or tel URI counts, and matches only the same text.
func Parse(data []byte) (*Profile, error) {
	doc, err := xmltree.Parse(data, "")
	if err != nil {
		return nil, err
	}
	defer doc.Release()
	root := doc.Root()
	r := reader{bare: root.Space() == ""}
	// The namespace comes first: it is what tells an MCData profile from ours.
	if !r.in(namespace, root) {
		return nil, root.Expect(namespace, root.Local())
	}
	if err := root.Expect(root.Space(), "mcptt-user-profile"); err != nil {
		return nil, err
	}
	if r.root(root); r.err != nil {
		return nil, r.err
	}
	return r.finish(), nil
}

func (r *reader) root(n xmltree.Node) {
	if text, ok := n.Attr("user-profile-index"); ok {
		index, ok := readNumber(text, 8)
		if !ok {
			r.fail(n, "has a user-profile-index that is not a number from 0 to 255")
		}
		r.p.Index = optional.Of(uint8(index))
	}
	for name, child := range r.children(n) {
		switch name {
		case "Status":
			enabled, ok := xmltree.Bool(leafText(child))
			if !ok {
				r.fail(child, "is not true or false")
			}
			setOnce(r, &r.status, child, enabled)
		case "Common", "OnNetwork":
			r.section(child)
		default:
			r.skip(child)
		}
	}
	xui, _ := n.Attr("XUI-URI")
	r.p.User = cmp.Or(r.p.User, newURI(xmltree.Trim(xui)))
	r.rights(n, "ruleset", "rule", "actions")
}

func (r *reader) section(n xmltree.Node) {
	for name, child := range r.children(n) {
		switch name {
		case "MCPTTUserID":
			r.setURI(&r.p.User, child, cmp.Or(r.oneURI(child), newURI(leafText(child))))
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
			r.groupList(&r.groups, child)
		case "ImplicitAffiliations":
			r.groupList(&r.affiliations, child)
		default:
			r.skip(child)
		}
	}
}

// privateCall reads the entries that older releases have directly in n too.
func (r *reader) privateCall(n xmltree.Node) {
	before := r.calls
	for name, child := range r.children(n) {
		switch name {
		case "PrivateCallList":
			r.list(&r.calls, child)
		case "EmergencyCall":
			r.target(&r.p.EmergencyRecipient, child, "", UsePreConfigured)
		default:
			r.entry(&r.calls, name, child)
		}
	}
	if len(r.calls.uris) == len(before.uris) && !r.calls.proSe {
		r.expectEmpty(n, func(child xmltree.Node) bool {
			switch child.Local() {
			case "PrivateCallList", "EmergencyCall", "EmergencyAlert", "PrivateCallKMSURI", "anyExt":
				return true
			}
			return !child.HasChildren() && !holdsURI(child) // a setting
		})
	}
}

func (r *reader) groupCall(n xmltree.Node) {
	for name, child := range r.children(n) {
		switch name {
		case "MaxSimultaneousCallsN6", "MaxCalls":
			r.limit(&r.p.MaxGroupCalls, child)
		case "EmergencyCall":
			r.target(&r.p.EmergencyGroup, child, "", DedicatedGroup)
		case "ImminentPerilCall":
			r.target(&r.p.ImminentPerilGroup, child, "", DedicatedGroup)
		default:
			r.skip(child)
		}
	}
}

func (r *reader) limit(v *optional.Value[uint], n xmltree.Node) {
	limit, ok := readNumber(leafText(n), strconv.IntSize)
	if !ok {
		r.fail(n, "is not a number from 0 up")
	}
	before, _ := v.Or(uint(limit)) // the schema allows several sections, and the lowest limit holds
	*v = optional.Of(min(before, uint(limit)))
}

// rights follows a path of RFC 4745's elements from n, and reads the rights at
// its end. One rule that says true is enough.
func (r *reader) rights(n xmltree.Node, path ...string) {
	if len(path) == 0 {
		for name, right := range r.children(n) {
			if r.p.Rights == nil {
				r.p.Rights = Rights{}
			}
			granted, _ := xmltree.Bool(leafText(right))
			r.p.Rights[Right(strings.Clone(name))] = granted || r.p.Rights[Right(name)]
			r.skip(right)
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
	p.Groups, p.ImplicitAffiliations = identity.NewSet(r.groups.uris...), identity.NewSet(r.affiliations.uris...)
	p.Aliases = NewAliases(r.aliases...)
	return &p
}
