package simulation

import (
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
)

// Nobody is in a call without the right, and every user can still call.

// checkAdmission is for a call that the controlling function has let in.
func (d *day) checkAdmission(caller *user, g *group, info *mcpttinfo.Info) {
	var may bool
	switch info.SessionType {
	case mcpttinfo.Prearranged, mcpttinfo.Chat:
		may = !caller.disabled && slices.Contains(g.joiners, caller)
	case mcpttinfo.AmbientSession:
		may = info.AmbientListening == mcpttinfo.RemoteInit && caller.may(profile.RemoteAmbientListening) ||
			info.AmbientListening == mcpttinfo.LocalInit && caller.may(profile.LocalAmbientListening)
	default:
		may = caller.may(profile.PrivateCall)
	}
	if !may {
		d.fail("a user calls without the right: "+string(info.SessionType), []string{caller.name}, "%s is let in", caller.name)
	}
}

// checkInvitation is for a call that rings at the radio.
func (r *radio) checkInvitation(c call, info *mcpttinfo.Info) {
	may := r.owner.may(profile.PrivateCallParticipation)
	if c.group != nil {
		may = !r.owner.disabled && slices.Contains(c.group.members, r.owner) // the rules on joining do not limit who is invited
	}
	if !may {
		r.fail("a user is called without the right: "+string(info.SessionType), []string{r.owner.name}, "%s is invited", r.name)
	}
}

// checkInfoFollowsAnswer demands that an INFO waits for the ACK of the 200 before it. A client
// cannot place one that comes earlier.
func (r *radio) checkInfoFollowsAnswer(g *dialog) {
	if !g.confirmed {
		r.fail("an INFO overtakes its 200", []string{r.owner.name}, "at %s, in %s", r.name, g.callID)
	}
}

// checkWhoIsInCalls demands that each call which a radio still has is alive, and that all who are
// in a group's call are affiliated to it.
func (d *day) checkWhoIsInCalls(affiliated affiliations) {
	for _, r := range d.radios {
		r.refreshCalls()
	}
	d.wait(0)
	for _, r := range d.radios {
		for _, g := range r.calls() {
			if g.group != nil && !affiliated.has(mcx.MCPTT, r.owner, g.group) {
				d.fail("a user who is not affiliated is in the group's call", []string{r.owner.name, g.group.name}, "%s is in %s, by %s", r.name, g.group.name, g.callID)
			}
			r.checkCallLives(g)
		}
	}
}

// checkCallLives makes a new offer, which only the far end of the call can take, or refuse with 488.
func (r *radio) checkCallLives(g *dialog) {
	r.ask(g, r.newOffer(), func(response *sipmsg.Message) {
		if !response.Status.IsSuccess() && response.Status != sipmsg.StatusNotAcceptableHere {
			r.fail("a radio is in a call that is over", []string{r.owner.name}, "%s gets %v in %s", r.name, response.Status, g.callID)
		}
	})
	r.wait(0)
}

// checkCallsEnd has everyone hang up. No function may have a call after that.
func (d *day) checkCallsEnd() {
	d.note("everyone hangs up")
	for _, r := range d.radios {
		for _, g := range r.calls() {
			r.hangUp(g)
		}
	}
	d.wait(time.Second)
	for _, f := range d.functions {
		held := f.held()
		if slices.ContainsFunc(callKinds, func(kind string) bool { return held[kind] > 0 }) {
			d.fail("a call is left that nobody is in", []string{f.name}, "%s holds %v", f.name, held)
		}
	}
}

// checkEveryoneCanCall has each radio join the lobby, and call a user who takes calls.
func (d *day) checkEveryoneCanCall(affiliated affiliations) {
	ready := those(d.radios, func(r *radio) bool { return r.on && !r.owner.disabled })
	for _, r := range ready {
		if r.owner.maxGroups == 0 || affiliated.has(mcx.MCPTT, r.owner, d.lobby()) {
			r.checkCall(d.lobby().name, call{kind: mcpttinfo.Chat}, r.write(decide.NewGroupCall(mcpttinfo.Chat, d.lobby().id, r.accounts[mcx.MCPTT].Client, sdpOffer)))
		}
		callee := pick(d.dice, those(ready, func(other *radio) bool {
			return other.owner != r.owner && other.owner.may(profile.PrivateCallParticipation) && other.owner.forwards != "immediate"
		}))
		if callee != nil && r.owner.may(profile.PrivateCall) {
			r.checkCall(callee.owner.name, call{kind: mcpttinfo.Private}, r.write(decide.NewPrivateCall(callee.owner.id, sdpOffer)))
		}
	}
}

func (r *radio) checkCall(whom string, what call, invite *sipmsg.Message) {
	r.note("%s calls %s, as a check", r.name, whom)
	answer := "no answer"
	g := r.invite(what, invite, func(response *sipmsg.Message) { answer = words(response.Status, response.Header.Get("Warning")) })
	if r.wait(0); !g.confirmed {
		r.fail("a user cannot call: "+string(what.kind), []string{r.owner.name, whom}, "%s calls %s, and gets %s", r.name, whom, answer)
	}
	r.hangUp(g)
	r.wait(0)
}
