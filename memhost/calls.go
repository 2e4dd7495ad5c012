package memhost

import (
	"cmp"
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/clock"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/sipmsg"
)

// A call is one of our users' part in a call: the dialog with the client, and that with the
// controlling function.
type call struct {
	host *Host
	party
	procedure decide.Procedure
	state     decide.CallState

	group, peer identity.URI // a group call has the first, and a private call the second
	mapped      identity.URI // the session identity that the client knows
	fork        *fork        // of an incoming call
	heard       bool         // our user is listened to

	// near is with the client. On a pre-established session it is nil, and that session's is used.
	near, far *dialog
	session   *session
	claimed   *dialog // in place of a session that only the directory speaks of
	referral  *sip.Referral

	ringing *sip.Outgoing // the re-INVITE by which an incoming call rings on a session

	affiliate identity.URI // the group whose implicit affiliation waits for the answer
	tnp1      *clock.Timer
	over      bool
}

// A rejoinable is what a client needs to come back into a group call that it has left.
type rejoinable struct{ mapped, session, group identity.URI }

// rejoinFor is how long after leaving a client can.
const rejoinFor = 10 * time.Minute

func (e *event) newCall(user party, mapped identity.URI) *call {
	c := &call{host: e.Host, party: user, procedure: e.procedure, mapped: mapped}
	user.calls = append(user.calls, c)
	e.calls++
	return c
}

func (c *call) handler(onRequest func(*event)) *handler {
	return &handler{procedure: c.procedure, onRequest: onRequest, onEnd: func(*event, sip.Ending) { c.abandon() }}
}

