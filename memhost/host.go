package memhost

import (
	"cmp"
	"crypto/rand"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/clock"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// A Role is the connection that a message travels over. It says which function the
// message reaches, and how far its sender is believed. So choose it by the address
// that the message arrived at, and never by what the message says.
type Role string

// The roles. In Server and Controlling the host believes what the sender wrote.
const (
	Client      Role = "client"      // between the participating function and one of its clients
	Server      Role = "server"      // between the participating function and another server
	Controlling Role = "controlling" // between the controlling function and a participating function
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
}

// A Config describes a [Host].
type Config struct {
	// Directory has the policy, the routes and the state to start with. Nil knows nobody.
	Directory *directory.Directory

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

	// Send gets each message to send. It is called with the host locked, so it must
	// neither block nor call the host. It must not change the message, which may be
	// sent again.
	Send func(Envelope)

	// Observe gets a record of each decision, under the same conditions as Send.
	Observe func(Record)

	// NewID returns a fresh token of letters and digits, for tags, branches and
	// session identities. Whoever can guess one can end a call. If it is nil, the
	// tokens come from crypto/rand.
	NewID func() string

	// RingLimit is how long an INVITE may ring. Zero is three minutes, as timer C of
	// RFC 3261.
	RingLimit time.Duration

	// Validate checks an access token, and returns what it says. It is called with the host
	// locked. With it, that is the only way in: every user starts logged out, and the
	// directory's tokens count for nothing.
	Validate func(token string) registration.Claims

	// MaxBinding is as in [registration.Policy].
	MaxBinding time.Duration
}

// A Host is a participating and a controlling function. Any number of goroutines
// may share one: it takes one event at a time. Use [New] to make one.
type Host struct {
	config Config
	dir    *directory.Directory
	busy   atomic.Bool

	mu       sync.Mutex
	clock    clock.Clock
	sip      *sip.Agent
	named    map[procedure.DialogID]*dialog
	ofUser   map[identity.Key][]*dialog           // at the participating function
	underWay map[procedure.DialogID]*sip.Outgoing // requests outside a dialog that have a name
	byes     map[procedure.DialogID]*incoming     // that wait for their response
	stopping bool

	stored        *procedure.Stored
	timers, keeps map[procedure.Key]*clock.Timer

	// standIn is set for a Judge. The host then leaves out SIP's own checks, repeats nothing,
	// waits for no ACK, and decides a request in an unknown dialog on what it claims.
	standIn bool

	statedKeys bool // see Judge.HostKeys

	state
}

// New returns a host with the state that the directory describes.
func New(c Config) *Host { return newHost(c, false) }

func newHost(c Config, standIn bool) *Host {
	c.Addresses = maps.Clone(c.Addresses)
	c.RingLimit = cmp.Or(c.RingLimit, 3*time.Minute)
	if c.NewID == nil {
		c.NewID = func() string { return rand.Text()[:16] }
	}
	h := &Host{config: c, dir: cmp.Or(c.Directory, new(directory.Directory)), standIn: standIn, named: map[procedure.DialogID]*dialog{}}
	h.stored, h.timers, h.keeps = procedure.NewMemory(), map[procedure.Key]*clock.Timer{}, map[procedure.Key]*clock.Timer{}
	h.ofUser = map[identity.Key][]*dialog{}
	h.underWay, h.byes = map[procedure.DialogID]*sip.Outgoing{}, map[procedure.DialogID]*incoming{}
	h.load()
	supported := slices.Clone(mcmsg.OptionTags)
	for _, tag := range h.policy.OptionTags {
		supported = append(supported, string(tag))
	}
	h.sip = sip.New(sip.Config{
		Clock: &h.clock, NewID: c.NewID, Supported: supported, RingLimit: c.RingLimit, StandIn: standIn,
		Send:    h.emit,
		Address: func(side sip.Side) string { return h.address(Role(side)) },
		Name:    func(side sip.Side) identity.URI { return h.nameOf(Role(side)) },
		Handle:  func(in *sip.Incoming, unreadable error) { h.decide(&incoming{Incoming: in}, unreadable) },
		Shed:    h.shed, Refused: h.refused,
	})
	return h
}

// Receive takes a message that has arrived, and sends all that follows at once.
func (h *Host) Receive(now time.Time, arrived Envelope) {
	h.at(now, func() {
		if arrived.Message != nil && (procedures[arrived.Role] != nil || h.standIn) {
			h.sip.Receive(arrived.toSIP(), nil)
		}
	})
}

// Refuse answers a request that [sipmsg.Parse] returned together with an error. It
// drops a response or an ACK, which cannot be refused.
func (h *Host) Refuse(now time.Time, arrived Envelope, err error) {
	if msg := arrived.Message; err != nil && msg != nil && msg.Method != "" && msg.Method != sipmsg.ACK {
		h.at(now, func() { h.sip.Receive(arrived.toSIP(), err) })
	}
}

// Undelivered reports that the transport could not send a request. If there is
// no other way to try, that counts as a 503 (RFC 3261 8.1.3.1).
func (h *Host) Undelivered(now time.Time, sent Envelope) {
	h.at(now, func() {
		if sent.Message != nil && sent.Message.Method != "" {
			h.sip.Undelivered(sent.toSIP())
		}
	})
}

// Tick fires the timers that are due. Every other method that takes the time does
// so too.
func (h *Host) Tick(now time.Time) { h.at(now, func() {}) }

// Next returns when [Host.Tick] next has something to do, if it ever has.
func (h *Host) Next() (due time.Time, ok bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.clock.Next()
}

// SetOverloaded says whether the host is past its capacity. While it is, ordinary
// requests get 500, and the emergencies that a profile allows still pass.
func (h *Host) SetOverloaded(overloaded bool) {
	h.busy.Store(overloaded)
}

func (h *Host) overloaded() bool { return h.busy.Load() || h.site.Overloaded }

// Shutdown ends every log-in, call and subscription, and from then on answers new requests
// with 503. Go on passing messages until [Host.Held] has no transactions.
func (h *Host) Shutdown(now time.Time) {
	h.at(now, func() {
		h.stopping = true
		h.logEveryoneOff()
		h.sip.Stop()
	})
}

// Held counts what a host holds in memory, by its name in the plural. It leaves out
// the things of which there are none.
type Held map[string]int

func (held Held) add(name string, count int) {
	if count > 0 {
		held[name] += count
	}
}

// Held counts the host's "dialogs", "transactions", "timers", "calls" and so on. The
// "answers" are those kept for 32 seconds, in case a request comes again.
func (h *Host) Held() Held {
	h.mu.Lock()
	defer h.mu.Unlock()
	held := Held{}
	dialogs, transactions, answers := h.sip.Held()
	held.add("dialogs", dialogs)
	held.add("transactions", transactions)
	held.add("answers", answers)
	held.add("timers", h.clock.Timers())
	h.count(held)
	return held
}

// at runs one event, after the timers that were due before it.
func (h *Host) at(now time.Time, do func()) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.clock.At(now, do)
}

func (e Envelope) toSIP() sip.Envelope {
	return sip.Envelope{Side: sip.Side(e.Role), Message: e.Message, Peer: sip.Peer(e.Peer), NextHop: e.NextHop}
}

func (h *Host) emit(out sip.Envelope) {
	if h.config.Send != nil {
		h.config.Send(Envelope{Role: h.side(Role(out.Side)), Message: out.Message, Peer: Peer(out.Peer), NextHop: out.NextHop})
	}
}

func (h *Host) newID() string { return h.config.NewID() }
