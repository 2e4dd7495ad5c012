package decide

import (
	"errors"
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A ReInvite is a re-INVITE or an UPDATE, from either end of a call or a pre-established session. It raises or
// cancels an emergency or an imminent peril, raises an alert, makes a new offer, or only refreshes the
// session. [ReadReInvite] fills it, and [Distress.InCall] makes one for a client.
type ReInvite struct {
	Info     *mcpttinfo.Info
	SDP      string
	Priority Priority
	Location *location.Document
	Header   sipmsg.Header // as in [Call]

	update    bool
	timer     mcmsg.SessionTimer
	reception engine.Reception
}

// ReadReInvite reads one for [Policy.ReInvite]. A request outside a dialog is [ErrOtherProcedure].
// A nil hop is as for [ReadCall].
func ReadReInvite(msg *sipmsg.Message, hop *xmlsec.Hop) (*ReInvite, error) {
	var r engine.Reader
	method := sipmsg.INVITE
	if msg != nil && msg.Method == sipmsg.UPDATE {
		method = sipmsg.UPDATE
	}
	info, err := r.OpenInfo(msg, hop, method)
	if err != nil {
		return nil, err
	}
	if !msg.InDialog() {
		return nil, mcmsg.OtherProcedure("a request outside a dialog")
	}
	offer, report, other := r.Rest(mcmsg.IsInfoOrList)
	r.Drop(other...)
	return &ReInvite{
		Info: info, SDP: offer, Priority: readPriority(msg.Header), Location: report, Header: mcmsg.AppendNamed(nil, msg.Header, mcmsg.Carried...),
		update: method == sipmsg.UPDATE, timer: mcmsg.ReadSessionTimer(msg.Header), reception: r.Finish(mcx.MCPTT),
	}, nil
}

// changesPriority passes over alert-ind false, which some clients repeat in every re-INVITE.
func changesPriority(info *mcpttinfo.Info) bool {
	return info != nil && (!info.Emergency.IsZero() || !info.ImminentPeril.IsZero() || mcmsg.IsTrue(info.Alert) || info.Alert.IsEncrypted())
}

// Source returns what a request made from this one must inherit.
func (c *ReInvite) Source() Source { return c.reception.Source }

// Encode builds the re-INVITE to the call's session identity. The SIP stack adds the
// headers of the dialog.
func (c *ReInvite) Encode(session identity.URI, hop *xmlsec.Hop) (*sipmsg.Message, error) {
	if c.SDP == "" || c.Info != nil && !changesPriority(c.Info) {
		return nil, errors.New("a re-INVITE needs an offer, and its mcptt-info an emergency or an imminent peril to raise or cancel")
	}
	invite := engine.ToServer(c.Source(), sipmsg.INVITE, session)
	invite.Header, invite.SDP, invite.Info, invite.Location = slices.Clone(c.Header), c.SDP, c.Info, c.Location
	mcmsg.AddPriority(&invite.Header, c.Priority)
	return invite.Encode(hop)
}

// ReInvite passes a request on in the call's other dialog, whose response is the reply. It is the controlling
// function that checks a client's right to change the call's priority (TS 24.379 10.1.1.3.1.3). What that
// function says of a group's emergency (10.1.1.3.6) also goes, by MESSAGE, to the member's other clients.
//
// In a pre-established session the request is about the newest call. A new offer that has no private
// call to go on in changes the session itself (8.3.2).
func (p Policy) ReInvite(request *ReInvite, facts Facts) Outcome {
	d, priority := p.newDecision(&facts, facts.Key.Owner), !request.update && changesPriority(request.Info)
	in := d.inCall()
	session, inSession := d.session(facts.Key)
	if inSession && priority {
		in = d.newestOn(session.URI, d.calls())
	} else if inSession {
		in = d.newestOn(session.URI, privateOnly(d.calls()))
	}
	reception := request.reception
	reception.Service = session.Service // whose warning codes a refusal has
	hasKeys := !priority || in == nil || !in.fromClient || facts.Sender.ValidAt(facts.Now)
	switch {
	case !d.Admit(&reception, mcmsg.StillEncrypted(request.Info, nil), hasKeys):
		return d.Bare()
	case in == nil && !inSession:
		return d.noCall()
	case in == nil && priority:
		d.Begin("TS 24.379 8.3.2", 1)
		return d.refuse(sipmsg.StatusForbidden, "the session carries no call") // a 481 would end the session at the client alone
	case in == nil:
		return d.changeIdle(session, request)
	case !priority:
		return in.changeMedia(request)
	case in.fromClient:
		d.facts.Profile = facts.Profile.At(facts.Sender.ID, facts.Now)
		clientChange.Follow(&changing{in, &in.branch.State.stored, request})
	default:
		serverChange.Follow(&changing{in, &in.branch.State.stored, request})
	}
	return d.Finish(&request.reception)
}
