package controlling

import (
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/mcpttinfo"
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
func (p Policy) ReInvite(request *Request, facts ReInviteFacts) Result {
	h := p.newDecision(request, &facts.Records, facts.SenderFacts)
	h.asked, h.sdpAnswer = facts.Dialog, facts.Answer
	switch {
	case !h.opens(h.request.noChange()), !inDialog.Follow(h):
	case !h.call.oneToOne():
		h.judgeInGroup(h.written.inCall())
		groupReInvite.Follow(h)
	default:
		h.peer = h.otherThan(&h.leg)
		h.judgeInPrivate(h.written.inCall(), h.peer.User)
		privateReInvite.Follow(h)
	}
	return h.finish()
}

var inDialog = clause{Clause: "RFC 3261 14.2", Steps: steps{
	{engine.Unnumbered, senderInCall},
	{engine.Unnumbered, dialogFree},
}}

func senderInCall(h *decision) engine.Finding {
	switch {
	case !h.call.exists() || h.leg.State != In || h.leg.Dialog != h.asked || !h.leg.User.Equal(h.sender):
		return noSuchDialog.Because("the dialog is not that of the sender in a call")
	case h.facts.Sender.ID != "" && !h.facts.Sender.ID.Equal(h.sender):
		return slip("the facts are about another user than the sender")
	case h.group != nil && !h.call.oneToOne() && !h.group.ID.Equal(h.call.Group):
		return slip("the facts are about another group than the call")
	case h.call.Kind == mcpttinfo.AmbientSession:
		return engine.Forbidden(warning.InvalidBodyCombination).Because("ambient listening has no priority")
	}
	return engine.Passed("the sender is in the call")
}

func dialogFree(h *decision) engine.Finding {
	switch {
	case h.leg.Waiting != nil:
		h.Header.Add("Retry-After", "1")
		return engine.Refuse(sipmsg.StatusServerInternalError, 0).Because("an earlier re-INVITE of the sender has no answer yet")
	case h.leg.Update != nil && !h.leg.Update.Pause.runs():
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
}}

func mayCancelEmergency(h *decision) engine.Finding {
	if h.refused.Emergency != lowered {
		return engine.Passed("no cancellation of an emergency is refused")
	}
	stays, reason := indicators{Emergency: raised}, "the sender may not cancel the group's emergency, or not while another user who declared it talks"
	if h.call.oneToOne() {
		reason = engine.Lacks(h.facts.Profile, profile.CancelPrivateEmergency)
	}
	if h.call.oneToOne() && h.refused.Alert == lowered || h.written.Alert == lowered && h.state.alertOf(h.sender) >= 0 {
		stays.Alert = raised
	}
	return h.refuseWith(stays, reason)
}

// mayCancelPeril answers with the indicator true. The text has false, on which no
// client would restore its state.
func mayCancelPeril(h *decision) engine.Finding {
	if h.refused.Peril == lowered {
		return h.refuseWith(indicators{Peril: raised}, engine.Lacks(h.facts.Profile, profile.CancelImminentPeril))
	}
	return engine.Passed("no cancellation of an imminent peril is refused")
}

func changeGroup(h *decision) engine.Finding {
	effect := h.apply(h.news())
	h.accept(h.await())
	h.spread(effect)
	return engine.Done("the group is " + GroupState{h.state}.String())
}

// await stores the sender's leg as waiting for the 200 to its re-INVITE.
func (h *decision) await() legRecord {
	leg := h.leg
	leg.Waiting = h.waiting()
	if leg.Update == nil { // else a re-INVITE of ours is still owed
		leg.Told = h.condition()
	}
	h.put(h.leg, leg).SDP = h.request.SDP
	return leg
}
