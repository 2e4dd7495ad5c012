package memhost

import (
	"cmp"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// Anyone can write P-Asserted-Identity. So unless it comes from the SIP core, it is believed
// only from where that identity's log-in came from.

// A source is where a log-in came from.
type source struct {
	peer   sip.Peer
	sentBy string // of its Via

	thirdParty  bool // the last token came in the core's REGISTER
	ownRegister bool // the client has registered with us, and not with a core
}

// A logInKey names one of a user's log-ins.
type logInKey struct {
	service mcx.Service
	client  pidf.ClientID
}

// ipOf returns the zero address for a peer that is on no network.
func ipOf(p sip.Peer) netip.Addr {
	address, _ := netip.ParseAddrPort(p.Address)
	return address.Addr().Unmap()
}

// believes reports whether the request in hand may speak for one of a user's log-ins.
func (e *event) believes(a *account, service mcx.Service, client registration.Client) bool {
	if e.standIn || e.in == nil || e.in.role() != Client || e.in.Usage != nil && e.msg.InDialog() {
		return true
	}
	peer, ip := e.in.Peer, ipOf(e.in.Peer)
	switch from := a.sources[logInKey{service, client.ID}]; {
	case e.cores[ip]:
		return true
	case from == nil: // the directory states it
		return peer.Address == "" || ip.IsLoopback()
	case from.peer.Secure && !peer.Secure && !from.thirdParty: // an address in a datagram proves less than the log-in did
		return false
	case peer.Address == from.peer.Address:
		return true
	default: // a core has many ports, and a radio sends its large requests by TCP
		sentBy, _ := sip.TopVia(e.msg)
		return ip.IsValid() && ip == ipOf(from.peer) && (client.Registered && !from.ownRegister || strings.EqualFold(sentBy, from.sentBy))
	}
}

// senderAt returns the party that the request comes from, among those logged in at these identities.
func (e *event) senderAt(service mcx.Service, public []identity.URI) party {
	a, newest := e.boundAt(service, public)
	if a == nil {
		return party{account: new(account)}
	}
	if e.believes(a, service, newest) {
		return a.at(service, newest)
	}
	for _, c := range a.records[service].ClientsFor(e.clock.Now, "") {
		if c.PublicID.Equal(newest.PublicID) && e.believes(a, service, c) {
			return a.at(service, c)
		}
	}
	e.impostor = true
	return party{account: new(account)}
}

// noteSource keeps the source of a log-in for as long as that lasts. Only a token moves it. The
// client's dialogs move with it, unless the client has lost them.
func (e *event) noteSource(c registration.BindingChange) {
	a, key := e.account(c.User), logInKey{c.Service, c.Client.ID}
	if c.For != 0 && !e.showsToken {
		return
	}
	from := cmp.Or(a.sources[key], new(source))
	if e.logInsFrom[from.peer]--; e.logInsFrom[from.peer] <= 0 {
		delete(e.logInsFrom, from.peer)
	}
	if c.For == 0 {
		delete(a.sources, key)
		return
	}
	e.logInsFrom[e.in.Peer]++
	sentBy, _ := sip.TopVia(e.msg)
	moved := source{peer: e.in.Peer, sentBy: strings.Clone(sentBy), ownRegister: from.ownRegister}
	if e.msg.Method == sipmsg.REGISTER {
		moved.thirdParty, moved.ownRegister = !e.isOwnRegister(), e.isOwnRegister()
	}
	if c.CameBack {
		from = new(source)
	}
	*from, a.sources[key] = moved, from
}

// mayRefresh refuses a PUBLISH with no token that speaks for another source's log-in.
func (e *event) mayRefresh(service mcx.Service, public []identity.URI) bool {
	return e.msg.Method == sipmsg.REGISTER || !e.refusesImpostor(service, e.senderAt(service, public))
}

// refusesImpostor is for a procedure that has no 404 of its own for a sender who is not believed.
func (e *event) refusesImpostor(service mcx.Service, sender party) bool {
	if sender.binding.ID != "" || !e.impostor {
		return false
	}
	e.settle(decide.Outcome{Verdict: e.policy.Refuse(sipmsg.StatusNotFound, engine.Code(service, warning.UserUnknown), "the sender is not logged in")})
	return true
}

// logInOf returns the identity and the source of the user's log-in that the request in hand comes from.
func (e *event) logInOf(user identity.URI) (identity.URI, *source) {
	a, public := e.account(user), e.msg.AssertedIdentities()
	for _, service := range services {
		for _, c := range a.records[service].ClientsFor(e.clock.Now, "") {
			if isAmong(c.PublicID, public) && e.believes(a, service, c) {
				return c.PublicID, a.sources[logInKey{service, c.ID}]
			}
		}
	}
	return "", nil
}

func isAmong(id identity.URI, public []identity.URI) bool {
	return slices.ContainsFunc(public, func(other identity.URI) bool { return id.BindingKey() == other.BindingKey() })
}

// sourceAt returns that of the user's log-in at a public identity, in this service if it has one.
func (a *account) sourceAt(now time.Time, service mcx.Service, public identity.URI) *source {
	for _, s := range [...]mcx.Service{service, mcx.MCPTT, mcx.MCData} {
		if client, bound := a.records[s].ClientAt(now, public); bound {
			return a.sources[logInKey{s, client.ID}]
		}
	}
	return nil
}

// reach says how the requests in a dialog get to a client whose log-in has this source, or none.
func (d *dialog) reach(from *source) {
	if from != nil && !from.thirdParty && from.peer.Address != "" {
		d.source = from
	} else {
		d.Proxy = d.host.config.OutboundProxy
	}
}

// ways returns the source itself, and for when a connection in clear has closed, the port that its Via names.
func (s *source) ways() []sip.Peer {
	ip := ipOf(s.peer)
	if !s.peer.Reliable || s.peer.Secure || !ip.IsValid() {
		return []sip.Peer{s.peer}
	}
	_, port, _ := net.SplitHostPort(s.sentBy)
	return []sip.Peer{s.peer, {Address: net.JoinHostPort(ip.String(), cmp.Or(port, "5060"))}}
}

// HasLogIn reports whether a log-in has come from this peer, and still lasts. A transport keeps such
// a connection open however long it is idle.
func (h *Host) HasLogIn(peer Peer) bool {
	if h == nil {
		return false
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.logInsFrom[sip.Peer(peer)] > 0
}
