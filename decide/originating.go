package decide

import (
	"cmp"
	"fmt"
	"sync"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/profile"
)

// OriginatingFacts are what the host knows of a caller and of the route. The zero
// facts are those of an unknown user.
type OriginatingFacts struct {
	Now        time.Time
	Overloaded bool

	// Caller is the binding that the host has found for one of the request's
	// asserted identities. The decision takes the host's word for it.
	Caller Binding
	// Client is the ID of that binding's client.
	Client pidf.ClientID

	// Profile may be nil: the user then has no right and no limit. A group call
	// needs no right, and is allowed.
	Profile *profile.Profile

	// Controlling is the controlling function of the call's group, or of the
	// private or the first-to-answer service. If it is empty the call is refused with
	// [warning.ControllingFunctionUnknown].
	Controlling identity.URI

	// Affiliations are the groups that the user is affiliated to. They count towards the
	// profile's MaxAffiliations.
	Affiliations identity.Set

	// Elsewhere are those of them that only the user's other clients are affiliated to.
	Elsewhere identity.Set

	// Calls is the number of calls that the user has made and is still in. It counts towards
	// the policy's MaxCalls.
	Calls int
	// GroupCalls is the number of the user's other group calls. They count towards the
	// profile's MaxGroupCalls.
	GroupCalls int

	// ActiveAliases are the functional aliases that the user holds now. Any other that a
	// call names is removed from it.
	ActiveAliases identity.Set

	// Local policy, which no profile holds. By default nothing is barred.
	ChatBarred        bool
	PrearrangedBarred bool

	// Session is the pre-established session that a REFER names. The zero Session is none, and the REFER gets 404.
	Session Session

	// LastLocation is the stored report, decrypted, or nil, and LastLocationAt is when it
	// came. It goes on in a call only for five minutes after that.
	LastLocation   *location.Document
	LastLocationAt time.Time
}

// checkSession refuses a REFER that is on no session of this user.
func checkSession(s Session, user identity.URI) engine.Finding {
	switch {
	case s == Session{}:
		return engine.NotFound(0).Because("the Request-URI is no pre-established session")
	case s.Owner != "" && !s.Owner.Equal(user):
		return engine.Forbidden(0).Because("the pre-established session is another user's")
	}
	return engine.Passed("the user is bound, and has the session")
}

// An OriginatingResult is the verdict on a [Call]. A refusal has nothing else.
type OriginatingResult struct {
	Verdict

	// Invite goes to the controlling function. After a REFER, send the reply first.
	Invite *Request

	// Affiliate is a group that the call affiliates the user to, or "". That holds only if
	// the controlling function admits the call.
	Affiliate identity.URI

	// PriorityCall means an emergency or imminent peril call that the profile
	// allows. One that it does not allow goes on too, as an ordinary call.
	PriorityCall bool

	// NotifyOwed means that the REFER has created a subscription (RFC 3515).
	NotifyOwed bool

	// State is for Policy.InviteResponse.
	State CallState
}

// Originating decides a call that a client asks for, as its participating
// function: a private or first-to-answer call (TS 24.379 11.1.1.3.1.1 and
// 11.1.1.3.1.2), a prearranged one (10.1.1.3.1.1 and 10.1.1.3.1.2), or a chat
// (10.1.2.3.1.1 and 10.1.2.3.2.1), by INVITE or by REFER.
//
// It needs no store, so a call that says it follows a transfer or a forwarding is refused. [Policy.Call] has the permits for those.
func (p Policy) Originating(call *Call, facts OriginatingFacts) OriginatingResult {
	if call == nil { // as it is beside a reader's error
		call = new(Call)
	}
	v, _ := p.originate(call.procedure(), call, &facts, nil)
	return v
}

// originate also returns the permits that the call uses up.
func (p *Policy) originate(steps *originating, call *Call, facts *OriginatingFacts, permits []Permit) (OriginatingResult, []Permit) {
	if steps == nil {
		return OriginatingResult{Verdict: p.Refusal(otherSessionType(call.SessionType()))}, nil
	}
	o, _ := originations.Get().(*origination)
	defer o.release()
	o.Run, o.call, o.info, o.group = p.newRun(), call, mcmsg.OrEmpty(call.Info), call.Group()
	o.facts, o.permits = *facts, permits
	o.facts.Profile = facts.Profile.At(facts.Caller.ID, facts.Now)
	if !o.decide(steps) {
		return OriginatingResult{Verdict: o.Verdict()}, nil
	}
	o.Note(call.reception.LeftOut)
	return OriginatingResult{o.Verdict(), o.invite, mcmsg.Detached(o.affiliate), o.priority, o.notifyOwed, o.state()}, o.used
}

