package mcxtest

import (
	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/sipmsg"
)

// Invite returns an INVITE of any session type with the [Offer], and no target yet.
func (r Radio) Invite(session mcpttinfo.SessionType) Draft {
	return r.ServiceRequest(sipmsg.INVITE, mcx.MCPTT).offering(session)
}

// PrivateCall returns the INVITE that calls one user.
func (r Radio) PrivateCall(callee identity.URI) Draft {
	return r.Invite(mcpttinfo.Private).WithTargets(callee)
}

// FirstToAnswerCall returns the INVITE that rings several users, of whom the first
// to answer gets the call.
func (r Radio) FirstToAnswerCall(callees ...identity.URI) Draft {
	return r.Invite(mcpttinfo.FirstToAnswer).WithTargets(callees...)
}

// PrearrangedCall returns the INVITE that calls the affiliated members of a group.
func (r Radio) PrearrangedCall(group identity.URI) Draft {
	return r.Invite(mcpttinfo.Prearranged).About(group)
}

// ChatCall returns the INVITE that joins a chat group, which rings nobody.
func (r Radio) ChatCall(group identity.URI) Draft { return r.Invite(mcpttinfo.Chat).About(group) }

// Invite returns an INVITE of any session type with the [Offer], for a caller. The
// target is the callee or the group in mcptt-request-uri, unless it is empty.
func (p Peer) Invite(session mcpttinfo.SessionType, caller, target identity.URI) Draft {
	d := p.ServiceRequest(sipmsg.INVITE, mcx.MCPTT).offering(session).CalledBy(caller)
	if target == "" {
		return d
	}
	return d.About(target)
}

func (d Draft) offering(session mcpttinfo.SessionType) Draft {
	return d.With("Supported", "timer").WithSDP(Offer).WithInfo(func(i *mcpttinfo.Info) { i.SessionType = session })
}

// Emergency returns the call as an emergency call that raises no alert.
func (d Draft) Emergency() Draft {
	return d.With("Resource-Priority", EmergencyPriority).WithInfo(func(i *mcpttinfo.Info) {
		i.Emergency, i.Alert = optional.Of(true), optional.Of(false)
	})
}

// ImminentPeril returns the group call as one that warns of a danger.
func (d Draft) ImminentPeril() Draft {
	return d.With("Resource-Priority", ImminentPerilPriority).WithInfo(func(i *mcpttinfo.Info) {
		i.ImminentPeril = optional.Of(true)
	})
}

// The values of Resource-Priority that the drafts have.
const (
	EmergencyPriority     = "mcpttp.15"
	ImminentPerilPriority = "mcpttp.8"
)
