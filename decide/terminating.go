package decide

import (
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// TerminatingFacts are what the host knows of [IncomingCall.Callee]. The zero
// facts are those of an unknown user.
type TerminatingFacts struct {
	Now        time.Time
	Overloaded bool

	Callee Binding

	// Profile must grant profile.PrivateCallParticipation, which many lack.
	Profile *profile.Profile

	// Setting is the answer mode that the client has published, or "".
	Setting answermode.Mode
}

// A TerminatingResult is the verdict on an [IncomingCall]. A refusal has nothing
// else.
type TerminatingResult struct {
	Verdict

	// Invite goes to the callee's client.
	Invite *Request

	Commencement answermode.Mode

	// Provisional is the 183 that is due at once, or nil.
	Provisional *Response

	// State is for Policy.InviteResponse.
	State CallState
}

// Terminating decides a private or first-to-answer call to one of our users, and
// how it commences (TS 24.379 11.1.1.3.2). It believes what the other server
// wrote, so the host must have authenticated that server.
func (p Policy) Terminating(call *IncomingCall, facts TerminatingFacts) TerminatingResult {
	if call == nil {
		call = new(IncomingCall)
	}
	if kind := orEmpty(call.Info).SessionType; !isOneToOne(kind) {
		return TerminatingResult{Verdict: p.Refusal(otherSessionType(kind))}
	}
	if err := stillEncrypted(call.Info, nil); err != nil {
		return TerminatingResult{Verdict: p.Refusal(err)}
	}
	t := &termination{run: run{policy: p}, call: call, facts: facts, private: call.Info.SessionType == mcpttinfo.Private}
	if !terminating.follow(&t.run, t) {
		return TerminatingResult{Verdict: t.Verdict}
	}
	t.commence()
	t.note(call.leftOut)
	t.result.Verdict = t.Verdict
	return t.result
}

// A termination is one decision on an IncomingCall.
type termination struct {
	run
	call    *IncomingCall
	facts   TerminatingFacts
	private bool // not first-to-answer
	result  TerminatingResult
}

var terminating = procedure[*termination]{"TS 24.379 11.1.1.3.2", []step[*termination]{
	{"1", (*termination).notOverloaded},
	{"2", (*termination).fromFocus},
	{"3", (*termination).settingKnown},
	{"5", (*termination).calleeBound},
	{"6", (*termination).mayTakePrivateCalls},
	{"6a", (*termination).callerOnIncomingList},
	{"6b", (*termination).aliasMayBeCalledFrom},
}}

// notOverloaded takes the indicator alone: the caller's rights are known only to
// the caller's server.
func (t *termination) notOverloaded() outcome {
	return t.checkLoad(t.facts.Overloaded, isTrue(t.call.Info.Emergency))
}

func (t *termination) fromFocus() outcome {
	if !t.call.Focus {
		return forbidden(warning.IsfocusNotAssigned).because("Contact lacks the feature tag isfocus")
	}
	return passed("Contact has the feature tag isfocus")
}

func (t *termination) settingKnown() outcome {
	switch {
	case !t.private:
		return skipped("not a private call")
	case t.facts.Setting != answermode.Automatic && t.facts.Setting != answermode.Manual:
		return refusal{sipmsg.StatusTemporarilyUnavailable, warning.ServiceSettingsUnknown}.because("the callee has published no answer mode")
	}
	return passed("the callee has published an answer mode")
}

// calleeBound does not let a slip in the host's look-up open another's microphone.
func (t *termination) calleeBound() outcome {
	if callee, bound := t.call.Callee(), t.facts.Callee.ID; callee != "" && bound != "" && !callee.Equal(bound) {
		return notFound(0).because("the facts have the binding of another user than the callee")
	}
	return t.facts.Callee.check(t.facts.Now, notFound(0))
}

var participation = needs(profile.PrivateCallParticipation, warning.PrivateCallParticipationNotAllowed)

func (t *termination) mayTakePrivateCalls() outcome { return participation.check(t.facts.Profile) }

func (t *termination) callerOnIncomingList() outcome {
	switch user := t.facts.Profile; {
	case !t.private && !t.policy.StrictFirstToAnswer:
		return skipped("not a private call")
	case !user.IncomingList.Restricts():
		return skipped("the incoming list is empty")
	case user.MayBeCalledBy(uriIn(t.call.Info.CallingUser)):
		return passed("the caller is on the incoming list, or " + string(profile.PrivateCallFromAnyUser) + " is true")
	default:
		return forbidden(warning.CallerNotAllowed).because("the caller is not on the incoming list, and " + lacks(user, profile.PrivateCallFromAnyUser))
	}
}

// aliasMayBeCalledFrom looks the calling alias up in the called alias's list. The
// text looks the called alias up in its own list, which can only be a slip.
func (t *termination) aliasMayBeCalledFrom() outcome {
	info := t.call.Info
	calling, called := uriIn(info.CallingAlias), uriIn(info.CalledAlias)
	switch allowed := t.facts.Profile.Alias(called).CalledFrom; {
	case t.private || !isTrue(info.CallToAlias) || called == "":
		return skipped("not a first-to-answer call to an alias")
	case calling == "" && !t.policy.StrictFirstToAnswer:
		return skipped("the caller names no alias")
	case !allowed.Restricts():
		return skipped("the called alias has no ListOfAllowedFAsToBeCalledFrom")
	case allowed.Permits(calling):
		return passed("the calling alias is on the called alias's ListOfAllowedFAsToBeCalledFrom")
	}
	return forbidden(warning.CallingAliasNotAllowed).because("the caller names no alias on the called alias's ListOfAllowedFAsToBeCalledFrom")
}

// commence is steps 7 and 8, which stand for 6.3.2.2.5 and 6.3.2.2.6.
func (t *termination) commence() {
	choice, number := t.call.AnswerMode.Choose(t.facts.Setting), "8"
	if choice.Mode == answermode.Automatic {
		number = "7"
	}
	t.record(number, done(string(choice.Mode)+" commencement, by "+string(choice.By)))

	timer := t.policy.sessionTimer(t.call.SessionTimer)
	invite := newInvite(t.call.Header, "timer, tdialog, norefersub", timer)
	invite.URI, invite.Recipient = t.facts.Callee.PublicID, Recipient{t.facts.Callee.ID, true}
	invite.Contact = t.policy.contact(focusFeatures)
	choice.Forward.AddTo(&invite.Header)
	t.call.Priority.addTo(&invite.Header)
	invite.Bodies = Bodies{SDP: t.call.SDP, Info: forwardable(t.call.Info, mcx.MCPTT), secret: t.call.secret}
	invite.Info.GroupKeys = mcpttinfo.GroupKeys{}
	t.addReport(&invite, t.call.Location)

	var server Recipient
	if ids := (&sipmsg.Message{Header: t.call.Header}).AssertedIdentities(); ids != nil {
		server.ID = ids[0]
	}
	t.result.Invite, t.result.Commencement = &invite, choice.Mode
	t.result.State.stored = storedCall{
		Phase: inviting, Terminating: true, Kind: t.call.Info.SessionType, Caller: server, Callee: invite.Recipient,
		PublicID: invite.URI, Secret: t.call.secret, SessionTimer: seconds(timer),
	}
	if choice.Unconfirmed {
		t.result.Provisional = &Response{
			Status: sipmsg.StatusSessionProgress, Recipient: server, Contact: t.policy.contact(mcpttFeatures),
			Header: sipmsg.Header{{Name: "P-Answer-State", Value: "Unconfirmed"}},
		}
		t.record(number, done("a 183 with P-Answer-State: Unconfirmed is due"))
	}
}
