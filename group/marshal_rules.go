package group

import (
	"cmp"
	"strconv"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmltree"
)

func (w *writer) startPolicy(local string) {
	w.start(xmltree.Name{Space: commonPolicy, Local: local})
}

func (w *writer) ruleset(rules []Rule, kept []xmltree.Element) {
	if len(rules)+len(kept) == 0 {
		return
	}
	w.startPolicy("ruleset")
	for i, id := range ruleIDs(rules) {
		w.rule(&rules[i], id)
	}
	w.elements(kept)
	w.End()
}

// ruleIDs gives each rule an ID that the schema takes: a name that no other has.
func ruleIDs(rules []Rule) []string {
	ids, taken := make([]string, len(rules)), make(map[string]bool, len(rules))
	for i, rule := range rules {
		if xmltree.IsName(rule.ID) && !taken[rule.ID] {
			ids[i], taken[rule.ID] = rule.ID, true
		}
	}
	next := 0
	for i := range ids {
		for ids[i] == "" {
			next++
			if id := "rule" + strconv.Itoa(next); !taken[id] {
				ids[i] = id
			}
		}
	}
	return ids
}

func (w *writer) rule(r *Rule, id string) {
	kept := cmp.Or(r.kept, &keptRule{})
	w.startPolicy("rule")
	w.Attr("id", id)
	w.Attrs(kept.attrs)

	w.startPolicy("conditions")
	if !kept.anyone {
		w.Leaf("is-list-member", "")
	}
	for i := range r.Only {
		w.who(&r.Only[i])
	}
	w.elements(kept.conditions)
	w.End()

	w.startPolicy("actions")
	for i, name := range actionNames {
		if action := Action(1) << i; (r.Allow|r.Deny)&action != 0 {
			w.start(name)
			w.Text(strconv.FormatBool(r.Allow&action != 0))
			w.End()
		}
	}
	w.elements(kept.actions)
	w.End()

	w.elements(kept.elements)
	w.End()
}

func (w *writer) who(who *Who) {
	detailed := make(map[identity.Key]*xmltree.Element, len(who.detailed))
	for i := range who.detailed {
		detailed[who.detailed[i].id.Key()] = &who.detailed[i].element
	}
	w.startPolicy("identity")
	for user := range who.Users.All() {
		if element := detailed[user.Key()]; element != nil {
			w.element(element)
		} else {
			w.user("one", user)
		}
	}
	for i := range who.Domains {
		w.domain(&who.Domains[i])
	}
	w.elements(who.kept)
	if who.Users.Len()+len(who.Domains)+len(who.kept) == 0 {
		// The schema has no empty condition, so name a domain and take it out again.
		const nobody = "nobody.invalid"
		w.domain(&Domain{Name: nobody, ExceptDomains: []string{nobody}})
	}
	w.End()
}

func (w *writer) domain(d *Domain) {
	w.startPolicy("many")
	if d.Name != "" {
		w.uri("many", "domain", identity.URI(d.Name))
	}
	for user := range d.ExceptUsers.All() {
		w.user("except", user)
	}
	for _, name := range d.ExceptDomains {
		w.startPolicy("except")
		w.uri("except", "domain", identity.URI(name))
		w.End()
	}
	w.elements(d.kept)
	w.End()
}

func (w *writer) user(local string, user identity.URI) {
	w.startPolicy(local)
	w.uri(local, "id", user)
	w.End()
}
