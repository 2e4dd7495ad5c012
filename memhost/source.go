package memhost

import (
	"cmp"
	"encoding/hex"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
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

	// The latest other connection, and the latest UDP port of a NAT, that it has sent from.
	connection, port sip.Peer

	thirdParty   bool   // the last token came in the core's REGISTER
	registration string // the Call-ID of its REGISTER, if the client has registered with us and not with a core
}

// is reports whether a request with this sent-by comes from the source. A radio sends its large
// requests by TCP, and a NAT may give it another port.
func (s *source) is(peer sip.Peer, sentBy string) bool {
	return peer.Address == s.peer.Address || ipOf(peer).IsValid() && ipOf(peer) == ipOf(s.peer) && strings.EqualFold(sentBy, s.sentBy)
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
	if e.in == nil || e.in.role() != Client {
		return true
	}
	if d := e.in.dialog(); d != nil && e.msg.InDialog() { // another user may have logged in at its identity since
		return d.party.ID.Equal(a.Binding.ID)
	}
	peer, ip := e.in.Peer, ipOf(e.in.Peer)
	switch from := a.sources[logInKey{service, client.ID}]; {
	case e.cores[ip]:
		return true
	case from == nil: // the directory states it
		return peer.Address == "" || ip.IsLoopback()
	case from.peer.Secure && !peer.Secure && !from.thirdParty: // an address in a datagram proves less than the log-in did
		return false
	case client.Registered && from.registration == "" && ip.IsValid(): // a core has many ports
		return ip == ipOf(from.peer)
	default:
		sentBy, _ := sip.TopVia(e.msg)
		return from.is(peer, sentBy)
	}
}

// heardFrom notes the new connection, or the NAT's new port, from which the request in hand comes
// for each of a user's log-ins that has its source.
func (e *event) heardFrom(a *account) {
	if e.in == nil || e.in.role() != Client {
		return
	}
	peer := e.in.Peer
	sentBy, _ := sip.TopVia(e.msg)
	for _, s := range a.sources {
		switch {
		case !s.is(peer, sentBy) || s.peer.Secure != peer.Secure:
		case peer.Reliable && s.peer.Reliable:
			e.countLogIn(s.connection, -1)
			e.countLogIn(peer, 1)
			s.connection = peer
		case !peer.Reliable && !hasHost(sentBy, ipOf(peer)):
			s.port = peer
		}
	}
}

// hasHost reports whether a Via's sent-by names this address, so that no NAT is in between.
func hasHost(sentBy string, ip netip.Addr) bool {
	host, _, err := net.SplitHostPort(sentBy)
	if err != nil {
		host = strings.Trim(sentBy, "[]")
	}
	named, _ := netip.ParseAddr(host)
	return named == ip
}

func (h *Host) countLogIn(peer sip.Peer, more int) {
	if h.logInsFrom[peer] += more; h.logInsFrom[peer] <= 0 {
		delete(h.logInsFrom, peer)
	}
}

// senderAt returns the party that the request comes from, among those logged in at these identities.
func (e *event) senderAt(service mcx.Service, public []identity.URI) party {
	a, newest := e.boundAt(service, public)
	if a == nil {
		return party{account: new(account)}
	}
	e.heardFrom(a)
	if e.believes(a, service, newest) {
		return a.at(newest)
	}
	for _, c := range a.logIns(service).ClientsFor(e.clock.Now, "") {
		if c.PublicID.Equal(newest.PublicID) && e.believes(a, service, c) {
			return a.at(c)
		}
	}
	e.impostor = true
	return party{account: new(account)}
}

// noteSources keeps the source of a log-in for as long as that lasts. Only that user's token
// moves it. The client's dialogs move with it, unless the client has lost them.
func (e *event) noteSources(events []procedure.Event) {
	for _, happened := range events {
		if happened.Key.Kind != engine.ClientKind {
			continue
		}
		service, client := engine.ClientOf(happened.Key)
		a, key := e.accountOf(happened.Key.Owner), logInKey{service, client}
		from := cmp.Or(a.sources[key], new(source))
		e.countLogIn(from.peer, -1)
		e.countLogIn(from.connection, -1)
		if happened.Name == engine.LoggedOff {
			delete(a.sources, key)
			continue
		}
		e.countLogIn(e.in.Peer, 1)
		sentBy, _ := sip.TopVia(e.msg)
		moved := source{peer: e.in.Peer, sentBy: strings.Clone(sentBy), registration: from.registration}
		if e.msg.Method == sipmsg.REGISTER {
			moved.thirdParty, moved.registration = !e.isOwnRegister(), strings.Clone(e.ownRegistration())
		}
		if happened.Name == engine.CameBack {
			from = new(source)
		}
		*from, a.sources[key] = moved, from
	}
}

// mayRefresh reports whether a request with no token is to be decided. It answers one that speaks for another source's log-in.
func (e *event) mayRefresh(service mcx.Service, public []identity.URI) bool {
	switch {
	case e.msg.Method != sipmsg.REGISTER:
		return !e.refusesImpostor(service, e.senderAt(service, public))
	case e.isOwnRegister() && !e.followsOwnRegister(public):
		e.storeNothing()
		return false
	case e.mayRegister():
		for _, l := range e.logInsAt(public) {
			e.heardFrom(l.account)
		}
	}
	return true
}

