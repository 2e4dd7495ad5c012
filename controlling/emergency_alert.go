package controlling

import (
	"cmp"
	"slices"

	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// Alert decides a MESSAGE that raises an emergency alert in a group, or that cancels an
// alert, an emergency or an imminent peril (TS 24.379 12.1.3). The members are told,
// and the sender gets a receipt, whether or not a call runs.
// facts.Group is the document of [Incoming.Group].
func (p Policy) Alert(request *Incoming, facts Facts) procedure.Outcome {
	d := p.beginRequest(request, &facts)
	d.written = readIndicators(d.info).inMessage()
	if d.loadForAdmission(request.Group().Key()) && d.opens(cmp.Or(request.noAlert(), d.noGroup(), d.noSender(), d.regroup())) {
		d.judgeInGroup(d.written)
		alert.Follow(d)
	}
	return d.finish()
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
}, Gives: engine.AtController.Gives("emergency alert", warning.NoGroupDocument, warning.GroupDocumentUnavailable, warning.GroupDisabled,
	warning.PreconfiguredGroupAlertNotAllowed, warning.NotAffiliated)}

func mayRaiseAlert(d *decision) engine.Finding {
	switch raised {
	case d.refused.Alert:
		return d.refuseWith(indicators{Alert: lowered}, d.lacks(profile.ActivateEmergencyAlert, group.EmergencyAlert))
	case d.granted.Alert:
		return engine.Passed("the sender may raise an alert")
	}
	return engine.Skipped("no alert is raised")
}

func mayCancelSomething(d *decision) engine.Finding {
	if d.refused.none() || !d.granted.none() {
		return engine.Passed("the request is not refused as a whole")
	}
	stays := func(f flag) flag {
		if f == lowered {
			return raised
		}
		return absent
	}
	return d.refuseWith(indicators{stays(d.refused.Emergency), stays(d.refused.Peril), stays(d.refused.Alert)}, "the sender may cancel none of what the request names")
}

func affiliateByAlert(d *decision) engine.Finding {
	if d.granted.Alert != raised {
		return engine.Skipped("a cancellation affiliates nobody")
	}
	return affiliate(d)
}

func welcomeByAlert(d *decision) engine.Finding {
	if d.granted.Alert != raised {
		return engine.Skipped("a cancellation brings nobody into the group")
	}
	return welcome(d)
}

func tellMembers(d *decision) engine.Finding {
	d.Status = sipmsg.StatusOK
	d.announce(d.apply(d.newsOf(d.granted)), "")
	return engine.Done("the group is " + d.state.String())
}

// sendReceipt tells the sender what is true now (TS 24.379 6.3.3.1.20).
func sendReceipt(d *decision) engine.Finding {
	if d.written.Alert == absent && d.written.Emergency == absent {
		return engine.Skipped("the cancellation of an imminent peril has no receipt")
	}
	said := notice{Owner: d.sender} // it says how things are, and not who has made them so
	if d.written.Alert == lowered {
		said.Owner = d.alertOwner()
	}
	if d.written.Alert != absent {
		said.Alert = flagOf(d.hasAlert(said.alertOwner()))
	}
	if d.written.Emergency != absent {
		said.Emergency = flagOf(d.state.Condition == Emergency)
	}
	receipt := d.messages(bulletin{notice: said})(d.sender, d.member.function).Info
	receipt.CallingUser, receipt.OriginatedBy = engine.Present(d.sender), engine.Present("")
	if d.client != "" {
		receipt.ClientID = d.info.ClientID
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
func raiseLoneAlert(d *decision) engine.Finding {
	if !d.granted.loneAlert() {
		return engine.Skipped("no alert is raised without an emergency")
	}
	d.announce(d.apply(d.newsOf(indicators{Alert: raised})), "")
	return engine.Done("the sender's alert is raised")
}

// finishCall is finish for a call to a group. A call that fails for want of members, or
// because it is full, must not take its alert with it, so that is raised as if it had come by MESSAGE.
func (d *decision) finishCall() procedure.Outcome {
	refusal := d.finish()
	lacksPeople := d.Status == sipmsg.StatusTemporarilyUnavailable || d.Warning == warning.TooManyParticipants
	if d.Err() != nil || !lacksPeople || d.granted.Alert != raised {
		return refusal
	}
	a := d.policy.beginRequest(d.request, &d.facts)
	a.loadForAdmission(d.owner)
	a.written, a.granted = indicators{Alert: raised}, indicators{Alert: raised}
	alertOfRefusedCall.Follow(a)
	out := a.finish()
	if out.Verdict.Allowed {
		refusal.Verdict.Trace = slices.Concat(out.Verdict.Trace, refusal.Verdict.Trace) // a refusal's cause is its last step
		out.Verdict = refusal.Verdict
	}
	return out
}

var alertOfRefusedCall = clause{Clause: alert.Clause, Steps: steps{
	{engine.Unnumbered, tellMembers},
	{engine.Unnumbered, sendReceipt},
}}
