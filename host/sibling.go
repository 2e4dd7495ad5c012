package host

import (
	"strings"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/sipmsg"
)

// bypassSiblings sends a request to this node's own address if both ends of its dialog are in our store, as between our two
// functions. The dialog's Contact names the node that happened to write it, and a call must not depend on that one's life.
func (e *event) bypassSiblings() {
	if e.config.Node == "" {
		return
	}
	for i, out := range e.agent.Sent {
		msg, theirs := out.Message.Message, sip.HostPort(out.NextHop)
		if msg.Method == "" || Role(out.Side) == Client || out.Peer.Address != "" || msg.Header.Get("Route") != "" || e.config.isTrustedListener(out.NextHop) {
			continue
		}
		if ours := e.config.Addresses[e.farRole(msg)]; ours != "" {
			e.agent.Sent[i].NextHop = identity.URI(strings.Replace(string(out.NextHop), theirs, ours, 1))
		}
	}
}

// farRole returns the trusted role in which we hold the far end of a request's dialog, or none.
func (e *event) farRole(request *sipmsg.Message) Role {
	tag := sip.TagOf(request.Header.Get("To"))
	if !isTag(tag) || e.config.Addresses[Server]+e.config.Addresses[Controlling] == "" {
		return ""
	}
	key := routeKey(tag)
	value, _ := e.Get(key)
	if value == nil {
		return ""
	}
	r, _ := routes.Open(value) // what is damaged is the other owner's loss
	if value, _ = e.Get(dialogs.Key(r.Owner, tag)); value == nil {
		return ""
	}
	d, err := dialogs.Open(value)
	if err != nil || d.Role == Client || d.CallID != request.Header.Get("Call-ID") {
		return ""
	}
	return d.Role
}
