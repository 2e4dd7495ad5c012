package controlling

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/sdp"
	"github.com/mcx/mcx/warning"
)

// GroupCall decides an INVITE for a group. A prearranged call starts by inviting the
// affiliated members, and its caller waits for them. A user who joins it later, or
// joins a chat, is answered at once (TS 24.379 10.1.1.4.2 and 10.1.2.4.1.1).
//
// The standard does not require a client ID, and a request without one passes on the
// affiliation of any of the user's clients. A user has one leg, so a second client takes the first one's place in the call.
func (p Policy) GroupCall(request *Request, facts GroupCallFacts) Result {
	h := p.groupCallDecision(request, &facts)
	kind := h.info.SessionType
	if kind != mcpttinfo.Prearranged && kind != mcpttinfo.Chat {
		h.opens(mcmsg.OtherProcedure("an INVITE for no group call"))
		return h.result()
	}
	if !h.opens(cmp.Or(h.request.noCall(), h.noGroup(), h.noSender(), h.regroup(facts.Regroup), h.hostsSlip(h.request.Group()))) {
		return h.result()
	}
	switch {
	case kind == mcpttinfo.Chat:
		chat.Follow(h)
	case !prearranged.Follow(h):
	case h.call.exists():
		joinPrearranged.Follow(h)
	default:
		startPrearranged.Follow(h)
	}
	return h.finishCall(&facts.Records)
}

// Rejoin decides an INVITE to the session identity of a prearranged call, from a user
// who has left it or lost coverage (TS 24.379 10.1.1.4.5.1). The records are those
// of that session, if there is one.
func (p Policy) Rejoin(request *Request, facts GroupCallFacts) Result {
	h := p.groupCallDecision(request, &facts)
	if h.opens(cmp.Or(h.request.noCall(), h.noSender(), h.regroup(facts.Regroup), h.hostsSlip(h.groupID))) {
		rejoin.Follow(h)
	}
	return h.finishCall(&facts.Records)
}

func (p Policy) groupCallDecision(request *Request, facts *GroupCallFacts) *decision {
	h := p.newDecision(request, &facts.Records, facts.SenderFacts)
	h.asked, h.session, h.sdpAnswer = facts.Dialog, facts.Session, facts.Answer
	h.unavailable, h.displaced, h.ineligible = facts.Unavailable, facts.Displace.r, facts.Ineligible
	h.judgeInGroup(h.written.inNewCall())
	return h
}

func typeFitsGroup(h *decision) engine.Finding {
	switch asksForChat := h.info.SessionType == mcpttinfo.Chat; {
	case asksForChat && h.group.Prearranged:
		return engine.NotFound(warning.GroupIsPrearranged).Because("on-network-invite-members is true in the group's document")
	case !asksForChat && !h.group.Prearranged:
		return engine.NotFound(warning.GroupIsChat).Because("on-network-invite-members is not true in the group's document")
	}
	return engine.Passed("the session type is the group's")
}

func senderAffiliated(h *decision) engine.Finding {
	switch {
	case h.isAffiliated():
		return engine.Passed("the sender is affiliated")
	case h.granted.namesCondition():
		return engine.Passed("the sender is not affiliated, but this is a priority call")
	}
	return engine.Forbidden(warning.NotAffiliated).Because("the sender's client is not affiliated to the group")
}

// senderEnabled holds even if the sender's participating function has not checked.
func senderEnabled(h *decision) engine.Finding {
	if h.facts.Profile.IsDisabled() {
		return engine.Forbidden(0).Because("Status is false in the sender's profile")
	}
	return engine.Passed("no profile says that the sender is disabled")
}

func mayJoin(h *decision) engine.Finding {
	if !h.group.MayJoin(h.sender) {
		return engine.Forbidden(warning.GroupCallJoinNotAllowed).Because(
			"no rule in the group's document gives the sender join-handling, or its supported-services lack MCPTT speech")
	}
	return engine.Passed("the sender may join")
}

func hasRoom(h *decision) engine.Finding {
	others := h.others(&h.leg)
	switch {
	case !h.call.exists() || h.group.HasRoom(others):
		h.displaced = legRecord{}
		return engine.Passed("the call has room")
	case h.displaced.State.live() && !h.displaced.User.Equal(h.sender) && h.group.HasRoom(others-1):
		return engine.Passed("the call is full, and the host removes a participant")
	case h.granted.namesCondition():
		h.displaced = legRecord{}
		return engine.Passed("the call is full, but this is a priority call")
	}
	return engine.Busy(warning.TooManyParticipants).Because("the call has reached on-network-max-participant-count")
}

