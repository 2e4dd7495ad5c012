package node

import (
	"context"
	"errors"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx/host"
	"github.com/mcx/mcx/sipmsg"
)

const (
	transactionLimit = 32 * time.Second // Timers B, D and F of RFC 3261
	ringLimit        = 10 * time.Minute // longer than the host waits after a provisional response

	// A target that is silent for so long is passed over, if its name has another. A full
	// time-out would leave the transaction no time for that one.
	targetLimit = 3 * time.Second

	failureMemory = 5 * time.Minute
)

// A route is the way of one transaction. Its repeats, its CANCEL and the ACK of its failure
// have the same branch, and must go the same way (RFC 3263 4).
type route struct {
	branch string
	peer   host.Peer // as the host has named it
	socket *Socket
	hop    nextHop

	targets []netip.AddrPort // nil until the name is resolved
	passed  int              // how many of them have failed
	since   time.Time        // when the present one was first tried
	begun   bool             // something was sent to it
	stream  bool             // over a connection
	heard   bool             // and it has answered

	requests  []*request // those with no final response; an ACK is never among them
	cancelled bool
	expires   time.Time
}

// A request is one that the host has sent.
type request struct {
	*route
	envelope host.Envelope
	serial   int
	size     int         // in bytes
	on       *connection // that it waits on, for that to open or for a response
	resent   int         // how often, after its connection had closed
	parting  bool        // it was sent while the node stopped
	ended    bool
}

func (r *route) target() netip.AddrPort { return r.targets[r.passed] }
func (r *route) hasNext() bool          { return r.passed+1 < len(r.targets) && !r.cancelled }
func (r *route) needsStream() bool      { return r.peer.Reliable || r.hop.secure }

// pinned reports whether only an open connection will do. Nobody listens at the port that one came from.
func (r *route) pinned() bool { return r.peer.Reliable && r.peer.Address != "" }

func (r *route) find(method sipmsg.Method) *request {
	for _, q := range r.requests {
		if q.method() == method {
			return q
		}
	}
	return nil
}

func (q *request) method() sipmsg.Method { return q.envelope.Message.Method }

// leave makes a request independent of its connection.
func (q *request) leave() {
	if q.on != nil {
		delete(q.on.requests, q)
		q.on = nil
	}
}

func (q *request) end() {
	q.leave()
	q.ended, q.requests = true, slices.DeleteFunc(q.requests, func(other *request) bool { return other == q })
}

// routeOf returns the route of a request's transaction, which may be new.
func (n *Node) routeOf(now time.Time, e host.Envelope) (r *route, err error) {
	branch := topVia(e.Message).branch()
	if r = n.routes[branch]; r != nil && r.peer == e.Peer {
		return r, nil
	}
	r = &route{branch: strings.Clone(branch), peer: e.Peer, socket: n.socket(e.Role), since: now, expires: now.Add(transactionLimit)}
	if to, bad := netip.ParseAddrPort(e.Peer.Address); bad == nil {
		r.hop = nextHop{host: to.Addr().String(), port: to.Port()}
	} else if r.hop, err = nextHopOf(e.NextHop); err != nil {
		return r, err
	}
	r.hop.secure = r.hop.secure || e.Peer.Secure || r.socket.onlyTLS
	if ip, bad := netip.ParseAddr(r.hop.host); bad == nil {
		r.targets = []netip.AddrPort{r.hop.at(ip)}
	}
	if e.Message.Method != sipmsg.ACK || r.targets == nil {
		n.routes[r.branch] = r
	}
	return r, nil
}

func (n *Node) forget(r *route) {
	for len(r.requests) > 0 {
		r.requests[0].end()
	}
	if n.routes[r.branch] == r {
		delete(n.routes, r.branch)
	}
}

