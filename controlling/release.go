package controlling

import (
	"cmp"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

const (
	leaveClause   = "TS 24.379 6.3.3.2.4"
	releaseClause = "TS 24.379 6.3.8"
)

// Bye takes a user out of a call, and releases the call if too few are left. Overload
// never refuses it. A dialog that is no leg gets 481. For a BYE that cannot be read, pass nil.
// The facts are as for [Policy.ReInvite].
func (p Policy) Bye(bye *Incoming, facts Facts) procedure.Outcome {
	bye = cmp.Or(bye, new(Incoming))
	d := p.begin(&facts, bye.reception.Source)
	if d.Begin(leaveClause, 2); !d.loadDialog() || !d.legIs(facts.Dialog) {
		d.unexpected("the dialog is no leg of a call")
		return d.finish()
	}
	leg := d.leg
	d.Note(bye.reception.LeftOut)
	d.Status = sipmsg.StatusOK
	d.did("the user leaves")
	switch {
	case leg.Waiting != nil: // RFC 3261 15.1.2
		d.answer(&leg, d.response(&leg, sipmsg.StatusRequestTerminated))
	case leg.State == legPending:
		d.hangUp(leg, 0, nil)
	}
	d.drop(leg, sipmsg.StatusTemporarilyUnavailable)
	d.left(&leg, d.partingWords(&leg, bye.Info))
	if d.call.Kind == mcpttinfo.AmbientSession && d.afterBye(parting{Dialog: leg.Dialog, Function: leg.Function, Answer: true}) {
		d.Status = 0
	}
	return d.finish()
}

// partingWords returns what goes on of a BYE's document. A user who is listened to gets
// none, since that radio must give no sign of the call.
func (d *decision) partingWords(from *storedLeg, said *mcpttinfo.Info) *mcpttinfo.Info {
	info := d.PartingWords(said)
	if info == nil || d.call.Kind == mcpttinfo.AmbientSession && !from.User.Equal(d.call.Heard) {
		return nil
	}
	mcmsg.DropIndicators(info)
	return info
}

// cancelled ends the INVITE that waits in a dialog with 487. If it is the one that
// started the call, the call is released. The SIP stack answers the CANCEL itself.
func (d *decision) cancelled() {
	if d.Clause = setupClause; d.leg.State != legPending || d.leg.Ours {
		d.unexpected("no INVITE waits in the dialog")
		return
	}
	d.did("the caller cancels")
	d.hangUp(d.leg, sipmsg.StatusRequestTerminated, nil)
	d.drop(d.leg, sipmsg.StatusTemporarilyUnavailable)
	d.left(&d.leg, nil)
}

// Remove takes a user out of a call, by BYE or CANCEL, for a dispatcher or an administrator. The
// owner is the key of a group's ID, or what [FindOwner] returns. The facts are as for [Policy.Event].
func (p Policy) Remove(owner identity.Key, user identity.URI, facts Facts) procedure.Outcome {
	return p.inCall(owner, user, &facts, (*decision).removeUser)
}

func (d *decision) removeUser() {
	if d.Clause = "TS 24.379 6.3.3.1.5"; !d.leg.State.live() {
		d.unexpected("the user is in no call")
		return
	}
	d.did("the user is removed")
	d.remove(d.leg, nil)
	d.left(&d.leg, nil)
}

// Release ends a call for everyone. The reason, which may be empty, goes into each BYE.
// In ambient listening only the listener is told it. The owner and the facts are as for [Policy.Remove].
func (p Policy) Release(owner identity.Key, reason mcpttinfo.ReleaseReason, facts Facts) procedure.Outcome {
	return p.inCall(owner, "", &facts, func(d *decision) { d.end("the host ends the call", reason) })
}

// Silence releases a call in which nobody has talked for too long: the media plane's timer T4
// (TS 24.380) has expired. A chat call goes on. The owner and the facts are as for [Policy.Remove].
func (p Policy) Silence(owner identity.Key, facts Facts) procedure.Outcome {
	return p.inCall(owner, "", &facts, func(d *decision) {
		if d.call.Kind == mcpttinfo.Chat {
			d.skip("a chat call does not end in silence")
		} else {
			d.end("T4 has expired", "")
		}
	})
}

// inCall decides what the host itself asks of an owner's call.
func (p Policy) inCall(owner identity.Key, user identity.URI, facts *Facts, do func(*decision)) procedure.Outcome {
	d := p.begin(facts, procedure.Source{})
	if d.Begin(releaseClause, 2); d.load(owner, user) && d.call.exists() {
		do(d)
	} else {
		d.unexpected("there is no call")
	}
	return d.finish()
}

// end releases a call on the server's initiative.
func (d *decision) end(because string, reason mcpttinfo.ReleaseReason) {
	if d.call.Kind == mcpttinfo.AmbientSession {
		d.releaseListening(because, reason)
	} else {
		d.release(because, releaseInfo(reason))
	}
}

func releaseInfo(reason mcpttinfo.ReleaseReason) *mcpttinfo.Info {
	if reason == "" {
		return nil
	}
	return &mcpttinfo.Info{ReleaseReason: reason}
}

// left draws the consequences of a leg that has been dropped.
func (d *decision) left(leg *storedLeg, info *mcpttinfo.Info) {
	c := &d.call
	switch {
	case c.settingUp() && c.Setup.Caller.Dialog == leg.Dialog:
		d.release("the caller is gone", info)
	case c.settingUp() && c.Kind == mcpttinfo.Prearranged:
		d.settle()
	case c.settingUp() && d.others(c.Setup.Caller) == 0:
		d.release("nobody else can answer", info)
	case c.settingUp():
		d.skip("the caller waits")
	case c.In <= 1 && c.Pending == 0:
		d.release("at most one user is left", info)
	case c.Kind == mcpttinfo.Prearranged && d.policy.ReleaseWithInitiator && leg.State == legIn && leg.User.Equal(c.Initiator):
		d.release("the initiator has left", info)
	}
}

// abandon gives the caller who waits a refusal, and releases the call.
func (d *decision) abandon(refusal *procedure.Response) {
	caller := *d.call.Setup.Caller
	d.answer(&caller, refusal)
	d.drop(caller, 0)
	d.release("the caller is refused", nil)
}

// release ends every leg and stops every timer of the call. The document, which may
// be nil, goes into each BYE.
func (d *decision) release(because string, info *mcpttinfo.Info) {
	d.did("the call is released: " + because)
	d.endSetup()
	d.stopTimer(&d.call.Limit, d.limitTimer())
	all := d.everyLeg()
	d.expect(len(all))
	for _, leg := range all {
		d.remove(leg, info)
	}
	d.released = true
}
