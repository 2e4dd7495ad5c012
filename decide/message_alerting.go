package decide

import (
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// Alert passes a client's alert or cancellation on to the group's controlling function, which checks
// the rights (TS 24.379 12.1.2.1). One that the profile allows passes overload and N2. An alert
// affiliates its sender to the group, if the controlling function accepts it.
func (p Policy) Alert(alert *Alert, facts Facts) Outcome {
	if alert.check() != nil || alert.asksNothing() {
		return Outcome{Verdict: p.Refusal(mcmsg.OtherProcedure("a MESSAGE that raises no alert, and cancels nothing"))}
	}
	facts.senderNamedIn(alert.Info)
	a := &alerting{decision: p.newDecision(&facts, facts.Sender.ID.Key()), request: alert, group: alert.Target()}
	bound := facts.Sender.ValidAt(facts.Now)
	a.granted = bound && mcmsg.IsTrue(alert.Info.Alert) && facts.Profile.At(facts.Sender.ID, facts.Now).MayAlertGroup(a.group)
	if a.Admit(&alert.reception, mcmsg.StillEncrypted(alert.Info, nil), bound) {
		clientAlert.Follow(a)
	}
	return a.Finish(&alert.reception)
}

type alerting struct {
	*decision
	request             *Alert
	group               identity.URI
	granted, affiliates bool
}

var clientAlert = engine.Procedure[*alerting]{Clause: "TS 24.379 12.1.2.1", Steps: engine.Table[*alerting]{
	{"1", func(a *alerting) engine.Finding { return a.Load(a.facts.Overloaded, a.granted) }},
	{"2", (*alerting).senderBound},
	{engine.Unnumbered, (*alerting).belowAffiliationLimit},
	{engine.Unnumbered, (*alerting).toControlling},
}, Gives: engine.AtSender.Gives("emergency alert", warning.UserUnknown, warning.ControllingFunctionUnknown, warning.TooManyAffiliations)}

func (a *alerting) senderBound() engine.Finding {
	return engine.SenderBound(a.facts.Sender.Binding, a.facts.Now, a.request.Header, engine.NotFound(warning.UserUnknown))
}

func (a *alerting) belowAffiliationLimit() engine.Finding {
	affiliations, elsewhere := a.facts.affiliations()
	counted := affiliations.Contains(a.group)
	if !mcmsg.IsTrue(a.request.Info.Alert) || counted && !elsewhere.Contains(a.group) {
		return engine.Skipped("the request affiliates the user to no further group")
	}
	if !counted && !a.facts.Profile.BelowAffiliationLimit(affiliations.Len()) && (!a.granted || a.Policy.NoPriorityException) {
		return engine.Busy(warning.TooManyAffiliations).Because("the user is not affiliated to the group, and has reached N2")
	}
	a.affiliates = true
	return engine.Passed("the alert affiliates the user")
}

func (a *alerting) toControlling() engine.Finding {
	if a.group == "" || a.facts.Controlling == "" {
		return engine.NotFound(warning.ControllingFunctionUnknown).Because("the request names no group whose controlling function is known")
	}
	message := engine.ToServer(a.request.Source(), sipmsg.MESSAGE, a.facts.Controlling)
	message.Header = a.OwnHeader()
	mcmsg.AddAcceptContact(&message.Header, mcmsg.AcceptMCPTT, mcmsg.AcceptMCPTTICSI)
	message.Info = asClientSent(&a.Run, a.request.Info, a.facts.Sender.ID, a.facts.ActiveAliases)
	message.Info.RequestURI, message.Info.CalledParty = optional.Of(a.group), nobody
	if sender := a.facts.Sender; a.affiliates {
		nameClient(message.Info, sender.ClientID)
		message.Key = engine.AffiliationKey(sender.ID, a.group, sender.ClientID)
		a.Tell(message.Key, engine.CallMade)
		message.Key.Kind = sentAlert
	}
	message.PassBack = procedure.As200
	a.facts.stamp(message)
	a.AddReport(message, a.request.Location)
	a.Send(message)
	return engine.Done("the MESSAGE goes to the controlling function")
}

// DeliverAlert passes the controlling function's MESSAGE on to the clients of
// [Alert.Target] (TS 24.379 12.1.2.2). One that raises something passes overload.
func (p Policy) DeliverAlert(alert *Alert, facts Facts) Outcome {
	if err := alert.check(); err != nil {
		return Outcome{Verdict: p.Refusal(err)}
	}
	d := &alertDelivery{p.newDecision(&facts, alert.Target().Key()), alert, facts.recipients(alert.Target().Key(), mcmsg.URIIn(alert.Info.CallingGroup))}
	if d.Admit(&alert.reception, mcmsg.StillEncrypted(alert.Info, nil), true) {
		deliverAlert.Follow(d)
	}
	return d.Finish(&alert.reception)
}

type alertDelivery struct {
	*decision
	request *Alert
	to      []Client
}

var deliverAlert = engine.Procedure[*alertDelivery]{Clause: "TS 24.379 12.1.2.2", Steps: engine.Table[*alertDelivery]{
	{"1", (*alertDelivery).notOverloaded},
	{"2", func(d *alertDelivery) engine.Finding {
		return d.facts.recipientBound(d.request.Target(), d.to[0].Binding)
	}},
	{engine.Unnumbered, (*alertDelivery).toClient},
}}

func (d *alertDelivery) notOverloaded() engine.Finding {
	return d.Load(d.facts.Overloaded, mcmsg.RaisesDistress(d.request.Info))
}

func (d *alertDelivery) toClient() engine.Finding {
	d.noteLatest(d.request)
	d.sendNotice(d.request, d.facts.Seed, d.to, procedure.As200)
	return engine.Done("the MESSAGE goes to the user's clients")
}
