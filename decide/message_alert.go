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
	"github.com/mcx/mcx/sipmsg"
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
	_, report, other := r.Rest(mcmsg.IsInfoOrList)
	r.Drop(other...)
	alert := &Alert{info, report, mcmsg.AppendNamed(nil, msg.Header, mcmsg.Carried...), r.Finish(mcx.MCPTT)}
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
