package controlling

import (
	"cmp"
	"slices"

	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

const privateClause = "TS 24.379 11.1.1.4"

// PrivateCall decides an INVITE for a private or a first-to-answer call, and invites
// the callees (TS 24.379 11.1.1.4). A private call to a functional alias gets a 300
// that names the alias's holder, and the client calls again.
func (p Policy) PrivateCall(request *Request, facts PrivateCallFacts) Result {
	h := p.privateCallDecision(request, &facts)
	unfit := mcmsg.OtherProcedure("an INVITE for no private or first-to-answer call")
	if kind := h.info.SessionType; kind == mcpttinfo.Private || kind == mcpttinfo.FirstToAnswer {
		unfit = cmp.Or(h.request.noCall(), h.noSender())
	}
	if h.opens(unfit) {
		h.judgeInPrivate(h.written.inNewCall(), h.request.Callees()...)
		private.Follow(h)
	}
	return h.finish()
}

func (p Policy) privateCallDecision(request *Request, facts *PrivateCallFacts) *decision {
	h := p.newDecision(request, new(Records), SenderFacts{Now: facts.Now, Profile: facts.Profile})
	h.facts.Sender.Function = facts.Functions[h.sender.Key()]
	h.asked, h.session, h.sdpAnswer, h.private = facts.Dialog, facts.Session, facts.Answer, facts
	return h
}

var private = clause{Clause: privateClause, Steps: steps{
	{"1", addressedToService},
	{"1", callerNotBarred},
	{"3", targetsKnown},
	{"5", speechCodecOffered},
	{"6", validCombination},
	{"7", mayRaiseEmergency},
	{"8", privatePriorityEarned},
	{engine.Unnumbered, senderEnabled},
	{"8a", findCallees},
	{"8a", redirectToHolder},
	{engine.Unnumbered, someCalleeReachable},
	{engine.Unnumbered, belowCallLimit},
	{engine.Unnumbered, intervalFits},
	{"12", inviteCallees},
}}

// addressedToService lets a private call arrive at the first-to-answer service too,
// since the caller's function may have filtered its list down to one.
func addressedToService(h *decision) engine.Finding {
	if h.isAt(h.policy.FirstToAnswerPSI) || h.info.SessionType == mcpttinfo.Private && h.isAt(h.policy.PrivatePSI) {
		return engine.Passed("the Request-URI is that of this service")
	}
	return engine.NotFound(0).Because("the Request-URI is not our identity for such calls")
}

func (h *decision) isAt(psi identity.URI) bool { return h.request.URI.Equal(cmp.Or(psi, h.policy.PSI)) }

func callerNotBarred(h *decision) engine.Finding {
	if h.private.Barred && h.info.SessionType == mcpttinfo.Private {
		return engine.Forbidden(warning.FunctionNotAllowed).Because(string(warning.LocalPolicy))
	}
	return engine.Passed("local policy does not refuse the caller")
}

func belowCallLimit(h *decision) engine.Finding {
	if h.private.Calls >= cmp.Or(h.policy.MaxCalls, engine.DefaultMaxCalls) && h.granted.Emergency != raised {
		return engine.Busy(0).Because("the caller has started too many calls that still run")
	}
	return engine.Passed("the caller has few enough calls, or this is an emergency")
}

var noCalledParty = engine.Forbidden(warning.CalledPartyUnknown)

func targetsKnown(h *decision) engine.Finding {
	_, bad := mcmsg.Identities(h.request.Targets)
	switch count := len(h.request.Targets); {
	case h.request.reception.NoTargets != nil:
		return noCalledParty.Because(h.request.reception.NoTargets.Error())
	case count == 0:
		return noCalledParty.Because("there is no resource list")
	case bad != nil:
		return noCalledParty.Because("a target is no sip:, sips: or tel: URI")
	case count > 1 && h.info.SessionType != mcpttinfo.FirstToAnswer:
		return noCalledParty.Because("the list has more than one entry")
	}
	return engine.Passed("the resource list names the targets")
}

// A callee is a user to call, with the functional alias that was asked for, if any.
type callee struct{ id, alias identity.URI }

// findCallees leaves the caller out, who has a leg already.
func findCallees(h *decision) engine.Finding {
	seen := map[identity.Key]bool{h.sender.Key(): true}
	for _, target := range h.request.Callees() {
		users, alias := []identity.URI{target.Without("method")}, identity.URI("")
		if h.request.ToAliases() && h.info.SessionType != mcpttinfo.AmbientSession {
			users, alias = h.private.Holders[target.Key()], target
		}
		for _, user := range users {
			if key := user.Key(); !seen[key] {
				seen[key] = true
				h.callees = append(h.callees, callee{mcmsg.Detached(user), alias})
			}
		}
	}
	if len(h.callees) == 0 {
		return noCalledParty.Because("nobody but the caller is named, or holds an alias that is")
	}
	return engine.Passed("the callees are known")
}

func redirectToHolder(h *decision) engine.Finding {
	if h.info.SessionType != mcpttinfo.Private || !h.request.ToAliases() {
		return engine.Skipped("not a private call to a functional alias")
	}
	h.refusal = h.source.NewResponse(sipmsg.StatusMultipleChoices, procedure.Recipient{ID: h.function()})
	h.refusal.Contact = procedure.Contact{URI: cmp.Or(h.session, h.policy.PSI), Params: mcmsg.FocusFeatures}
	h.refusal.Info = &mcpttinfo.Info{RequestURI: present(h.callees[0].id)}
	return engine.Refuse(sipmsg.StatusMultipleChoices, 0).Because("the client is to call the alias's holder")
}

func someCalleeReachable(h *decision) engine.Finding {
	h.callees = slices.DeleteFunc(h.callees, func(c callee) bool { return h.private.Functions[c.id.Key()] == "" })
	if len(h.callees) == 0 {
		return engine.Refuse(sipmsg.StatusTemporarilyUnavailable, 0).Because("no callee's participating function is known")
	}
	return engine.Passed("a callee's participating function is known")
}

func inviteCallees(h *decision) engine.Finding {
	if o := h.named(); o.Failed() {
		return o
	}
	h.open(h.info.SessionType, h.sender)
	news := h.applyInPrivate()
	h.expect(len(h.callees))
	h.startSetup(setupRecord{Needed: 1})

	record, info := h.callOut()
	invitation := h.invitation(record, info, news)
	switch h.call.Kind {
	case mcpttinfo.Private:
		asked, _ := answermode.Read(h.request.Header) // two that disagree ask for nothing
		asked.AddTo(&invitation.header)
	case mcpttinfo.FirstToAnswer:
		answermode.Request{Priv: answermode.Value{Mode: answermode.Manual}}.AddTo(&invitation.header)
	default:
		h.startListening(invitation)
	}
	invitation.header = slices.Clip(invitation.header)
	for _, c := range h.callees {
		invite := h.invite(invitation, legRecord{}, legRecord{User: c.id, Function: h.private.Functions[c.id.Key()], Invitee: true})
		if h.call.Kind == mcpttinfo.FirstToAnswer {
			invite.Info.CalledAlias = present(c.alias)
		}
	}
	return engine.Done("a call starts, and each callee is invited")
}

// connect answers the caller of a call without a group. The first callee to answer
// wins, and the others are cancelled.
func (t *turn) connect(winner *legRecord, response *procedure.Response) {
	caller := *t.call.Setup.Caller
	t.endSetup()
	ok := t.accept(withAnswer(caller, response.SDP))
	if t.call.Kind != mcpttinfo.FirstToAnswer {
		return
	}
	ok.Info = &mcpttinfo.Info{CalledParty: present(winner.User)}
	for _, leg := range t.legs() {
		if leg.State != In {
			t.remove(leg, nil)
		}
	}
}
