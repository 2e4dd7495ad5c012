package controlling

import (
	"cmp"
	"slices"

	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// Alert decides a MESSAGE that raises an emergency alert in a group, or that cancels an
// alert, an emergency or an imminent peril (TS 24.379 12.1.3). The members are told,
// and the sender gets a receipt, whether or not a call runs.
func (p Policy) Alert(request *Request, facts AlertFacts) Result {
	h := p.newDecision(request, &facts.Records, facts.SenderFacts)
	h.unavailable, h.written = facts.Unavailable, readIndicators(h.info).inMessage()
	if h.opens(cmp.Or(h.request.noAlert(), h.noGroup(), h.noSender(), h.regroup(false), h.hostsSlip(h.request.Group()))) {
		h.judgeInGroup(h.written)
		alert.Follow(h)
	}
	return h.finish()
}

var alert = clause{Clause: "TS 24.379 12.1.3", Steps: steps{
	{"1", notOverloaded},
	{"2", namesService},
	{engine.Unnumbered, groupExists},
	{engine.Unnumbered, groupEnabled},
	{"2A", notPreconfigured(warning.PreconfiguredGroupAlertNotAllowed)},
	{"4a", mayRaiseAlert},
	{"4b", senderIsMember(warning.NotAffiliated)},
	{engine.Unnumbered, mayCancelSomething},
	{engine.Unnumbered, affiliateByAlert},
	{engine.Unnumbered, tellMembers},
	{engine.Unnumbered, sendReceipt},
	{engine.Unnumbered, welcomeByAlert},
}}

func mayRaiseAlert(h *decision) engine.Finding {
	switch raised {
	case h.refused.Alert:
		return h.refuseWith(indicators{Alert: lowered}, h.lacks(profile.ActivateEmergencyAlert, group.EmergencyAlert))
	case h.granted.Alert:
		return engine.Passed("the sender may raise an alert")
	}
	return engine.Skipped("no alert is raised")
}

func mayCancelSomething(h *decision) engine.Finding {
	if h.refused.none() || !h.granted.none() {
		return engine.Passed("the request is not refused as a whole")
	}
	stays := func(f flag) flag {
		if f == lowered {
			return raised
		}
		return absent
	}
	return h.refuseWith(indicators{stays(h.refused.Emergency), stays(h.refused.Peril), stays(h.refused.Alert)}, "the sender may cancel none of what the request names")
}

func affiliateByAlert(h *decision) engine.Finding {
	if h.granted.Alert != raised {
		return engine.Skipped("a cancellation affiliates nobody")
	}
	return affiliate(h)
}

func welcomeByAlert(h *decision) engine.Finding {
	if h.granted.Alert != raised {
		return engine.Skipped("a cancellation brings nobody into the group")
	}
	return welcome(h)
}

func tellMembers(h *decision) engine.Finding {
	h.Status = sipmsg.StatusOK
	h.announce(h.apply(h.newsOf(h.granted)), "")
	return engine.Done("the group is " + GroupState{h.state}.String())
}

// sendReceipt tells the sender what is true now (TS 24.379 6.3.3.1.20).
func sendReceipt(h *decision) engine.Finding {
	if h.written.Alert == absent && h.written.Emergency == absent {
		return engine.Skipped("the cancellation of an imminent peril has no receipt")
	}
	said := notice{Owner: h.sender} // it says how things are, and not who has made them so
	if h.written.Alert == lowered {
		said.Owner = h.owner()
	}
	if h.written.Alert != absent {
		said.Alert = flagOf(h.hasAlert(said.alertOwner()))
	}
	if h.written.Emergency != absent {
		said.Emergency = flagOf(h.state.Condition == Emergency)
	}
	receipt := h.messages(bulletin{notice: said}).send(h.sender, h.facts.Sender.Function).Info
	receipt.CallingUser, receipt.OriginatedBy = present(h.sender), present("")
	if h.client != "" {
		receipt.ClientID = h.info.ClientID
	}
	if said.Alert != absent {
		receipt.AlertReceived = optional.Of(true)
	}
	if said.Emergency != absent {
		receipt.EmergencyReceived = optional.Of(true)
	}
	return engine.Done("the sender gets a receipt")
}

// raiseLoneAlert tells every member by MESSAGE, also those whom the request invites.
func raiseLoneAlert(h *decision) engine.Finding {
	if !h.granted.loneAlert() {
		return engine.Skipped("no alert is raised without an emergency")
	}
	h.announce(h.apply(h.newsOf(indicators{Alert: raised})), "")
	return engine.Done("the sender's alert is raised")
}

// finishCall is finish for a call to a group. A call that fails for want of members or of
// room must not take its alert with it, so that is raised as if it had come by MESSAGE.
func (h *decision) finishCall(records *Records) Result {
	refusal := h.finish()
	lacksPeople := h.Status == sipmsg.StatusTemporarilyUnavailable || h.Warning == warning.TooManyParticipants
	if refusal.NeedsRoster || !lacksPeople || h.granted.Alert != raised {
		return refusal
	}
	a := h.policy.newDecision(h.request, records, h.facts)
	a.written, a.granted = indicators{Alert: raised}, indicators{Alert: raised}
	alertOfRefusedCall.Follow(a)
	result := a.finish()
	if result.Verdict.Allowed {
		refusal.Verdict.Trace = slices.Concat(result.Verdict.Trace, refusal.Verdict.Trace) // a refusal's cause is its last step
		result.Verdict = refusal.Verdict
	}
	return result
}

var alertOfRefusedCall = clause{Clause: alert.Clause, Steps: steps{
	{engine.Unnumbered, tellMembers},
	{engine.Unnumbered, sendReceipt},
}}
