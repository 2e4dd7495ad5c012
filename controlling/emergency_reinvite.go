package controlling

import (
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// ReInvite decides a re-INVITE that raises or cancels an emergency or an imminent
// peril, or that raises an alert (TS 24.379 10.1.1.4.7, and 11.1.1.4.3 to 11.1.1.4.6). The
// group or the peer is that of the dialog, whatever the body names.
//
// In a group call the sender gets its 200 at once, and the members are told. In a
// private call it waits for the peer's answer.
//
// facts.Key and facts.Dialog are the dialog's, and facts.Group is the document of that key's owner.
func (p Policy) ReInvite(request *Incoming, facts Facts) procedure.Outcome {
	d := p.beginRequest(request, &facts)
	d.asked = facts.Dialog
	switch {
	case !d.opens(request.noChange()), !d.loadDialog(), !inDialog.Follow(d):
	case !d.call.oneToOne():
		d.judgeInGroup(d.written.inCall())
		groupReInvite.Follow(d)
	default:
		d.peer = d.otherThan(&d.leg)
		d.judgeInPrivate(d.written.inCall(), d.peer.User)
		privateReInvite.Follow(d)
	}
	return d.finish()
}

var inDialog = clause{Clause: "RFC 3261 14.2", Steps: steps{
	{engine.Unnumbered, senderInCall},
	{engine.Unnumbered, dialogFree},
}, Gives: engine.AtController.Gives("change of a call's priority", warning.InvalidBodyCombination)}

func senderInCall(d *decision) engine.Finding {
	switch {
	case !d.legIs(d.asked) || d.leg.State != legIn || !d.leg.User.Equal(d.sender):
		return noSuchDialog.Because("the dialog is not that of the sender in a call")
	case d.call.Kind == mcpttinfo.AmbientSession:
		return engine.Forbidden(warning.InvalidBodyCombination).Because("ambient listening has no priority")
	}
	return engine.Passed("the sender is in the call")
}

func dialogFree(d *decision) engine.Finding {
	switch {
	case d.leg.Waiting != nil:
		d.Header.Add("Retry-After", "1")
		return engine.Refuse(sipmsg.StatusServerInternalError, 0).Because("an earlier re-INVITE of the sender has no answer yet")
	case d.leg.Update != nil && !d.leg.Update.Pause.runs():
		return engine.Refuse(sipmsg.StatusRequestPending, 0).Because("a re-INVITE of ours is under way in the dialog")
	}
	return engine.Passed("no other re-INVITE is under way")
}

var groupReInvite = clause{Clause: "TS 24.379 10.1.1.4.7", Steps: steps{
	{"1", notOverloaded},
	{"2", validCombination},
	{"3", mayRaiseEmergency},
	{"4", mayRaisePeril},
	{"5", priorityEarned},
	{"7", mayCancelEmergency},
	{"9", mayCancelPeril},
	{engine.Unnumbered, intervalFits},
	{engine.Unnumbered, changeGroup},
	{engine.Unnumbered, raiseLoneAlert},
}, Gives: engine.AtController.Gives("change of a call's priority", warning.InvalidBodyCombination, warning.InfoPending)}

func mayCancelEmergency(d *decision) engine.Finding {
	if d.refused.Emergency != lowered {
		return engine.Passed("no cancellation of an emergency is refused")
	}
	stays, reason := indicators{Emergency: raised}, "the sender may not cancel the group's emergency, or not while another user who declared it talks"
	if d.call.oneToOne() {
		reason = engine.Lacks(d.facts.Profile, profile.CancelPrivateEmergency)
	}
	if d.call.oneToOne() && d.refused.Alert == lowered || d.written.Alert == lowered && d.state.alertOf(d.sender) >= 0 {
		stays.Alert = raised
	}
	return d.refuseWith(stays, reason)
}

// mayCancelPeril answers with the indicator true. The text has false, on which no
// client would restore its state.
func mayCancelPeril(d *decision) engine.Finding {
	if d.refused.Peril == lowered {
		return d.refuseWith(indicators{Peril: raised}, engine.Lacks(d.facts.Profile, profile.CancelImminentPeril))
	}
	return engine.Passed("no cancellation of an imminent peril is refused")
}

func changeGroup(d *decision) engine.Finding {
	effect := d.apply(d.news())
	d.accept(d.await())
	d.spread(effect)
	return engine.Done("the group is " + d.state.String())
}

// await stores the sender's leg as waiting for the 200 to its re-INVITE.
func (d *decision) await() storedLeg {
	leg := d.leg
	leg.Waiting = d.waiting()
	if leg.Update == nil { // else a re-INVITE of ours is still owed
		leg.Told = d.condition()
	}
	d.save(leg)
	return leg
}
