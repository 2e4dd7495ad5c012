package group

import (
	"cmp"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/internal/xmltree"
)

// prefixes are declared once, on the root.
var prefixes = [...]xmltree.Binding{
	{Prefix: "mcpttgi", Space: groupInfo},
	{Prefix: "cp", Space: commonPolicy},
	{Prefix: "oxe", Space: extensions},
	{Prefix: "rl", Space: resourceLists},
}

// Marshal writes the document in the schema's order, with the elements and attributes
// that [Parse] did not know. Comments and the original spacing are not kept.
//
// A document with no ID, or with a number or a time that its element cannot hold,
// is an error. So is one that is too large for Parse to read back.
func (g *Document) Marshal() ([]byte, error) {
	if g.Members.Len() > MaxMembers {
		return nil, errTooManyMembers()
	}
	const fixedSize, entrySize = 1 << 10, 64
	var w writer
	w.Document(listService, fixedSize+entrySize*g.Members.Len())
	w.Start("group")
	for _, b := range prefixes {
		w.Declare(b)
	}
	w.Attrs(g.kept.rootAttrs)
	w.listService(g)
	w.elements(g.kept.inRoot)
	w.End()
	return xmltree.Readable(&w.Writer, maxOtherItems, Parse)
}

type writer struct{ xmltree.Writer }

func (w *writer) listService(g *Document) {
	w.Start("list-service")
	w.uri("list-service", "uri", g.ID)
	w.Attrs(g.kept.attrs)
	w.displayName(listService, g.Name, g.kept.nameAttrs)
	w.Start("list")
	w.Attrs(g.kept.listAttrs)
	for i := range g.Members.list {
		w.member(&g.Members.list[i])
	}
	w.elements(g.kept.inList)
	w.End()
	w.fallbacks(g)
	w.ruleset(g.Rules.list, g.kept.inRuleset)
	w.services(g.Services, &g.kept.services)
	w.flag("on-network-disabled", g.Disabled)
	if g.Regroup {
		w.regroup(g.kept.regroup)
	}
	w.settings(g)
	w.elements(g.kept.elements)
	w.End()
}

func (w *writer) member(m *Member) {
	kept := cmp.Or(m.kept, &keptEntry{})
	w.Start("entry")
	w.uri("entry", "uri", m.ID)
	w.Attrs(kept.attrs)
	w.displayName(resourceLists, m.Name, kept.nameAttrs)
	w.flag("on-network-required", m.Required)
	w.flag("on-network-affiliation-to-group-required", m.MustAffiliate)
	w.flag("on-network-recvonly", m.ReceiveOnly)
	if m.Priority != 0 || m.statedPriority {
		w.leaf("user-priority", xmlbind.Byte.Format(m.Priority))
	}
	if m.DataID != "" {
		w.start(xmltree.Name{Space: groupInfo, Local: "mcdata-mcdata-id"})
		w.uri("mcdata-mcdata-id", "uri", m.DataID)
		w.Attrs(kept.dataAttrs)
		w.elements(kept.inData)
		w.End()
	}
	if limit, err := m.MaxDataSize.Get(); err == nil {
		const name = "mcdata-max-data-in-single-request"
		text := size.Format(limit)
		if !accepts(size, text) {
			w.fail(name, "is out of range")
		}
		w.leaf(name, text)
	}
	w.elements(kept.elements)
	w.End()
}

// regroup writes the elements that came, or else a temporary group of no others.
func (w *writer) regroup(kept []xmltree.Element) {
	w.elements(kept)
	if len(kept) == 0 {
		w.start(xmltree.Name{Space: groupInfo, Local: "on-network-temporary"})
		w.flag("constituent-MCPTT-group-IDs", true)
		w.End()
	}
}

func (w *writer) displayName(space, name string, attrs []xmltree.Attr) {
	if name == "" && len(attrs) == 0 {
		return
	}
	w.start(xmltree.Name{Space: space, Local: "display-name"})
	w.Attrs(attrs)
	w.Text(name)
	w.End()
}

// start opens an element with its namespace's usual prefix.
func (w *writer) start(name xmltree.Name) {
	prefix := ""
	for _, b := range prefixes {
		if b.Space == name.Space {
			prefix = b.Prefix
		}
	}
	w.StartIn(name, prefix)
}

// leaf writes one of 3GPP's elements.
func (w *writer) leaf(local, text string) {
	w.start(xmltree.Name{Space: groupInfo, Local: local})
	w.Text(text)
	w.End()
}

// flag writes one of 3GPP's elements that are true by their presence.
func (w *writer) flag(local string, set bool) {
	if set {
		w.leaf(local, "")
	}
}

func (w *writer) uri(element, attr string, uri identity.URI) {
	text := xmlbind.URI.Format(uri)
	if text == "" {
		w.fail(element, "has no "+attr)
	}
	w.Attr(attr, text)
}

func (w *writer) fail(element, problem string) {
	w.Fail(fault.Malformed("<%s> %s", element, problem))
}

// A group document is never encrypted, so what it carries is written for a hop in clear.
var inClear = xmlenc.Clear()

func (w *writer) elements(elements []xmltree.Element) { inClear.WriteAll(&w.Writer, elements) }
func (w *writer) element(e *xmltree.Element)          { inClear.Write(&w.Writer, e) }
