package decide

import (
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// A private call may be forwarded. The callee's function refuses it, and tells the
// caller's client whom to call instead (TS 24.379 11.1.1.3.2 and 11.1.9).

// TNP1 is how long a private call rings before it is forwarded. It belongs to the
// call's state. Pass its expiry to [Policy.NoAnswer], which does nothing if the call has
// had its final response by then.
const TNP1 procedure.TimerName = "TNP1"

// storedForwarding is what TNP1's expiry needs to know of the INVITE.
type storedForwarding struct {
	Caller    identity.URI `json:"caller"`
	Alias     identity.URI `json:"called_alias,omitempty"`
	Exhausted bool         `json:"exhausted,omitempty"` // its history allows no further forwarding
}

// forwarding returns the callee's setting, if it is in force. A slip in the host's look-up
// must not send the call to another user's target.
func (f *InvitationFacts) forwarding(callee identity.URI) (profile.Forwarding, bool) {
	setting, on := f.Profile.Forwards()
	return setting, on && f.Private != "" && callee != "" && (f.Callee.ID == "" || callee.Equal(f.Callee.ID))
}

// history reads the lists that the caller's client keeps. A call that says it was
// forwarded, and has no entry in either, has lost them and might loop for ever.
func (t *termination) history(condition profile.ForwardCondition) *storedForwarding {
	info := t.call.Info
	immediate, _ := info.Forwardings(mcpttinfo.ImmediateForwardings) // nothing is encrypted any more
	other, _ := info.Forwardings(mcpttinfo.OtherForwardings)
	forwarded, _ := info.Flag(mcpttinfo.CallForwarding) // a bad one has been refused
	exhausted := len(other) > 0
	if condition == profile.ForwardImmediate {
		limit, _ := t.facts.MaxImmediateForwardings.Or(1)
		exhausted = uint(len(immediate)) >= limit
	}
	return &storedForwarding{
		Caller: mcmsg.Detached(mcmsg.IdentityIn(info.CallingUser)), Alias: mcmsg.Detached(mcmsg.URIIn(info.CalledAlias)),
		Exhausted: exhausted || forwarded && len(immediate)+len(other) == 0,
	}
}

func (t *termination) forward() engine.Finding {
	callee := t.call.Callee()
	setting, on := t.facts.forwarding(callee)
	switch {
	case !on:
		return engine.Skipped("the callee forwards no calls")
	case !t.facts.Profile.MayBeCalledBy(t.call.Caller()):
		return engine.Skipped("the callee takes no call from this caller, who is not told where calls go")
	case setting.Condition == profile.ForwardNoAnswer && t.facts.Callee.ValidAt(t.facts.Now):
		return engine.Skipped("the call is forwarded only if the callee does not answer")
	}
	request, outcome := forwardCall(&t.Run, t.call.Source(), callee, t.history(setting.Condition), &t.facts)
	if request != nil {
		t.forwarded = []*Request{request}
	}
	return outcome
}

// forwardCall returns the refusal of the call, and the MESSAGE to its caller if there is one.
func forwardCall(r *engine.Run, from Source, callee identity.URI, call *storedForwarding, facts *InvitationFacts) (*Request, engine.Finding) {
	switch {
	case call.Exhausted:
		return nil, engine.Forbidden(warning.TooManyForwardings).Because("the call has been forwarded as often as is allowed, or has lost its history")
	case call.Caller == "":
		return nil, engine.Refuse(sipmsg.StatusTemporarilyUnavailable, 0).Because("the call is to be forwarded, and names no caller to tell")
	}
	setting, _ := facts.forwarding(callee)
	message := engine.ToServer(from, sipmsg.MESSAGE, facts.Private)
	message.Header = r.OwnHeader()
	mcmsg.AddAcceptContact(&message.Header, mcmsg.AcceptMCPTT, mcmsg.AcceptMCPTTICSI)
	message.Targets = []identity.URI{call.Caller}
	info := &mcpttinfo.Info{RequestType: mcpttinfo.ForwardRequest, CallingUser: optional.Of(callee), CallToAlias: optional.Of(setting.ToAlias)}
	info.SetForwardingReason(mcpttinfo.ForwardingReason(setting.Condition))
	address := func(uri identity.URI) optional.Value[identity.URI] { // as secret as the call's parties were
		return optional.Value[identity.URI](xmlenc.Of(uri, from != (Source{})))
	}
	info.SetAddress(mcpttinfo.OriginalForwardingTarget, address(setting.Target))
	info.SetAddress(mcpttinfo.ForwardedBy, address(callee))
	if call.Alias != "" {
		info.SetAddress(mcpttinfo.ForwardedByAlias, address(call.Alias))
	}
	message.Info = info
	return message, engine.Refuse(sipmsg.StatusTemporarilyUnavailable, warning.CallForwarded).Because("the callee's profile forwards the call")
}

// awaitAnswer starts TNP1 for a call that rings.
func (t *termination) awaitAnswer() {
	if setting, on := t.facts.forwarding(t.call.Callee()); on && t.private && t.result.Session != Connected {
		t.result.State.stored.Forwarding = t.history(setting.Condition)
		t.result.Old = append(t.result.Old, procedure.OldTimer{Name: TNP1, After: setting.Timeout()})
	}
}

// A NoAnswerResult is what follows from the expiry of [TNP1]. Its verdict is the reply
// to the INVITE that still waits, and Send starts with the CANCEL of ours. If the call can be
// forwarded, a MESSAGE follows that tells the caller whom to call instead.
type NoAnswerResult struct {
	Outcome

	// Due is false if there is nothing to do, and no reply to send.
	Due bool

	// State replaces the stored one.
	State CallState
}

// NoAnswer forwards a private call that has rung for too long (TS 24.379 6.3.2.5). The
// facts are the callee's as they are now.
func (p Policy) NoAnswer(state CallState, facts InvitationFacts) NoAnswerResult {
	a, call := p.newRun(), state.stored
	a.Begin("TS 24.379 6.3.2.5", 1)
	facts.Profile = facts.Profile.At(call.Callee.ID, facts.Now)
	setting, on := facts.forwarding(call.Callee.ID)
	if !on || setting.Condition != profile.ForwardNoAnswer || call.Forwarding == nil || call.Phase != inviting {
		a.Record(engine.Unnumbered, engine.Skipped("the call does not ring any more, or the callee no longer forwards unanswered calls"))
		return NoAnswerResult{Outcome: Outcome{Verdict: a.Verdict()}, State: state}
	}
	a.Send(call.Source.NewRequest(sipmsg.CANCEL, call.PublicID, call.Callee))
	message, outcome := forwardCall(&a, call.Source, call.Callee.ID, call.Forwarding, &facts)
	if message != nil {
		a.Send(message)
	}
	a.Record(engine.Unnumbered, outcome)
	call.Phase = failed
	call.forgetWhatIsOver()
	a.Out.Verdict = a.Verdict()
	return NoAnswerResult{Outcome: a.Out, Due: true, State: CallState{call}}
}
