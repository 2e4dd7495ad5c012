package decide

import (
	"cmp"
	"slices"
	"time"

	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/sdp"
	"github.com/mcx/mcx/sipmsg"
)

// InvitationFacts are what the host knows of [IncomingCall.Callee]. The zero facts are those of
// an unknown user, and each after Setting may be left out.
type InvitationFacts struct {
	Now        time.Time
	Overloaded bool

	Callee Binding

	// Profile must grant profile.PrivateCallParticipation for a private call, which many lack.
	Profile *profile.Profile

	// Setting is the answer mode that the client has published, or "".
	Setting answermode.Mode

	// SessionIdentity is the address that the host maps to the controlling function's
	// Contact. A client rejoins or leaves the call by it. If it is empty, the policy's
	// Contact is used.
	SessionIdentity identity.URI

	// Idle is a pre-established session of the callee that carries no call.
	Idle IdleSession

	// InCall means that the callee is in another call, and so cannot be listened to.
	InCall bool

	// Private is the controlling function of private calls. Without it no call is
	// forwarded.
	Private identity.URI

	// MaxImmediateForwardings is how often a call may be forwarded without ringing. If
	// it is absent, once.
	MaxImmediateForwardings optional.Value[uint]
}

// An IdleSession is a pre-established session that a call may use. The zero one is none.
type IdleSession struct {
	Dialog procedure.DialogID
	SDP    string       // the client's side of it
	Tags   refer.Dialog // as we see them, for Replaces
	Answer string       // the media plane's SDP answer to the call's offer
}

// A SessionUse says what an incoming call does with an [IdleSession].
type SessionUse uint8

// The uses.
const (
	// OnDemand is a call with a dialog of its own.
	OnDemand SessionUse = iota

	// Connected is a call that has been answered at once. No INVITE goes to the
	// client: the host's media plane connects it (TS 24.380 9).
	Connected

	// ReInvited is a call that rings by a re-INVITE in the session's dialog.
	ReInvited

	// Replaced is a call whose INVITE takes the session's place (RFC 3891).
	Replaced
)

// An InvitationResult is the verdict on an [IncomingCall] of any kind. Send has the
// INVITE to the client, if one is due. The one refusal that sends something is that of
// a call which is forwarded.
type InvitationResult struct {
	Outcome

	Commencement answermode.Mode
	Session      SessionUse

	// State is for Policy.InviteResponse, and for all that follows in the call.
	State CallState
}

// Invitation decides any call to one of our users, and how it commences: a prearranged
// one (TS 24.379 10.1.1.3.2), a chat (10.1.2.3.1.3), ambient listening (11.1.6), or a
// private or first-to-answer call (11.1.1.3.2). It believes what the other
// server wrote, so the host must have authenticated that server.
//
// For a callee with several clients, decide once for each, and send every INVITE that is
// allowed. The first to answer has the call: see [IncomingCall.AsAlert].
//
// Ambient listening opens the callee's microphone without a sound, whatever the
// callee's answer mode. No consent is asked.
func (p Policy) Invitation(call *IncomingCall, facts InvitationFacts) InvitationResult {
	kind := mcmsg.OrEmpty(call.Info).SessionType
	steps := invitations[kind]
	if steps == nil {
		return InvitationResult{Outcome: Outcome{Verdict: p.Refusal(otherSessionType(kind))}}
	}
	facts.Profile = facts.Profile.At(call.Callee(), facts.Now)
	t := &termination{Run: p.newRun(), call: call, facts: facts, private: kind == mcpttinfo.Private}
	if !t.Admit(&call.reception, cmp.Or(mcmsg.StillEncrypted(call.Info, nil), mcmsg.BadClaim(call.Info)), true) || !steps.Follow(t) ||
		!t.AcceptsInterval(sessionTimer(call.SessionTimer, call.Refresh)) {
		return InvitationResult{Outcome: Outcome{Verdict: t.Verdict(), Send: t.forwarded}}
	}
	t.commence()
	t.adaptToKind()
	if !t.Fits(t.invite) {
		return InvitationResult{Outcome: Outcome{Verdict: t.Verdict()}}
	}
	t.useSession()
	t.awaitAnswer()
	t.Note(call.reception.LeftOut)
	t.result.Verdict = t.Verdict()
	return t.result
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
	invitationSteps{{engine.Unnumbered, (*termination).forward}}...)}