// decide runs the steps, and what comes before and after them. It reports whether the call goes on.
func (o *origination) decide(steps *originating) bool {
	call, bound := o.call, o.facts.Caller.ValidAt(o.facts.Now)
	if err := mcmsg.BadClaim(o.info); err != nil {
		o.RefuseError(err)
		return false
	}
	if !o.Admit(&call.reception, mcmsg.StillEncrypted(call.Info, call.Targets), bound) {
		return false
	}
	o.requested, o.badTarget = mcmsg.Identities(call.Targets)
	o.priority = bound && o.isPriorityCall()
	o.Large = o.Large || call.Refer != nil // its 200 cannot be taken back
	return steps.Follow(o) && o.claimsNoPermit() && o.belowCallLimit() && o.intervalFits() && o.Fits(o.invite)
}

// belowCallLimit keeps one client from filling the server.
func (o *origination) belowCallLimit() bool {
	limit := cmp.Or(o.Policy.MaxCalls, engine.DefaultMaxCalls)
	return o.facts.Calls < limit || o.priority ||
		o.refuseAfterAll(engine.Busy(0).Because(fmt.Sprintf("the user is in %d calls of their own, and the limit is %d", o.facts.Calls, limit)))
}

// refuseAfterAll is for a check that follows the steps, which may have begun a REFER's 200.
func (o *origination) refuseAfterAll(refusal engine.Finding) bool {
	o.Header = nil
	return o.Record(engine.Unnumbered, refusal)
}

// intervalFits passes a REFER, which is no session of its own.
func (o *origination) intervalFits() bool {
	return o.call.Refer != nil || o.AcceptsInterval(sessionTimer(o.call.SessionTimer, o.call.Refresh))
}

// An origination is one decision on a Call.
type origination struct {
	engine.Run
	call  *Call
	info  *mcpttinfo.Info // the call's; never nil
	facts OriginatingFacts

	priority  bool           // the profile allows this emergency or imminent peril call
	group     identity.URI   // of a group call
	requested []identity.URI // the identities of the targets, without repeats
	badTarget error          // why a target is no identity

	invite        *Request
	affiliate     identity.URI
	notifyOwed    bool
	permits, used []Permit
}

// originations are reused, and cleared before they go back. The steps are called through a
// table, so an origination cannot stay on the stack.
var originations = sync.Pool{New: func() any { return new(origination) }}

func (o *origination) release() {
	*o = origination{}
	originations.Put(o)
}

type (
	originating      = engine.Procedure[*origination]
	originatingSteps = engine.Table[*origination]
)

func (c *Call) procedure() *originating {
	byInvite, byRefer := (*originating)(nil), &unclearRefer
	switch c.SessionType() {
	case mcpttinfo.Private:
		byInvite, byRefer = &privateInvite, &privateRefer
	case mcpttinfo.FirstToAnswer:
		byInvite, byRefer = &firstToAnswerInvite, &firstToAnswerRefer
	case mcpttinfo.Prearranged:
		byInvite, byRefer = &prearrangedInvite, &prearrangedRefer
	case mcpttinfo.Chat:
		byInvite, byRefer = &chatInvite, &chatRefer
	}
	if c.Refer != nil {
		return byRefer
	}
	return byInvite
}

// isPriorityCall stands for TS 24.379 6.3.2.1.8.1. Imminent peril is for groups
// only (F.1.3).
func (o *origination) isPriorityCall() bool {
	if isOneToOne(o.info.SessionType) {
		return mcmsg.IsTrue(o.info.Emergency) && o.facts.Profile.MayMakeEmergencyPrivateCall(o.requested...)
	}
	return isGroup(o.info.SessionType) && isPriorityInGroup(o.facts.Profile, o.info, o.group)
}

// isPriorityInGroup reports whether the indicators raise an emergency or an imminent peril that the profile allows.
func isPriorityInGroup(user *profile.Profile, info *mcpttinfo.Info, group identity.URI) bool {
	return mcmsg.IsTrue(info.Emergency) && user.MayMakeEmergencyGroupCall(group) ||
		mcmsg.IsTrue(info.ImminentPeril) && user.MayMakeImminentPerilCall(group)
}