// join puts the sender into the call, and creates a chat call if there is none.
func join(warnings ...warning.Code) func(*decision) engine.Finding {
	return func(h *decision) engine.Finding {
		if o := h.named(); o.Failed() {
			return o
		}
		effect := h.apply(h.news())
		if !h.call.exists() {
			h.open(mcpttinfo.Chat, h.sender)
			h.leg = legRecord{}
		}
		h.makeWay(&h.displaced)
		h.makeWay(&h.leg)

		leg := h.newLeg(warnings...)
		if h.call.settingUp() {
			leg.Invitee, leg.Required = true, h.leg.Required
		}
		h.put(h.leg, leg).SDP = h.request.SDP
		h.spread(effect)
		if leg.Waiting.Correction != "" {
			h.startCorrection(&leg)
			return engine.Done("the sender joins, once its priority has been corrected")
		}
		h.admitted(leg)
		return engine.Done("the sender is in the call")
	}
}

// makeWay ends a leg that gives way to the sender's new one. If its user is the
// caller of the set-up, the call goes on without waiting.
func (h *decision) makeWay(leg *legRecord) {
	if !leg.State.live() {
		return
	}
	if h.call.settingUp() && h.call.Setup.Caller.Dialog == leg.Dialog {
		h.endSetup()
	}
	failure := h.failure
	h.remove(*leg, nil)
	*leg = h.legChanges[h.touched[leg.User.Key()]].Leg.r
	if leg.User.Equal(h.sender) {
		h.failure = failure // the user comes back at once
	}
}

// newLeg returns the sender's, which waits for its 200.
func (h *decision) newLeg(warnings ...warning.Code) legRecord {
	leg := legRecord{User: h.sender, Function: h.function(), Dialog: h.asked, State: Pending, Told: h.condition(), Waiting: h.waiting(warnings...)}
	if !h.granted.none() && !h.call.oneToOne() {
		leg.News = &notice{indicators: h.granted, Sender: h.sender}
	}
	if h.owesCorrection() {
		leg.Waiting.Correction = awaitingPRACK
	}
	return leg
}

// spread tells the members what a request in the sender's own dialog has changed. A
// chat group that has entered a condition calls its absent members in. As in a
// prearranged call, the rules on joining do not limit whom we invite.
func (h *decision) spread(e effect) {
	if e.moved && h.condition() != Normal && h.call.Kind == mcpttinfo.Chat {
		inCall := map[identity.Key]bool{}
		for _, leg := range h.legs() {
			inCall[leg.User.Key()] = leg.State.live()
		}
		record, info := h.callOut()
		invitation := h.invitation(record, info, e.bulletin)
		for _, m := range h.affiliated(h.sender) {
			if m.function != "" && !inCall[m.id.Key()] && h.group.HasRoom(h.call.In+h.call.Pending) {
				h.invite(invitation, legRecord{}, legRecord{User: m.id, Function: m.function})
			}
		}
	}
	h.announce(e, h.sender)
}

// callOut returns what the call's INVITEs take from the request (TS 24.379 6.3.3.1.2).
// A client would believe the sender's word on an emergency, so none of it goes on.
func (h *decision) callOut() (*invitationRecord, *mcpttinfo.Info) {
	info := h.ForServer(h.info, mcx.MCPTT)
	info.SessionType, info.CallingUser, info.CallingGroup = h.call.Kind, present(h.sender), present(h.groupID)
	mcmsg.DropIndicators(info)
	record := &invitationRecord{
		Offer: octets(mcmsg.Detached(sdp.WithImplicitRequest(h.request.SDP, false))),
		Timer: storeTimer(mcmsg.SessionTimer{}.Within(h.policy.SessionTimer)), ReferredBy: h.referrer(),
	}
	return record, info
}

// referrer returns the identity for Referred-By, unless the sender withholds it (RFC 3325).
func (h *decision) referrer() (id identity.URI) {
	for privacy := range h.request.Header.Values("Privacy") {
		if slices.ContainsFunc(strings.FieldsFunc(privacy, func(r rune) bool { return strings.ContainsRune(";, \t", r) }), isID) {
			return ""
		}
	}
	for _, asserted := range mcmsg.Asserted(h.request.Header) {
		if id == "" || id.Host() == "" && asserted.Host() != "" { // a SIP URI rather than a number
			id = asserted
		}
	}
	return mcmsg.Detached(id)
}

func isID(privacy string) bool { return sipsyntax.EqualFold(privacy, "id") }
