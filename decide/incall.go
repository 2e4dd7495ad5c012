package decide

import (
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// An inCall is one decision on a request in a dialog of a call.
type inCall struct {
	*decision
	call       *userCall
	branch     *branch
	fromClient bool
}

// inCall finds the call whose own dialog a request is in, or returns nil.
func (d *decision) inCall() *inCall {
	if d.facts.Key.Kind != calls.Kind {
		return nil
	}
	c, found := calls.Get(&d.Run, d.user, d.facts.Key.ID)
	if i := c.branchIn(d.facts.Dialog); found && (i >= 0 || d.facts.Dialog == c.Dialog) {
		return &inCall{d, &c, &c.Branches[max(i, 0)], i >= 0}
	}
	return nil
}

// newestOn returns the one of these calls that a client's request in a session is about, or nil.
func (d *decision) newestOn(session identity.URI, among []userCall) *inCall {
	for _, c := range slices.Backward(among) {
		if i := c.branchOn(session); i >= 0 {
			return &inCall{d, &c, &c.Branches[i], true}
		}
	}
	return nil
}

// onward starts the request that goes on in the call's other dialog, and whose response goes back.
func (c *inCall) onward(from Source, method sipmsg.Method) *Request {
	state := &c.branch.State.stored
	next := from.NewRequest(method, state.PublicID, state.client())
	if next.Dialog = c.branch.Dialog; c.fromClient {
		next.URI, next.Recipient, next.Dialog = c.call.Controlling, Recipient{ID: c.call.Controlling}, c.call.Dialog
	}
	next.InDialog, next.PassBack = true, procedure.As200
	return next
}
