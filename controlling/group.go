package controlling

import (
	"github.com/mcx/mcx"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/sdp"
	"github.com/mcx/mcx/warning"
)

func typeFitsGroup(d *decision) engine.Finding {
	switch asksForChat := d.info.SessionType == mcpttinfo.Chat; {
	case asksForChat && d.group.Prearranged:
		return engine.NotFound(warning.GroupIsPrearranged).Because("on-network-invite-members is true in the group's document")
	case !asksForChat && !d.group.Prearranged:
		return engine.NotFound(warning.GroupIsChat).Because("on-network-invite-members is not true in the group's document")
	}
	return engine.Passed("the session type is the group's")
}

func senderAffiliated(d *decision) engine.Finding {
	switch {
	case d.isAffiliated():
		return engine.Passed("the sender is affiliated")
	case d.granted.namesCondition():
		return engine.Passed("the sender is not affiliated, but this is a priority call")
	}
	return engine.Forbidden(warning.NotAffiliated).Because("the sender's client is not affiliated to the group")
}

// senderEnabled holds even if the sender's participating function has not checked.
func senderEnabled(d *decision) engine.Finding {
	if d.facts.Profile.IsDisabled() {
		return engine.Forbidden(0).Because("Status is false in the sender's profile")
	}
	return engine.Passed("no profile says that the sender is disabled")
}

// allowedBy checks a right that the group's document gives only while the group supports speech.
func allowedBy(may func(*group.Document, identity.URI) bool, otherwise warning.Code, what, because string) func(*decision) engine.Finding {
	granted := engine.Passed("the sender may " + what)
	return func(d *decision) engine.Finding {
		if !may(d.group, d.sender) {
			return engine.Forbidden(otherwise).Because(because + ", or its supported-services lack MCPTT speech")
		}
		return granted
	}
}

var mayJoin = allowedBy((*group.Document).MayJoin, warning.GroupCallJoinNotAllowed, "join",
	"no rule in the group's document gives the sender join-handling")

func hasRoom(d *decision) engine.Finding {
	others := d.others(&d.leg)
	switch {
	case !d.call.exists() || d.group.HasRoom(others):
		d.displaced = storedLeg{}
		return engine.Passed("the call has room")
	case d.displaced.State.live() && !d.displaced.User.Equal(d.sender) && d.group.HasRoom(others-1):
		return engine.Passed("the call is full, and the host removes a participant")
	case d.granted.namesCondition():
		d.displaced = storedLeg{}
		return engine.Passed("the call is full, but this is a priority call")
	}
	return engine.Busy(warning.TooManyParticipants).Because("the call has reached on-network-max-participant-count")
}

// join puts the sender into the call, and creates a chat call if there is none.
func join(warnings ...warning.Code) func(*decision) engine.Finding {
	return func(d *decision) engine.Finding {
		if o := d.named(); o.Failed() {
			return o
		}
		effect := d.apply(d.news())
		if !d.call.exists() {
			d.open(mcpttinfo.Chat, d.sender)
			d.leg = storedLeg{}
		}
		d.makeWay(&d.displaced)
		d.makeWay(&d.leg)

		leg := d.newLeg(warnings...)
		if d.call.settingUp() {
			leg.Invitee, leg.Required = true, d.leg.Required
		}
		d.put(d.leg, leg)
		d.spread(effect)
		if leg.Waiting.Correction != "" {
			d.startCorrection(&leg)
			return engine.Done("the sender joins, once its priority has been corrected")
		}
		d.admitted(leg)
		return engine.Done("the sender is in the call")
	}
}

// makeWay ends a leg that gives way to the sender's new one. If its user is the
// caller of the set-up, the call goes on without waiting.
func (d *decision) makeWay(leg *storedLeg) {
	if !leg.State.live() {
		return
	}
	if d.call.settingUp() && d.call.Setup.Caller.Dialog == leg.Dialog {
		d.endSetup()
	}
	failure := d.failure
	d.remove(*leg, nil)
	*leg = d.legChanges[d.touched[leg.User.Key()]].leg
	if leg.User.Equal(d.sender) {
		d.failure = failure // the user comes back at once
	}
}

// newLeg returns the sender's, which waits for its 200.
func (d *decision) newLeg(warnings ...warning.Code) storedLeg {
	leg := storedLeg{User: d.sender, Function: d.function(), Dialog: d.asked, State: legPending, Told: d.condition(), Waiting: d.waiting(warnings...)}
	if !d.granted.none() && !d.call.oneToOne() {
		leg.News = &notice{indicators: d.granted, Sender: d.sender}
	}
	if d.owesCorrection() {
		leg.Waiting.Correction = awaitingPRACK
	}
	return leg
}

// spread tells the members what a request in the sender's own dialog has changed. A
// chat group that has entered a condition calls its absent members in. As in a
// prearranged call, the rules on joining do not limit whom we invite.
func (d *decision) spread(e effect) {
	if e.moved && d.condition() != Normal && d.call.Kind == mcpttinfo.Chat {
		inCall := map[identity.Key]bool{}
		for _, leg := range d.everyLeg() {
			inCall[leg.User.Key()] = leg.State.live()
		}
		stored, info := d.callOut()
		invitation := d.invitation(stored, info, e.bulletin)
		for _, m := range d.everyMember(d.sender) {
			if m.function != "" && !inCall[m.id.Key()] && d.group.HasRoom(d.call.In+d.call.Pending) {
				d.invite(invitation, storedLeg{}, storedLeg{User: m.id, Function: m.function})
			}
		}
	}
	d.announce(e, d.sender)
}

// callOut returns what the call's INVITEs take from the request (TS 24.379 6.3.3.1.2).
// A client would believe the sender's word on an emergency, so none of it goes on.
func (d *decision) callOut() (*storedInvitation, *mcpttinfo.Info) {
	info := d.ForServer(d.info, mcx.MCPTT)
	info.SessionType, info.CallingUser, info.CallingGroup = d.call.Kind, engine.Present(d.sender), engine.Present(d.groupID)
	mcmsg.DropIndicators(info)
	stored := &storedInvitation{
		Offer: octets(mcmsg.Detached(sdp.WithImplicitRequest(d.request.SDP, false))),
		Timer: storeTimer(mcmsg.SessionTimer{}.Within(d.policy.SessionTimer)), ReferredBy: d.referrer(),
	}
	return stored, info
}

// referrer returns the identity for Referred-By, unless the sender withholds it (RFC 3325).
func (d *decision) referrer() (id identity.URI) {
	if mcmsg.HidesIdentity(d.request.Header) {
		return ""
	}
	for _, asserted := range mcmsg.Asserted(d.request.Header) {
		if id == "" || id.Host() == "" && asserted.Host() != "" { // a SIP URI rather than a number
			id = asserted
		}
	}
	return mcmsg.Detached(id)
}
