package controlling

import (
	"cmp"

	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/sdp"
	"github.com/mcx/mcx/sipmsg"
)

// ChangeSession decides a re-INVITE or an UPDATE whose offer changes the media of a call,
// such as to hold it or to move a port (RFC 3264 8). The sender is the dialog's user, and
// the call's priority stays as it is.
//
// If the facts have the media plane's answer, the sender gets that at once. Otherwise the
// offer of a call without a group goes to the other user in a re-INVITE, whose response is
// for [Policy.ReInviteResponse] and answers the sender. That of a group call gets 488.
func (p Policy) ChangeSession(request *Request, facts ReInviteFacts) Result {
	h := p.newDecision(request, &facts.Records, facts.SenderFacts)
	h.asked, h.sdpAnswer, h.sender = facts.Dialog, facts.Answer, h.leg.User
	if h.opens(h.request.noOffer()) {
		sessionChange.Follow(h)
	}
	return h.finish()
}

var sessionChange = clause{Clause: "RFC 3264 8", Steps: steps{
	{engine.Unnumbered, dialogSettled},
	{engine.Unnumbered, dialogFree},
	{engine.Unnumbered, speechCodecOffered},
	{engine.Unnumbered, intervalFits},
	{engine.Unnumbered, answerOffer},
}}

func dialogSettled(h *decision) engine.Finding {
	switch {
	case !h.call.exists() || !h.leg.State.live() || h.leg.Dialog != h.asked:
		return noSuchDialog.Because("the dialog is not that of a user in a call")
	case h.leg.State == Pending && h.leg.Ours:
		return engine.Refuse(sipmsg.StatusRequestPending, 0).Because("our INVITE has no final response yet")
	}
	return engine.Passed("the dialog is that of a user in the call")
}

func answerOffer(h *decision) engine.Finding {
	switch {
	case h.sdpAnswer != "":
		h.accept(h.await())
		return engine.Done("the sender gets the media plane's answer")
	case !h.call.oneToOne():
		return engine.Refuse(sipmsg.StatusNotAcceptableHere, 0).Because("the media plane has no answer to the offer")
	}
	switch h.peer = h.otherThan(&h.leg); {
	case !h.peer.idle():
		return engine.Refuse(sipmsg.StatusRequestPending, 0).Because("an INVITE is under way in the other user's dialog")
	case h.peer.Function == "":
		return engine.Refuse(sipmsg.StatusNotAcceptableHere, 0).Because("the other user's participating function is unknown")
	}
	h.relayOffer()
	return engine.Done("the other user gets the offer, and the sender waits for the answer")
}

// relayOffer gives the peer a re-INVITE that has the offer and no news.
func (h *decision) relayOffer() {
	h.await()
	h.peer.Next = h.offerForPeer()
	h.relayUpdate(&relayRecord{Before: h.call.Private, Known: h.leg.Told}, nil, nil).send(h.peer, 0)
}

// offerForPeer is empty if the host's media plane has answered, since the peer's media
// then stay as they are.
func (h *decision) offerForPeer() octets {
	if h.sdpAnswer != "" {
		return ""
	}
	return octets(mcmsg.Detached(sdp.WithImplicitRequest(h.request.SDP, false)))
}

// changesMedia reports whether the request's offer is news to the peer.
func (h *decision) changesMedia() bool {
	offer, known := h.offerForPeer(), h.peer.SDP
	if h.peer.Update != nil {
		known = cmp.Or(h.peer.Update.Offer, known)
	}
	return offer != "" && !sdp.Same(string(offer), string(cmp.Or(h.peer.Next, known)))
}
