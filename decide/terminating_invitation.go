package decide

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sdp"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// Invitation decides any call to one of our users, and how it commences: a prearranged
// one (TS 24.379 10.1.1.3.2), a chat (10.1.2.3.1.3), ambient listening (11.1.6), or a
// private or first-to-answer call (11.1.1.3.2). It believes what the other
// server wrote, so the host must have authenticated that server.
//
// The call rings at each of the callee's clients, and the first to answer has it. The others are then told
// of its emergency by MESSAGE. The note "commencement" has the answer mode of the first client. The one
// refusal that sends something is that of a call which is forwarded.
//
// Ambient listening opens the callee's microphone without a sound, whatever the
// callee's answer mode. No consent is asked.
func (p Policy) Invitation(call *IncomingCall, facts Facts) Outcome {
	if invitations[call.SessionType()] == nil {
		return Outcome{Verdict: p.Refusal(otherSessionType(call.SessionType()))}
	}
	facts.Profile = facts.Profile.At(call.Callee(), facts.Now)
	d := p.newDecision(&facts, call.Callee().Key())
	if d.user == "" && len(facts.Clients) > 0 { // the INVITE names nobody, and the host knows whom it is for
		d.user = facts.Clients[0].ID.Key()
	}
	others := d.calls()
	allowed, first := d.terminations(call, others)
	if d.take(first.Verdict()); !d.Allowed || !d.hasNames() {
		d.Send(first.Out.Send...)
		return d.Outcome()
	}
	d.Announce("commencement", engine.Text("mode", first.commencement))
	d.stopListening(others, mcpttinfo.CallToListenedClient)

	c, notice := d.newCall(others), call.asAlert()
	c.Dialog, c.Controlling, c.Group, c.Answered = facts.Dialog, call.contact, mcmsg.Detached(call.Group()), first.invite == nil
	c.Heard = call.SessionType() == mcpttinfo.AmbientSession && call.Info.AmbientListening == mcpttinfo.RemoteInit
	if c.Group == "" {
		c.Peer = mcmsg.Detached(call.Caller())
	}
	if !mcmsg.HidesIdentity(call.Header) {
		c.Inviting = mcmsg.Detached(call.Caller())
	}
	if notice != nil {
		if d.noteLatest(notice); len(allowed) > 1 {
			c.Notice = notice.stored(facts.Seed)
		}
	}
	for _, t := range allowed {
		d.ring(&c, t, notice)
	}
	d.Out.Accept, d.Out.Response = d.key(&c), first.Out.Response
	d.put(&c)
	return d.Outcome()
}

// terminations decides a call for each of the callee's clients. The first is one that is allowed, or else
// the refusal. A client that is connected at once has answered, and is the only one.
func (d *decision) terminations(call *IncomingCall, others []userCall) (allowed []*termination, first *termination) {
	unstored := &d.facts.Unstored
	for _, callee := range d.facts.recipients(d.user, call.Group()) {
		t := &termination{Run: engine.New(d.Policy), call: call, facts: &d.facts, callee: callee, private: call.SessionType() == mcpttinfo.Private}
		t.inCall = len(others)+unstored.GroupCalls+unstored.InCallWith.Len() > 0
		switch {
		case !t.decide(d.idleSession(callee, others)):
			if first == nil || first.Warning == warning.ServiceSettingsUnknown { // which is about that client alone
				first = t
			}
		case t.invite == nil:
			return []*termination{t}, t
		default:
			allowed = append(allowed, t)
		}
	}
	if allowed != nil {
		first = allowed[0]
	}
	return allowed, first
}

func (t *termination) decide(idle registration.Session) bool {
	call := t.call
	if !t.Admit(&call.reception, cmp.Or(mcmsg.StillEncrypted(call.Info, nil), mcmsg.BadClaim(call.Info)), true) || !invitations[call.SessionType()].Follow(t) ||
		!t.AcceptsInterval(sessionTimer(call.SessionTimer, call.Refresh)) {
		return false
	}
	t.commence()
	if t.adaptToKind(); !t.Fits(t.invite) {
		return false
	}
	t.useSession(idle)
	t.Note(call.reception.LeftOut)
	return true
}

// ring adds a client's branch to a call. The notice may be nil.
func (d *decision) ring(c *userCall, t *termination, notice *Alert) {
	if after := t.awaitAnswer(); after > 0 && len(c.Branches) == 0 {
		d.SetTimer(d.key(c), after)
		d.AnnounceTimer("TNP1", after)
	}
	b := branch{State: CallState{t.state}, Client: t.callee.ClientID, Dialog: t.session.Dialog, On: t.session.URI}
	if b.On == "" {
		b.Dialog = procedure.DialogID(c.ID + "/" + strconv.Itoa(len(c.Branches)))
	}
	c.Branches, d.Out.Provisional = append(c.Branches, b), cmp.Or(d.Out.Provisional, t.Out.Provisional)
	if t.invite == nil {
		return
	}
	t.invite.Dialog, t.invite.Key = b.Dialog, d.key(c)
	if d.Send(t.invite); notice != nil {
		openInvites.Keep(&d.Run, d.user, string(b.Dialog), openInvite{notice.sentID(d.facts.Seed, t.invite.URI)}, longestInvite)
	}
}

type (
	invitation      = engine.Procedure[*termination]
	invitationSteps = engine.Table[*termination]
)

