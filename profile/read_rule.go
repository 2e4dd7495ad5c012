package profile

import (
	"iter"
	"slices"
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmltree"
)

const grantsNothing = ", so its rule grants nothing"

// policyPath yields the elements at the end of a path of RFC 4745's elements,
// looking through anyExt. With no path, those are the children of n.
func (r *reader) policyPath(n xmltree.Node, path ...string) iter.Seq[xmltree.Node] {
	return func(yield func(xmltree.Node) bool) { r.follow(n, path, yield) }
}

func (r *reader) follow(n xmltree.Node, path []string, yield func(xmltree.Node) bool) bool {
	for child := range n.Children() {
		more := true
		switch {
		case r.in(r.namespace, child) && child.Local() == anyExt.name:
			more = r.follow(child, path, yield)
		case len(path) == 0:
			more = yield(child)
		case r.in(commonPolicy, child) && child.Local() == path[0]:
			more = r.follow(child, path[1:], yield)
		}
		if !more {
			return false
		}
	}
	return true
}

// readRules reads what the rules grant. Those with no conditions come first,
// because the settings of the others build on theirs.
func (r *reader) readRules(root xmltree.Node) {
	var conditional []xmltree.Node
	for n := range r.policyPath(root, "ruleset") {
		switch {
		case !r.in(commonPolicy, n) || n.Local() != "rule":
		case isConditional(n):
			conditional = append(conditional, n)
		default:
			r.readActions(n, &r.p.Rights)
		}
	}
	r.readSettings()
	inSections := map[string]bool{}
	for _, s := range r.settings {
		inSections[s.rule.name] = inSections[s.rule.name] || s.rank < amongRights
	}
	for _, n := range conditional {
		var rule Rule
		if !r.readConditions(n, &rule) {
			continue
		}
		r.settings = nil
		r.readActions(n, &rule.Rights)
		r.settings = slices.DeleteFunc(r.settings, func(s setting) bool { return inSections[s.rule.name] })
		r.readRuleSettings(&rule)
		r.p.Conditional = append(r.p.Conditional, rule)
	}
}

// readActions reads the rights of a rule. One rule that says true is enough.
func (r *reader) readActions(rule xmltree.Node, rights *Rights) {
	for n := range r.policyPath(rule, "actions") {
		right := Right(n.Local())
		if !r.in(r.namespace, n) {
			if right.known() {
				r.note(n, "is not in the profile's namespace, so it grants nothing")
			}
			continue
		}
		granted, ok := xmlbind.Bool.Parse(xmlbind.Text(n))
		if !ok && right.known() {
			r.note(n, "is not "+xmlbind.Bool.What+", so it grants nothing")
		}
		if *rights == nil {
			*rights = Rights{}
		}
		(*rights)[Right(strings.Clone(n.Local()))] = granted || (*rights)[right]
		if r.lookUp(n.Local()).grant != nil && isSetting(n.Local()) {
			r.settings = append(r.settings, setting{element{Node: n, rule: r.lookUp(n.Local())}, amongRights})
		}
	}
}

func named(n xmltree.Node, names ...string) bool {
	return slices.ContainsFunc(names, func(name string) bool { return sipsyntax.EqualFold(n.Local(), name) })
}

// appendConditions appends the conditions in a rule. A condition restricts, so it
// counts in any letter case, namespace and place. A conditions element that holds
// text is appended itself, as a condition that nobody knows.
func appendConditions(found []xmltree.Node, parent xmltree.Node) []xmltree.Node {
	wrapper := named(parent, "conditions", "condition")
	if wrapper && parent.HasText() {
		found = append(found, parent)
	}
	for n := range parent.Children() {
		switch {
		case wrapper && n.Local() == anyExt.name && !n.HasChildren() && !n.HasText():
		case wrapper || named(n, "identity", "validity", "sphere"):
			found = append(found, n)
		case !named(n, "rule"):
			found = appendConditions(found, n)
		}
	}
	return found
}

func isConditional(rule xmltree.Node) bool { return len(appendConditions(nil, rule)) > 0 }

// isPolicy also takes the profile's own namespace, which an element has if its
// author forgot the prefix.
func (r *reader) isPolicy(n xmltree.Node, name string) bool {
	return n.Local() == name && (r.in(commonPolicy, n) || r.in(r.namespace, n))
}

// readConditions reports whether all of a rule's conditions could be understood.
func (r *reader) readConditions(n xmltree.Node, rule *Rule) bool {
	understood := true
	for _, condition := range appendConditions(nil, n) {
		ok := false
		switch {
		case r.isPolicy(condition, "identity"):
			ok = r.readWho(condition, rule)
		case r.isPolicy(condition, "validity"):
			ok = r.readValidity(condition, rule)
		default:
			r.note(condition, "is a condition other than identity and validity"+grantsNothing)
		}
		understood = understood && ok
	}
	return understood
}

func (r *reader) readWho(condition xmltree.Node, rule *Rule) bool {
	var users []identity.URI
	var domains []Domain
	for n := range condition.Children() {
		if user := xmlbind.Attr(n, "id"); r.isPolicy(n, "one") && user != "" && !n.HasChildren() {
			users = append(users, identity.URI(user))
		} else if domain, ok := readDomain(n); r.isPolicy(n, "many") && ok {
			domains = append(domains, domain)
		} else {
			r.note(n, "cannot be understood, so it matches nobody") // RFC 4745 7.1.1
		}
	}
	if len(users)+len(domains) == 0 {
		r.note(condition, "names nobody"+grantsNothing)
		return false
	}
	rule.Who = append(rule.Who, Who{identity.NewSet(users...), domains})
	return true
}

// readDomain fails on anything that may be meant to narrow the domain and cannot be read.
func readDomain(many xmltree.Node) (d Domain, ok bool) {
	d.Name = xmlbind.Attr(many, "domain")
	if many.HasText() || len(many.OtherAttrs("domain")) > 0 {
		return d, false
	}
	if _, present := many.Attr("domain"); present && d.Name == "" {
		return d, false
	}
	var users []identity.URI
	for n := range many.Children() {
		user, domain := xmlbind.Attr(n, "id"), xmlbind.Attr(n, "domain")
		if !named(n, "except") || user == "" && domain == "" {
			return d, false
		}
		if user != "" {
			if _, err := identity.Parse(user); err != nil {
				return d, false
			}
			users = append(users, identity.URI(user))
		}
		if domain != "" {
			d.ExceptDomains = append(d.ExceptDomains, domain)
		}
	}
	d.ExceptUsers = identity.NewSet(users...)
	return d, true
}

func (r *reader) readValidity(condition xmltree.Node, rule *Rule) bool {
	var periods Validity
	for pair := range slices.Chunk(slices.Collect(condition.Children()), 2) {
		if len(pair) < 2 || !r.isPolicy(pair[0], "from") || !r.isPolicy(pair[1], "until") {
			periods = nil
			break
		}
		from, fromOK := xmlbind.DateTime.Parse(xmlbind.Text(pair[0]))
		until, untilOK := xmlbind.DateTime.Parse(xmlbind.Text(pair[1]))
		if !fromOK || !untilOK {
			r.note(condition, "has a time that is not written like 2030-01-31T18:00:00Z"+grantsNothing)
			return false
		}
		periods = append(periods, Period{from, until})
	}
	if len(periods) == 0 {
		r.note(condition, "is not made of pairs of <from> and <until>"+grantsNothing)
		return false
	}
	rule.When = append(rule.When, periods)
	return true
}