// refusesImpostor is for a procedure that has no 404 of its own for a sender who is not believed.
func (e *event) refusesImpostor(service mcx.Service, sender party) bool {
	if sender.binding.ID != "" || !e.impostor {
		return false
	}
	e.settle(decide.Outcome{Verdict: e.policy.Refuse(sipmsg.StatusNotFound, mcmsg.Code(service, warning.UserUnknown), "the sender is not logged in")})
	return true
}

// logInOf returns the identity and the source of the user's log-in that the request in hand comes from.
func (e *event) logInOf(user identity.URI) (identity.URI, *source) {
	a, public := e.account(user), e.msg.AssertedIdentities()
	for _, service := range [...]mcx.Service{e.service, mcx.MCData, mcx.MCPTT} { // the source may differ between them
		for _, c := range a.logIns(service).ClientsFor(e.clock.Now, "") {
			if isAmong(c.PublicID, public) && e.believes(a, service, c) {
				return c.PublicID, a.sources[logInKey{service, c.ID}]
			}
		}
	}
	return "", nil
}

// A logIn is that of one of a user's clients, in one service.
type logIn struct {
	account *account
	service mcx.Service
	client  registration.Client
	source  *source // nil if the directory states it
}

// logInsAt returns those of every user and service at these public identities.
func (h *Host) logInsAt(public []identity.URI) (all []logIn) {
	for _, service := range services {
		users, _ := registration.FindUsersAt(h.stored, service, public...)
		for _, user := range users {
			for _, c := range user.ClientsFor(h.clock.Now, "") {
				if a := h.account(user.ID); isAmong(c.PublicID, public) {
					all = append(all, logIn{a, service, c, a.sources[logInKey{service, c.ID}]})
				}
			}
		}
	}
	return all
}

func isAmong(id identity.URI, public []identity.URI) bool {
	return slices.ContainsFunc(public, func(other identity.URI) bool { return id.BindingKey() == other.BindingKey() })
}

// apart reports whether two clients that share a public identity are at different places. A SIP core
// is one place, since it forks a request to all of them.
func (h *Host) apart(a *account, service mcx.Service, one, other registration.Client) bool {
	direct := func(s *source) bool { return s != nil && !s.thirdParty && !h.cores[ipOf(s.peer)] }
	s, t := a.sources[logInKey{service, one.ID}], a.sources[logInKey{service, other.ID}]
	return direct(s) != direct(t) || direct(s) && !s.is(t.peer, t.sentBy)
}

// A procedure addresses a client by its public identity. Where that is shared by clients which are
// apart, it carries this parameter with the client's ID, up to the dialog that is made for the request.
const clientParam = ";mcx-client="

func withClient(public identity.URI, client pidf.ClientID) identity.URI {
	return public + clientParam + identity.URI(hex.EncodeToString([]byte(client)))
}

func cutClient(uri identity.URI) (identity.URI, pidf.ClientID) {
	public, written, _ := strings.Cut(string(uri), clientParam)
	client, _ := hex.DecodeString(written)
	return identity.URI(public), pidf.ClientID(client)
}

// sourceAt returns that of the user's log-in at a public identity, in this service if it has one.
func (a *account) sourceAt(now time.Time, service mcx.Service, public identity.URI, client pidf.ClientID) *source {
	if from := a.sources[logInKey{service, client}]; from != nil {
		return from
	}
	for _, s := range [...]mcx.Service{service, mcx.MCPTT, mcx.MCData} {
		if client, bound := a.logIns(s).ClientAt(now, public); bound {
			return a.sources[logInKey{s, client.ID}]
		}
	}
	return nil
}

// reach says how the requests in a dialog get to a client whose log-in has this source, or none.
func (d *dialog) reach(from *source) {
	d.source, d.Proxy = nil, ""
	if from != nil && !from.thirdParty && from.peer.Address != "" {
		d.source = from
	}
	if d.source == nil || d.host.cores[ipOf(from.peer)] && from.peer.Secure { // a core may close its connection, and takes a new one
		d.Proxy = d.host.config.OutboundProxy
	}
}

// ways returns the source's connections, the newer first, and then its UDP port, unless it has used TLS.
// If it has never sent from such a port, that is the one that its Via names.
func (s *source) ways() []sip.Peer {
	if !s.peer.Reliable {
		return []sip.Peer{cmp.Or(s.port, s.peer)}
	}
	ways := slices.Compact([]sip.Peer{cmp.Or(s.connection, s.peer), s.peer})
	if ip := ipOf(s.peer); ip.IsValid() && !s.peer.Secure {
		_, port, _ := net.SplitHostPort(s.sentBy)
		ways = append(ways, cmp.Or(s.port, sip.Peer{Address: net.JoinHostPort(ip.String(), cmp.Or(port, "5060"))}))
	}
	return ways
}

// HasLogIn reports whether a log-in has come from this peer, and still lasts. A transport keeps such
// a connection open however long it is idle.
func (h *Host) HasLogIn(peer Peer) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.logInsFrom[sip.Peer(peer)] > 0
}