var invitations = map[mcpttinfo.SessionType]*invitation{
	mcpttinfo.Private: &forwardableInvitation, mcpttinfo.FirstToAnswer: &terminating,
	mcpttinfo.Prearranged: &prearrangedInvitation, mcpttinfo.Chat: &chatInvitation, mcpttinfo.AmbientSession: &ambientInvitation,
}

var forwardableInvitation = invitation{Clause: terminatingClause, Steps: slices.Insert(slices.Clone(terminating.Steps), 2,
	invitationSteps{{engine.Unnumbered, (*termination).forward}}...),
	Gives: terminating.Gives.And("private call", warning.CallForwarded, warning.TooManyForwardings)}

var prearrangedInvitation = invitation{Clause: "TS 24.379 10.1.1.3.2", Steps: invitationSteps{
	{"1", (*termination).notOverloaded},
	{"2", (*termination).fromFocus},
	{"3", (*termination).settingKnown},
	{"5", (*termination).calleeBound},
}, Gives: engine.AtRecipient.Gives("prearranged group call", warning.IsfocusNotAssigned, warning.ServiceSettingsUnknown)}

var chatInvitation = invitation{Clause: "TS 24.379 10.1.2.3.1.3", Steps: invitationSteps{
	{"1", (*termination).notOverloaded},
	{"2", (*termination).fromFocus},
	{engine.Unnumbered, (*termination).calleeBound},
}, Gives: engine.AtRecipient.Gives("chat group call", warning.IsfocusNotAssigned)}

var ambientInvitation = invitation{Clause: ambientClause, Steps: invitationSteps{
	{"1", (*termination).notOverloaded},
	{"2", (*termination).fromFocus},
	{engine.Unnumbered, func(t *termination) engine.Finding { return engine.CheckAmbientListening(t.call.Info) }},
	{"4", (*termination).calleeBound},
	{"5", (*termination).mayTakePrivateCalls},
	{engine.Unnumbered, (*termination).calleeFree},
}, Gives: engine.AtRecipient.Gives("ambient listening", warning.IsfocusNotAssigned, warning.InvalidBodyCombination, warning.PrivateCallParticipationNotAllowed)}

func (t *termination) calleeFree() engine.Finding {
	if t.inCall {
		return engine.Refuse(sipmsg.StatusTemporarilyUnavailable, 0).Because("the callee is in another call")
	}
	return engine.Passed("the callee is in no other call")
}

// adaptToKind adds what a group call and ambient listening have of their own.
func (t *termination) adaptToKind() {
	switch invite, early, kind := t.invite, t.Out.Provisional, t.call.Info.SessionType; {
	case isGroup(kind):
		mcmsg.Assert(&invite.Header, t.Policy.PSI)
		if early != nil {
			mcmsg.Assert(&early.Header, t.Policy.PSI)
		}
		t.state.Unconfirmed = early != nil
	case kind == mcpttinfo.AmbientSession:
		invite.Header = mcmsg.AppendNamed(invite.Header, t.call.Header, ambientHeaders...)
		if t.call.Info.AmbientListening != mcpttinfo.LocalInit {
			invite.Location = nil
		}
	}
}

// useSession puts the call on a pre-established session that carries none, if there is one and it fits.
func (t *termination) useSession(idle registration.Session) {
	info, invite := t.call.Info, t.invite
	if idle.URI == "" || info.SessionType == mcpttinfo.Chat || info.SessionType == mcpttinfo.AmbientSession || !t.sameMedia(string(idle.SDP), t.call.SDP) {
		return
	}
	switch {
	case t.call.AnswerMode.Priv.Mode != "" || mcmsg.IsTrue(info.Emergency) || mcmsg.IsTrue(info.ImminentPeril):
		if tags := t.facts.Dialogs[idle.Dialog].Tags; tags.CallID != "" {
			invite.Header.Add("Replaces", tags.CallID+";to-tag="+tags.RemoteTag+";from-tag="+tags.LocalTag)
			t.Record(engine.Unnumbered, engine.Done("the INVITE replaces the pre-established session"))
		}
	case t.commencement == answermode.Automatic:
		t.session, t.invite, t.Out.Provisional, t.Out.Response = idle, nil, nil, t.answerAtOnce()
		t.state.Phase, t.state.OnSession = established, true
		t.state.forgetWhatIsOver()
		t.Record(engine.Unnumbered, engine.Done("the call is answered at once, and the media plane connects the pre-established session"))
	default:
		t.session, invite.InDialog, t.state.OnSession = idle, true, true
		invite.Header.Delete("Answer-Mode")
		t.Record(engine.Unnumbered, engine.Done("the call rings by a re-INVITE in the pre-established session"))
	}
}

func (t *termination) sameMedia(session, offer string) bool {
	_, sessionHasFloor := sdp.FloorControl(session)
	_, offerHasFloor := sdp.FloorControl(offer)
	return t.Policy.AcceptsOffer(session) && t.Policy.AcceptsOffer(offer) && sessionHasFloor == offerHasFloor
}

func (t *termination) answerAtOnce() *Response {
	state := &t.state
	t.Status = sipmsg.StatusOK
	ok := t.call.Source().NewResponse(t.Status, state.Caller)
	ok.Contact, ok.SDP = t.Contact(mcmsg.MCPTTFeatures), t.facts.Answer
	mcmsg.Assert(&ok.Header, t.Policy.PSI)
	ok.Header.Add("P-Answer-State", "Unconfirmed")
	state.timer().Answer(&ok.Header)
	ok.Header.Add("Supported", "tdialog, norefersub")
	return ok
}
