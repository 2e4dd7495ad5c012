package group

import (
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmltree"
)

const (
	listService   = "urn:oma:xml:poc:list-service"
	groupInfo     = "urn:3gpp:ns:mcpttGroupInfo:1.0"
	commonPolicy  = "urn:ietf:params:xml:ns:common-policy"
	extensions    = "urn:oma:xml:xdm:extensions"
	resourceLists = "urn:ietf:params:xml:ns:resource-lists"
)

// The limits on elements and attributes. Members have eleven of their own at most, unless they repeat some.
const (
	maxOtherItems = 250_000
	maxItems      = maxOtherItems + 11*MaxMembers
)

// in reports whether n is in a namespace. An element whose author forgot its prefix
// is in the root's namespace, or in none. It counts too, or a forgotten prefix would
// lift a restriction.
func in(n xmltree.Node, space string) bool {
	actual := n.Space()
	return actual == space || actual == listService || actual == ""
}

func is(n xmltree.Node, space, local string) bool { return n.Local() == local && in(n, space) }

// Parse reads a group document, whose elements may come in any order. Of repeated
// members it keeps the first.
//
// What it cannot read is an error that names the element, and wraps
// mcx.ErrMalformed or mcx.ErrTooLarge. That includes a list that refers to
// another with <external>, since its members would be unknown.
//
// A document may have [MaxMembers] members. Beside what [Member] has a field for, it may
// have 250,000 elements and attributes.
func Parse(data []byte) (*Document, error) {
	doc, err := xmltree.ParseAtMost(maxItems, data, listService)
	if err != nil {
		return nil, err
	}
	defer doc.Release()
	root := doc.Root()
	if err := root.Expect(listService, "group"); err != nil {
		return nil, err
	}
	if doc.Items() > maxOtherItems && doc.Items()-inMemberFields(root) > maxOtherItems {
		return nil, fault.TooLarge("a group document with more than %d elements and attributes beside its members' fields", maxOtherItems)
	}
	g := &Document{kept: kept{rootAttrs: root.OtherAttrs()}}
	for n := range root.Children() {
		switch {
		case !is(n, listService, "list-service"):
			g.kept.inRoot = xmltree.AppendDetached(g.kept.inRoot, n)
		case g.ID != "":
			return nil, n.Malformed("stands twice, and a document describes one group")
		default:
			if err := g.read(n); err != nil {
				return nil, err
			}
		}
	}
	if g.ID == "" {
		return nil, root.Malformed("has no <list-service>")
	}
	return g, nil
}

func (g *Document) read(service xmltree.Node) (err error) {
	if g.ID, err = uriOf(service, "uri"); err != nil {
		return err
	}
	g.kept.attrs = service.OtherAttrs("uri")
	g.Members = makeMembers(min(countEntries(service), MaxMembers))
	var (
		values settingsReader
		rules  []Rule
	)
	for n := range service.Children() {
		switch {
		case is(n, listService, "display-name"):
			g.Name, g.kept.nameAttrs = n.Text(), n.OtherAttrs()
		case is(n, listService, "list"):
			err = g.readList(n)
		case is(n, commonPolicy, "ruleset"):
			rules, err = g.readRuleset(rules, n)
		case isExtension(n, "supported-services"):
			g.readServices(n)
		case is(n, groupInfo, "on-network-disabled"):
			g.Disabled = true
		case is(n, groupInfo, "on-network-temporary"), is(n, groupInfo, "on-network-regrouped"):
			g.Regroup, g.kept.regroup = true, xmltree.AppendDetached(g.kept.regroup, n)
		default:
			var known bool
			if known, err = values.take(g, n); !known {
				g.kept.elements = xmltree.AppendDetached(g.kept.elements, n)
			}
		}
		if err != nil {
			return err
		}
	}
	g.Rules = indexRules(rules)
	return nil
}

// uriOf returns a URI that an element must have as an attribute.
func uriOf(n xmltree.Node, attr string) (identity.URI, error) {
	text, _ := n.Attr(attr)
	text = xmltree.Trim(text)
	if text == "" {
		return "", n.Malformed("has no %s", attr)
	}
	return identity.URI(text), nil
}

func errTooManyMembers() error {
	return fault.TooLarge("a group's <list> with more than %d members", MaxMembers)
}

func (g *Document) readList(list xmltree.Node) error {
	if g.kept.listAttrs == nil {
		g.kept.listAttrs = list.OtherAttrs()
	}
	for n := range list.Children() {
		switch {
		case is(n, resourceLists, "entry"):
			var m Member
			if err := m.read(n); err != nil {
				return err
			}
			g.Members.add(&m)
			if g.Members.Len() > MaxMembers {
				return errTooManyMembers()
			}
		case is(n, resourceLists, "external"):
			return n.Malformed("refers to a list elsewhere, which is never fetched")
		default:
			g.kept.inList = xmltree.AppendDetached(g.kept.inList, n)
		}
	}
	return nil
}
