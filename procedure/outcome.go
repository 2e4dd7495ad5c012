package procedure

import (
	"log/slog"
	"time"

	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// An Outcome is all that a host has to do after a decision: store the changes,
// answer, and send. Results of every package embed it, so one function of the host
// can carry out any of them. The zero Outcome refuses, with 500.
//
// If a request is allowed and no reply is due, the reply waits for the response to what
// is sent: see the method PassBack of the package that has decided.
type Outcome struct {
	Verdict Verdict

	// Changes are what to store and which timers to start or stop. Apply them
	// before anything is sent.
	Changes []Change

	// Provisional is a 1xx to the request that is due at once, or nil.
	Provisional *Response

	// Response is the final response to the request, where it has more than the
	// Verdict holds. [Outcome.Reply] uses whichever applies.
	Response *Response

	// Answers are responses to other requests that are waiting, as when a callee's
	// 200 answers the caller. Each names its request by Dialog.
	Answers []*Response

	// Send are the requests that follow the reply, in order. They may share headers
	// and documents, so copy one of those before you change it.
	Send []*Request

	// AfterACK are the requests to send once the 200 to an INVITE is acknowledged.
	AfterACK []*Request
}

// Reply returns the final response to the request, protected for the hop that the
// request came over. It returns nil if none is due yet.
func (o Outcome) Reply(request *sipmsg.Message, hop *xmlsec.Hop) (*sipmsg.Message, error) {
	if o.Response == nil || request == nil {
		return o.Verdict.Reply(request), nil
	}
	return o.Response.Encode(request, hop)
}

// A Change is one thing for the host to store, or a timer to start or stop. Each
// package has types of its own for them, and later releases may add more.
type Change interface {
	Kind() ChangeKind

	// LogValue is a flat group of what changes. It holds no key and no token.
	LogValue() slog.Value
}

// A ChangeKind names a type of [Change] in logs, such as "timer".
type ChangeKind string

// KindRecord is the kind of a change that must be stored like any other, but is no news to
// a person.
const KindRecord ChangeKind = "record"

// A Timer is the change that starts or stops a timer. The timer belongs to the
// stored value that the same decision was about.
type Timer struct {
	Name  TimerName
	After time.Duration // zero stops the timer; any other value starts it afresh
}

// A TimerName is a timer's name in the specification, such as "TNG1".
type TimerName string

// Kind returns "timer".
func (Timer) Kind() ChangeKind { return "timer" }

// LogValue returns the name and the seconds.
func (t Timer) LogValue() slog.Value {
	return slog.GroupValue(slog.String("name", string(t.Name)), slog.Int("seconds", mcmsg.Seconds(t.After)))
}

// A SessionTimer is the timer of RFC 4028 in a dialog that we have answered.
type SessionTimer struct {
	Interval time.Duration

	// WeRefresh means that the host must refresh the session after half the interval.
	// Otherwise the other end does, and the host ends the call if it fails to.
	WeRefresh bool
}
