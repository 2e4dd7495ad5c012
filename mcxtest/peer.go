package mcxtest

import (
	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A Peer is another server, which talks to the one under test. It keeps no state.
// Start with [ControllingPeer] or [ParticipatingPeer].
type Peer struct {
	PSI    identity.URI // its public service identity, in Via, From and P-Asserted-Identity
	Server identity.URI // that of the server under test

	// Session is the identity of the call that a controlling function runs. If it is
	// set, it is the peer's Contact, with isfocus.
	Session identity.URI

	// Hop is the peer's own side of the protection, and ServerHop is that of the
	// server under test. Both are nil in clear.
	Hop, ServerHop *xmlsec.Hop
}

// ControllingPeer returns a controlling function, for the test of a participating one.
func ControllingPeer() Peer {
	return Peer{PSI: Controlling, Server: Participating, Session: ID("session")}
}

// ParticipatingPeer returns a participating function, for the test of a
// controlling one.
func ParticipatingPeer() Peer { return Peer{PSI: Participating, Server: Controlling} }

// Protected returns the peer with hops that encrypt and sign with Key("peers").
// Set PSI and Server first, because the keys are derived from them.
func (p Peer) Protected() Peer {
	key := Key("peers")
	p.Hop, p.ServerHop = signedHop(key, p.Server, p.PSI), signedHop(key, p.PSI, p.Server)
	return p
}

// Request returns a request to the server under test that has the headers of every
// SIP request, a Contact and P-Asserted-Identity, and no body.
func (p Peer) Request(method sipmsg.Method) Draft { return p.party().request(method, p.Server) }

// ServiceRequest returns a request that also names its service in the headers, and
// has an empty info body. Each request of a procedure starts as one.
func (p Peer) ServiceRequest(method sipmsg.Method, service mcx.Service) Draft {
	d := p.Request(method).forService(serviceName(service), "P-Asserted-Service")
	d.Info = &mcpttinfo.Info{Service: service}
	return d
}

// Respond returns the peer's response to a request. A 2xx to an INVITE has the SDP
// [Answer].
func (p Peer) Respond(request *sipmsg.Message, status sipmsg.Status) Draft {
	return p.party().respond(request, status)
}

func (p Peer) party() party {
	if p.Session != "" {
		return party{p.PSI, p.Session, featureTags(mcptt) + ";isfocus", p.Hop}
	}
	return party{p.PSI, p.PSI, featureTags(mcptt), p.Hop}
}