var prearrangedInvitation = invitation{Clause: "TS 24.379 10.1.1.3.2", Steps: invitationSteps{
	{"1", (*termination).notOverloaded},
	{"2", (*termination).fromFocus},
	{"3", (*termination).settingKnown},
	{"5", (*termination).calleeBound},
}}

var chatInvitation = invitation{Clause: "TS 24.379 10.1.2.3.1.3", Steps: invitationSteps{
	{"1", (*termination).notOverloaded},
	{"2", (*termination).fromFocus},
	{engine.Unnumbered, (*termination).calleeBound},
}}

var ambientInvitation = invitation{Clause: ambientClause, Steps: invitationSteps{
	{"1", (*termination).notOverloaded},
	{"2", (*termination).fromFocus},
	{engine.Unnumbered, func(t *termination) engine.Finding { return engine.CheckAmbientListening(t.call.Info) }},
	{"4", (*termination).calleeBound},
	{"5", (*termination).mayTakePrivateCalls},
	{engine.Unnumbered, (*termination).calleeFree},
}}

func (t *termination) calleeFree() engine.Finding {
	if t.facts.InCall {
		return engine.Refuse(sipmsg.StatusTemporarilyUnavailable, 0).Because("the callee is in another call")
	}
	return engine.Passed("the callee is in no other call")
}

// adaptToKind adds what a group call and ambient listening have of their own.
func (t *termination) adaptToKind() {
	switch invite, early, kind := t.invite, t.result.Provisional, t.call.Info.SessionType; {
	case isGroup(kind):
		mcmsg.Assert(&invite.Header, t.Policy.PSI)
		if early != nil {
			mcmsg.Assert(&early.Header, t.Policy.PSI)
		}
		t.result.State.stored.Unconfirmed = early != nil
	case kind == mcpttinfo.AmbientSession:
		invite.Header = mcmsg.AppendNamed(invite.Header, t.call.Header, ambientHeaders...)
		if t.call.Info.AmbientListening != mcpttinfo.LocalInit {
			invite.Location = nil
		}
	}
}

func (t *termination) useSession() {
	r := &t.result
	idle, info, invite, state := &t.facts.Idle, t.call.Info, t.invite, &r.State.stored
	if idle.Dialog == "" || info.SessionType == mcpttinfo.Chat || info.SessionType == mcpttinfo.AmbientSession || !t.sameMedia(idle.SDP, t.call.SDP) {
		return
	}
	switch {
	case t.call.AnswerMode.Priv.Mode != "" || mcmsg.IsTrue(info.Emergency) || mcmsg.IsTrue(info.ImminentPeril):
		if tags := idle.Tags; tags.CallID != "" {
			r.Session = Replaced
			invite.Header.Add("Replaces", tags.CallID+";to-tag="+tags.RemoteTag+";from-tag="+tags.LocalTag)
			t.Record(engine.Unnumbered, engine.Done("the INVITE replaces the pre-established session"))
		}
	case r.Commencement == answermode.Automatic:
		r.Session, r.Send, r.Provisional, r.Response = Connected, nil, nil, t.answerAtOnce()
		state.Phase, state.OnSession = established, true
		state.forgetWhatIsOver()
		t.Record(engine.Unnumbered, engine.Done("the call is answered at once, and the media plane connects the pre-established session"))
	default:
		r.Session, invite.Dialog, invite.InDialog, state.OnSession = ReInvited, idle.Dialog, true, true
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
	state := &t.result.State.stored
	t.Status = sipmsg.StatusOK
	ok := t.call.Source().NewResponse(t.Status, state.Caller)
	ok.Contact, ok.SDP = t.Contact(mcmsg.MCPTTFeatures), t.facts.Idle.Answer
	mcmsg.Assert(&ok.Header, t.Policy.PSI)
	ok.Header.Add("P-Answer-State", "Unconfirmed")
	state.timer().Answer(&ok.Header)
	ok.Header.Add("Supported", "tdialog, norefersub")
	return ok
}
