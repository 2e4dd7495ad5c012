package group

import (
	"iter"
	"slices"
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/xmltree"
)

// A Rule allows or denies actions to some of the members (RFC 4745). One rule that
// allows an action is enough, whatever the others say. A parsed rule with a
// condition that this package does not know applies to nobody.
type Rule struct {
	ID string // if it is empty or no fit XML ID, [Document.Marshal] makes one up

	// Only limits the rule to the members whom every one of its items names. If it
	// is empty the rule is for all members.
	Only []Who

	Allow, Deny Action

	kept *keptRule
}

// keptRule is what a parsed rule had beside the fields.
type keptRule struct {
	attrs                         []xmltree.Attr
	conditions, actions, elements []xmltree.Element
	anyone                        bool // it had no <is-list-member>
}

// Who names users, one by one or by their domain. The zero Who names nobody.
type Who struct {
	Users   identity.Set
	Domains []Domain

	kept     []xmltree.Element
	detailed []detailedUser
}

// A detailedUser is the element that named a user, if it held more than the ID.
type detailedUser struct {
	id      identity.URI
	element xmltree.Element
}

// A Domain names the users whose ID has this host, but for some.
type Domain struct {
	Name          string // if it is empty, every domain
	ExceptUsers   identity.Set
	ExceptDomains []string

	kept []xmltree.Element
}

func (w *Who) names(user identity.URI, host string) bool {
	return w.Users.Contains(user) || slices.ContainsFunc(w.Domains, func(d Domain) bool { return d.names(user, host) })
}

func (d *Domain) names(user identity.URI, host string) bool {
	isHost := func(name string) bool { return strings.ToLower(name) == host }
	return (d.Name == "" || isHost(d.Name)) && !d.ExceptUsers.Contains(user) && !slices.ContainsFunc(d.ExceptDomains, isHost)
}

// Rules is an immutable list of rules. A question looks only at the rules that name
// its user or the user's domain. The zero Rules allows nothing.
type Rules struct {
	list        []Rule
	allow, deny Action // what the rules for all members say
	granted     Action // what any rule allows, to whomever

	// The other rules, by whom their first condition names.
	byUser    map[identity.Key][]int32
	byDomain  map[string][]int32
	anyDomain []int32
}

// NewRules returns the list of these rules.
func NewRules(rules ...Rule) Rules {
	own := slices.Grow([]Rule(nil), len(rules))
	for _, rule := range rules {
		own = append(own, rule.clone())
	}
	return indexRules(own)
}

// indexRules keeps the rules themselves.
func indexRules(rules []Rule) Rules {
	r := Rules{list: rules}
	for i, rule := range rules {
		r.granted |= rule.Allow
		switch {
		case rule.kept != nil && len(rule.kept.conditions) > 0: // an unknown condition never holds
		case len(rule.Only) == 0:
			r.allow, r.deny = r.allow|rule.Allow, r.deny|rule.Deny
		default:
			r.index(int32(i), &rule.Only[0])
		}
	}
	return r
}

func (r Rule) clone() Rule {
	r.Only = slices.Clone(r.Only)
	for i := range r.Only {
		domains := slices.Clone(r.Only[i].Domains)
		for j := range domains {
			domains[j].ExceptDomains = slices.Clone(domains[j].ExceptDomains)
		}
		r.Only[i].Domains = domains
	}
	return r
}

func (r *Rules) index(rule int32, who *Who) {
	if r.byUser == nil {
		r.byUser, r.byDomain = map[identity.Key][]int32{}, map[string][]int32{}
	}
	once := func(rules []int32) []int32 {
		if len(rules) > 0 && rules[len(rules)-1] == rule {
			return rules
		}
		return append(rules, rule)
	}
	for user := range who.Users.All() {
		key := user.Key()
		r.byUser[key] = once(r.byUser[key])
	}
	for _, domain := range who.Domains {
		if name := strings.ToLower(domain.Name); name != "" {
			r.byDomain[name] = once(r.byDomain[name])
		} else {
			r.anyDomain = once(r.anyDomain)
		}
	}
}

// Len returns the number of rules.
func (r Rules) Len() int { return len(r.list) }

// All yields copies of the rules, in order.
func (r Rules) All() iter.Seq[Rule] {
	return func(yield func(Rule) bool) {
		for _, rule := range r.list {
			if !yield(rule.clone()) {
				return
			}
		}
	}
}

// apply returns what the rules that apply to a member say.
func (r *Rules) apply(user identity.URI) (allow, deny Action) {
	allow, deny = r.allow, r.deny
	if r.byUser == nil {
		return allow, deny
	}
	host := user.Host()
	for _, candidates := range [...][]int32{r.byUser[user.Key()], r.byDomain[host], r.anyDomain} {
		for _, i := range candidates {
			if rule := &r.list[i]; rule.appliesTo(user, host) {
				allow, deny = allow|rule.Allow, deny|rule.Deny
			}
		}
	}
	return allow, deny
}

func (r *Rule) appliesTo(user identity.URI, host string) bool {
	for i := range r.Only {
		if !r.Only[i].names(user, host) {
			return false
		}
	}
	return true
}

func (r *Rules) grant(user identity.URI, actions Action) bool {
	allow, _ := r.apply(user)
	return actions != 0 && allow&actions == actions
}
