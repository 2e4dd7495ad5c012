package procedure

import (
	"slices"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/sipsyntax"
	"github.com/mcx/mcx/sdp"
)

// A Policy is what a server's decisions have in common. The zero Policy decides
// by the defaults, and needs only a PSI before its messages can be encoded.
type Policy struct {
	// PSI is the server's public service identity.
	PSI identity.URI

	// Contact is the address in our Contact headers. If it is empty, PSI is.
	Contact identity.URI

	// Agent is the host in our Warning headers. If it is empty, that of PSI is.
	Agent string

	// RetryAfter goes into a 500 for overload, unless it is zero.
	RetryAfter time.Duration

	// SessionTimer is the longest session interval (RFC 4028). Zero is 30 minutes.
	SessionTimer time.Duration

	// MaxCalls limits the calls that one user has made and is still in. One more gets 486,
	// unless it is an emergency or imminent peril call that the profile allows. Zero is 64.
	MaxCalls int

	// Codecs are the speech codecs, of which an offer needs one. If it is empty,
	// AMR-WB is the only one.
	Codecs []Codec

	// Priorities are the values that are understood (RFC 4412). If it is empty, they
	// are mcpttp.0 to mcpttp.15 and mcpttq.0 to mcpttq.15.
	Priorities []Priority

	// OptionTags are the SIP extensions that the host supports beside those that the
	// procedures act on: 100rel, answermode, multiple-refer, norefersub, recipient-list-invite,
	// recipient-list-message, replaces, resource-priority, tdialog and timer. A request that
	// requires any other is refused with 420.
	OptionTags []OptionTag

	// NoPriorityException makes an emergency or imminent peril call subject to
	// overload, N2 and N6. By default one that the profile allows passes all three,
	// and on the terminating side any emergency call passes overload.
	NoPriorityException bool

	// StrictFirstToAnswer closes two gaps in TS 24.379 11.1.1.3.2. As printed, a
	// first-to-answer call reaches a user whose incoming list excludes the
	// caller, and a caller who names no alias passes the called alias's list.
	StrictFirstToAnswer bool
}

// An OptionTag names a SIP extension in Require and Supported, such as "timer".
type OptionTag string

// A Codec is an encoding name and a clock rate, as in an rtpmap, in any letter case.
type Codec string

// AMRWB is the speech codec of MCPTT.
const AMRWB Codec = "AMR-WB/16000"

// A Priority is a value of Resource-Priority, such as "mcpttp.15". That of a
// request may list several, with commas. The empty Priority is absent.
type Priority string

// AcceptsOffer reports whether an SDP offer has an audio stream, with a port, that
// lists one of the policy's speech codecs.
func (p Policy) AcceptsOffer(offer string) bool {
	codecs, _ := sdp.Read(make([]Codec, 0, 4), offer)
	return slices.ContainsFunc(codecs, p.AcceptsCodec)
}

// AcceptsCodec reports whether this is one of the policy's speech codecs.
func (p Policy) AcceptsCodec(codec Codec) bool {
	if len(p.Codecs) == 0 {
		return sipsyntax.EqualFold(string(codec), string(AMRWB))
	}
	return mcmsg.ContainsFold(p.Codecs, string(codec))
}
