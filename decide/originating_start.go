package decide

import (
	"cmp"

	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// Call is [Policy.Originating] for a host with a store. It counts the user's other calls, finds a REFER's
// session and a transfer's permit, and keeps the call for all that follows in it.
//
// It also takes the INVITE with which a client comes back into a prearranged call, for ten minutes after
// leaving it. That is checked like a new call (TS 24.379 10.1.1.3.5.1).
//
// And it takes ambient listening, in which one user hears another whose radio gives no sign of it (11.1.6).
// The caller either listens (mcpttinfo.RemoteInit) or is heard (mcpttinfo.LocalInit). Each needs a right of
// its own, which nothing else implies. The heard user is not asked.
func (p Policy) Call(call *Call, facts Facts) Outcome {
	d := p.newDecision(&facts, facts.Sender.ID.Key())
	d.facts.senderNamedIn(call.Info)
	others, session := d.calls(), d.sessionOf(call.Refer)
	call = d.rejoining(call)
	given, steps := d.originatingFacts(call, others), call.procedure()
	given.Session = d.forRefer(session)
	if call.SessionType() == mcpttinfo.AmbientSession && call.Refer == nil {
		steps = &ambientInvite
	}
	v, used := p.originate(steps, call, &given, d.permitsFor(call))
	if d.take(v.Verdict); !v.Allowed || !d.hasNames() {
		return d.Bare()
	}
	d.stopListening(others, mcpttinfo.CallFromListenedClient)
	for _, permit := range used {
		permits.Delete(&d.Run, d.user, permit.id())
		permit.Target = v.Invite.Targets[0] // as the call has spelt it
		permit.announce(&d.Run, 0)
	}

	c, sender := d.newCall(others), &d.facts.Sender
	c.Group, c.Affiliate = mcmsg.Detached(call.Group()), v.Affiliate
	c.Dialog, c.Controlling = procedure.DialogID(c.ID), v.Invite.URI
	c.Heard = call.SessionType() == mcpttinfo.AmbientSession && call.Info.AmbientListening == mcpttinfo.LocalInit
	if len(v.Invite.Targets) == 1 {
		c.Peer = mcmsg.Detached(v.Invite.Targets[0])
	}
	c.Branches = []branch{{State: v.State, Client: sender.ClientID, Dialog: facts.Dialog}}
	if call.Refer == nil {
		d.Out.Accept = d.key(&c)
	} else {
		c.Branches[0].Dialog, c.Branches[0].On = cmp.Or(session.Dialog, facts.Unstored.SessionDialog), session.URI
	}
	if c.Affiliate != "" {
		d.Tell(engine.AffiliationKey(sender.ID, c.Affiliate, sender.ClientID), engine.CallMade)
	}
	if c.Group != "" {
		d.facts.stamp(v.Invite)
	}
	v.Invite.Dialog, v.Invite.Key = c.Dialog, d.key(&c)
	d.Send(v.Invite)
	if v.NotifyOwed {
		c.Referral = referral{facts.Dialog, call.Refer.Sequence}
		d.Send(c.Referral.report(c.state().client(), sender.PublicID, sipmsg.StatusTrying, false))
	}
	d.put(&c)
	return d.Outcome()
}

func (d *decision) originatingFacts(call *Call, others []userCall) OriginatingFacts {
	f := &d.facts
	given := OriginatingFacts{
		Now: f.Now, Overloaded: f.Overloaded, Caller: f.Sender.Binding, Client: f.Sender.ClientID, Profile: f.Profile, Controlling: f.Controlling,
		ActiveAliases: f.ActiveAliases, ChatBarred: f.ChatBarred, PrearrangedBarred: f.PrearrangedBarred, LastLocation: f.LastLocation, LastLocationAt: f.LastLocationAt,
		GroupCalls: f.Unstored.GroupCalls, Calls: f.Unstored.GroupCalls + f.Unstored.InCallWith.Len(),
	}
	given.Affiliations, given.Elsewhere = f.affiliations()
	for _, c := range others {
		if !c.state().Terminating {
			given.Calls++
		}
		if c.Group != "" && !c.Group.Equal(call.Group()) { // a call in the same group gives way to this one
			given.GroupCalls++
		}
	}
	return given
}
