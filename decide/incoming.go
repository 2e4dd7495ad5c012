package decide

import (
	"cmp"
	"time"

	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// An IncomingCall is a controlling function's INVITE to one of our users, for a
// private or a first-to-answer call. [ReadIncomingCall] fills it, and a test may
// write it as a literal. The fields that [Call] has too are the same here.
type IncomingCall struct {
	// Info has the callee in RequestURI, and the caller in CallingUser.
	Info *mcpttinfo.Info

	// Focus means that Contact has the feature tag isfocus.
	Focus bool

	AnswerMode   answermode.Request
	SDP          string
	Priority     Priority
	SessionTimer time.Duration
	Location     *location.Document
	Header       sipmsg.Header
	Other        []sipmsg.Part

	reception
}

// ReadIncomingCall reads an INVITE for [Policy.Terminating]. It verifies and
// decrypts with the keys of the hop from the other server. A group call is
// [ErrOtherProcedure].
func ReadIncomingCall(msg *sipmsg.Message, hop *xmlsec.Hop) (*IncomingCall, error) {
	var r reader
	info, err := r.invite(msg, hop)
	if err != nil {
		return nil, err
	}
	if kind := orEmpty(info).SessionType; !isOneToOne(kind) {
		return nil, otherSessionType(kind)
	}
	targets, listErr := r.targets()
	mode, modeErr := answermode.Read(msg.Header)
	if err := cmp.Or(r.locked, listErr, modeErr); err != nil {
		return nil, err
	}
	if targets != nil {
		r.leftOut = append(r.leftOut, "the resource list is left out: a callee gets none")
	}
	b := r.rest(isInfoOrList)
	r.drop(b.Other...)
	return &IncomingCall{
		Info: info, Focus: isFocus(msg.Header), AnswerMode: mode, SDP: b.SDP,
		Priority: readPriority(msg.Header), SessionTimer: readSessionTimer(msg.Header), Location: b.Location,
		Header: appendNamed(nil, msg.Header, carried), Other: b.Other, reception: r.reception,
	}, nil
}

// Callee returns the MCPTT ID of the user who is called, or "" if there is none.
func (c *IncomingCall) Callee() identity.URI {
	if c == nil {
		return ""
	}
	return identityIn(orEmpty(c.Info).RequestURI)
}
