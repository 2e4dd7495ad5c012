package sip

import (
	"maps"
	"slices"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/clock"
	"github.com/mcx/mcx/sipmsg"
)

// The timers of RFC 3261 17.
const (
	T1               = 500 * time.Millisecond // the first wait before a message is sent again
	t2               = 4 * time.Second        // the longest such wait, except for an INVITE
	TransactionLimit = 64 * T1                // how long a transaction waits for its peer
)

// A Side names one of the agent's addresses. A dialog takes messages only at its own.
type Side string

// A Peer is the far end of a transport.
type Peer struct {
	Address  string `json:"address,omitempty"`
	Reliable bool   `json:"reliable,omitempty"` // TCP or TLS
	Secure   bool   `json:"secure,omitempty"`   // TLS
}

// An Envelope is a message with the way that it came, or is to go. A request goes to the
// Address of its Peer, or without one to NextHop.
type Envelope struct {
	Side    Side
	Message *sipmsg.Message
	Peer    Peer
	NextHop identity.URI
}

// A Config describes an [Agent]. Only Shed and Refused may be nil.
type Config struct {
	Clock *clock.Clock
	NewID func() string // returns a token that cannot be guessed
	Send  func(Envelope)

	// Address returns a side's host and port, or "" if it has none. Name returns its URI, which is
	// the Contact of a message that brings none.
	Address func(Side) string
	Name    func(Side) identity.URI

	// Handle takes a new request, with the error of one that could not be read. It must see to
	// a final response.
	Handle func(in *Incoming, unreadable error)
	// Shed may return a refusal of a new request, which then starts no transaction. All such
	// refusals must be alike.
	Shed func(Envelope) *sipmsg.Message
	// Refused hears of each request that the agent refuses by itself.
	Refused func(in *Incoming, status sipmsg.Status, reason string)

	Supported []string      // the option tags that a request may require
	RingLimit time.Duration // how long an INVITE may ring
	Interval  time.Duration // of a session whose far end names none; zero is 30 minutes

	// StandIn is for deciding captured messages. The agent then checks nothing, repeats nothing,
	// waits for no ACK, and finds a dialog by its Call-ID, since the tags are another server's.
	StandIn bool
}

// An Agent has the transactions and dialogs of one user agent. Call it only within an event of
// its clock.
type Agent struct {
	config Config
	*clock.Clock

	branchPrefix string // tells a late response to one of our requests from a stranger's
	incoming     map[transactionKey]*Incoming
	paths        map[transactionKey]*Incoming // by what a request keeps on any path
	answered     answers
	awaited      map[branchKey]*Outgoing
	dialogs      map[string]*Usage // by our tag, or for a stand-in by Call-ID
	stopping     bool
}

// New returns an agent with no dialog.
func New(c Config) *Agent {
	return &Agent{
		config: c, Clock: c.Clock, branchPrefix: "z9hG4bK" + c.NewID() + ".",
		incoming: map[transactionKey]*Incoming{}, paths: map[transactionKey]*Incoming{}, awaited: map[branchKey]*Outgoing{}, dialogs: map[string]*Usage{},
	}
}

// Receive takes a message. Pass the error with which sipmsg.Parse has returned a request, if any.
func (a *Agent) Receive(arrived Envelope, unreadable error) {
	switch arrived.Message.Method {
	case "":
		a.receiveResponse(arrived)
	case sipmsg.ACK:
		a.receiveACK(arrived)
	default:
		a.receiveRequest(arrived, unreadable)
	}
}

// Take hands any message to a stand-in's handler as if it were a new request, even an ACK or a response.
func (a *Agent) Take(arrived Envelope, unreadable error) { a.receiveRequest(arrived, unreadable) }

// Undelivered reports a request that the transport could not send. It goes by its next way, or
// else counts as answered with 503 (RFC 3261 8.1.3.1).
func (a *Agent) Undelivered(sent Envelope) {
	msg := sent.Message
	o := a.awaited[branchKeyOf(msg)]
	if u := a.dialogs[TagOf(msg.Header.Get("From"))]; msg.Method == sipmsg.ACK && u != nil {
		ways := u.ways(sent.NextHop)
		if next := slices.Index(ways, sent.Peer) + 1; next > 0 && next < len(ways) {
			a.config.Send(a.rerouted(sent, ways[next]))
		}
	} else if o != nil && o.sent.Peer == sent.Peer {
		o.tryNextWay()
	}
}

// Stop ends every dialog, and from then on answers new requests with 503.
func (a *Agent) Stop() {
	a.stopping = true
	for _, key := range slices.Sorted(maps.Keys(a.dialogs)) { // in an order, so that a run can be repeated
		if u := a.dialogs[key]; u != nil {
			u.Lose()
		}
	}
}

// LoseCall is [Usage.Lose] for a stand-in's dialog with this Call-ID, if there is one.
func (a *Agent) LoseCall(callID string) {
	if u := a.dialogs[callID]; u != nil {
		u.Lose()
	}
}

// Held counts what the agent holds. The answers are those kept in case a request comes again.
func (a *Agent) Held() (dialogs, transactions, answers int) {
	return len(a.dialogs), len(a.incoming) + len(a.awaited), len(a.answered.byKey)
}

// repeat calls send after T1, and then after twice as long each time, up to longest.
// It keeps the timer that runs in slot.
func (a *Agent) repeat(slot **clock.Timer, longest time.Duration, send func()) {
	(*slot).Stop()
	if a.config.StandIn {
		return
	}
	wait := T1
	var again func()
	again = func() {
		wait = min(2*wait, longest)
		*slot = a.Schedule(wait, again)
		send()
	}
	*slot = a.Schedule(wait, again)
}
