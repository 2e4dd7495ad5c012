package profile

import (
	"maps"
	"slices"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/sipsyntax"
)

// A Rule is a part of a profile that grants only while its conditions hold
// (RFC 4745 clause 7). [Profile.At] and [Data.At] apply it.
type Rule struct {
	// Each Who must name the profile's user, and each Validity must cover the time.
	Who  []Who
	When []Validity

	Rights Rights

	// Some MCPTT profiles keep settings among the rights. These lists add to the
	// profile's, and a Forwarding that is not nil replaces the profile's.
	RemoteGroupSelection identity.Set
	TransferUsers        identity.Set
	TransferAliases      identity.Set
	Forwarding           *Forwarding
}

// Who is an identity condition. It names each of its Users, and the users of each
// of its Domains. The zero Who names nobody.
type Who struct {
	Users   identity.Set
	Domains []Domain
}

// A Domain names the users whose ID has this host, but for the exceptions.
type Domain struct {
	Name          string // if it is empty, every domain
	ExceptUsers   identity.Set
	ExceptDomains []string
}

// A Validity covers the times that are in any of its periods.
type Validity []Period

// A Period begins at From, and ends just before Until.
type Period struct{ From, Until time.Time }

func (w Who) names(user identity.URI) bool {
	isHost := func(name string) bool { return sipsyntax.EqualFold(name, user.Host()) }
	return user != "" && (w.Users.Contains(user) || slices.ContainsFunc(w.Domains, func(d Domain) bool {
		return (d.Name == "" || isHost(d.Name)) && !d.ExceptUsers.Contains(user) && !slices.ContainsFunc(d.ExceptDomains, isHost)
	}))
}

func (v Validity) covers(now time.Time) bool {
	return !now.IsZero() && slices.ContainsFunc(v, func(p Period) bool { return !now.Before(p.From) && now.Before(p.Until) })
}

func (r *Rule) holds(user identity.URI, now time.Time) bool {
	return !slices.ContainsFunc(r.Who, func(w Who) bool { return !w.names(user) }) &&
		!slices.ContainsFunc(r.When, func(v Validity) bool { return !v.covers(now) })
}

// At returns the profile as it stands for its user at a time, with all that the
// Conditional rules grant whose conditions hold. The zero time is in no period.
//
// The result is for one decision: keep p, and ask again for the next. It may be p
// itself, and is nil if p is.
func (p *Profile) At(user identity.URI, now time.Time) *Profile {
	if p == nil {
		return nil
	}
	rules := holding(p.Conditional, user, now)
	if len(rules) == 0 {
		return p
	}
	at := *p
	at.Rights = p.Rights.with(rules)
	at.RemoteGroupSelection = union(p.RemoteGroupSelection, rules, func(r *Rule) identity.Set { return r.RemoteGroupSelection })
	at.TransferUsers = union(p.TransferUsers, rules, func(r *Rule) identity.Set { return r.TransferUsers })
	at.TransferAliases = union(p.TransferAliases, rules, func(r *Rule) identity.Set { return r.TransferAliases })
	rules = slices.DeleteFunc(rules, func(r *Rule) bool { return r.Forwarding == nil })
	if len(rules) > 0 {
		at.Forwarding = *rules[0].Forwarding
	}
	if slices.ContainsFunc(rules, func(r *Rule) bool { return *r.Forwarding != at.Forwarding }) {
		at.Forwarding = Forwarding{} // rules that disagree forward no call
	}
	return &at
}

// At is [Profile.At] for MCData.
func (d *Data) At(user identity.URI, now time.Time) *Data {
	if d == nil {
		return nil
	}
	rules := holding(d.Conditional, user, now)
	if len(rules) == 0 {
		return d
	}
	at := *d
	at.Rights = d.Rights.with(rules)
	return &at
}

func holding(rules []Rule, user identity.URI, now time.Time) (held []*Rule) {
	for i := range rules {
		if rules[i].holds(user, now) {
			held = append(held, &rules[i])
		}
	}
	return held
}

// with returns a copy that has the rules' rights too. One rule that says true is enough.
func (r Rights) with(rules []*Rule) Rights {
	all := Rights{}
	maps.Copy(all, r)
	for _, rule := range rules {
		for right, granted := range rule.Rights {
			all[right] = all[right] || granted
		}
	}
	return all
}

func union(set identity.Set, rules []*Rule, of func(*Rule) identity.Set) identity.Set {
	var more []identity.URI
	for _, rule := range rules {
		more = slices.AppendSeq(more, of(rule).All())
	}
	if len(more) == 0 {
		return set
	}
	return identity.NewSet(append(slices.Collect(set.All()), more...)...)
}

func cloneRules(rules []Rule) []Rule {
	rules = slices.Clone(rules)
	for i := range rules {
		r := &rules[i]
		r.Rights, r.Who, r.When = maps.Clone(r.Rights), slices.Clone(r.Who), slices.Clone(r.When)
		for j, who := range r.Who {
			r.Who[j].Domains = slices.Clone(who.Domains)
			for k, d := range who.Domains {
				r.Who[j].Domains[k].ExceptDomains = slices.Clone(d.ExceptDomains)
			}
		}
		for j, periods := range r.When {
			r.When[j] = slices.Clone(periods)
		}
		if r.Forwarding != nil {
			forwarding := *r.Forwarding
			r.Forwarding = &forwarding
		}
	}
	return rules
}
