package media

import (
	"errors"
	"net/netip"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/serviceconfig"
)

// A Plane carries speech and floor control for a host. It is called from many goroutines while an owner is locked, so
// it must neither wait nor call the host. It reports back from a goroutine of its own, by the host's method MediaEvent.
type Plane interface {
	// Open returns an anchor's ports, and opens them if need be. It tries for the ports that the anchor had
	// before, unless those are zero. An urgent one may have those that are kept for emergencies. The caller's
	// transaction may still fail, so close an anchor that has had no Update within [Unclaimed].
	Open(id ID, urgent bool, before Ports) (Ports, error)
	// Update tells an open anchor what the signalling has settled.
	Update(id ID, u Update)
	// Close ends an anchor, if it is open.
	Close(id ID)
	// Talker returns who has the floor at an anchor, or "".
	Talker(id ID) identity.URI
}

// Unclaimed is how long an anchor stays open with no [Update].
const Unclaimed = 30 * time.Second

// ErrNoPort means that a [Plane] has none free.
var ErrNoPort = errors.New("media: no port is free")

// An ID names an anchor: one pair of ports, at which the media of a call meet. The legs are told apart by their addresses.
type ID struct {
	Owner identity.Key
	Name  string
}

// Ports are those of an anchor. The one after Speech is for RTP's own reports, and is not otherwise used.
type Ports struct {
	Address netip.Addr `json:"address"`
	Speech  uint16     `json:"speech"`
	Control uint16     `json:"control"`
}

// An Update has an anchor's settings, and the legs that are new, have changed or are gone. One that repeats what is so changes nothing.
type Update struct {
	Settings
	Legs []Leg
	Gone []string // by their names
}

// Settings say what an anchor is. Whether it is a relay, and of which session, is settled when its first leg comes.
type Settings struct {
	// Relay marks an anchor of the participating function. That passes packets between a client's leg and the
	// one to the controlling function. Any other anchor is a call's, and controls its floor.
	Relay bool
	// Session is the URI of the pre-established session that a relay serves, or "".
	Session identity.URI

	// PrivateCall marks a call between two users. One who has no floor control in it may talk at any
	// time. In a group call such a leg only listens.
	PrivateCall bool

	Floor serviceconfig.Floor
	// Silence is how long nobody may talk before the host hears of it (timer T4). Zero is for ever.
	Silence    time.Duration
	AudioCutIn bool

	Emergency, ImminentPeril bool
	// In a broadcast or in ambient listening, only the user OnlyTalker may talk.
	Broadcast, Ambient bool
	OnlyTalker         identity.URI
}

// A Leg is one dialog's part in an anchor, once an offer in it has been answered.
type Leg struct {
	Name string
	// Ours and Theirs are the session descriptions that are in force. A floor control parameter counts if both have it.
	Ours, Theirs string
	// Behind is the address that a radio's log-in came from, if that is behind a NAT. Its ports are then
	// learnt from the first packets that come from there.
	Behind netip.Addr
	// NAT is what an earlier anchor has learnt of those ports. Packets go there until one comes from the radio.
	NAT NAT

	// Of a call's leg.
	User, Alias              identity.URI
	ReceiveOnly, Private     bool // it may not talk; others are not told who it is
	HidesLocation            bool
	Emergency, ImminentPeril bool // the user has declared one, and so pre-empts others
	// Asks is true in the one update that follows an accepted implicit request for the floor.
	Asks bool

	// Resumed means that the leg was in the call before this anchor was, as after a restart. Its user may be talking.
	Resumed bool

	// Call is that of a relay's leg to the controlling function, and nil for the client's.
	Call *Call
}

// A NAT has the ports that a radio's packets have come from. A stream of which nothing is known has the zero Mapping.
type NAT struct {
	Speech  Mapping `json:"speech,omitzero"`
	Control Mapping `json:"control,omitzero"`
}

// A Mapping says where a NAT has put the port that a radio's SDP names. It counts only while the SDP names that port.
type Mapping struct {
	Named uint16         `json:"named"`
	Seen  netip.AddrPort `json:"seen"`
}

// A Call is what a pre-established session's client is told of one (TS 24.380 9.3.2). Other relays need none of it.
type Call struct {
	Session identity.URI // its identity
	Type    mcpttinfo.SessionType
	Group   identity.URI
	// Inviting is the caller, and Invited the one whom our own client has called. Either may be empty.
	Inviting, Invited identity.URI
	// Known means that the client knows of the call already, as after a restart.
	Known bool
	// Left means that the client has left it by REFER, and needs no Disconnect. It is true in the last update before the leg is gone.
	Left bool
}

// An Event is what an anchor has to tell its host.
type Event struct {
	Name EventName
	Leg  string
	NAT  NAT // with Learnt
}

// An EventName says what has happened.
type EventName string

// The events.
const (
	Silent  EventName = "silent"  // nobody has talked for the time of Settings.Silence
	Refused EventName = "refused" // a session's client has refused the call of this leg, or has not acknowledged it
	Learnt  EventName = "learnt"  // a stream of this leg comes from another port of its NAT than was thought
)
