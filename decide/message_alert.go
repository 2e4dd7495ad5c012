package decide

import (
	"errors"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

// An Alert is a MESSAGE about a group's emergency. From a client it raises an alert, or
// cancels an alert, an emergency or an imminent peril. From the controlling function it
// tells a member of one of those, or is the sender's receipt.
//
// [ReadAlert] fills it, and [Distress.Message] makes one for a client.
type Alert struct {
	Info     *mcpttinfo.Info
	Location *location.Document
	Header   sipmsg.Header // as in [Call]

	reception engine.Reception
}

// ReadAlert reads a MESSAGE for [Policy.Alert] or [Policy.DeliverAlert]. One with none of
// the three indicators is [ErrOtherProcedure], and so is that of a [mcpttinfo.RelayedService] or an
// ad hoc group. A location report that cannot be read is left out. A nil hop is as for [ReadCall].
func ReadAlert(msg *sipmsg.Message, hop *xmlsec.Hop) (*Alert, error) {
	var r engine.Reader
	info, err := r.OpenInfo(msg, hop, sipmsg.MESSAGE)
	if err != nil {
		return nil, err
	}
	var b procedure.Bodies
	b.SDP, b.Location, b.Other = r.Rest(mcmsg.IsInfoOrList)
	r.Drop(b.Other...)
	alert := &Alert{info, b.Location, mcmsg.AppendNamed(nil, msg.Header, mcmsg.Carried...), r.Finish(mcx.MCPTT)}
	if err := alert.check(); err != nil {
		return nil, err
	}
	return alert, nil
}

func (a *Alert) check() error {
	if procedure, _ := procedureInInfo(mcmsg.OrEmpty(a.Info)); procedure != ForEmergencyAlert {
		return mcmsg.OtherProcedure("a MESSAGE with no alert-ind, emergency-ind or imminentperil-ind, or one of another service")
	}
	return nil
}

// alertOf returns the MESSAGE that says what a controlling function's INVITE or re-INVITE says of
// an emergency, or nil if that is nothing.
func alertOf(said *mcpttinfo.Info, position *location.Document, header sipmsg.Header, from Source) *Alert {
	info := &mcpttinfo.Info{
		RequestURI: said.RequestURI, CallingUser: said.CallingUser, CallingGroup: said.CallingGroup,
		Emergency: said.Emergency, ImminentPeril: said.ImminentPeril,
	}
	if mcmsg.IsTrue(said.Alert) || !mcmsg.IsTrue(said.Emergency) { // false beside an emergency cancels nothing
		info.Alert, info.OriginatedBy, info.Org = said.Alert, said.OriginatedBy, said.Org
	}
	if !mcmsg.MentionsDistress(info) {
		return nil
	}
	alert := &Alert{Info: info, Header: mcmsg.AppendNamed(nil, header, "P-Asserted-Identity"), reception: engine.Reception{Source: from}}
	mcmsg.AddAcceptContact(&alert.Header, mcmsg.AcceptMCPTT, mcmsg.AcceptMCPTTICSI)
	if mcmsg.IsTrue(info.Alert) {
		alert.Location = position
	}
	return alert
}

// asksNothing reports a client's MESSAGE that tries to declare what only a call can.
func (a *Alert) asksNothing() bool {
	declares := func(v optional.Value[bool]) bool { return v.IsZero() || mcmsg.IsTrue(v) }
	return a.Info.Alert.IsZero() && declares(a.Info.Emergency) && declares(a.Info.ImminentPeril)
}

// Source returns what a request made from this one must inherit.
func (a *Alert) Source() Source { return a.reception.Source }

// Target returns the group that a client's alert is for, or the user whom a server's is
// for. It is "" if the alert names none.
func (a *Alert) Target() identity.URI {
	return mcmsg.IdentityIn(mcmsg.OrEmpty(a.Info).RequestURI)
}

// Encode builds a client's MESSAGE to its participating function's public service identity.
func (a *Alert) Encode(psi identity.URI, hop *xmlsec.Hop) (*sipmsg.Message, error) {
	if a.check() != nil || a.asksNothing() || a.Target() == "" {
		return nil, errors.New("an alert needs a group, and an alert to raise or something to cancel")
	}
	message := engine.ToServer(a.Source(), sipmsg.MESSAGE, psi)
	message.Header, message.Info, message.Location = mcmsg.ClientHeader(a.Header), a.Info, a.Location
	return message.Encode(hop)
}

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
	d := &alertDelivery{p.newDecision(&facts, alert.Target().Key()), alert, facts.recipients(mcmsg.URIIn(alert.Info.CallingGroup))}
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
