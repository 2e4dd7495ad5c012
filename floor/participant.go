package floor

import "github.com/mcx/mcx/identity"

// A Handle is the caller's own number for a participant of one call.
type Handle uint64

// A Condition says whether a call or a participant is in danger.
type Condition uint8

// The conditions, from the least urgent to the most.
const (
	Normal Condition = iota
	ImminentPeril
	Emergency
)

// A Kind says who may talk in a call.
type Kind uint8

// The kinds of call.
const (
	// In a Conversation, a group call or a private one, all may talk.
	Conversation Kind = iota
	// In a Broadcast only the initiator may talk.
	Broadcast
	// In Ambient listening only the heard user may talk, and has no time limit.
	Ambient
)

// indicator returns the bits that the messages of a call have.
func indicator(k Kind, c Condition) Indicator {
	var bits Indicator
	if k == Broadcast {
		bits = IndicatorBroadcast
	}
	switch c {
	case Emergency:
		bits |= IndicatorEmergency
	case ImminentPeril:
		bits |= IndicatorImminentPeril
	}
	return bits
}

// A Participant is what the signalling knows of one client in a call. The zero
// Participant may talk in a [Conversation], at the lowest priority.
type Participant struct {
	// ID and FunctionalAlias are announced when the participant talks. The
	// server takes neither from a Floor Request, which could claim any.
	ID, FunctionalAlias identity.URI
	// AudioSSRC is announced as that of its RTP. It should be unique in the call.
	AudioSSRC uint32
	// MaxPriority and Queueing are the negotiated mc_priority and mc_queueing.
	MaxPriority uint8
	Queueing    bool
	// ReceiveOnly bars it from talking.
	ReceiveOnly bool
	// SoleTalker marks the one who may talk in a Broadcast or an Ambient call.
	SoleTalker bool
	// Privacy keeps its ID and its functional alias from the others.
	Privacy bool
	// ShareLocation passes the location in its Floor Request on to the others.
	ShareLocation bool
	// Condition marks a participant whose emergency or imminent peril request
	// the signalling has accepted. Its requests pre-empt a less urgent talker.
	Condition Condition
}
