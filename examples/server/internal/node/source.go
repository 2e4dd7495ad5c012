package node

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/sipmsg"
)

// An endpoint is a connection, or the address and port of datagrams.
type endpoint struct {
	address  netip.AddrPort
	reliable bool
}

// A link is an endpoint at one of our sockets.
type link struct {
	endpoint
	role   host.Role
	own    bool // it comes from our other function
	shared bool // it comes from a core or a server, which speaks for many
}

// A source is a sender that takes turns with the others: a radio, or one party on a
// shared link.
type source struct {
	link
	sentBy   string // in a radio's Via
	asserted identity.Key
	callID   string // of a party that asserts no identity, as it need not in a dialog
}

// A flow is a radio's link, or one Call-ID on a shared link. While one of its messages
// waits, the next joins that source whatever it says. So a radio gains no turns by
// making up names, and a CANCEL, which asserts no identity, stays behind its INVITE.
type flow struct {
	link
	callID string
}

func (n *Node) linkOf(role host.Role, from endpoint) link {
	_, own := n.ours.Load(from)
	l := link{endpoint: from, role: role, own: own}
	l.shared = !own && n.speaksForMany(role, from.address)
	return l
}

// speaksForMany is true for a core or a server.
func (n *Node) speaksForMany(role host.Role, from netip.AddrPort) bool {
	return role != host.Client || slices.Contains(n.config.Host.Cores, from.Addr())
}

// anyPort is for a sender that must gain no turns by further ports and connections.
func (l link) anyPort() link {
	l.endpoint = endpoint{address: netip.AddrPortFrom(l.address.Addr(), 0)}
	return l
}

// event returns a message's place in the queue.
func (l link) event(msg *sipmsg.Message) event {
	initial := msg.Method != "" && msg.Method != sipmsg.CANCEL && !msg.InDialog()
	e := event{source: source{link: l}, flow: flow{link: l}, fresh: initial && l.role == host.Client}
	switch {
	case l.shared:
		e.once = l.reliable && !e.fresh
		e.source.link, e.flow = l.anyPort(), flow{l.anyPort(), strings.Clone(msg.Header.Get("Call-ID"))}
		if ids := msg.AssertedIdentities(); len(ids) > 0 {
			e.source.asserted = ids[0].BindingKey()
		} else if !initial {
			e.source.callID = e.flow.callID
		}
	case !l.own && msg.Method != "": // a response has our Via
		via, _, _ := strings.Cut(msg.Header.Get("Via"), ";")
		if _, sentBy, _ := strings.Cut(via, " "); sentBy != "" {
			e.source = source{link: l.anyPort(), sentBy: strings.Clone(sentBy)}
		}
	}
	return e
}
