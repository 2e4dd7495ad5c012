package node

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/memhost"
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
	role   memhost.Role
	own    bool // it comes from our other function
	shared bool // it comes from a core or a server, which speaks for many
}

// A source is a sender that takes turns with the others: a link, or one party on a
// shared link.
type source struct {
	link
	asserted identity.Key
	callID   string // of a party that asserts no identity, as it need not in a dialog
}

// A call is one Call-ID on a shared link.
type call struct {
	link
	id string
}

func (n *Node) linkOf(role memhost.Role, from endpoint) link {
	_, own := n.ours.Load(from)
	ip := from.address.Addr()
	shared := !own && (role != memhost.Client || slices.Contains(n.config.Host.Cores, ip))
	if shared { // a party gets no further turns by its core's further ports and connections
		from = endpoint{address: netip.AddrPortFrom(ip, 0)}
	}
	return link{from, role, own, shared}
}

// event returns a message's place in the queue. What a message says counts only on a
// shared link, or a radio could take as many turns as it can make up names.
func (l link) event(msg *sipmsg.Message) event {
	initial := msg.Method != "" && msg.Method != sipmsg.CANCEL && !msg.InDialog()
	e := event{source: source{link: l}, fresh: initial && l.role == memhost.Client}
	if !l.shared {
		return e
	}
	e.call = call{l, strings.Clone(msg.Header.Get("Call-ID"))}
	if ids := msg.AssertedIdentities(); len(ids) > 0 {
		e.source.asserted = ids[0].BindingKey()
	} else if !initial {
		e.source.callID = e.call.id
	}
	return e
}
