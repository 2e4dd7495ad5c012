package decide

import (
	"cmp"
	"errors"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// NewRelayed returns a client's request to another user's client. The target is the
// group or the user that the service is about, and a call-back has none. If it is a
// functional alias, set Info.CallToAlias too.
func NewRelayed(service mcpttinfo.RelayedService, recipient, target identity.URI) *Relayed {
	info := &mcpttinfo.Info{RequestType: mcpttinfo.RequestType(service + "-request")}
	switch service {
	case mcpttinfo.GroupSelection, mcpttinfo.RemoteGroupCall:
		info.RequestURI = optional.Of(target)
	case mcpttinfo.RemotePrivateCall, mcpttinfo.Transfer:
		info.CalledParty = optional.Of(target)
	case mcpttinfo.Forward:
		info.SetAddress(mcpttinfo.OriginalForwardingTarget, optional.Of(target))
		info.SetForwardingReason(mcpttinfo.ForwardManualInput)
	}
	return &Relayed{Info: info, Targets: []identity.URI{recipient}}
}

// Answer returns the response of the client that has received the request m.
func (m *Relayed) Answer(outcome mcpttinfo.Outcome) *Relayed {
	service := m.Service()
	info := &mcpttinfo.Info{ResponseType: mcpttinfo.ResponseType(service + "-response")}
	if service.AboutGroup() {
		info.RequestURI = optional.Of(m.Resolved())
	}
	switch service {
	case mcpttinfo.GroupSelection:
		info.GroupChangeOutcome = outcome
	case mcpttinfo.RemoteGroupCall, mcpttinfo.RemotePrivateCall:
		info.RemoteCallOutcome = outcome
	case mcpttinfo.Transfer:
		info.SetTransferOutcome(outcome)
	case mcpttinfo.Forward:
		info.SetForwardingOutcome(outcome)
	}
	return &Relayed{Info: info, Targets: []identity.URI{m.Sender()}, reception: engine.Reception{Source: m.Source()}}
}

// Outcome returns how a response says that its request ended. A call-back has none.
func (m *Relayed) Outcome() mcpttinfo.Outcome {
	info := m.info()
	return cmp.Or(info.GroupChangeOutcome, info.RemoteCallOutcome, info.TransferOutcome(), info.ForwardingOutcome())
}

// Call returns the call that a received request asks the client to make, or nil if it
// asks for none. A group is called as a prearranged one.
//
// For a forwarding, pass the call that was forwarded. The new one takes over its history
// and adds to it, which is how servers end a loop. For other services it may be nil.
func (m *Relayed) Call(offer string, forwarded *Call) *Call {
	call := &Call{Info: &mcpttinfo.Info{SessionType: mcpttinfo.Private}, Targets: []identity.URI{m.Resolved()}, SDP: offer}
	call.reception.Source = m.Source()
	switch service := m.Service(); {
	case m.IsResponse():
		return nil
	case service == mcpttinfo.CallBack:
		call.Targets[0] = m.Sender()
	case service == mcpttinfo.RemoteGroupCall:
		call.Info, call.Targets = &mcpttinfo.Info{SessionType: mcpttinfo.Prearranged, RequestURI: optional.Of(m.Resolved())}, nil
	case service == mcpttinfo.Transfer:
		call.Info.SetFlag(mcpttinfo.CallTransfer, true)
	case service == mcpttinfo.Forward:
		m.continueHistory(call.Info, mcmsg.OrEmpty(cmp.Or(forwarded, new(Call)).Info))
	case service != mcpttinfo.RemotePrivateCall:
		return nil
	}
	return call
}

// continueHistory is TS 24.379 11.1.1.2.1.1 step 14C.
func (m *Relayed) continueHistory(next, last *mcpttinfo.Info) {
	next.SetFlag(mcpttinfo.CallForwarding, true)
	for _, list := range [...]mcpttinfo.ForwardingList{mcpttinfo.ImmediateForwardings, mcpttinfo.OtherForwardings} {
		entries, _ := last.Forwardings(list) // the client's own call is in clear
		if (list == mcpttinfo.ImmediateForwardings) == (m.Info.ForwardingReason() == mcpttinfo.ForwardImmediate) {
			entries = append(entries, m.Sender())
		}
		for _, entry := range entries {
			next.AddForwarding(list, entry)
		}
	}
}

// Encode builds a client's MESSAGE to its participating function's public service identity.
func (m *Relayed) Encode(psi identity.URI, hop *xmlsec.Hop) (*sipmsg.Message, error) {
	if m.check() != nil || m.Recipient() == "" || m.content().LacksTarget() {
		return nil, errors.New("a relayed message needs a service, one recipient, and the target that its service is about")
	}
	message := engine.ToServer(m.Source(), sipmsg.MESSAGE, psi)
	message.Header, message.Info, message.Targets = mcmsg.ClientHeader(m.Header), m.Info, m.Targets
	return message.Encode(hop)
}
