package decide

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

// A RelayedService is something that one user asks of another user's client, by a
// MESSAGE that every function passes on. The client answers with a MESSAGE of its own.
type RelayedService string

// The services. Each value is the stem of its request-type and its response-type.
const (
	CallBack          RelayedService = "private-call-call-back"          // call me back
	CallBackCancel    RelayedService = "private-call-call-back-cancel"   // never mind
	GroupSelection    RelayedService = "group-selection-change"          // switch to this group
	RemoteGroupCall   RelayedService = "remotely-initiated-group-call"   // call this group
	RemotePrivateCall RelayedService = "remotely-initiated-private-call" // call this user
	Transfer          RelayedService = "transfer-private-call"           // go on with this user in my place
	Forward           RelayedService = "forward-private-call"            // call this user in my place
)

// A targetPlace is the element that holds what a request is about.
type targetPlace uint8

const (
	inRequestURI targetPlace = iota + 1 // a group
	inCalledParty
	inForwardingTarget
)

// relayedServices is all that tells the services apart at a participating function.
var relayedServices = map[RelayedService]struct {
	clause  string
	right   profile.Right // a selection has a list in its place
	refusal warning.Code
	target  targetPlace
}{
	CallBack:          {"TS 24.379 11.1.5", profile.RequestCallBack, warning.CallBackNotAllowed, 0},
	CallBackCancel:    {"TS 24.379 11.1.5", profile.CancelCallBack, warning.CallBackCancelNotAllowed, 0},
	GroupSelection:    {"TS 24.379 10.1.4", "", warning.GroupChangeNotAllowed, inRequestURI},
	RemoteGroupCall:   {"TS 24.379 10.1.5", profile.RemoteGroupCall, warning.RemoteGroupCallNotAllowed, inRequestURI},
	RemotePrivateCall: {"TS 24.379 11.1.7", profile.RemotePrivateCall, warning.RemotePrivateCallNotAllowed, inCalledParty},
	Transfer:          {"TS 24.379 11.1.8", profile.CallTransfer, warning.TransferNotAllowed, inCalledParty},
	Forward:           {"TS 24.379 11.1.9", profile.ForwardManualInput, warning.ForwardingNotAllowed, inForwardingTarget},
}

// AboutGroup reports whether the service's messages name a group, and so go by way of
// that group's controlling function. The others go by that of private calls.
func (s RelayedService) AboutGroup() bool { return relayedServices[s].target == inRequestURI }

func serviceNamed[T ~string](messageType T, ending string) RelayedService {
	stem, ok := strings.CutSuffix(strings.ToLower(string(messageType)), ending)
	if !ok {
		return ""
	}
	if stem+ending == "forwarding-private-call-response" { // the specification has both spellings
		return Forward
	}
	for service := range relayedServices {
		if string(service) == stem {
			return service
		}
	}
	return ""
}

// A Relayed is a request or a response of a [RelayedService]. [ReadRelayed] fills it, and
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
// the client that it is for. One of no [RelayedService] is [ErrOtherProcedure]. A nil hop
// is as for [ReadCall].
func ReadRelayed(msg *sipmsg.Message, hop *xmlsec.Hop) (*Relayed, error) {
	var r reader
	info, err := r.open(msg, hop, sipmsg.MESSAGE)
	if err != nil {
		return nil, err
	}
	m := &Relayed{Info: info, Header: engine.AppendNamed(nil, msg.Header, engine.Carried...)}
	if err := m.Check(); err != nil {
		return nil, err
	}
	if m.Targets, err = r.Targets(); err != nil {
		return nil, err
	}
	r.Drop(slices.DeleteFunc(slices.Clone(r.Parts), func(p sipmsg.Part) bool { return engine.IsInfoOrList(p.Type) || p.Type == sipmsg.TypeSignatures })...)
	m.reception = r.Reception
	return m, nil
}

// Check returns [ErrOtherProcedure] for a message of no service. The error wraps
// mcx.ErrMalformed for one that is both a request and a response, or has an element that
// cannot be read.
func (m *Relayed) Check() error {
	info := m.info()
	switch {
	case m.Service() == "":
		return engine.OtherProcedure("a MESSAGE with no request-type or response-type that is passed on")
	case info.RequestType != "" && info.ResponseType != "":
		return fault.Malformed("the mcptt-info has both a request-type and a response-type")
	}
	_, asked := info.Address(mcpttinfo.OriginalForwardingTarget)
	_, resolved := info.Address(mcpttinfo.ForwardingTarget)
	return cmp.Or(asked, resolved, badIndicator(info))
}

func (m *Relayed) info() *mcpttinfo.Info { return engine.OrEmpty(m.Info) }

// Source returns what a request made from this one must inherit.
func (m *Relayed) Source() Source { return Source{m.reception.Secret} }

// Service returns the service that the message belongs to, or "".
func (m *Relayed) Service() RelayedService {
	return cmp.Or(serviceNamed(m.info().RequestType, "-request"), serviceNamed(m.info().ResponseType, "-response"))
}

// IsResponse reports whether the message answers a request.
func (m *Relayed) IsResponse() bool { return m.info().ResponseType != "" }

// Sender returns the user whom a server has named as the sender, or "".
func (m *Relayed) Sender() identity.URI { return engine.IdentityIn(m.info().CallingUser) }

// Recipient returns the one user in the list, or "" if it does not have exactly one.
func (m *Relayed) Recipient() identity.URI {
	if len(m.Targets) != 1 {
		return ""
	}
	id, _ := identity.Parse(string(m.Targets[0]))
	return id.Without("method")
}

// Addressee returns the user whom the controlling function has sent the message to, or "".
func (m *Relayed) Addressee() identity.URI { return engine.IdentityIn(m.info().RequestURI) }

// NeedsTarget reports whether such a message must name a [Relayed.Target].
func (m *Relayed) NeedsTarget() bool {
	return m.Service().AboutGroup() || !m.IsResponse() && relayedServices[m.Service()].target != 0
}

// Target returns the group or the party to call, as the sender named it, or "".
func (m *Relayed) Target() identity.URI {
	switch info := m.info(); relayedServices[m.Service()].target {
	case inRequestURI:
		return engine.IdentityIn(info.RequestURI)
	case inCalledParty:
		return engine.IdentityIn(info.CalledParty)
	case inForwardingTarget:
		target, _ := info.Address(mcpttinfo.OriginalForwardingTarget) // Check reports a bad one
		return engine.IdentityIn(target)
	}
	return ""
}

// Resolved is [Relayed.Target] for a message that has passed the controlling function,
// which moves a group to another element and replaces an alias with its holder.
func (m *Relayed) Resolved() identity.URI {
	switch service := m.Service(); {
	case service.AboutGroup():
		return engine.IdentityIn(m.info().CallingGroup)
	case service == Forward:
		target, _ := m.info().Address(mcpttinfo.ForwardingTarget) // Check reports a bad one
		return engine.IdentityIn(target)
	}
	return m.Target()
}
