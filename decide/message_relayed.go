package decide

import (
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

// relayedServices is all that tells the services apart at a participating function.
var relayedServices = map[mcpttinfo.RelayedService]struct {
	clause  string
	right   profile.Right // a selection has a list in its place
	refusal warning.Code
}{
	mcpttinfo.CallBack:          {"TS 24.379 11.1.5", profile.RequestCallBack, warning.CallBackNotAllowed},
	mcpttinfo.CallBackCancel:    {"TS 24.379 11.1.5", profile.CancelCallBack, warning.CallBackCancelNotAllowed},
	mcpttinfo.GroupSelection:    {"TS 24.379 10.1.4", "", warning.GroupChangeNotAllowed},
	mcpttinfo.RemoteGroupCall:   {"TS 24.379 10.1.5", profile.RemoteGroupCall, warning.RemoteGroupCallNotAllowed},
	mcpttinfo.RemotePrivateCall: {"TS 24.379 11.1.7", profile.RemotePrivateCall, warning.RemotePrivateCallNotAllowed},
	mcpttinfo.Transfer:          {"TS 24.379 11.1.8", profile.CallTransfer, warning.TransferNotAllowed},
	mcpttinfo.Forward:           {"TS 24.379 11.1.9", profile.ForwardManualInput, warning.ForwardingNotAllowed},
}

// A Relayed is a request or a response of a [mcpttinfo.RelayedService]. [ReadRelayed] fills it, and
// [NewRelayed] makes one for a client.
type Relayed struct {
	Info *mcpttinfo.Info

	// Targets is the resource list, whose one entry is the recipient. It ends at the
	// controlling function, which names the recipient in Info.RequestURI.
	Targets []identity.URI

	Header sipmsg.Header // as in [Call]

	reception engine.Reception
}

// ReadRelayed reads a MESSAGE for [Policy.Relayed], for [Policy.DeliverRelayed], or on
// the client that it is for. One of no [mcpttinfo.RelayedService] is [ErrOtherProcedure]. A nil hop
// is as for [ReadCall].
func ReadRelayed(msg *sipmsg.Message, hop *xmlsec.Hop) (*Relayed, error) {
	var r engine.Reader
	info, err := r.OpenInfo(msg, hop, sipmsg.MESSAGE)
	if err != nil {
		return nil, err
	}
	m := &Relayed{Info: info, Header: mcmsg.AppendNamed(nil, msg.Header, mcmsg.Carried...)}
	if err := m.check(); err != nil {
		return nil, err
	}
	if m.Targets, err = r.Targets(); err != nil {
		return nil, err
	}
	r.Drop(slices.DeleteFunc(slices.Clone(r.Parts), func(p sipmsg.Part) bool { return mcmsg.IsInfoOrList(p.Type) || p.Type == sipmsg.TypeSignatures })...)
	m.reception = r.Finish(mcx.MCPTT)
	return m, nil
}

// check returns [ErrOtherProcedure] for a message of no service. The error wraps
// mcx.ErrMalformed for one that is both a request and a response, or has an element that
// cannot be read.
func (m *Relayed) check() error { return m.content().Check() }

func (m *Relayed) content() mcmsg.Relayed { return mcmsg.Relayed{Info: m.info(), Targets: m.Targets} }

func (m *Relayed) info() *mcpttinfo.Info { return mcmsg.OrEmpty(m.Info) }

// Source returns what a request made from this one must inherit.
func (m *Relayed) Source() Source { return m.reception.Source }

// Service returns the service that the message belongs to, or "".
func (m *Relayed) Service() mcpttinfo.RelayedService { return m.info().RelayedService() }

// IsResponse reports whether the message answers a request.
func (m *Relayed) IsResponse() bool { return m.content().IsResponse() }

// Sender returns the user whom a server has named as the sender, or "".
func (m *Relayed) Sender() identity.URI { return mcmsg.IdentityIn(m.info().CallingUser) }

// Recipient returns the one user in the list, or "" if it does not have exactly one.
func (m *Relayed) Recipient() identity.URI { return m.content().Recipient() }

// Addressee returns the user whom the controlling function has sent the message to, or "".
func (m *Relayed) Addressee() identity.URI { return mcmsg.IdentityIn(m.info().RequestURI) }

// Target returns the group or the party to call, as the sender named it, or "".
func (m *Relayed) Target() identity.URI { return m.content().Target() }

// Resolved is [Relayed.Target] for a message that has passed the controlling function,
// which moves a group to another element and replaces an alias with its holder.
func (m *Relayed) Resolved() identity.URI {
	switch service := m.Service(); {
	case service.AboutGroup():
		return mcmsg.IdentityIn(m.info().CallingGroup)
	case service == mcpttinfo.Forward:
		target, _ := m.info().Address(mcpttinfo.ForwardingTarget) // check reports a bad one
		return mcmsg.IdentityIn(target)
	}
	return m.Target()
}
