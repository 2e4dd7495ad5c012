package decide

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/resourcelists"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

// A Bye is a BYE in either dialog of a call. [ReadBye] fills it, and the zero Bye is one
// with no body.
type Bye struct {
	Info *mcpttinfo.Info // may give a ReleaseReason

	reception engine.Reception
}

// ReadBye reads a BYE for [Policy.Bye]. A call must be able to end, so a body that cannot
// be read, verified or decrypted is left out, and is no error.
func ReadBye(msg *sipmsg.Message, hop *xmlsec.Hop) (*Bye, error) {
	if err := mcmsg.ExpectMethod(msg, sipmsg.BYE); err != nil {
		return nil, err
	}
	var r engine.Reader
	info, err := r.OpenInfo(msg, hop, sipmsg.BYE)
	if err := cmp.Or(err, r.Locked); err != nil {
		info = nil
		r.Leave("the body is left out: " + err.Error())
	}
	return &Bye{info, r.Finish(mcx.MCPTT)}, nil
}

// ByeFacts are what the host knows of a BYE. The zero facts are those of one from the
// controlling function.
type ByeFacts struct {
	// FromClient means that it came in the client's dialog. Controlling is then the call's
	// session identity: the Contact of the controlling function's INVITE or 2xx. It is the URI
	// of the BYE that goes on, which cannot be encoded without one.
	FromClient  bool
	Controlling identity.URI
}

// Bye ends a call at a participating function (TS 24.379 6.3.2.1.6 and 6.3.2.2.8). The
// BYE goes on in the call's other dialog, and [Policy.PassBack] gives the reply. A
// pre-established session survives its call, so there the controlling function's BYE is
// answered at once, and the client hears from the media plane.
//
// Whatever is allowed here, tell the media plane and forget the state.
func (p Policy) Bye(state CallState, bye *Bye, facts ByeFacts) Outcome {
	bye = cmp.Or(bye, new(Bye))
	a, call := p.newRun(), &state.stored
	a.Begin("TS 24.379 6.3.2.1.6", 2)
	from := call.Source.And(bye.reception.Source)
	var next *Request
	switch {
	case !a.Admit(&bye.reception, nil, false), !a.Record(engine.Unnumbered, call.exists()):
		return Outcome{Verdict: a.Verdict()}
	case facts.FromClient:
		next = engine.ToServer(from, sipmsg.BYE, facts.Controlling)
		next.Info = a.PartingWords(bye.Info)
	case call.onSession():
		a.Status = sipmsg.StatusOK
		a.Record(engine.Unnumbered, engine.Done("the BYE gets 200, and the pre-established session goes on"))
		return a.Finish(&bye.reception)
	default:
		next = from.NewRequest(sipmsg.BYE, call.PublicID, call.client())
		if bye.Info != nil && !bye.Info.IsEncrypted() {
			next.Info = a.ForClient(bye.Info, mcx.MCPTT)
		}
	}
	if next.Info != nil && next.Check() != nil {
		next.Info = nil // a call must be able to end
	}
	next.InDialog = true
	mcmsg.Assert(&next.Header, p.PSI)
	a.Send(next)
	a.Record(engine.Unnumbered, engine.Done("the BYE goes on"))
	return a.Finish(&bye.reception)
}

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
	r.Receive(msg, hop)
	leave := &Leave{Header: mcmsg.AppendNamed(nil, msg.Header, mcmsg.Carried...)}
	request, err := refer.Read(msg, hop)
	err = r.UnlessLocked(err)
	switch {
	case errors.Is(err, resourcelists.ErrNoTargets):
		return nil, mcmsg.OtherProcedure("a REFER whose targets cannot be told")
	case err != nil:
		return nil, err
	case request == nil: // it is protected, and the decision says why we have no keys
	case len(request.Targets) != 1 || request.Targets[0].Method() != sipmsg.BYE:
		return nil, mcmsg.OtherProcedure("a REFER that does not ask for one BYE")
	default:
		leave.Refer = Refer{request.Subscription, request.Dialog}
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
	if engine.Exposes(l.reception.Source, hop) {
		return nil, xmlsec.ErrExposed
	}
	request := refer.Request{Direct: true, Targets: []refer.Target{{URI: l.Call + ";method=BYE"}}, Subscription: l.Subscription, Dialog: l.Dialog}
	msg, err := request.Encode(session, hop)
	if err != nil {
		return nil, err
	}
	msg.Header = append(slices.Clone(l.Header), msg.Header...)
	return msg, msg.Check()
}

// LeaveFacts are what the host knows of a [Leave]. The zero facts refuse.
type LeaveFacts struct {
	Now    time.Time
	Sender Binding

	// Session is the one that the REFER is on, as in [OriginatingFacts].
	Session Session

	// Controlling is the controlling function's identity for the call. The client wrote
	// Leave.Call, so set this only if that names one of the sender's own calls.
	Controlling identity.URI
}

// A LeaveResult is the verdict on a [Leave]. Send has the BYE.
type LeaveResult struct {
	Outcome

	// NotifyOwed means that the REFER has created a subscription (RFC 3515).
	NotifyOwed bool
}

// Leave ends a client's part in a call, and keeps its pre-established session (TS 24.379
// 6.3.2.1.7). Overload never refuses it.
func (p Policy) Leave(leave *Leave, facts LeaveFacts) LeaveResult {
	l := &leaving{p.newRun(), leave, facts}
	if l.Admit(&l.request.reception, nil, facts.Sender.ValidAt(facts.Now)) {
		leaveByRefer.Follow(l)
	}
	return LeaveResult{Outcome: l.Finish(&l.request.reception), NotifyOwed: l.Allowed && l.request.Subscription != refer.Declined}
}

type leaving struct {
	engine.Run
	request *Leave
	facts   LeaveFacts
}

var leaveByRefer = engine.Procedure[*leaving]{Clause: "TS 24.379 6.3.2.1.7", Steps: engine.Table[*leaving]{
	{engine.Unnumbered, (*leaving).senderBound},
	{engine.Unnumbered, func(l *leaving) engine.Finding { return checkSession(l.facts.Session, l.facts.Sender.ID) }},
	{engine.Unnumbered, (*leaving).endCall},
}}

func (l *leaving) senderBound() engine.Finding {
	return engine.SenderBound(l.facts.Sender, l.facts.Now, l.request.Header, engine.Forbidden(warning.UserUnknown))
}

func (l *leaving) endCall() engine.Finding {
	if l.facts.Controlling == "" {
		return engine.Refuse(sipmsg.StatusCallDoesNotExist, 0).Because("Refer-To names none of the user's calls")
	}
	l.Status = sipmsg.StatusOK
	l.Header.Add("Supported", "norefersub")
	if l.request.Subscription == refer.Declined {
		l.Header.Add("Refer-Sub", "false")
	}
	bye := engine.ToServer(l.request.Source(), sipmsg.BYE, l.facts.Controlling)
	bye.InDialog = true
	mcmsg.Assert(&bye.Header, l.Policy.PSI)
	l.Send(bye)
	return engine.Done("the REFER gets 200, and a BYE goes to the controlling function")
}
