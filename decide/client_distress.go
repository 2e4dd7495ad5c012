package decide

import (
	"cmp"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/serviceconfig"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A Signal is what a message says of an emergency, an imminent peril or an alert.
type Signal uint8

// The signals. The zero one says nothing.
const (
	Raised Signal = iota + 1
	Cancelled
)

// String returns "raised", "cancelled" or "unsaid".
func (s Signal) String() string {
	switch s {
	case Raised:
		return "raised"
	case Cancelled:
		return "cancelled"
	}
	return "unsaid"
}

func (s Signal) indicator() optional.Value[bool] {
	if s != Raised && s != Cancelled {
		return optional.Value[bool]{}
	}
	return optional.Of(s == Raised)
}

func signalOf(indicator optional.Value[bool]) Signal {
	switch {
	case indicator.IsZero():
		return 0
	case mcmsg.IsTrue(indicator):
		return Raised
	}
	return Cancelled
}

// A Distress is what a client raises or cancels. Its methods make the request that
// says so: in a new call, in a running one, or with no call at all.
type Distress struct {
	Emergency, ImminentPeril, Alert Signal

	// Owner is the user whose alert is cancelled. If it is empty, the sender is.
	Owner identity.URI

	// Client is the sender's client ID. Without it nobody is affiliated implicitly.
	Client pidf.ClientID

	// Position goes with a raised alert, and may be nil.
	Position *location.Report

	// Priorities are the service's values of Resource-Priority.
	Priorities serviceconfig.Priorities
}

// Message returns the MESSAGE for a group. It can raise only an alert.
func (d Distress) Message(group identity.URI) *Alert {
	info, position := d.bodies(nil)
	info.RequestURI = optional.Of(group)
	return &Alert{Info: info, Location: position}
}

// InCall returns the re-INVITE for a running call, with the call's current offer.
func (d Distress) InCall(offer string) *ReInvite {
	info, position := d.forDialog().bodies(nil)
	return &ReInvite{Info: info, SDP: offer, Priority: d.priority(), Location: position}
}

// NewCall returns a copy of a call that starts as an emergency or an imminent peril.
func (d Distress) NewCall(ordinary *Call) *Call {
	call := *cmp.Or(ordinary, new(Call))
	info, position := d.forDialog().bodies(call.Info)
	call.Info, call.Priority, call.Location = info, d.priority(), cmp.Or(position, call.Location)
	return &call
}

// forDialog says of the alert that there is none, as TS 24.379 6.3.3.1.17 demands.
func (d Distress) forDialog() Distress {
	if d.Emergency == Raised && d.Alert == 0 {
		d.Alert = Cancelled
	}
	return d
}

func (d Distress) bodies(base *mcpttinfo.Info) (_ *mcpttinfo.Info, position *location.Document) {
	info := *mcmsg.OrEmpty(base)
	info.Emergency, info.ImminentPeril, info.Alert = d.Emergency.indicator(), d.ImminentPeril.indicator(), d.Alert.indicator()
	if d.Client != "" {
		info.ClientID = optional.Of(string(d.Client))
	}
	if d.Alert == Cancelled && d.Owner != "" {
		info.OriginatedBy = optional.Of(d.Owner)
	}
	if d.Alert == Raised && d.Position != nil {
		position = &location.Document{Report: d.Position}
	}
	return &info, position
}

func (d Distress) priority() Priority {
	switch levels := d.Priorities.OrDefault(); Raised {
	case d.Emergency:
		return Priority(levels.Emergency)
	case d.ImminentPeril:
		return Priority(levels.ImminentPeril)
	default:
		return Priority(levels.Normal)
	}
}

// A Notice is what a client learns of an emergency from one message.
type Notice struct {
	// From is the user who raised or cancelled it. It is empty if nobody did, as when an
	// emergency has lasted too long. Group is empty in a private call.
	From, Group identity.URI

	// In a receipt, an INFO or a 403 these say what is true now, whatever was asked.
	Emergency, ImminentPeril, Alert Signal

	// Owner is the user whom Alert is about, if it says anything.
	Owner identity.URI

	Organization string
	Position     *location.Report // nil if there is none

	// Receipt means that this answers the client's own MESSAGE.
	Receipt bool
}

// ReadNotice reads, on a client, what a MESSAGE, an INVITE, an INFO or a response says of
// an emergency, an imminent peril or an alert. A message that says nothing of them is
// [ErrOtherProcedure]. So is one whose indicators are another user's word and not the
// controlling function's: a relayed MESSAGE, one of MCData, or the INVITE to an ordinary call.
func ReadNotice(msg *sipmsg.Message, hop *xmlsec.Hop) (*Notice, error) {
	if msg == nil {
		return nil, fault.Malformed("there is no message")
	}
	var r engine.Reader
	if err := r.Open(msg, hop); err != nil {
		return nil, err
	}
	info, err := r.Info(mcmsg.ServiceOf(r.Parts))
	if err := cmp.Or(r.Locked, err); err != nil {
		return nil, err
	}
	info = mcmsg.OrEmpty(info)
	_, report, _ := r.Rest(mcmsg.IsInfoOrList)
	if !speaksOfDistress(msg, info) {
		return nil, mcmsg.OtherProcedure("a message in which no controlling function speaks of an emergency or an alert")
	}
	n := &Notice{
		From: mcmsg.URIIn(info.CallingUser), Group: mcmsg.URIIn(info.CallingGroup),
		Emergency: signalOf(info.Emergency), ImminentPeril: signalOf(info.ImminentPeril), Alert: signalOf(info.Alert),
		Receipt: mcmsg.IsTrue(info.AlertReceived) || mcmsg.IsTrue(info.EmergencyReceived),
	}
	if msg.Method == sipmsg.INVITE && n.Alert == Cancelled && (n.Emergency == Raised || !msg.InDialog()) {
		n.Alert = 0 // it says only that this call has no alert
	}
	if n.Alert != 0 {
		n.Owner = n.From
	}
	if n.Alert == Cancelled {
		n.Owner = cmp.Or(mcmsg.URIIn(info.OriginatedBy), n.From)
	}
	n.Organization, _ = info.Org.Get()
	if report != nil {
		n.Position = report.Report
	}
	return n, nil
}

func speaksOfDistress(msg *sipmsg.Message, info *mcpttinfo.Info) bool {
	switch procedure, _ := procedureInInfo(info); {
	case procedure != ForEmergencyAlert || info.Service != mcx.MCPTT || msg.Method == sipmsg.BYE:
		return false
	case msg.Method == sipmsg.INVITE && !msg.InDialog():
		return mcmsg.IsTrue(info.Emergency) || mcmsg.IsTrue(info.ImminentPeril)
	}
	return true
}
