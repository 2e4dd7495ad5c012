package profile

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmltree"
)

// A patch collects replacements in the text of a document.
type patch struct {
	source  string
	root    xmltree.Node
	splices []splice
	lasting bool // rules with conditions are passed over
}

type splice struct {
	from, to int
	text     string
}

// A step is one element on a path from the root. An empty space is the profile's own.
type step struct{ space, name string }

func own(name string) step           { return step{"", name} }
func policyElement(name string) step { return step{commonPolicy, name} }

func (p *patch) apply() string {
	slices.SortStableFunc(p.splices, func(a, b splice) int { return a.from - b.from })
	var text strings.Builder
	at := 0
	for _, s := range p.splices {
		if s.from >= at {
			text.WriteString(p.source[at:s.from] + s.text)
			at = s.to
		}
	}
	return text.String() + p.source[at:]
}

// find returns the elements of a name in any letter case, but for those that apply off the network.
func (p *patch) find(name string) (found []xmltree.Node) {
	var walk func(xmltree.Node)
	walk = func(n xmltree.Node) {
		for child := range n.Children() {
			if sipsyntax.EqualFold(child.Local(), name) {
				found = append(found, child)
			} else if child.Local() != "OffNetwork" && !p.passesOver(child) {
				walk(child)
			}
		}
	}
	walk(p.root)
	return found
}

func (p *patch) passesOver(n xmltree.Node) bool {
	return p.lasting && named(n, "rule") && isConditional(n)
}

func (p *patch) setText(elements []xmltree.Node, text string) {
	for _, n := range elements {
		if n.Text() != text {
			p.setContent(n, text)
		}
	}
}

func (p *patch) setContent(n xmltree.Node, content string) {
	if s := n.Span(); s.Close == s.End {
		p.splices = append(p.splices, splice{s.End - len("/>"), s.End, ">" + content + "</" + s.Prefix + n.Local() + ">"})
	} else {
		p.splices = append(p.splices, splice{s.Open, s.Close, content})
	}
}

// margin returns the white space before an element.
func (p *patch) margin(n xmltree.Node) string {
	before := p.source[:n.Span().Start]
	return before[len(strings.TrimRight(before, " \t\r\n")):]
}

func (p *patch) remove(elements ...xmltree.Node) {
	for _, n := range elements {
		p.splices = append(p.splices, splice{n.Span().Start - len(p.margin(n)), n.Span().End, ""})
	}
}

// removeEntries leaves an anyExt in place of a list's last child: the schema has no list without one.
func (p *patch) removeEntries(list xmltree.Node, goes func(xmltree.Node) bool) {
	all := slices.Collect(list.Children())
	going := slices.DeleteFunc(slices.Clone(all), func(n xmltree.Node) bool { return !goes(n) })
	if len(going) == len(all) && len(all) > 0 {
		first := going[0].Span()
		p.splices, going = append(p.splices, splice{first.Start, first.End, "<" + list.Span().Prefix + "anyExt/>"}), going[1:]
	}
	p.remove(going...)
}

func (p *patch) isOwn(n xmltree.Node) bool { return n.Space() == p.root.Space() }

// qualify turns each "{}" in markup for this parent into a prefix of the profile's namespace.
// Where the root's prefix has come to mean another, the markup's first element declares it again.
func (p *patch) qualify(parent xmltree.Node, markup string) string {
	if p.isOwn(parent) {
		return strings.ReplaceAll(markup, "{}", parent.Span().Prefix)
	}
	prefix, context := p.root.Span().Prefix, parent.Context()
	name := strings.TrimSuffix(prefix, ":")
	if name == "" && context.Default != p.root.Space() || name != "" && !slices.Contains(context.Scope, xmltree.Binding{Prefix: name, Space: p.root.Space()}) {
		markup = strings.Replace(markup, ">", " "+strings.TrimSuffix("xmlns:"+name, ":")+`="`+p.root.Space()+`">`, 1)
	}
	return strings.ReplaceAll(markup, "{}", prefix)
}

// prepend adds markup as the first child, where every content model that we edit allows it.
func (p *patch) prepend(parent xmltree.Node, markup string) {
	markup = p.qualify(parent, markup)
	for first := range parent.Children() {
		at := first.Span().Start
		p.splices = append(p.splices, splice{at, at, markup + p.margin(first)})
		return
	}
	s := parent.Span()
	p.setContent(parent, p.source[s.Open:s.Close]+markup)
}

// newRuleID returns an ID that no rule has, as the schema demands.
func (p *patch) newRuleID() string {
	taken := map[string]bool{}
	for _, rule := range (&patch{root: p.root}).find("rule") {
		taken[xmlbind.Attr(rule, "id")] = true
	}
	id := "rights"
	for n := 2; taken[id]; n++ {
		id = "rights-" + strconv.Itoa(n)
	}
	return id
}

// insert adds markup at the end of a path, and makes the elements that the path lacks.
func (p *patch) insert(markup string, path ...step) {
	parent := p.root
	for ; len(path) > 0; path = path[1:] {
		children := slices.Collect(parent.Children())
		i := slices.IndexFunc(children, func(n xmltree.Node) bool {
			return n.Is(cmp.Or(path[0].space, p.root.Space()), path[0].name) && !p.passesOver(n)
		})
		if i < 0 {
			break
		}
		parent = children[i]
	}
	for i, s := range slices.Backward(path) {
		name, attributes := "{}"+s.name, ""
		if s.space != "" {
			name = "cp:" + s.name
		}
		if s.space != "" && i == 0 {
			attributes = ` xmlns:cp="` + s.space + `"`
		}
		if s.name == "rule" {
			attributes += ` id="` + p.newRuleID() + `"`
		}
		markup = "<" + name + attributes + ">" + markup + "</" + name + ">"
	}
	if len(path) > 0 && path[0].name == "actions" { // which follows a rule's conditions
		if conditions, count := parent.Child(commonPolicy, "conditions"); count > 0 {
			at := conditions.Span().End
			p.splices = append(p.splices, splice{at, at, p.qualify(parent, markup)})
			return
		}
	}
	p.prepend(parent, markup)
}
