package sip

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/sipmsg"
)

// Which way a request goes, and how the far end finds its way back.

// ways returns the peers to try for a request, in their order. A connection may have closed, so
// after the dialog's comes the transport that the next hop names (RFC 3263 4.1), but never one in
// clear after TLS.
func (u *Usage) ways(nextHop identity.URI) []Peer {
	if len(u.Routes) == 0 {
		if u.LocalTag == "" && u.Peer.Address != "" { // a dialog that nobody wants
			return []Peer{u.Peer}
		}
		if own := u.agent.Owner.Ways(u); len(own) > 0 {
			return own
		}
	}
	transport, _ := nextHop.Param("transport")
	secure := u.Peer.Secure || sipsyntax.EqualFold(transport, "tls") || isSIPS(nextHop) || isSIPS(u.Target)
	named := Peer{Reliable: secure || sipsyntax.EqualFold(transport, "tcp"), Secure: secure}
	if u.Peer.Address == "" || secure && !u.Peer.Secure {
		return []Peer{named}
	}
	return []Peer{u.Peer, named}
}

func isSIPS(uri identity.URI) bool {
	return len(uri) > 5 && sipsyntax.EqualFold(string(uri[:5]), "sips:")
}

func (a *Agent) via(side Side, way Peer, branch string) string {
	sentBy := cmp.Or(a.Address(side), HostPort(a.Name(side)), "mcx.invalid")
	switch {
	case way.Secure:
		return "SIP/2.0/TLS " + sentBy + ";branch=" + branch
	case way.Reliable:
		return "SIP/2.0/TCP " + sentBy + ";branch=" + branch
	}
	return "SIP/2.0/UDP " + sentBy + ";branch=" + branch + ";rport"
}

// Rerouted returns a copy of a request for another way, or from another agent's address. It is the same transaction.
func (a *Agent) Rerouted(sent Envelope, way Peer) Envelope {
	msg := *sent.Message.Message
	_, branch := TopVia(&msg)
	msg.Header = slices.Clone(msg.Header)
	msg.Header.Set("Via", a.via(sent.Side, way, branch))
	if contact := msg.Header.Get("Contact"); contact != "" {
		msg.Header.Set("Contact", a.ContactAt(sent.Side, way, contact))
	}
	sent.Message, sent.Peer = Wire{&msg}, way
	return sent
}

// ContactAt moves a Contact to a side's address, and names the transport that a peer has. Its user
// and its feature tags stay. Whoever makes a message knows who we are, but not which socket faces whom.
func (a *Agent) ContactAt(side Side, way Peer, contact string) string {
	uri, params, _ := sipsyntax.Address(cmp.Or(contact, "<"+string(a.Name(side))+">"))
	if address := a.Address(side); address != "" {
		user, _ := splitURI(identity.URI(uri))
		uri = "sip:" + user + address
		if way.Secure {
			uri += ";transport=tls"
		} else if way.Reliable {
			uri += ";transport=tcp"
		}
	}
	return "<" + uri + ">" + params
}

// addContact gives a message our Contact. The dialog remembers one that the message brings.
func (u *Usage) addContact(msg *sipmsg.Message, side Side, way Peer) {
	if given := msg.Header.Get("Contact"); given != "" {
		u.Contact = strings.Clone(given)
	}
	setOwn(msg, sipmsg.Field{Name: "Contact", Value: u.agent.ContactAt(side, way, u.Contact)})
}

// splitURI returns a SIP URI's user, with its "@", and its host and port.
func splitURI(uri identity.URI) (user, hostPort string) {
	scheme, rest, _ := strings.Cut(string(uri), ":")
	if strings.EqualFold(scheme, "tel") {
		return "", ""
	}
	at := strings.IndexByte(rest, '@') + 1
	hostPort, _, _ = strings.Cut(rest[at:], ";")
	return rest[:at], hostPort
}

// HostPort returns those of a SIP URI, or "".
func HostPort(uri identity.URI) string {
	_, hostPort := splitURI(uri)
	return hostPort
}