func (e *event) originate() {
	decideIt := e.policy.Originating
	if e.procedure == decide.ForAmbientListening {
		decideIt = e.policy.AmbientListening
	}
	request, err := decide.ReadCall(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	sender := e.sender(mcx.MCPTT).named(request.Info)
	facts, group := e.originatingFacts(request, sender), request.Group()
	var s *session
	if request.Refer != nil {
		s, facts.Session = e.sessionFor(sender)
	}
	var v decide.OriginatingResult
	if known := sender.rejoinableAt(e.msg.RequestURI); known != nil && e.procedure == decide.ForPrearrangedCall && request.Refer == nil {
		group = known.value.group
		v = e.policy.Rejoin(request, decide.RejoinFacts{OriginatingFacts: facts, SessionIdentity: known.value.session, Group: group})
	} else {
		v = decideIt(request, facts)
	}
	out := decide.Outcome{Verdict: v.Verdict}
	if !v.Allowed {
		e.settle(out)
		return
	}
	if !e.writable(v.Invite) {
		return
	}
	sender.stopListening(mcpttinfo.CallFromListenedClient)
	c := e.newCall(sender, e.newURI("call"))
	c.heard = e.procedure == decide.ForAmbientListening && request.Info.AmbientListening == mcpttinfo.LocalInit
	c.state, c.session, c.group, c.affiliate = v.State, s, mcmsg.Detached(group), v.Affiliate
	if len(v.Invite.Targets) == 1 {
		c.peer = mcmsg.Detached(v.Invite.Targets[0])
	}
	if request.Refer == nil {
		c.near = e.accept(sender.asRecipient(), c.handler(c.fromClient))
	} else if s == nil && !e.standIn {
		c.claimed = e.claimedSession(sender, request.Refer.Dialog)
	}
	for _, used := range v.UsedPermits {
		out.Old = append(out.Old, used)
	}
	out.Send = []*decide.Request{v.Invite}
	e.settle(out)
	e.affiliateByCall(sender, v.Affiliate)
	e.stamp(sender, group, v.Invite)
	c.far = e.open(v.Invite, c.handler(c.fromServer), c.answered)
	if v.NotifyOwed {
		c.referral = e.refer(sender, false)
	}
}

// refer starts the subscription of a REFER with its first report, which may be the last. A stand-in makes none.
func (e *event) refer(sender party, last bool) *sip.Referral {
	if e.standIn {
		return nil
	}
	r := e.in.Refer(func(u *sip.Usage) { e.adopt(u, sender.asRecipient()) })
	r.Report(sipmsg.StatusTrying, last)
	return r
}

func (e *event) originatingFacts(request *decide.Call, sender party) decide.OriginatingFacts {
	facts, record := e.dir.OriginatingFacts(request, sender.User, e.clock.Now), &sender.records[mcx.MCPTT]
	facts.Overloaded, facts.Caller = e.overloaded(), sender.binding
	facts.Affiliations, facts.ActiveAliases = record.Affiliations(e.clock.Now), record.ActiveAliases(e.clock.Now)
	facts.Client, facts.Elsewhere = sender.client.ID, sender.elsewhere(e.clock.Now)
	last, _ := positioning.FindPosition(e.stored, sender.binding.ID) // a position is not worth a call
	facts.LastLocation, facts.LastLocationAt = last.Report, last.At
	for _, c := range sender.calls {
		if c.fork == nil {
			facts.Calls++
		}
		if c.group != "" && !c.group.Equal(request.Group()) && (c.fork == nil || c.fork.branches[0] == c) {
			facts.GroupCalls++
		}
	}
	for _, permit := range sender.permits {
		facts.Permits = append(facts.Permits, permit.value)
	}
	return facts
}

func (e *event) affiliateByCall(user party, group identity.URI) {
	if group != "" {
		e.sequel().carryFor(e.registration.AffiliateByCall(user.client.ID, group, e.userFacts(user.account, mcx.MCPTT)))
	}
}

func (h *Host) settleAffiliation(user party, group identity.URI, status sipmsg.Status) {
	if group != "" {
		h.as(Client, decide.ForAffiliation).carryFor(h.registration.CallAnswered(user.client.ID, group, status, h.userFacts(user.account, mcx.MCPTT)))
	}
}

// stopListening ends each ambient listening in which the user is heard, because another call begins.
// The user's client is told first and with no reason, and only then the listener (TS 24.379 11.1.6).
func (a *account) stopListening(reason mcpttinfo.ReleaseReason) {
	for _, c := range slices.Clone(a.calls) {
		if !c.heard {
			continue
		}
		if !c.near.Confirmed {
			c.abandon()
			continue
		}
		e := c.host.as(Client, decide.ForLeaving)
		out := e.policy.Bye(c.state, &decide.Bye{Info: &mcpttinfo.Info{ReleaseReason: reason}}, decide.ByeFacts{FromClient: true, Controlling: c.far.Target})
		c.forget()
		e.sendIn(c.near, bareBye(), final(func(*event) {
			for _, bye := range out.Send {
				e.sendIn(c.far, bye, nil)
			}
			c.far.hangUp()
		}))
	}
}

func (c *call) clientDialog() *dialog {
	if c.session != nil {
		return c.session.dialog
	}
	return cmp.Or(c.near, c.claimed)
}

// answered takes a response to the call's INVITE.
func (c *call) answered(r *event) {
	if c.over {
		return
	}
	ours, theirs, facts := c.far, c.near, decide.ResponseFacts{SessionIdentity: c.mapped}
	if c.fork != nil {
		ours, theirs, facts = c.near, c.far, decide.ResponseFacts{}
	}
	response := r.response(ours)
	if !response.Status.IsProvisional() {
		c.ringing = nil
		c.tnp1.Stop()
	}
	switch status := response.Status; {
	case c.fork == nil || status.IsProvisional():
	case status.IsSuccess() || status >= sipmsg.StatusBusyEverywhere || len(c.fork.branches) == 1: // RFC 3261 16.7
		c.fork.settledBy(c, status)
	default:
		c.abandon() // another client may still answer
		return
	}
	if response.Status.IsSuccess() && response.Info != nil && c.fork == nil && c.group == "" { // the first to answer
		c.peer = cmp.Or(mcmsg.Detached(mcmsg.IdentityIn(response.Info.CalledParty)), c.peer)
	}
	progress := r.policy.InviteResponse(c.state, response, facts)
	redirected := c.act(r, progress, theirs)
	if response.Status.IsProvisional() || redirected {
		return
	}
	c.conclude(response.Status)
	if !response.Status.IsSuccess() {
		c.abandon()
	}
}

// conclude tells what has waited for the call's final response.
func (c *call) conclude(status sipmsg.Status) {
	c.host.settleAffiliation(c.party, c.affiliate, status)
	if c.referral != nil {
		c.referral.Report(status, true)
	}
	c.affiliate, c.referral = "", nil
}

// act carries out what follows from a response or an INFO, and reports whether a new INVITE has
// gone out. A relayed response answers the INVITE that waits in the given dialog.
func (c *call) act(e *event, progress decide.Progress, caller *dialog) (redirected bool) {
	c.state = progress.State
	e.settle(decide.Outcome{Verdict: progress.Verdict})
	for _, action := range progress.Actions {
		switch a := action.(type) {
		case decide.Relay:
			e.answer(caller.offered(), a.Response)
		case decide.TellMediaPlane:
			if !a.Established {
				e.clock.Later(c.abandon)
			}
		case decide.SendInvite:
			c.far, redirected = e.open(a.Request, c.handler(c.fromServer), c.answered), true
		case decide.SendReInvite:
			e.sendIn(c.clientDialog(), a.Request, func(r *event) { c.act(r, r.policy.ReInviteResponse(c.state, r.response(nil)), nil) })
		case decide.SendInfo:
			e.sendIn(c.clientDialog(), a.Request, e.passBack(e.policy.PassBack))
		}
	}
	return redirected
}

// abandon ends whatever is left of the call. A pre-established session goes on.
func (c *call) abandon() {
	if c.over {
		return
	}
	c.forget()
	if c.ringing != nil {
		c.ringing.Cancel()
	}
	c.near.hangUp()
	if !c.fork.leave(c) {
		c.far.hangUp()
	}
}

func (c *call) forget() {
	h := c.host
	c.over = true
	c.tnp1.Stop()
	c.calls = slices.DeleteFunc(c.calls, func(other *call) bool { return other == c })
	h.calls--
	c.conclude(sipmsg.StatusRequestTerminated)
	if c.procedure == decide.ForPrearrangedCall && c.far != nil && c.far.Confirmed {
		left := rejoinable{c.mapped, c.far.Target, c.group}
		keepAmong(h, &c.rejoinable, left, 0, func(old rejoinable) bool { return old.group.Equal(left.group) })
		keepAmong(h, &c.rejoinable, left, rejoinFor, nil)
	}
}

func (a *account) rejoinableAt(uri identity.URI) *kept[rejoinable] {
	if i := slices.IndexFunc(a.rejoinable, func(k *kept[rejoinable]) bool { return sessionKey(k.value.mapped) == sessionKey(uri) }); i >= 0 {
		return a.rejoinable[i]
	}
	return nil
}

// partners returns the users with whom one of ours is in a private call, and those whose call rings at it.
func (a *account) partners() (inCall, ringing identity.Set) {
	talking, waiting := slices.Collect(a.PrivateCalls.All()), slices.Collect(a.Ringing.All())
	for _, c := range a.calls {
		switch {
		case c.peer == "" || c.procedure == decide.ForAmbientListening:
		case c.far.Confirmed:
			talking = append(talking, c.peer)
		case c.fork != nil:
			waiting = append(waiting, c.peer)
		}
	}
	return identity.NewSet(talking...), identity.NewSet(waiting...)
}
