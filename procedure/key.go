package procedure

import (
	"encoding/json"
	"strings"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/sipmsg"
)

// A Key names a stored value, a timer, or whatever waits for an [Event].
type Key struct {
	// Owner is a user, a group, an alias or a call. Take the events of one owner one at a time.
	// Different owners may be spread over any number of nodes.
	Owner identity.Key `json:"owner"`
	Kind  Kind         `json:"kind"`
	ID    string       `json:"id,omitempty"`
}

// A Kind says what a [Key] names, such as "controlling.leg".
type Kind string

// Area returns the part before the dot, which says who takes the key's events. The table in
// docs/host.md lists the areas.
func (k Kind) Area() string {
	area, _, _ := strings.Cut(string(k), ".")
	return area
}

// A Change replaces the value under a key. The value's JSON has a format version, and every later
// release reads it. It holds no key and no access token, but has identities and positions in clear.
type Change struct {
	Key   Key
	Value json.Marshaler // nil deletes
	Keep  time.Duration  // after which the value is deleted; zero is for ever
}

// A Timer starts the timer of a key afresh. When its time is up, the key gets the event [Expired].
type Timer struct {
	Key   Key
	After time.Duration // zero stops it
}

// An Event is anything that happens to a key, other than a new request. Give it to the method Event
// of the package that the key's [Kind] belongs to, once and in order: see docs/host.md.
type Event struct {
	Key  Key
	Name EventName
	// Value is what another decision has to say. It is stored like that of a [Change].
	Value json.Marshaler

	// Dialog is the one that the event has happened in, if any.
	Dialog DialogID
	// Method and Recipient are those of the request that has had the Response. If no response
	// comes in time, that is a literal 408.
	Method    sipmsg.Method
	Recipient Recipient
	Response  *Response
}

// An EventName says what has happened.
type EventName string

// These are the events that a host makes. Decisions make others, which the host only passes on.
const (
	Expired   EventName = "expired"   // the key's timer has run out
	Responded EventName = "responded" // a request with the key has had a response: a final one, or any but 100 to an INVITE
	Lost      EventName = "lost"      // the dialog is over, though the far end has sent no BYE
	Cancelled EventName = "cancelled" // the INVITE that opened the dialog was cancelled
	Acked     EventName = "acked"     // our refusal of that INVITE has had its ACK, or an ACK has brought an answer, which is the Response's SDP
	Pracked   EventName = "pracked"   // our reliable provisional response has been acknowledged (RFC 3262)
	Unpracked EventName = "unpracked" // it has not been in time
)

// HostFacts are what any decision may ask of its host. Most types of facts embed them.
type HostFacts struct {
	Now        time.Time
	Overloaded bool
	// Seed is a random text that is never used again. Tags and names are made from it.
	Seed   string
	Stored *Stored
	// Dialog is the host's name for the dialog that the request opens or is in. Key is that
	// of the dialog which it is in: see [Outcome.Accept] and [Request.Key].
	Dialog DialogID
	Key    Key
}
