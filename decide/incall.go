package decide

import (
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// An inCall is one decision on a request in a dialog of a call.
type inCall struct {
	*decision
	call       *userCall
	branch     *branch
	fromClient bool
}

// inCall finds the call of the dialog that a request is in, or returns nil. In a session it is the newest.
func (d *decision) inCall(onSession func(registration.Session) []userCall) *inCall {
	key := d.facts.Key
	if key.Kind != engine.SessionKind {
		if c, found := calls.Get(&d.Run, d.user, key.ID); found {
			if i := c.branchIn(d.facts.Dialog); i >= 0 || d.facts.Dialog == c.Dialog {
				return &inCall{d, &c, &c.Branches[max(i, 0)], i >= 0}
			}
		}
	} else if s, found := d.session(key); found {
		if all := onSession(s); len(all) > 0 {
			c := &all[len(all)-1]
			return &inCall{d, c, &c.Branches[c.branchOn(s.URI)], true}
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
