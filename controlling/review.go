package controlling

import (
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/procedure"
)

// Review follows a change of a group's document. It releases the call of a group that is disabled or gone,
// and forgets the emergency and the alerts of one that is gone, since nobody could cancel them. Call
// [registration.Policy.ReviewMember] for each member too: the event of that takes a struck member out of the call.
// Such a member's alert stays until someone cancels it, since the danger does not end with the membership.
//
// While the document is Unavailable nothing changes. The facts are as for [Policy.Event].
func (p Policy) Review(group identity.Key, facts Facts) procedure.Outcome {
	d := p.begin(&facts, procedure.Source{})
	if d.Begin(releaseClause, 2); !d.load(group, "") || d.call.oneToOne() || facts.Unavailable != 0 {
		d.skip("this is no group, or its document is unavailable")
		return d.finish()
	}
	if d.group == nil && !d.state.quiet() {
		d.stopTimer(&d.state.TNG2, tng2)
		for _, owner := range d.state.alertOwners() {
			d.noteAlert(owner, lowered)
		}
		d.state, d.restated, d.declared = storedState{}, true, true
		d.did("the group is gone, and its state with it")
	}
	switch {
	case !d.call.exists():
		d.skip("the group has no call")
	case d.group == nil || d.group.Disabled:
		d.release("the group is disabled or gone", nil)
	default:
		for _, leg := range d.everyLeg() {
			if leg.State.live() && !d.group.Has(leg.User) { // a user can be in a call without being affiliated
				d.Tell(engine.MemberKey(d.groupID, leg.User), engine.Deaffiliated)
			}
		}
		d.did("only members stay in the call")
	}
	return d.finish()
}

// mayHear reports whether a user may still be told of the group, or of a call that has none.
func (d *decision) mayHear(user identity.URI) bool {
	return !user.Equal(d.departed) && (d.call.oneToOne() || d.facts.Unavailable != 0 || d.group.Has(user) && !d.group.Disabled)
}
