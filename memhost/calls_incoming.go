package memhost

import (
	"cmp"
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// A fork is a call to one of our users, with a branch for each client that it rings at. The
// branches share the dialog with the controlling function, and the first to answer keeps it.
type fork struct {
	branches []*call // those that go on; the last one stays when it ends

	// Until a client has answered:
	alert  *decide.Alert // what the others must then hear of the call's emergency, or nil
	missed []party       // those whose branch has failed
}

// A branch is the decision on a call for one client.
type branch struct {
	decide.InvitationResult
	callee party
	idle   *session
}

func (e *event) invitationFacts(callee party) decide.InvitationFacts {
	return decide.InvitationFacts{
		Now: e.clock.Now, Overloaded: e.overloaded(), Callee: callee.binding, Profile: callee.Profile, Setting: callee.client.Settings.AnswerMode,
		InCall:  len(callee.calls) > 0 || callee.GroupCalls > 0 || callee.PrivateCalls.Len() > 0,
		Private: e.site.Private, MaxImmediateForwardings: e.site.MaxImmediateForwardings,
	}
}

// branchesOf decides a call for each of the callee's clients. It returns the allowed decisions, or
// else one refusal. A client that is connected at once has answered, and is the only one.
func (e *event) branchesOf(request *decide.IncomingCall, mapped identity.URI) (allowed []branch, refusal decide.Outcome) {
	for i, callee := range e.recipients(mcx.MCPTT, request.Callee(), request.Group()) {
		b, facts := branch{callee: callee}, e.invitationFacts(callee)
		facts.SessionIdentity = mapped
		b.idle, facts.Idle = e.idleSession(callee, request.SDP)
		switch b.InvitationResult = e.policy.Invitation(request, facts); {
		case b.Verdict.Allowed && b.Session == decide.Connected:
			return []branch{b}, refusal
		case b.Verdict.Allowed:
			allowed = append(allowed, b)
		case i == 0 || refusal.Verdict.Warning == warning.ServiceSettingsUnknown: // which is about that client alone
			refusal = b.Outcome
		}
	}
	return allowed, refusal
}

func (e *event) terminate() {
	request, err := decide.ReadInvitation(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	mapped := e.as(Client, "").newURI("call")
	branches, refusal := e.branchesOf(request, mapped)
	if branches == nil {
		e.carry(refusal, nil)
		return
	}
	out := branches[0].Outcome
	for _, b := range branches[1:] {
		out.Provisional, out.Send = cmp.Or(out.Provisional, b.Provisional), slices.Concat(out.Send, b.Send)
	}
	if e.commencement = branches[0].Commencement; !e.writable(out.Send...) {
		return
	}
	f := &fork{alert: request.AsAlert()}
	e.noteLatest(f.alert)
	branches[0].callee.stopListening(mcpttinfo.CallToListenedClient)
	far := e.accept(decide.Recipient{}, &handler{procedure: e.procedure, onRequest: f.fromServer, onEnd: func(*event, sip.Ending) { f.abandon() }})
	e.settle(out)
	for _, b := range branches {
		c := e.newCall(b.callee, mapped)
		c.state, c.fork, c.far, c.group = b.State, f, far, mcmsg.Detached(request.Group())
		c.heard = request.SessionType() == mcpttinfo.AmbientSession && request.Info.AmbientListening == mcpttinfo.RemoteInit
		if c.group == "" {
			c.peer = mcmsg.Detached(request.Caller())
		}
		f.branches = append(f.branches, c)
		c.ring(e, b)
	}
}

func (c *call) ring(e *event, b branch) {
	for _, change := range b.Old {
		c.tnp1 = e.clock.Schedule(change.(procedure.OldTimer).After, c.ringsTooLong)
	}
	switch b.Session {
	case decide.Connected:
		c.session = b.idle
	case decide.ReInvited:
		c.session = b.idle
		c.ringing = e.sendIn(c.clientDialog(), b.Send[0], c.answered)
	default:
		c.near = e.open(b.Send[0], c.handler(c.fromClient), c.answered)
		c.followUpInvite(b.Send[0], c.fork.alert)
	}
}

func (c *call) ringsTooLong() {
	e := c.host.as(Server, c.procedure)
	e.in = c.far.offered()
	v := e.policy.NoAnswer(c.state, e.invitationFacts(c.party))
	if !v.Due {
		return
	}
	c.state = v.State
	e.settle(v.Outcome)
	c.fork.abandon() // which sends the CANCELs
	for _, message := range v.Send[1:] {
		e.send(message, nil)
	}
}

func (f *fork) fromServer(e *event) {
	f.branches[0].fromServer(e)
	if e.procedure == decide.ForLeaving {
		e.clock.Later(f.abandon)
	}
}

func (f *fork) abandon() {
	for _, c := range slices.Clone(f.branches) {
		c.abandon()
	}
}

// leave takes a branch out, and reports whether it has: the last one stays.
func (f *fork) leave(c *call) bool {
	if f == nil || len(f.branches) == 1 {
		return false
	}
	f.branches = slices.DeleteFunc(f.branches, func(other *call) bool { return other == c })
	f.missed = append(f.missed, c.party)
	return true
}

// settledBy ends the other branches once one client's final response stands for the user. After
// a failure it is the controlling function that tells all the clients of an emergency.
func (f *fork) settledBy(winner *call, status sipmsg.Status) {
	for _, c := range slices.Clone(f.branches) {
		if c != winner {
			c.abandon()
		}
	}
	if status.IsSuccess() {
		winner.host.tell(f.alert, f.missed)
	}
	f.alert, f.missed = nil, nil
}

// tellOtherClients is for a member's clients that are affiliated, and are not the one in the call.
func (c *call) tellOtherClients(alert *decide.Alert) {
	if c.group != "" {
		c.host.noteLatest(alert)
		clients := c.host.recipients(mcx.MCPTT, c.binding.ID, c.group)
		c.host.tell(alert, slices.DeleteFunc(clients, func(p party) bool { return c.host.reachedAlike(mcx.MCPTT, p, c.party) }))
	}
}
