package sip

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/sipmsg"
)

// A Dialog is our side of one (RFC 3261 12). It is plain data, which can be copied and stored as
// JSON. It holds no piece of a message, which would keep the whole message in memory.
type Dialog struct {
	Side   Side   `json:"side"`
	CallID string `json:"call_id"`

	// Local and Remote are the values of From and To in our requests.
	Local     string `json:"local"`
	Remote    string `json:"remote"`
	LocalTag  string `json:"local_tag"`
	RemoteTag string `json:"remote_tag,omitempty"`

	Target  identity.URI `json:"target"`
	Routes  []string     `json:"routes,omitempty"`
	Proxy   identity.URI `json:"proxy,omitempty"`   // takes our requests while there are no Routes
	Contact string       `json:"contact,omitempty"` // ours, before it is moved to the side's address
	Peer    Peer         `json:"peer,omitzero"`     // the connection that the dialog came over, if any

	Sequence       uint32 `json:"sequence,omitempty"`
	RemoteSequence uint32 `json:"remote_sequence,omitempty"`

	Initiator bool `json:"initiator,omitempty"` // we sent its first request
	Confirmed bool `json:"confirmed,omitempty"`

	// Event is that of a subscription, with its id. A session has none.
	Event string `json:"event,omitempty"`

	// The session timer.
	Interval  time.Duration `json:"interval,omitempty"`
	WeRefresh bool          `json:"we_refresh,omitempty"`
	ByInvite  bool          `json:"by_invite,omitempty"` // the far end has refused an UPDATE
}

// dialogOf returns the dialog that our responses to a request make. The tag is the one that they add.
func dialogOf(request Envelope, tag string) Dialog {
	msg := request.Message.Message
	header := msg.Header
	d := Dialog{
		Side: request.Side, CallID: strings.Clone(header.Get("Call-ID")), Local: strings.Clone(header.Get("To")), Remote: strings.Clone(header.Get("From")),
		Routes: recordedRoutes(msg),
	}
	if tag != "" {
		d.Local += ";tag=" + tag
	}
	if request.Peer.Reliable {
		d.Peer = request.Peer
	}
	if request.Message.Method == sipmsg.SUBSCRIBE {
		d.Event = eventOf(msg)
	}
	d.LocalTag, d.RemoteTag = TagOf(d.Local), TagOf(d.Remote)
	d.RemoteSequence, _ = sequenceOf(msg)
	d.Target = cmp.Or(URIOf(header.Get("Contact")), URIOf(d.Remote))
	return d
}

func recordedRoutes(msg *sipmsg.Message) (routes []string) {
	for route := range msg.Header.List("Record-Route") {
		routes = append(routes, strings.Clone(route))
	}
	return routes
}

// learn takes the far end's part of a dialog from a response to its first request.
func (d *Dialog) learn(response *sipmsg.Message) {
	to := response.Header.Get("To")
	if TagOf(to) == "" && response.Status.IsProvisional() {
		return
	}
	d.Remote = cmp.Or(strings.Clone(to), d.Remote)
	d.RemoteTag, d.Routes = TagOf(d.Remote), recordedRoutes(response)
	slices.Reverse(d.Routes)
	d.retarget(response)
}

func (d *Dialog) retarget(msg *sipmsg.Message) {
	d.Target = cmp.Or(URIOf(msg.Header.Get("Contact")), d.Target)
}

// address puts the dialog's headers in front of a request's own, and returns its next hop. A first
// route without lr is a strict router, which wants its own URI as the Request-URI (RFC 3261 12.2.1.1).
func (d *Dialog) address(request *sipmsg.Message, number uint32, forwards int) (nextHop identity.URI) {
	routes, nextHop := d.Routes, request.RequestURI
	switch {
	case len(routes) > 0:
		nextHop = URIOf(routes[0])
		if _, loose := nextHop.Param("lr"); !loose && nextHop != "" {
			routes, request.RequestURI = slices.Concat(routes[1:], []string{"<" + string(request.RequestURI) + ">"}), nextHop
		}
	case d.Proxy != "":
		routes, nextHop = []string{"<" + string(d.Proxy.Without("lr")) + ";lr>"}, d.Proxy
	}
	header := append(make(sipmsg.Header, 0, 9+len(routes)+len(request.Header)),
		sipmsg.Field{Name: "Via"}, // which depends on the way
		sipmsg.Field{Name: "Max-Forwards", Value: strconv.Itoa(forwards)},
		sipmsg.Field{Name: "From", Value: d.Local},
		sipmsg.Field{Name: "To", Value: d.Remote},
		sipmsg.Field{Name: "Call-ID", Value: d.CallID},
		sipmsg.Field{Name: "CSeq", Value: formatSequence(number, request.Method)})
	for _, route := range routes {
		header.Add("Route", route)
	}
	request.Header = append(header, request.Header...)
	return nextHop
}
