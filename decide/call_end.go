package decide

import (
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// endBranch ends the call at one client, and the whole call if that is the last.
func (d *decision) endBranch(c *userCall, i int) {
	if len(c.Branches) == 1 {
		d.end(c)
		return
	}
	d.hangUp(&c.Branches[i])
	c.Missed = append(slices.Clip(c.Missed), c.Branches[i].State.stored.PublicID)
	c.Branches = slices.Delete(slices.Clone(c.Branches), i, i+1)
	d.put(c)
}

// hangUp ends a branch's dialog. A pre-established session goes on.
func (d *decision) hangUp(b *branch) {
	switch state := &b.State.stored; {
	case !state.onSession():
		d.Out.End = append(d.Out.End, b.Dialog)
	case state.Terminating && state.Phase == inviting:
		d.cancel(b)
	}
}

func (d *decision) cancel(b *branch) {
	cancel := Source{}.NewRequest(sipmsg.CANCEL, b.State.stored.PublicID, b.State.stored.Callee)
	cancel.Dialog = b.Dialog
	d.Send(cancel)
}

// end ends whatever is left of a call.
func (d *decision) end(c *userCall) {
	d.forget(c)
	for i := range c.Branches {
		d.hangUp(&c.Branches[i])
	}
	d.Out.End = append(d.Out.End, c.Dialog)
}

func (d *decision) forget(c *userCall) {
	calls.Delete(&d.Run, d.user, c.ID)
	d.conclude(c, sipmsg.StatusRequestTerminated)
	d.allowRejoining(c)
}

// conclude tells whatever has waited for the call's final response.
func (d *decision) conclude(c *userCall, status sipmsg.Status) {
	if c.Affiliate != "" {
		d.Tell(engine.AffiliationKey(c.state().client().ID, c.Affiliate, c.Branches[0].Client), affiliationAfter(status))
	}
	if c.Referral.Dialog != "" {
		d.Send(c.Referral.report(c.state().client(), c.state().PublicID, status, true))
	}
	if !c.Answered && c.state().Terminating && c.state().Kind == mcpttinfo.Private {
		d.SetTimer(d.key(c), 0)
	}
	c.Affiliate, c.Referral = "", referral{}
}

func affiliationAfter(status sipmsg.Status) procedure.EventName {
	if status.IsSuccess() {
		return engine.CallAccepted
	}
	return engine.CallRefused
}

// bye returns a BYE in a call's dialog with the controlling function.
func (c *userCall) bye() *Request {
	return byeIn(c.Dialog, c.Controlling, Recipient{ID: c.Controlling})
}

// byeIn returns a BYE with no body.
func byeIn(dialog procedure.DialogID, uri identity.URI, to Recipient) *Request {
	bye := Source{}.NewRequest(sipmsg.BYE, uri, to)
	bye.Dialog, bye.InDialog = dialog, true
	return bye
}

// Release ends each of a user's calls that has no group, on an administrator's word, whichever server
// controls it. The facts are as for [Policy.Event]. If there is no such call, the verdict is 481.
func (p Policy) Release(user identity.Key, facts Facts) Outcome {
	d := p.newDecision(&facts, user)
	private := slices.DeleteFunc(d.calls(), func(c userCall) bool { return c.Group != "" || c.Peer == "" })
	if len(private) == 0 {
		return d.noCall()
	}
	d.Begin("local policy", 1)
	for i := range private {
		d.end(&private[i])
	}
	d.did("the host ends the user's private calls")
	return d.Outcome()
}
