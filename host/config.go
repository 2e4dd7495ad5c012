package host

import (
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/router"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/media"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// A Role is the connection that a message travels over. It says which function the
// message reaches, and how far its sender is believed. So choose it by the address
// that the message arrived at, and never by what the message says.
type Role = router.Role

// The roles. In Server and Controlling the host believes what the sender wrote.
const (
	Client      = router.Client      // between the participating function and one of its clients
	Server      = router.Server      // between the participating function and another server
	Controlling = router.Controlling // between the controlling function and a participating function
)

// A Peer is the far end of a transport.
type Peer struct {
	// Address is the IP address and port, as netip.AddrPort writes them. A log-in belongs to
	// the peer that it came from. Any other text is only compared.
	Address string

	// Reliable is true for TCP and TLS, over which a request is not sent again.
	Reliable bool

	// Secure is true for TLS. What has begun over it never goes on in clear.
	Secure bool
}

// An Envelope is a message with the way that it came, or is to go.
type Envelope struct {
	Role    Role
	Message *sipmsg.Message

	// Peer is where a message came from, or where a response goes. For a request to
	// send it says which transport the Via names, and has an Address only if the request
	// must go to that very peer, whatever NextHop is. If it cannot, call [Host.Undelivered].
	Peer Peer

	// NextHop is where a request goes: its first Route, or else its Request-URI.
	NextHop identity.URI

	// Unreadable is the error with which [sipmsg.Parse] has returned the message, if any. Such a
	// request is refused, and anything else is dropped.
	Unreadable error
	// Overloaded means that the host is past its capacity. An ordinary request then gets 500, and the
	// emergencies that a profile allows still pass.
	Overloaded bool
}

// A Config describes a [Host].
type Config struct {
	// Store is required.
	Store Store

	// Node names this host among those that share the store, and should stay the same when it starts
	// again. It may be empty if there is only one.
	Node string

	// Directory has the policy, the routes, the aliases and the state to start with. It also has the users,
	// the groups and the tokens, unless the next three fields do. Nil knows nobody.
	Directory *directory.Directory

	Users Users
	// Groups has those that we control. A group to which the directory has no route then counts as ours.
	Groups Groups
	// Tokens is the only way in, if it is set: every user starts logged out.
	Tokens Tokens

	// Media carries speech and floor control. Without it a private call's offers and answers go from one user to
	// the other, and nobody is heard in any other call.
	Media media.Plane

	// Addresses has the host and port of each role, for Via and Contact. A role that
	// has none uses that of Client. With none at all, the public service identities
	// stand in for them.
	Addresses map[Role]string

	// RegisterFrom is the role in which a REGISTER is believed to come from the SIP
	// core. Such a request can log anyone off, so by default none is. Any other REGISTER
	// in the role Client is a radio's own, and logs in only with a token.
	RegisterFrom Role

	// Cores are the IP addresses of the SIP core, which may assert any identity. From anywhere
	// else an identity is believed only from the source of its log-in.
	Cores []netip.Addr

	// OutboundProxy takes the requests for a radio that the SIP core has logged in, or the
	// directory. Those for any other go to the source of its log-in.
	OutboundProxy identity.URI

	// Send gets each message to send. It is called while the message's owner is locked, and
	// for different owners at the same time. So it must neither block nor call the host. It must not change the message, which may be
	// sent again.
	Send func(Envelope)

	// Observe gets a record of each decision, under the same conditions as Send.
	Observe func(Record)

	// NewID returns a fresh token of letters and digits, for tags, branches and
	// session identities. Whoever can guess one can end a call. If it is nil, the
	// tokens come from crypto/rand.
	NewID func() string

	// Workers is how many owners' timers [Host.Tick] takes at the same time. With a database that should be
	// a hundred or so, since each waits for its commit. With zero or one the host starts no goroutine.
	Workers int

	// RingLimit is how long an INVITE may ring. Zero is three minutes, as timer C of
	// RFC 3261.
	RingLimit time.Duration

	// MaxBinding is as in [registration.Policy].
	MaxBinding time.Duration
}

// side returns the role whose address a role uses.
func (c *Config) side(role Role) Role {
	if len(c.Addresses) > 0 && c.Addresses[role] == "" {
		return Client
	}
	return role
}

func (c *Config) address(role Role) string { return c.Addresses[c.side(role)] }

// isTrustedListener reports whether a URI names an address of ours at which senders are believed.
func (c *Config) isTrustedListener(uri identity.URI) bool {
	address := sip.HostPort(uri)
	return address != c.address(Client) && address != "" && (address == c.address(Server) || address == c.address(Controlling))
}

func (c *Config) isCore(peer sip.Peer) bool {
	return len(c.Cores) > 0 && ipOf(peer).IsValid() && slices.Contains(c.Cores, ipOf(peer))
}

// optionTags are the SIP extensions that a request may require, beside those of the procedures.
var optionTags = []procedure.OptionTag{"pref", "path"}

// A site is a directory, as the router and the SIP agent need it.
type site struct {
	*router.Site
	sip sip.Config
}

func (c *Config) newSite(dir *directory.Directory) *site {
	s := &site{Site: router.NewSite(dir, func(d *directory.Config) { d.Policy.OptionTags = slices.Concat(d.Policy.OptionTags, optionTags) })}
	if s.Registration.MaxBinding = c.MaxBinding; c.Groups != nil {
		s.DefaultRoute = s.Controlling.PSI
	}
	if s.OtherUsers = c.Users != nil; s.OtherUsers && s.Config.PeerHop.Encrypts() && s.Unprotected == nil {
		s.Unprotected = errors.New("a user has no Hop, though the hop between servers has a key: give it one, or xmlsec.Clear")
	}
	s.sip = sip.Config{
		NewID: c.NewID, Supported: slices.Clone(mcmsg.OptionTags), RingLimit: c.RingLimit,
		Address: func(side sip.Side) string { return c.address(Role(side)) },
		Name:    func(side sip.Side) identity.URI { return s.NameOf(Role(side)) },
	}
	for _, tag := range s.Policy.OptionTags {
		s.sip.Supported = append(s.sip.Supported, string(tag))
	}
	return s
}
