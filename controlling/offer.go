package controlling

import (
	"cmp"

	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sdp"
	"github.com/mcx/mcx/sipmsg"
)

// ChangeSession decides a re-INVITE or an UPDATE whose offer changes the media of a call,
// such as to hold it or to move a port (RFC 3264 8). The sender is the dialog's user, and
// the call's priority stays as it is.
//
// If the facts have the media plane's answer, the sender gets that at once. Otherwise the
// offer of a call without a group goes to the other user in a re-INVITE, whose response
// answers the sender. That of a group call gets 488. The facts are as for [Policy.ReInvite].
func (p Policy) ChangeSession(request *Incoming, facts Facts) procedure.Outcome {
	d := p.beginRequest(request, &facts)
	if d.opens(request.noOffer()) && d.loadDialog() {
		d.asked, d.sender = facts.Dialog, d.leg.User
		sessionChange.Follow(d)
	}
	return d.finish()
}

var sessionChange = clause{Clause: "RFC 3264 8", Steps: steps{
	{engine.Unnumbered, dialogSettled},
	{engine.Unnumbered, dialogFree},
	{engine.Unnumbered, speechCodecOffered},
	{engine.Unnumbered, intervalFits},
	{engine.Unnumbered, answerOffer},
}}

func dialogSettled(d *decision) engine.Finding {
	switch {
	case !d.legIs(d.asked):
		return noSuchDialog.Because("the dialog is not that of a user in a call")
	case d.leg.State == legPending && d.leg.Ours:
		return engine.Refuse(sipmsg.StatusRequestPending, 0).Because("our INVITE has no final response yet")
	}
	return engine.Passed("the dialog is that of a user in the call")
}

func answerOffer(d *decision) engine.Finding {
	switch {
	case d.facts.Answer != "":
		d.accept(d.await())
		return engine.Done("the sender gets the media plane's answer")
	case !d.call.oneToOne():
		return engine.Refuse(sipmsg.StatusNotAcceptableHere, 0).Because("the media plane has no answer to the offer")
	}
	switch d.peer = d.otherThan(&d.leg); {
	case !d.peer.idle():
		return engine.Refuse(sipmsg.StatusRequestPending, 0).Because("an INVITE is under way in the other user's dialog")
	case d.peer.Function == "":
		return engine.Refuse(sipmsg.StatusNotAcceptableHere, 0).Because("the other user's participating function is unknown")
	}
	d.relayOffer()
	return engine.Done("the other user gets the offer, and the sender waits for the answer")
}

// relayOffer gives the peer a re-INVITE that has the offer and no news.
func (d *decision) relayOffer() {
	d.await()
	d.peer.Next = d.offerForPeer()
	d.reInvites(storedUpdate{Relay: &storedRelay{Before: d.call.Private, Known: d.leg.Told}}, nil, nil)(d.peer, 0)
}

// offerForPeer is empty if the host's media plane has answered, since the peer's media
// then stay as they are.
func (d *decision) offerForPeer() octets {
	if d.facts.Answer != "" {
		return ""
	}
	return octets(mcmsg.Detached(sdp.WithImplicitRequest(d.request.SDP, false)))
}

// changesMedia reports whether the request's offer is news to the peer.
func (d *decision) changesMedia() bool {
	offer, known := d.offerForPeer(), d.peer.SDP
	if d.peer.Update != nil {
		known = cmp.Or(d.peer.Update.Offer, known)
	}
	return offer != "" && !sdp.Same(string(offer), string(cmp.Or(d.peer.Next, known)))
}
