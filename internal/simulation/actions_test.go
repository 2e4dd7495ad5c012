package simulation

import (
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
)

// An action is something that a user does, with or without the right. It returns what it has done
// in words, or "" if the radio is in no state for it.
type action struct {
	weight int
	do     func(*radio) string
}

var actions = []action{
	{6, changeGroups}, {2, changeAliases}, {1, changeSettings}, {1, affiliateAnother}, {1, logOffForAWhile}, {5, openSession},
	{10, callGroup}, {7, callUser}, {2, callFirstToAnswer}, {2, listen},
	{8, changePriority}, {1, changeSession}, {14, hangUp}, {2, rejoin}, {5, leaveByRefer},
	{8, sendDistress}, {3, askAnotherRadio}, {3, transfer}, {2, forgeResponse},
	{2, locate}, {1, reportPosition}, {2, configureReporting}, {4, sendData},
}

// act has some user do something.
func (d *day) act() {
	total := 0
	for _, a := range actions {
		total += a.weight
	}
	chosen := actions[0]
	for i, roll := 0, d.between(1, total); roll > 0; i++ {
		chosen, roll = actions[i], roll-actions[i].weight
	}
	for range 20 { // look for a radio that can
		r := pick(d.dice, d.radios)
		if d.chance(10) {
			r = pick(d.dice, d.dispatcher().radios)
		}
		if !r.on {
			continue
		}
		if what := chosen.do(r); what != "" {
			d.tally.actions++
			d.note("%s %s", r.name, what)
			return
		}
	}
}

func (d *day) anyUser() *user { return pick(d.dice, d.users) }

func (d *day) anyGroup() *group { return pick(d.dice, d.groups) }

func (r *radio) anotherUser() *user {
	return pick(r.dice, those(r.users, func(u *user) bool { return u != r.owner }))
}

// someGroup is most often one of the user's own.
func (r *radio) someGroup() *group {
	if r.chance(10) {
		return r.anyGroup()
	}
	return pick(r.dice, those(r.groups, func(g *group) bool { return g.has(r.owner) }))
}

func (r *radio) someAccount() *account {
	return &r.accounts[pick(r.dice, []mcx.Service{mcx.MCPTT, mcx.MCPTT, mcx.MCData})]
}

func changeGroups(r *radio) string {
	a := r.someAccount()
	a.groups = r.groupsFor(r.owner)
	r.plan(a.Service, publishGroups)
	return words("wants in", a.Service, a.groups)
}

func changeAliases(r *radio) string {
	a := r.someAccount()
	a.aliases, a.takesOver = some(r.dice, aliases, 60), r.chance(40)
	r.plan(a.Service, publishAliases)
	return words("wants in", a.Service, a.aliases)
}

func changeSettings(r *radio) string {
	r.mode = pick(r.dice, []answermode.Mode{answermode.Automatic, answermode.Manual})
	r.plan(mcx.MCPTT, publishSettings)
	return words("sets the answer mode", r.mode)
}

func affiliateAnother(r *radio) string {
	other := pick(r.dice, r.anotherUser().radios)
	account, groups := other.accounts[mcx.MCPTT].Account, r.groupsFor(other.owner)
	account.Server, other.accounts[mcx.MCPTT].overruled = r.owner.home.psi(), r.now
	r.request(r.encode(account.Affiliate(groups...)), r.tally.count("affiliation by a dispatcher"))
	return words("affiliates", other.name, "to", groups)
}

func logOffForAWhile(r *radio) string {
	r.logOff()
	r.after(3*time.Second+r.upTo(2*time.Minute), r.switchOn)
	return "logs off"
}

func openSession(r *radio) string {
	if r.session() != nil {
		return ""
	}
	r.invite(call{kind: preEstablished}, r.encode(r.accounts[mcx.MCPTT].OpenSession(r.owner.home.sessionPSI(), sdpOffer)), nil)
	return "opens a session"
}
