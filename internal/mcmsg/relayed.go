package mcmsg

import (
	"cmp"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/mcpttinfo"
)

// A Relayed is the body and the list of a MESSAGE that every function passes on.
type Relayed struct {
	*mcpttinfo.Info // never nil
	Targets         []identity.URI
}

// Check returns [ErrOtherProcedure] for a message of no service. The error wraps mcx.ErrMalformed
// for one that is both a request and a response, or has an element that cannot be read.
func (m Relayed) Check() error {
	switch {
	case m.RelayedService() == "":
		return OtherProcedure("a MESSAGE with no request-type or response-type that is passed on")
	case m.RequestType != "" && m.IsResponse():
		return fault.Malformed("the mcptt-info has both a request-type and a response-type")
	}
	_, asked := m.Address(mcpttinfo.OriginalForwardingTarget)
	_, resolved := m.Address(mcpttinfo.ForwardingTarget)
	return cmp.Or(asked, resolved, BadClaim(m.Info))
}

// IsResponse reports whether the message answers a request.
func (m Relayed) IsResponse() bool { return m.ResponseType != "" }

// Recipient returns the one user in the list, or "" if it does not have exactly one.
func (m Relayed) Recipient() identity.URI { return OnlyTarget(m.Targets) }

// LacksTarget reports whether the message should name a [Relayed.Target], and does not.
func (m Relayed) LacksTarget() bool {
	service := m.RelayedService()
	namesUser := service == mcpttinfo.RemotePrivateCall || service == mcpttinfo.Transfer || service == mcpttinfo.Forward
	return (service.AboutGroup() || namesUser && !m.IsResponse()) && m.Target() == ""
}

// Target returns the group or the party to call, as the sender named it, or "".
func (m Relayed) Target() identity.URI {
	switch service := m.RelayedService(); {
	case service.AboutGroup():
		return IdentityIn(m.RequestURI)
	case service == mcpttinfo.RemotePrivateCall || service == mcpttinfo.Transfer:
		return IdentityIn(m.CalledParty)
	case service == mcpttinfo.Forward:
		target, _ := m.Address(mcpttinfo.OriginalForwardingTarget) // Check reports a bad one
		return IdentityIn(target)
	}
	return ""
}
