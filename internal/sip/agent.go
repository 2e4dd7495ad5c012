package sip

import (
	"slices"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/sipmsg"
)

// The timers of RFC 3261 17.
const (
	T1               = 500 * time.Millisecond // the first wait before a message is sent again
	t2               = 4 * time.Second        // the longest such wait, except for an INVITE
	TransactionLimit = 64 * T1                // how long a transaction waits for its peer
)

// A Side names one of the agent's addresses.
type Side string

// A Peer is the far end of a transport.
type Peer struct {
	Address  string `json:"address,omitempty"`
	Reliable bool   `json:"reliable,omitempty"` // TCP or TLS
	Secure   bool   `json:"secure,omitempty"`   // TLS
	Node     string `json:"node,omitempty"`     // which of several agents holds the connection
}

// is ignores the node, since another one may send for a node that has died.
func (p Peer) is(other Peer) bool {
	other.Node = p.Node
	return p == other
}

// An Envelope is a message with the way that it came, or is to go. A request goes to the
// Address of its Peer, or without one to NextHop.
type Envelope struct {
	Side    Side         `json:"side,omitempty"`
	Message Wire         `json:"message,omitzero"`
	Peer    Peer         `json:"peer,omitzero"`
	NextHop identity.URI `json:"next_hop,omitempty"`
}

// A Config is what all events of a user agent share.
type Config struct {
	NewID func() string // returns a token that cannot be guessed
	// Address returns a side's host and port, or "" if it has none. Name returns its URI, which is
	// the Contact of a message that brings none.
	Address func(Side) string
	Name    func(Side) identity.URI

	Supported []string      // the option tags that a request may require
	RingLimit time.Duration // how long an INVITE may ring
}

// An Agent is a user agent for the time of one event. It keeps nothing: what lasts is in each [Usage].
type Agent struct {
	*Config
	Owner Owner
	Now   time.Time
	// Mark is in each branch of ours. It tells a late response to one of our requests from a stranger's.
	Mark string
	// Stopping answers new requests with 503.
	Stopping bool
	// Sent are the messages to send, in order, once the event has been stored.
	Sent []Envelope

	later []func()
}

// An Owner is whoever the usages belong to.
type Owner interface {
	// Request takes a new request, with the error of one that could not be read. It must see to a final response.
	Request(in *Incoming, unreadable error)
	// Refused hears of each request that the agent refuses by itself.
	Refused(in *Incoming, status sipmsg.Status, reason string)
	// Response takes each response to a request that has a Purpose, up to the first final one. That may be
	// a made-up one, such as 408.
	Response(u *Usage, o *Outgoing, response *sipmsg.Message)
	// Happened tells of anything else in a dialog. The answer is that of an ACK.
	Happened(u *Usage, what Happening, answer string)
	// Ways returns the peers to try for a request with no route, or nil to follow its URI.
	Ways(u *Usage) []Peer
	// Usage returns the one with this tag, or nil.
	Usage(tag string) *Usage
}

// A Happening is what an [Owner] is told of a dialog.
type Happening uint8

// The happenings.
const (
	Lost      Happening = iota // it is over without a BYE from the far end, which has vanished, or because we are stopping
	Cancelled                  // its first request was
	Pracked                    // a reliable provisional response has been acknowledged
	Unpracked                  // it has not been in time
	Acked                      // our refusal of its INVITE is over, or an ACK has brought an answer
)

// Later puts work off until [Agent.Finish], so that it sees no state that is half written.
func (a *Agent) Later(do func()) { a.later = append(a.later, do) }

// Finish does what has been put off. Call it at the end of an event.
func (a *Agent) Finish() {
	for i := 0; i < len(a.later); i++ { //nolint:intrange // each may put off more
		a.later[i]()
	}
	a.later = nil
}

func (a *Agent) send(e Envelope) { a.Sent = append(a.Sent, e) }

// Receive takes a message that has the usage's tag. Pass the error with which sipmsg.Parse has returned a request, if any.
func (u *Usage) Receive(arrived Envelope, unreadable error) {
	switch arrived.Message.Method {
	case "":
		u.receiveResponse(arrived)
	case sipmsg.ACK:
		u.receiveACK(arrived)
	default:
		u.receiveRequest(arrived, unreadable)
	}
}

// Undelivered reports a request that the transport could not send. It goes by its next way, or
// else counts as answered with 503 (RFC 3261 8.1.3.1).
func (u *Usage) Undelivered(sent Envelope) {
	msg := sent.Message.Message
	if o := u.awaiting(msg); o != nil && o.Sent.Peer.is(sent.Peer) {
		o.tryNextWay()
	} else if msg.Method == sipmsg.ACK && u.isLive() {
		ways := u.ways(sent.NextHop)
		if next := slices.IndexFunc(ways, sent.Peer.is) + 1; next > 0 && next < len(ways) {
			u.agent.send(u.agent.Rerouted(sent, ways[next]))
		}
	}
}

// A repetition is when a message is next sent again: after T1, and then after twice as long each time.
type repetition struct {
	At   time.Time     `json:"at"`
	Wait time.Duration `json:"wait"`
}

func (a *Agent) repeat() repetition { return repetition{a.Now.Add(T1), T1} }

// isBroken is true of one that would be due for ever.
func (r *repetition) isBroken() bool {
	return !r.At.IsZero() && (r.Wait < T1 || r.Wait > TransactionLimit)
}

// isDue reports whether the message must be sent now, and if so moves on.
func (r *repetition) isDue(now time.Time, longest time.Duration) bool {
	if !passed(r.At, now) {
		return false
	}
	r.Wait = min(2*r.Wait, longest)
	r.At = now.Add(r.Wait)
	return true
}

// passed reports whether a deadline has. The zero time is none.
func passed(deadline, now time.Time) bool { return !deadline.IsZero() && !deadline.After(now) }

// Due returns when [Usage.Tick] next has something to do, or the zero time for never.
func (u *Usage) Due() (due time.Time) {
	consider := func(deadlines ...time.Time) {
		for _, t := range deadlines {
			if !t.IsZero() && (due.IsZero() || t.Before(due)) {
				due = t
			}
		}
	}
	consider(u.Expiry)
	for _, in := range u.In {
		consider(in.Again.At, in.Limit)
	}
	for _, o := range u.Out {
		consider(o.Again.At, o.Limit)
	}
	for _, r := range u.Referrals {
		consider(r.Until)
	}
	return due
}

// Tick does what is due.
func (u *Usage) Tick() {
	now := u.agent.Now
	for _, in := range slices.Clone(u.In) {
		in.tick(now)
	}
	for _, o := range slices.Clone(u.Out) {
		o.tick(now)
	}
	for _, r := range slices.Clone(u.Referrals) {
		if passed(r.Until, now) {
			u.endReferral(r.Event, "timeout")
		}
	}
	if passed(u.Expiry, now) {
		u.expire()
	}
}
