package decide

import (
	"cmp"
	"slices"

	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/sipmsg"
)

// inviteResponded takes a response in the dialog of a branch, or with a negative i in that with the controlling function.
func (d *decision) inviteResponded(c *userCall, i int, response *Response) {
	switch terminating, fromClient := c.state().Terminating, i >= 0; {
	case terminating == fromClient:
		d.responded(c, max(i, 0), response)
	case fromClient: // to our own re-INVITE, after a REFER
		if next := d.resume(c, i, "response to the re-INVITE").reInviteResponse(response); d.Allowed {
			d.pass(c, i, next)
			d.putOrEnd(c)
		}
	}
}

// responded takes a response to the INVITE of one branch. Of a user's several clients the first to answer
// has the call, and a failure counts only if it is the last, or speaks for them all (RFC 3261 16.7).
func (d *decision) responded(c *userCall, i int, response *Response) {
	next := d.resume(c, i, "response")
	if !next.fits(inviting, response) {
		return
	}
	status, terminating := response.Status, c.state().Terminating
	if terminating && !status.IsProvisional() {
		if !status.IsSuccess() && status < sipmsg.StatusBusyEverywhere && len(c.Branches) > 1 {
			c.Branches = slices.Clone(c.Branches)
			c.Branches[i].State.stored.Phase = failed
			d.did("another client may still answer")
			d.endBranch(c, i)
			return
		}
		d.settleOn(c, i, status)
		i = 0
	}
	if status.IsSuccess() && !terminating {
		c.Controlling = cmp.Or(mcmsg.Detached(response.Contact.URI), c.Controlling)
		if c.Group == "" { // the first to answer
			c.Peer = cmp.Or(mcmsg.Detached(mcmsg.IdentityIn(mcmsg.OrEmpty(response.Info).CalledParty)), c.Peer)
		}
	}
	next.inviteResponse(response)
	d.pass(c, i, next)
	if !status.IsProvisional() && next.redirect == nil {
		d.conclude(c, status)
		c.Answered = status.IsSuccess()
	}
	d.putOrEnd(c)
}

// settleOn ends the other branches. After a failure it is the controlling function that tells all the
// clients of an emergency.
func (d *decision) settleOn(c *userCall, i int, status sipmsg.Status) {
	missed := slices.Clip(c.Missed)
	for other := range c.Branches {
		if other != i {
			d.hangUp(&c.Branches[other])
			missed = append(missed, c.Branches[other].State.stored.PublicID)
		}
	}
	if c.Notice != nil && status.IsSuccess() {
		d.tell(c.Notice, func(to Client) bool { return slices.Contains(missed, to.PublicID) })
	}
	c.Branches, c.Notice, c.Missed = c.Branches[i:i+1:i+1], nil, nil
}

func (d *decision) resume(c *userCall, i int, message string) *continuation {
	next := resume(&d.Run, c.Branches[i].State, message)
	if !next.Terminating {
		next.facts.SessionIdentity = c.Identity
	}
	return next
}

// pass sends what follows in a branch into the call's dialogs.
func (d *decision) pass(c *userCall, i int, next *continuation) {
	c.Branches = slices.Clone(c.Branches)
	b := &c.Branches[i]
	if next.relay != nil {
		if next.relay.Dialog = b.Dialog; next.Terminating {
			next.relay.Dialog = c.Dialog
		}
		d.Out.Answers = append(d.Out.Answers, next.relay)
	}
	if request := next.toClient; request != nil {
		if request.Dialog = b.Dialog; request.Method == sipmsg.INVITE {
			request.Key = d.key(c)
		}
		d.Send(request)
	}
	if request := next.redirect; request != nil {
		c.Dialog, c.Controlling = c.Dialog+"/redirected", request.URI
		request.Dialog, request.Key = c.Dialog, d.key(c)
		d.Send(request)
	}
	b.State = next.state()
}

func (d *decision) putOrEnd(c *userCall) {
	if c.state().Phase == failed {
		d.end(c)
	} else {
		d.put(c)
	}
}
