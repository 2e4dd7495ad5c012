package decide

import (
	"cmp"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// An IncomingCall is a controlling function's INVITE to one of our users.
// [ReadInvitation] fills it, and a test may write it as a
// literal. The fields that [Call] has too are the same here.
type IncomingCall struct {
	// Info has the callee in RequestURI, and the caller in CallingUser.
	Info *mcpttinfo.Info

	// Focus means that Contact has the feature tag isfocus.
	Focus bool

	AnswerMode   answermode.Request
	SDP          string
	Priority     Priority
	SessionTimer time.Duration
	Refresh      Refresh
	Location     *location.Document
	Header       sipmsg.Header
	Other        []sipmsg.Part

	contact   identity.URI
	reception engine.Reception
}

// ReadInvitation reads an INVITE of any kind of call, for [Policy.Invitation] or on the client
// that is called. It verifies and decrypts with the keys of the hop that it came over.
func ReadInvitation(msg *sipmsg.Message, hop *xmlsec.Hop) (*IncomingCall, error) {
	var r engine.Reader
	info, err := invite(&r, msg, hop)
	if err != nil {
		return nil, err
	}
	if kind := mcmsg.OrEmpty(info).SessionType; !mcmsg.IsCall(kind) {
		return nil, otherSessionType(kind)
	}
	targets, listErr := r.Targets()
	mode, modeErr := answermode.Read(msg.Header)
	if err := cmp.Or(r.Locked, listErr, modeErr); err != nil {
		return nil, err
	}
	if targets != nil {
		r.Leave("the resource list is left out: a callee gets none")
	}
	offer, report, other := r.Rest(mcmsg.IsInfoOrList)
	r.Drop(other...)
	contact, _ := msg.Header.Address("Contact")
	interval, refresh := readSessionTimer(msg.Header)
	header := mcmsg.AppendNamed(nil, msg.Header, mcmsg.Carried...)
	if info.SessionType == mcpttinfo.AmbientSession {
		header = mcmsg.AppendNamed(header, msg.Header, ambientHeaders...)
	}
	return &IncomingCall{
		Info: info, Focus: mcmsg.IsFocus(msg.Header), AnswerMode: mode, SDP: offer,
		Priority: readPriority(msg.Header), SessionTimer: interval, Refresh: refresh, Location: report,
		Header: header, Other: other, contact: mcmsg.Detached(contact.URI), reception: r.Finish(mcx.MCPTT),
	}, nil
}

// Source returns what a request made from the call must inherit.
func (c *IncomingCall) Source() Source { return c.reception.Source }

// asAlert returns the MESSAGE that tells of the call's emergency or imminent peril, or nil for an ordinary call.
func (c *IncomingCall) asAlert() *Alert {
	if info := c.info(); !mcmsg.IsTrue(info.Emergency) && !mcmsg.IsTrue(info.ImminentPeril) {
		return nil
	}
	return alertOf(c.Info, c.Location, c.Header, c.Source())
}

// Callee returns the MCPTT ID of the user who is called, or "" if there is none.
func (c *IncomingCall) Callee() identity.URI { return mcmsg.IdentityIn(c.info().RequestURI) }

// Caller returns the MCPTT ID of the user who calls, or "" if there is none.
func (c *IncomingCall) Caller() identity.URI { return mcmsg.IdentityIn(c.info().CallingUser) }

// Group returns the group of a group call, or "".
func (c *IncomingCall) Group() identity.URI { return mcmsg.IdentityIn(c.info().CallingGroup) }

// SessionType returns the kind of the call.
func (c *IncomingCall) SessionType() mcpttinfo.SessionType { return c.info().SessionType }

func (c *IncomingCall) info() *mcpttinfo.Info { return mcmsg.OrEmpty(c.Info) }
