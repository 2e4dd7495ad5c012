package decide

import (
	"errors"
	"slices"

	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/sdp"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// Encode builds the request with which a client asks for the call, protected for
// the hop to its server. It is the reverse of [ReadCall], but the codecs are those
// in SDP, and ImplicitFloor needs a floor-control stream there.
//
// For an INVITE the address is the participating function's public service
// identity, and for a REFER that of the pre-established session. Via, From, To,
// Call-ID, CSeq and Contact are left to the SIP stack.
func (c *Call) Encode(to identity.URI, hop *xmlsec.Hop) (*sipmsg.Message, error) {
	if err := c.incomplete(); err != nil {
		return nil, err
	}
	offer := c.SDP
	if c.ImplicitFloor {
		offer = sdp.WithImplicitRequest(offer, true)
	}
	header := slices.Clone(c.Header)
	header.Add("P-Preferred-Service", mcmsg.MCPTTService)
	mcmsg.AddPriority(&header, c.Priority)
	if c.RequirePriority {
		header.Add("Require", "resource-priority")
	}
	askForSessionTimer(&header, c.SessionTimer, c.Refresh)
	if c.Refer != nil {
		request, err := c.referRequest(offer, hop)
		if err != nil {
			return nil, err
		}
		return encodeRefer(request, c.Source(), header, to, hop)
	}
	c.addCallHeaders(&header)
	invite := engine.ToServer(c.Source(), sipmsg.INVITE, to)
	invite.Header = header
	invite.SDP, invite.Info, invite.Targets, invite.Location, invite.Other = offer, c.Info, c.Targets, c.Location, c.Other
	return invite.Encode(hop)
}

// incomplete says what no server could allow, or what would be dropped unseen.
func (c *Call) incomplete() error {
	isUnknown := func(v answermode.Value) bool { return v.Mode != "" && v.String() == "" }
	switch kind := c.SessionType(); {
	case kind == "":
		return errors.New("a call needs an Info with a session type")
	case isOneToOne(kind) && len(c.Targets) == 0:
		return errors.New("a private or first-to-answer call needs Targets")
	case isGroup(kind) && c.Group() == "":
		return errors.New("a group call needs its group in Info.RequestURI")
	case c.Refer == nil && c.SDP == "":
		return errors.New("an INVITE needs an offer in SDP")
	case isUnknown(c.AnswerMode.Answer) || isUnknown(c.AnswerMode.Priv):
		return errors.New("an answer mode is neither answermode.Automatic nor answermode.Manual")
	}
	return nil
}

// addCallHeaders adds what an INVITE has in its header, and a REFER in its targets.
func (c *Call) addCallHeaders(h *sipmsg.Header) {
	mcmsg.AddAcceptContact(h, mcmsg.AcceptMCPTT, mcmsg.AcceptMCPTTICSI)
	c.AnswerMode.AddTo(h)
}

func (c *Call) referRequest(offer string, hop *xmlsec.Hop) (*refer.Request, error) {
	beside := procedure.Bodies{Location: c.Location, Other: c.Other}
	parts, err := beside.Parts(hop)
	request := &refer.Request{Subscription: c.Refer.Subscription, Dialog: c.Refer.Dialog, Parts: parts}
	target, uris := refer.Target{Info: c.Info, SDP: offer}, c.Targets
	c.addCallHeaders(&target.Header)
	if isGroup(c.SessionType()) {
		uris = []identity.URI{c.Group()}
	}
	for _, target.URI = range uris {
		request.Targets = append(request.Targets, target)
	}
	return request, err
}

// encodeRefer builds a REFER whose content is from this source, with these headers in front of its own.
func encodeRefer(request *refer.Request, from Source, header sipmsg.Header, session identity.URI, hop *xmlsec.Hop) (*sipmsg.Message, error) {
	if from != (Source{}) && !(*xmlenc.Hop)(hop).MayCarrySecrets() {
		return nil, xmlsec.ErrExposed
	}
	msg, err := request.Encode(session, hop)
	if err != nil {
		return nil, err
	}
	msg.Header = slices.Concat(header, msg.Header)
	if err := msg.Check(); err != nil {
		return nil, err
	}
	return msg, nil
}
