package group

import (
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmlbind"
	"github.com/mcx/mcx/internal/xmltree"
)

func (g *Document) readRuleset(rules []Rule, ruleset xmltree.Node) ([]Rule, error) {
	for n := range ruleset.Children() {
		if !is(n, commonPolicy, "rule") {
			g.kept.inRuleset = xmltree.AppendDetached(g.kept.inRuleset, n)
			continue
		}
		rule, err := readRule(n)
		if err != nil {
			return nil, err
		}
		rules = append(xmltree.Room(rules, n), rule)
	}
	return rules, nil
}

func readRule(rule xmltree.Node) (r Rule, err error) {
	r.ID, _ = rule.Attr("id")
	r.kept = &keptRule{attrs: rule.OtherAttrs("id"), anyone: true}
	for n := range rule.Children() {
		switch {
		case is(n, commonPolicy, "conditions"):
			err = r.readConditions(n)
		case is(n, commonPolicy, "actions"):
			err = r.readActions(n)
		case n.Local() == "conditions": // to pass over it would widen the rule to all members
			err = n.Expect(commonPolicy, "conditions")
		default:
			r.kept.elements = xmltree.AppendDetached(r.kept.elements, n)
		}
		if err != nil {
			return r, err
		}
	}
	return r, nil
}

func (r *Rule) readConditions(conditions xmltree.Node) error {
	for n := range conditions.Children() {
		switch {
		case is(n, listService, "is-list-member"):
			r.kept.anyone = false
		case is(n, commonPolicy, "identity"):
			who, err := readWho(n)
			if err != nil {
				return err
			}
			r.Only = append(xmltree.Room(r.Only, n), who)
		default:
			r.kept.conditions = xmltree.AppendDetached(r.kept.conditions, n)
		}
	}
	return nil
}

func readWho(condition xmltree.Node) (who Who, err error) {
	var users []identity.URI
	for n := range condition.Children() {
		var (
			user   identity.URI
			domain Domain
		)
		switch {
		case is(n, commonPolicy, "one"):
			user, err = uriOf(n, "id")
		case n.Local() == "entry":
			user, err = uriOf(n, "uri")
		case is(n, commonPolicy, "many"):
			domain, err = readDomain(n)
			who.Domains = append(xmltree.Room(who.Domains, n), domain)
		default:
			who.kept = xmltree.AppendDetached(who.kept, n)
		}
		if err != nil {
			return who, err
		}
		if user == "" {
			continue
		}
		users = append(users, user)
		if n.HasChildren() {
			who.detailed = append(who.detailed, detailedUser{user, n.Detach()})
		}
	}
	who.Users = identity.NewSet(users...)
	return who, nil
}

func readDomain(many xmltree.Node) (d Domain, err error) {
	name, named := many.Attr("domain")
	d.Name = xmltree.Trim(name)
	if named && d.Name == "" {
		return d, many.Malformed("has an empty domain")
	}
	var users []identity.URI
	for n := range many.Children() {
		if n.Local() != "except" { // in any namespace, because it restricts
			d.kept = xmltree.AppendDetached(d.kept, n)
			continue
		}
		user, _ := uriOf(n, "id")
		domain, _ := n.Attr("domain")
		domain = xmltree.Trim(domain)
		if user == "" && domain == "" {
			return d, n.Malformed("has neither an id nor a domain")
		}
		users = append(users, user)
		if domain != "" {
			d.ExceptDomains = append(d.ExceptDomains, domain)
		}
	}
	d.ExceptUsers = identity.NewSet(users...)
	return d, nil
}

func (r *Rule) readActions(actions xmltree.Node) error {
	for n := range actions.Children() {
		action := actionOf(n)
		if action == 0 {
			r.kept.actions = xmltree.AppendDetached(r.kept.actions, n)
			continue
		}
		allowed, err := readAction(action, n)
		if err != nil {
			return err
		}
		if allowed {
			r.Allow |= action
		} else {
			r.Deny |= action
		}
		if r.Allow&r.Deny != 0 {
			return n.Malformed(xmlbind.Repeated)
		}
	}
	return nil
}

// actionOf takes an action in the namespace of its rule too, as some servers write it.
func actionOf(n xmltree.Node) Action {
	for i, name := range actionNames {
		if n.Local() == name.Local && (in(n, name.Space) || n.Space() == commonPolicy) {
			return 1 << i
		}
	}
	return 0
}

func readAction(action Action, n xmltree.Node) (bool, error) {
	if action == JoinCall && xmlbind.Text(n) == "allow" { // the word of an early draft, still in use
		return true, nil
	}
	return xmlbind.Bool.Read(n)
}
