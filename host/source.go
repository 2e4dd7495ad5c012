package host

import (
	"cmp"
	"context"
	"encoding/json"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/router"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// Anyone can write P-Asserted-Identity. So unless it comes from the SIP core, it is believed
// only from where that identity's log-in came from.

// A source is where a log-in came from. It is stored under its user, and replaced rather than changed.
type source struct {
	LogIn  string `json:"log_in"` // its ID among the user's
	Serial string `json:"serial"` // stays while the client keeps its dialogs

	Peer   sip.Peer `json:"peer,omitzero"`
	SentBy string   `json:"sent_by,omitempty"` // of its Via
	// The latest other connection, and the latest UDP port of a NAT, that it has sent from.
	Connection sip.Peer `json:"connection,omitzero"`
	Port       sip.Peer `json:"port,omitzero"`

	Credentials credentials `json:"credentials,omitzero"`

	ByRegister   bool   `json:"by_register,omitempty"`  // the last token came in a REGISTER
	ThirdParty   bool   `json:"third_party,omitempty"`  // a token came in the core's
	Registration string `json:"registration,omitempty"` // the Call-ID of its REGISTER, if the client has registered with us and not with a core
	Ended        bool   `json:"ended,omitempty"`        // it is kept for a moment, for the log-in's last messages
}

var (
	sources = engine.NewShelf[*source]("host.source", "the log-in's source", 1, nil)
	// connections is an index of the log-ins that have come over each.
	connections = engine.NewShelf[struct{}]("host.connection", "the connection", 1, nil)
)

// is reports whether a request with this sent-by comes from the source. A radio sends its large
// requests by TCP, and a NAT may give it another port.
func (s *source) is(peer sip.Peer, sentBy string) bool {
	return peer.Address == s.Peer.Address || ipOf(peer).IsValid() && ipOf(peer) == ipOf(s.Peer) && strings.EqualFold(sentBy, s.SentBy)
}

// ipOf returns the zero address for a peer that is on no network.
func ipOf(p sip.Peer) netip.Addr {
	address, _ := netip.ParseAddrPort(p.Address)
	return address.Addr().Unmap()
}

// source returns that of a log-in, or nil if the directory states it.
func (e *event) source(user identity.URI, service mcx.Service, client pidf.ClientID) *source {
	key := engine.ClientKey(service, user, client)
	if s := get(e, sources, key.Owner, key.ID); s != nil && !s.Ended {
		return s
	}
	return nil
}

func connectionOwner(peer sip.Peer) identity.Key {
	return identity.Key("connection " + peer.Node + " " + peer.Address)
}

func (e *event) replaceSource(old, s *source) {
	index := func(of *source, value json.Marshaler) {
		for _, peer := range [...]sip.Peer{of.Peer, of.Connection} {
			if peer.Reliable && !of.Ended {
				e.put(connections.Key(connectionOwner(peer), string(e.owner)+" "+of.LogIn), value, 0)
			}
		}
	}
	index(cmp.Or(old, new(source)), nil)
	if index(s, connections.Of(struct{}{})); s.Ended {
		put(e, sources, e.owner, s.LogIn, s, time.Minute)
	} else {
		put(e, sources, e.owner, s.LogIn, s, 0)
	}
}

// HasLogIn reports whether a log-in has come over this connection, and still lasts. A transport keeps such
// a connection open however long it is idle.
func (h *Host) HasLogIn(ctx context.Context, peer Peer) (found bool, err error) {
	err = h.config.Store.Update(ctx, "", func(tx Tx) error {
		logIns, err := tx.List(connectionOwner(h.toSIP(Envelope{Peer: peer}).Peer), connections.Kind)
		found = len(logIns) > 0
		return err
	})
	return found, err
}

// Believes implements [router.Host].
func (e *event) Believes(user identity.URI, service mcx.Service, client registration.Client) bool {
	r := e.arrival
	if r == nil || Role(r.Side) != Client {
		return true
	}
	if r.in != nil && r.in.InDialog { // another user may have logged in at its identity since
		return e.of(r.in.Usage).Party.ID.Equal(user)
	}
	e.heardFrom(user)
	peer, ip := r.Peer, ipOf(r.Peer)
	switch from := e.source(user, service, client.ID); {
	case e.config.isCore(peer):
		return true
	case from == nil:
		return peer.Address == "" || ip.IsLoopback()
	case from.Peer.Secure && !peer.Secure && !from.ThirdParty: // an address in a datagram proves less than the log-in did
		return false
	case client.Registered && from.Registration == "" && ip.IsValid(): // a core has many ports
		return ip == ipOf(from.Peer)
	default:
		sentBy, _ := sip.TopVia(r.Message.Message)
		return from.is(peer, sentBy)
	}
}

// heardFrom notes the new connection, or the NAT's new port, from which the request in hand comes
// for each of a user's log-ins that has its source.
func (e *event) heardFrom(user identity.URI) {
	r := e.arrival
	sentBy, _ := sip.TopVia(r.Message.Message)
	if Role(r.Side) != Client || !r.Peer.Reliable && hasHost(sentBy, ipOf(r.Peer)) || user.Key() != e.owner {
		return
	}
	all, _ := e.List(e.owner, sources.Kind)
	for _, c := range all {
		old := open(e, sources, c)
		if old == nil || old.Ended || !old.is(r.Peer, sentBy) || old.Peer.Secure != r.Peer.Secure {
			continue
		}
		s := *old
		if !r.Peer.Reliable {
			s.Port = r.Peer
		} else if s.Peer.Reliable {
			s.Connection = r.Peer
		}
		if s != *old {
			e.replaceSource(old, &s)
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

// sourceOfEvent returns where the request has come from that the event follows from, or nil.
func (e *event) sourceOfEvent() *source {
	if r := e.arrival; r != nil && e.from == nil && (r.Message.Method == sipmsg.PUBLISH || r.Message.Method == sipmsg.REGISTER) {
		sentBy, _ := sip.TopVia(r.Message.Message)
		isRegister := r.Message.Method == sipmsg.REGISTER
		e.from = &source{Peer: r.Peer, SentBy: strings.Clone(sentBy), ByRegister: isRegister, ThirdParty: isRegister && !e.isOwnRegister(), Registration: strings.Clone(e.ownRegistration())}
	}
	return e.from
}

// noteSources keeps the source of a log-in for as long as that lasts. Only that user's token
// moves it. The client's dialogs move with it, unless the client has lost them.
func (e *event) noteSources(events []procedure.Event) {
	for _, happened := range events {
		if happened.Key.Kind != engine.ClientKind || happened.Key.Owner != e.owner {
			continue
		}
		old := get(e, sources, e.owner, happened.Key.ID)
		if lasts := happened.Name != engine.LoggedOff; !lasts || old == nil || old.Ended {
			e.listLogIn(happened.Key, lasts)
		}
		if happened.Name == engine.LoggedOff {
			if e.endStatedSession(happened.Key.ID); old != nil {
				ended := *old
				ended.Ended = true
				e.replaceSource(old, &ended)
			}
			continue
		}
		s := *cmp.Or(e.sourceOfEvent(), &source{Peer: sip.Peer{Address: "unknown"}})
		if s.LogIn, s.Serial, s.Credentials = happened.Key.ID, e.NewID(), e.credentials(); old != nil && !old.Ended {
			if !s.ByRegister {
				s.Registration = old.Registration
			}
			if happened.Name != engine.CameBack {
				s.Serial = old.Serial
			}
		}
		e.replaceSource(old, &s)
	}
}

// logInOf returns the identity and the source of the user's log-in that a request comes from.
func (e *event) logInOf(user identity.URI, by *router.Event) (identity.URI, *source) {
	public := by.Msg.AssertedIdentities()
	for _, service := range [...]mcx.Service{by.Service, mcx.MCData, mcx.MCPTT} { // the source may differ between them
		for _, c := range by.LogIns(user, service).ClientsFor(e.now, "") {
			if isAmong(c.PublicID, public) && e.Believes(user, service, c) {
				return c.PublicID, e.source(user, service, c.ID)
			}
		}
	}
	return "", nil
}

func isAmong(id identity.URI, public []identity.URI) bool {
	return slices.ContainsFunc(public, func(other identity.URI) bool { return id == other || id.BindingKey() == other.BindingKey() })
}

// Apart implements [router.Host]. A SIP core is one place, since it forks a request to all its clients.
func (e *event) Apart(user identity.URI, service mcx.Service, one, other pidf.ClientID) bool {
	direct := func(s *source) bool { return s != nil && !s.ThirdParty && !e.config.isCore(s.Peer) }
	s, t := e.source(user, service, one), e.source(user, service, other)
	return direct(s) != direct(t) || direct(s) && !s.is(t.Peer, t.SentBy)
}

// sourceAt returns that of the user's log-in at a public identity, in this service if it has one.
func (e *event) sourceAt(user identity.URI, service mcx.Service, public identity.URI, client pidf.ClientID) *source {
	if client != "" {
		if from := e.source(user, service, client); from != nil {
			return from
		}
	}
	for _, s := range [...]mcx.Service{service, mcx.MCPTT, mcx.MCData} {
		logIns, _ := registration.FindLogIns(e.stored, s, user.Key())
		if c, bound := logIns.ClientAt(e.now, public); bound {
			return e.source(user, s, c.ID)
		}
	}
	return nil
}

// reach says how the requests in a dialog get to a client whose log-in has this source, or none.
func (e *event) reach(d *dialog, from *source) {
	d.Source, d.Proxy, d.Key = nil, "", keyMark(e.hopOf(d))
	if from != nil && !from.ThirdParty && from.Peer.Address != "" {
		d.Source = from
	}
	if d.Source == nil || e.config.isCore(from.Peer) && from.Peer.Secure { // a core may close its connection, and takes a new one
		d.Proxy = e.config.OutboundProxy
	}
}

// Ways implements [sip.Owner].
func (e *event) Ways(u *sip.Usage) []sip.Peer {
	d := e.of(u)
	if d.Source == nil {
		return nil
	}
	if now := get(e, sources, d.Party.ID.Key(), d.Source.LogIn); now != nil && now.Serial == d.Source.Serial {
		d.Source = now
	}
	switch {
	case d.Peer.Secure && !d.Source.Peer.Secure:
		return nil
	case d.Proxy != "":
		return append(d.Source.ways(), sip.Peer{Reliable: true, Secure: true})
	}
	return d.Source.ways()
}

// ways returns the source's connections, the newer first, and then its UDP port, unless it has used TLS.
// If it has never sent from such a port, that is the one that its Via names.
func (s *source) ways() []sip.Peer {
	if !s.Peer.Reliable {
		return []sip.Peer{cmp.Or(s.Port, s.Peer)}
	}
	ways := slices.Compact([]sip.Peer{cmp.Or(s.Connection, s.Peer), s.Peer})
	if ip := ipOf(s.Peer); ip.IsValid() && !s.Peer.Secure {
		_, port, _ := net.SplitHostPort(s.SentBy)
		ways = append(ways, cmp.Or(s.Port, sip.Peer{Address: net.JoinHostPort(ip.String(), cmp.Or(port, "5060"))}))
	}
	return ways
}
