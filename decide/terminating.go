package decide

import (
	"cmp"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// A termination is the decision on an IncomingCall for one client.
type termination struct {
	engine.Run
	call    *IncomingCall
	facts   *Facts
	callee  Client
	private bool // not first-to-answer
	inCall  bool // the callee is in another

	commencement answermode.Mode
	state        storedCall
	invite       *Request             // nil if the call is answered at once
	session      registration.Session // that the call uses
}

const terminatingClause = "TS 24.379 11.1.1.3.2"

var terminating = engine.Procedure[*termination]{Clause: terminatingClause, Steps: engine.Table[*termination]{
	{"1", (*termination).notOverloaded},
	{"2", (*termination).fromFocus},
	{"3", (*termination).settingKnown},
	{"5", (*termination).calleeBound},
	{"6", (*termination).mayTakePrivateCalls},
	{"6a", (*termination).callerOnIncomingList},
	{"6b", (*termination).aliasMayBeCalledFrom},
}, Gives: engine.AtRecipient.Gives("private call, first-to-answer call", warning.IsfocusNotAssigned, warning.ServiceSettingsUnknown, warning.PrivateCallParticipationNotAllowed,
	warning.CallerNotAllowed, warning.CallingAliasNotAllowed)}

// notOverloaded takes the indicator alone: the caller's rights are known only to
// the caller's server.
func (t *termination) notOverloaded() engine.Finding {
	info := t.call.Info
	priority := mcmsg.IsTrue(info.Emergency) || isGroup(info.SessionType) && mcmsg.IsTrue(info.ImminentPeril)
	return t.Load(t.facts.Overloaded, priority && info.SessionType != mcpttinfo.AmbientSession)
}

func (t *termination) fromFocus() engine.Finding {
	if !t.call.Focus {
		return engine.Forbidden(warning.IsfocusNotAssigned).Because("Contact lacks the feature tag isfocus")
	}
	return engine.Passed("Contact has the feature tag isfocus")
}

func (t *termination) settingKnown() engine.Finding {
	switch {
	case t.call.Info.SessionType == mcpttinfo.FirstToAnswer:
		return engine.Skipped("not a private call")
	case t.callee.AnswerMode != answermode.Automatic && t.callee.AnswerMode != answermode.Manual:
		return engine.Refuse(sipmsg.StatusTemporarilyUnavailable, warning.ServiceSettingsUnknown).Because("the callee has published no answer mode")
	}
	return engine.Passed("the callee has published an answer mode")
}

// calleeBound does not let a mistake in the host's look-up open another's microphone.
func (t *termination) calleeBound() engine.Finding {
	if callee, bound := t.call.Callee(), t.callee.ID; callee != "" && bound != "" && !callee.Equal(bound) {
		return engine.NotFound(0).Because("the facts have the binding of another user than the callee")
	}
	return t.facts.reachable(t.callee.Binding)
}

var participation = engine.Needs(profile.PrivateCallParticipation, warning.PrivateCallParticipationNotAllowed)

func (t *termination) mayTakePrivateCalls() engine.Finding {
	t.NoteProfile(t.facts.Profile)
	return participation.Check(t.facts.Profile)
}

func (t *termination) callerOnIncomingList() engine.Finding {
	switch user := t.facts.Profile; {
	case !t.private && !t.Policy.StrictFirstToAnswer:
		return engine.Skipped("not a private call")
	case !user.IncomingList.Restricts():
		return engine.Skipped("the incoming list is empty")
	case user.MayBeCalledBy(mcmsg.URIIn(t.call.Info.CallingUser)):
		return engine.Passed("the caller is on the incoming list, or " + string(profile.PrivateCallFromAnyUser) + " is true")
	default:
		return engine.Forbidden(warning.CallerNotAllowed).Because("the caller is not on the incoming list, and " + engine.Lacks(user, profile.PrivateCallFromAnyUser))
	}
}

// aliasMayBeCalledFrom looks the calling alias up in the called alias's list. The
// text looks the called alias up in its own list, which can only be a slip.
func (t *termination) aliasMayBeCalledFrom() engine.Finding {
	info := t.call.Info
	calling, called := mcmsg.URIIn(info.CallingAlias), mcmsg.URIIn(info.CalledAlias)
	switch allowed := t.facts.Profile.Alias(called).CalledFrom; {
	case t.private || !mcmsg.IsTrue(info.CallToAlias) || called == "":
		return engine.Skipped("not a first-to-answer call to an alias")
	case calling == "" && !t.Policy.StrictFirstToAnswer:
		return engine.Skipped("the caller names no alias")
	case !allowed.Restricts():
		return engine.Skipped("the called alias has no ListOfAllowedFAsToBeCalledFrom")
	case allowed.Permits(calling):
		return engine.Passed("the calling alias is on the called alias's ListOfAllowedFAsToBeCalledFrom")
	}
	return engine.Forbidden(warning.CallingAliasNotAllowed).Because("the caller names no alias on the called alias's ListOfAllowedFAsToBeCalledFrom")
}

// commence is steps 7 and 8, which stand for 6.3.2.2.5 and 6.3.2.2.6.
func (t *termination) commence() {
	asked, kind := t.call.AnswerMode, t.call.Info.SessionType
	if kind == mcpttinfo.AmbientSession {
		asked = forced
	}
	choice, number := asked.Choose(t.callee.AnswerMode), engine.Unnumbered
	if isOneToOne(kind) {
		number = map[answermode.Mode]string{answermode.Automatic: "7", answermode.Manual: "8"}[choice.Mode]
	}
	t.Record(number, engine.Done(string(choice.Mode)+" commencement, by "+string(choice.By)))

	timer := sessionTimer(t.call.SessionTimer, t.call.Refresh).Within(t.Policy.SessionTimer)
	invite := newInvite(t.call.Source(), t.call.Header, "timer, tdialog, norefersub", timer)
	invite.URI, invite.Recipient = t.callee.PublicID, clientOf(t.callee.ID)
	invite.Contact = t.Contact(mcmsg.FocusFeatures)
	invite.Contact.URI = cmp.Or(t.facts.SessionIdentity, invite.Contact.URI)
	choice.Forward.AddTo(&invite.Header)
	mcmsg.AddPriority(&invite.Header, t.call.Priority)
	invite.SDP, invite.Info = t.call.SDP, t.ForClient(t.call.Info, mcx.MCPTT)
	if isOneToOne(kind) && mcmsg.URIIn(invite.Info.CalledParty) == "" { // some clients show neither the caller nor an emergency without it
		invite.Info.CalledParty = optional.Of(t.callee.ID)
	}
	mcmsg.TidyIndicators(invite.Info)
	t.AddReport(invite, t.call.Location)

	var server Recipient
	if ids := mcmsg.Asserted(t.call.Header); ids != nil {
		server.ID = mcmsg.Detached(ids[0])
	}
	t.invite, t.commencement = invite, choice.Mode
	t.state = storedCall{
		Phase: inviting, Terminating: true, Kind: t.call.Info.SessionType, Caller: server, Callee: invite.Recipient,
		PublicID: invite.URI, Source: t.call.reception.Source,
	}
	t.state.keepTimer(timer)
	if choice.Unconfirmed && kind != mcpttinfo.Chat {
		t.Out.Provisional = t.call.Source().NewResponse(sipmsg.StatusSessionProgress, server)
		t.Out.Provisional.Contact = t.Contact(mcmsg.MCPTTFeatures)
		t.Out.Provisional.Header.Add("P-Answer-State", "Unconfirmed")
		t.Record(number, engine.Done("a 183 with P-Answer-State: Unconfirmed is due"))
	}
}
