package directory

import (
	"maps"
	"time"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/gateway"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
)

// OriginatingFacts returns the facts of a call from this [Directory.Sender].
func (d *Directory) OriginatingFacts(call *decide.Call, caller User, now time.Time) decide.OriginatingFacts {
	age, _ := caller.LastLocationAge.Get()
	return decide.OriginatingFacts{
		Now:               now,
		Overloaded:        d.config.Overloaded,
		Caller:            caller.Binding,
		Profile:           caller.Profile,
		Controlling:       d.controlling(call),
		Affiliations:      caller.Affiliations,
		GroupCalls:        caller.GroupCalls,
		ActiveAliases:     caller.ActiveAliases,
		ChatBarred:        caller.ChatBarred,
		PrearrangedBarred: caller.PrearrangedBarred,
		Session:           caller.Session,
		LastLocation:      caller.LastLocation,
		LastLocationAt:    now.Add(-age),
		Client:            caller.ClientID,
		Calls:             caller.GroupCalls + caller.PrivateCalls.Len(),
	}
}

func (d *Directory) controlling(call *decide.Call) identity.URI {
	switch call.SessionType() {
	case mcpttinfo.Private:
		return d.config.Private
	case mcpttinfo.FirstToAnswer:
		return d.config.FirstToAnswer
	case mcpttinfo.AmbientSession:
		return d.config.AmbientListening
	}
	return d.groups[call.Group().Key()]
}

// GatewayFacts returns the facts of either point of the gateway.
func (d *Directory) GatewayFacts() gateway.Facts {
	facts := d.config.Gateway
	facts.Partners = maps.Clone(facts.Partners)
	return facts
}
