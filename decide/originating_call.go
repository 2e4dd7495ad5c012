package decide

import (
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/sdp"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A Call is a client's request for a call. [ReadCall] fills it, and a test may
// write it as a literal.
type Call struct {
	// Info has the session type, the indicators and the aliases. The group of a
	// group call is its RequestURI, also where a REFER had it elsewhere.
	Info *mcpttinfo.Info

	// Targets are those of a private or first-to-answer call, repeats included.
	Targets []identity.URI

	AnswerMode answermode.Request

	// SDP is the offer. A decision looks at the next two, which ReadCall takes from
	// it. If Codecs is nil, as it may be in a literal, the SDP is read for them.
	SDP           string
	Codecs        []Codec // of the audio streams that are not switched off
	ImplicitFloor bool    // the caller asks for the floor (TS 24.379 6.4)

	Priority        Priority
	RequirePriority bool          // Require: resource-priority
	SessionTimer    time.Duration // Session-Expires; zero is absent
	Refresh         Refresh       // the rest of what it says of the session timer

	// Location is the client's own report, or nil.
	Location *location.Document

	// Header has what is carried over: P-Asserted-Identity, Privacy,
	// Accept-Contact, Reject-Contact and Recv-Info.
	Header sipmsg.Header

	// Other has the parts that no clause names. They are not sent on, unless the
	// host adds them to the outgoing request.
	Other []sipmsg.Part

	// Refer is nil for an INVITE.
	Refer *Refer

	reception engine.Reception
}

// Refer is what a call on a pre-established session has beside any other. The zero Refer is
// one within the session's dialog, which is owed a NOTIFY.
type Refer struct {
	Subscription refer.Subscription
	Dialog       refer.Dialog
	Sequence     uint32 // its CSeq, which names it in a NOTIFY
}

// ReadCall reads a client's INVITE or REFER for [Policy.Originating] or [Policy.Call]. It verifies
// and decrypts with the keys of the hop from that client.
//
// A sender who is not logged in has no keys, and must be told so. With a nil hop a
// protected request is therefore no error here. The decision refuses it with
// warning.UserUnknown, or else with warning.IntegrityCheckFailed or warning.UnableToDecrypt.
func ReadCall(msg *sipmsg.Message, hop *xmlsec.Hop) (*Call, error) {
	block := new(struct { // one allocation is enough for most calls
		call   Call
		header [4]sipmsg.Field
		codecs [2]Codec
	})
	c := &block.call
	var r engine.Reader
	var err error
	if msg != nil && msg.Method == sipmsg.REFER {
		err = c.readRefer(&r, msg, hop)
	} else {
		err = c.readInvite(&r, msg, hop)
	}
	if err != nil {
		return nil, err
	}
	c.Codecs, c.ImplicitFloor = sdp.Read(block.codecs[:0], c.SDP)
	if len(c.Codecs) == 0 {
		c.Codecs = nil
	}
	c.Priority, c.RequirePriority = readPriority(msg.Header), mcmsg.ContainsFold(r.Required, "resource-priority")
	c.SessionTimer, c.Refresh = readSessionTimer(msg.Header)
	c.Header = mcmsg.AppendNamed(block.header[:0], msg.Header, mcmsg.Carried...)
	r.Drop(c.Other...)
	if mcmsg.Unsupported(r.Required, []procedure.OptionTag{}) == "" {
		r.Required = nil // no policy can refuse them, and so a literal equals the call that is read from its encoding
	}
	c.reception = r.Finish(mcx.MCPTT)
	return c, nil
}

func (c *Call) readInvite(r *engine.Reader, msg *sipmsg.Message, hop *xmlsec.Hop) (err error) {
	if c.Info, err = invite(r, msg, hop); err != nil {
		return err
	}
	if !mcmsg.IsCall(c.SessionType()) {
		return otherSessionType(c.SessionType())
	}
	if c.Targets, err = r.Targets(); err != nil {
		return err
	}
	if isGroup(c.SessionType()) && c.Targets != nil {
		c.Targets = nil
		r.Leave("the resource list is left out: a group call has none")
	}
	c.SDP, c.Location, c.Other = r.Rest(mcmsg.IsInfoOrList)
	c.AnswerMode, err = answermode.Read(msg.Header)
	return err
}

// invite opens an INVITE, and returns its mcptt-info, if it has one.
func invite(r *engine.Reader, msg *sipmsg.Message, hop *xmlsec.Hop) (*mcpttinfo.Info, error) {
	if err := mcmsg.ExpectMethod(msg, sipmsg.INVITE); err != nil {
		return nil, err
	}
	if msg.InDialog() {
		return nil, mcmsg.OtherProcedure("a re-INVITE: To has a tag")
	}
	if err := r.Open(msg, hop); err != nil {
		return nil, err
	}
	return r.Info(mcx.MCPTT)
}

func isGroup(t mcpttinfo.SessionType) bool { return t == mcpttinfo.Prearranged || t == mcpttinfo.Chat }

func isOneToOne(t mcpttinfo.SessionType) bool {
	return t == mcpttinfo.Private || t == mcpttinfo.FirstToAnswer
}

func isCall(t mcpttinfo.SessionType) bool { return isGroup(t) || isOneToOne(t) }

func otherSessionType(t mcpttinfo.SessionType) error {
	if t == "" {
		return mcmsg.OtherProcedure("an INVITE with no session type")
	}
	return mcmsg.OtherProcedure("session type %s", fault.Name(string(t)))
}

// Source returns what a request made from the call must inherit.
func (c *Call) Source() Source { return c.reception.Source }

// SessionType returns the kind of the call. It is empty for a REFER whose
// targets do not make one.
func (c *Call) SessionType() mcpttinfo.SessionType {
	return mcmsg.OrEmpty(c.Info).SessionType
}

// Group returns the group of a group call, or "" if it names none.
func (c *Call) Group() identity.URI {
	if !isGroup(c.SessionType()) {
		return ""
	}
	return mcmsg.IdentityIn(c.Info.RequestURI)
}
