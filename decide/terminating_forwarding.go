package decide

import (
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// A private call may be forwarded. The callee's function refuses it, and tells the
// caller's client whom to call instead (TS 24.379 11.1.1.3.2 and 11.1.9).

// storedForwarding is what the expiry of TNP1, which is how long a call rings before it is forwarded, needs to know of the INVITE.
type storedForwarding struct {
	Caller    identity.URI `json:"caller"`
	Alias     identity.URI `json:"called_alias,omitempty"`
	Exhausted bool         `json:"exhausted,omitempty"` // its history allows no further forwarding
}

// forwarding returns the callee's setting, if it is in force. A mistake in the host's look-up
// must not send the call to another user's target.
func (f *Facts) forwarding(callee identity.URI) (profile.Forwarding, bool) {
	setting, on := f.Profile.Forwards()
	return setting, on && f.Controlling != "" && callee != "" && (len(f.Clients) == 0 || callee.Equal(f.Clients[0].ID))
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
	case setting.Condition == profile.ForwardNoAnswer && t.callee.ValidAt(t.facts.Now):
		return engine.Skipped("the call is forwarded only if the callee does not answer")
	}
	return forwardCall(&t.Run, t.call.Source(), callee, t.history(setting.Condition), t.facts)
}

// forwardCall returns the refusal of the call, and tells its caller whom to call instead.
func forwardCall(r *engine.Run, from Source, callee identity.URI, call *storedForwarding, facts *Facts) engine.Finding {
	switch {
	case call.Exhausted:
		return engine.Forbidden(warning.TooManyForwardings).Because("the call has been forwarded as often as is allowed, or has lost its history")
	case call.Caller == "":
		return engine.Refuse(sipmsg.StatusTemporarilyUnavailable, 0).Because("the call is to be forwarded, and names no caller to tell")
	}
	setting, _ := facts.forwarding(callee)
	message := engine.ToServer(from, sipmsg.MESSAGE, facts.Controlling)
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
	r.Send(message)
	return engine.Refuse(sipmsg.StatusTemporarilyUnavailable, warning.CallForwarded).Because("the callee's profile forwards the call")
}

// awaitAnswer returns how long the call may ring before it is forwarded, or zero.
func (t *termination) awaitAnswer() time.Duration {
	setting, on := t.facts.forwarding(t.call.Callee())
	if !on || !t.private || t.invite == nil {
		return 0
	}
	t.state.Forwarding = t.history(setting.Condition)
	return setting.Timeout()
}

// noAnswer forwards a private call that has rung for too long, if the callee's profile still says so.
func (d *decision) noAnswer(c *userCall) {
	d.Clause = "TS 24.379 6.3.2.5"
	state := c.state()
	d.facts.Profile = d.facts.Profile.At(state.Callee.ID, d.facts.Now)
	setting, on := d.facts.forwarding(state.Callee.ID)
	if !on || setting.Condition != profile.ForwardNoAnswer || state.Forwarding == nil || state.Phase != inviting {
		d.skipped("the call does not ring any more, or the callee no longer forwards unanswered calls")
		return
	}
	for i := range c.Branches {
		d.cancel(&c.Branches[i])
	}
	d.forget(c)
	d.Record(engine.Unnumbered, forwardCall(&d.Run, state.Source, state.Callee.ID, state.Forwarding, &d.facts))
	d.answer(c.Dialog, d.Status, state.Caller).Header = d.Header
}