// noteResponse reports whether a response is for the host. A 503 is not, while the request can
// go to another target (RFC 3263 4.3).
func (n *Node) noteResponse(now time.Time, arrived host.Envelope, from netip.AddrPort) bool {
	response := arrived.Message
	r, sequence := n.routes[topVia(response).branch()], strings.Fields(response.Header.Get("CSeq"))
	if r == nil || len(sequence) != 2 {
		return true
	}
	q := r.find(sipmsg.Method(sequence[1]))
	if q == nil {
		return true
	}
	if old := slices.Contains(r.targets[:r.passed], from); response.Status == sipmsg.StatusServiceUnavailable && (old || r.hasNext()) {
		if q.method() == sipmsg.INVITE {
			n.acknowledge(q, arrived, from, sequence[0])
		}
		if !old {
			n.tryNext(now, q, errors.New("the next hop is out of service"))
		}
		return false
	}
	q.leave()
	r.heard = true
	switch {
	case response.Status.IsProvisional():
		r.expires = now.Add(ringLimit)
	case q.method() == sipmsg.CANCEL:
		q.end()
	case q.method() == sipmsg.INVITE && !response.Status.IsSuccess():
		q.end()
		r.expires = now.Add(transactionLimit) // for the ACK
	default:
		n.forget(r)
	}
	return true
}

// acknowledge sends the ACK of a failure that the host never sees (RFC 3261 17.1.1.3).
func (n *Node) acknowledge(invite *request, failure host.Envelope, from netip.AddrPort, number string) {
	ack := &sipmsg.Message{Method: sipmsg.ACK, RequestURI: invite.envelope.Message.RequestURI}
	for _, name := range []string{"Via", "Max-Forwards", "Route", "From", "Call-ID"} {
		for value := range invite.envelope.Message.Header.Values(name) {
			ack.Header.Add(name, value)
		}
	}
	ack.Header.Add("To", failure.Message.Header.Get("To"))
	ack.Header.Add("CSeq", number+" ACK")
	back := &route{peer: failure.Peer, socket: invite.socket, hop: nextHop{secure: failure.Peer.Secure}, targets: []netip.AddrPort{from}}
	n.transmit(n.config.Now(), &request{route: back, envelope: host.Envelope{Role: invite.envelope.Role, Message: ack}})
}

// tryNext sends a request to the next address of its name, or else fails it.
func (n *Node) tryNext(now time.Time, q *request, cause error) {
	q.leave()
	if len(q.targets) > 1 {
		n.failures.add(now, endpoint{q.target(), q.needsStream()})
	}
	if !q.hasNext() || q.method() == sipmsg.ACK && q.heard {
		n.fail(q, cause)
		return
	}
	q.passed++
	q.since, q.begun, q.stream, q.heard, q.resent = now, false, false, false, 0
	n.transmit(now, q)
}

// fail tells the host, which may know another way.
func (n *Node) fail(q *request, cause error) {
	if q.ended {
		return
	}
	if !errors.Is(cause, errConnectionClosed) { // which is how radios come and go
		n.log.Warn("not sent", "method", q.method(), "error", cause)
	}
	if q.end(); len(q.requests) == 0 {
		n.forget(q.route)
	}
	sent := q.envelope
	n.call(call{line: lineOf(sent), do: func(ctx context.Context, now time.Time) error { return n.host.Undelivered(ctx, now, sent) }})
}

// sweep forgets the transactions that the host has given up, and old failures.
func (n *Node) sweep(now time.Time) {
	for _, r := range n.routes {
		if now.After(r.expires) {
			n.forget(r)
		}
	}
	maps.DeleteFunc(n.failures, func(e endpoint, _ time.Time) bool { return !n.failures.has(now, e) })
}

// isParting reports whether a request that was sent while stopping has no final response yet.
func (n *Node) isParting() bool {
	for _, r := range n.routes {
		if slices.ContainsFunc(r.requests, func(q *request) bool { return q.parting }) {
			return true
		}
	}
	return false
}

// failures has the endpoints that have lately not been reached, each with the time of that.
type failures map[endpoint]time.Time

func (f failures) add(now time.Time, e endpoint) { f[e] = now }

func (f failures) has(now time.Time, e endpoint) bool {
	at, failed := f[e]
	return failed && now.Sub(at) < failureMemory
}
