package decide

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

// A Leave is the REFER with which a client leaves a call on a pre-established session.
// [ReadLeave] fills it, and a client or a test writes it as a literal.
type Leave struct {
	// Call is the session identity that the client knows the call by.
	Call identity.URI

	Refer
	Header sipmsg.Header // has P-Asserted-Identity

	reception engine.Reception
}

// ReadLeave reads a REFER whose one target has method=BYE. Any other is
// [ErrOtherProcedure]. A nil hop is as for [ReadCall].
func ReadLeave(msg *sipmsg.Message, hop *xmlsec.Hop) (*Leave, error) {
	if err := mcmsg.ExpectMethod(msg, sipmsg.REFER); err != nil {
		return nil, err
	}
	var r engine.Reader
	leave := &Leave{Header: mcmsg.AppendNamed(nil, msg.Header, mcmsg.Carried...)}
	request, err := openRefer(&r, msg, hop)
	switch {
	case r.NoTargets != nil:
		return nil, mcmsg.OtherProcedure("a REFER whose targets cannot be told")
	case err != nil:
		return nil, err
	case request == nil: // it is protected, and the decision says why we have no keys
	case len(request.Targets) != 1 || request.Targets[0].Method() != sipmsg.BYE:
		return nil, mcmsg.OtherProcedure("a REFER that does not ask for one BYE")
	default:
		leave.Refer = referOf(msg, request)
		if leave.Call, err = identity.Parse(string(request.Targets[0].URI.Without("method"))); err != nil {
			return nil, fmt.Errorf("Refer-To: %w", err)
		}
	}
	leave.reception = r.Finish(mcx.MCPTT)
	return leave, nil
}

// Source returns what a message made from the REFER must inherit.
func (l *Leave) Source() Source { return l.reception.Source }

// Encode builds the REFER to the pre-established session's URI. If it was read from a hop
// with a key, a nil hop is [xmlsec.ErrExposed].
func (l *Leave) Encode(session identity.URI, hop *xmlsec.Hop) (*sipmsg.Message, error) {
	if l.Call == "" {
		return nil, errors.New("leaving needs the call's session identity")
	}
	request := refer.Request{Direct: true, Targets: []refer.Target{{URI: l.Call + ";method=BYE"}}, Subscription: l.Subscription, Dialog: l.Dialog}
	return encodeRefer(&request, l.Source(), l.Header, session, hop)
}

// Leave ends a client's part in a call, and keeps its pre-established session (TS 24.379 6.3.2.1.7).
// Overload never refuses it. A client learns a call's session identity only from the media plane,
// so the call's group, or its other user, names it too.
func (p Policy) Leave(leave *Leave, facts Facts) Outcome {
	l := &leaving{p.newDecision(&facts, facts.Sender.ID.Key()), leave}
	if l.Admit(&leave.reception, nil, facts.Sender.ValidAt(facts.Now)) {
		leaveByRefer.Follow(l)
	}
	return l.Finish(&leave.reception)
}

type leaving struct {
	*decision
	request *Leave
}

var leaveByRefer = engine.Procedure[*leaving]{Clause: "TS 24.379 6.3.2.1.7", Steps: engine.Table[*leaving]{
	{engine.Unnumbered, (*leaving).senderBound},
	{engine.Unnumbered, func(l *leaving) engine.Finding {
		return checkSession(l.forRefer(l.sessionOf(&l.request.Refer)), l.facts.Sender.ID)
	}},
	{engine.Unnumbered, (*leaving).endCall},
}, Gives: engine.AtSender.Gives("leaving by REFER", warning.UserUnknown)}

func (l *leaving) senderBound() engine.Finding {
	return engine.SenderBound(l.facts.Sender.Binding, l.facts.Now, l.request.Header, engine.Forbidden(warning.UserUnknown))
}

// namedCall returns the oldest call on a pre-established session that the REFER names, or nil.
func (l *leaving) namedCall() *userCall {
	named := l.request.Call
	for _, c := range l.calls() {
		if named != "" && l.branchOf(&c) >= 0 && (mcmsg.SessionKey(c.Identity) == mcmsg.SessionKey(named) || named.Equal(c.Group) || named.Equal(c.Peer)) {
			return &c
		}
	}
	return nil
}

// branchOf takes only the sender's own branch of a call that still rings at several clients.
func (l *leaving) branchOf(c *userCall) int {
	return slices.IndexFunc(c.Branches, func(b branch) bool {
		return b.State.stored.onSession() && (len(c.Branches) == 1 || b.Client == l.facts.Sender.ClientID)
	})
}

func (l *leaving) endCall() engine.Finding {
	named := l.request.Call
	c := l.namedCall()
	if c == nil && !l.facts.Unstored.Leavable.Contains(named) {
		return engine.Refuse(sipmsg.StatusCallDoesNotExist, 0).Because("Refer-To names none of the user's calls")
	}
	l.Status = sipmsg.StatusOK
	l.Header.Add("Supported", "norefersub")
	if l.request.Subscription == refer.Declined {
		l.Header.Add("Refer-Sub", "false")
	}
	if call := cmp.Or(c, &userCall{Controlling: named, Answered: true}); call.Answered {
		l.sendAsOurs(call.bye())
	}
	if c != nil {
		l.endBranch(c, l.branchOf(c))
	}
	if sender := l.facts.Sender; l.request.Subscription != refer.Declined {
		l.Send(referral{l.facts.Dialog, l.request.Sequence}.report(clientOf(sender.ID), sender.PublicID, sipmsg.StatusTrying, true))
	}
	return engine.Done("the REFER gets 200, and a BYE goes to the controlling function")
}
