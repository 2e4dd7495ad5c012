package memhost

import (
	"cmp"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/xmlsec"
)

// side returns the role whose address a role uses.
func (h *Host) side(role Role) Role {
	if len(h.config.Addresses) > 0 && h.config.Addresses[role] == "" {
		return Client
	}
	return role
}

func (h *Host) address(role Role) string { return h.config.Addresses[h.side(role)] }

func (h *Host) policyOf(role Role) procedure.Policy {
	if role == Controlling {
		return h.controlling.Policy
	}
	return procedure.Policy(h.policy)
}

// nameOf returns the URI in From of the requests that we send in a role.
func (h *Host) nameOf(role Role) identity.URI {
	policy := h.policyOf(role)
	return cmp.Or(policy.PSI, policy.Contact, "sip:mcx.invalid")
}

func (h *Host) sentBy(role Role) string {
	return cmp.Or(h.address(role), sip.HostPort(h.nameOf(role)), "mcx.invalid")
}

// newURI returns a fresh address of the function, such as a session identity. Look
// it up by [sessionKey].
func (e *event) newURI(prefix string) identity.URI {
	return identity.URI("sip:" + prefix + "-" + e.newID() + "@" + e.sentBy(e.role))
}

// sessionKey leaves out the transport, which a Contact gains on its way.
func sessionKey(uri identity.URI) identity.Key { return uri.Without("transport").Key() }

// hopOf returns the keys between a role and the party that has this URI.
func (h *Host) hopOf(role Role, party decide.Recipient, uri identity.URI) *xmlsec.Hop {
	hops, peer := h.site.ControllingHops, h.site.PeerHop
	switch {
	case role == Client:
		return h.account(party.ID).Hop
	case role == Controlling && h.isOtherFunction(role, uri):
		return cmp.Or(hops.ToOurs, peer)
	case role == Controlling:
		return cmp.Or(hops.ToOthers, peer)
	case h.isOtherFunction(role, uri):
		return cmp.Or(hops.FromOurs, peer)
	}
	return peer
}

// isOtherFunction reports whether a server's URI is that of our own other function.
// That only chooses the identity that the one key between servers is derived with,
// so a sender gains nothing by a false claim.
func (h *Host) isOtherFunction(role Role, uri identity.URI) bool {
	other := Controlling
	if role == Controlling {
		other = Server
	}
	name := h.nameOf(other)
	return !h.statedKeys && uri != "" && (uri == name || sip.HostPort(uri) == sip.HostPort(name) && sip.HostPort(name) != sip.HostPort(h.nameOf(role)) || sessionKey(uri) == sessionKey(name))
}
