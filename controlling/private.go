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
}, Gives: engine.AtController.Gives("private call, first-to-answer call", warning.FunctionNotAllowed, warning.CalledPartyUnknown, warning.InvalidBodyCombination,
	warning.InfoPending)}

// addressedToService lets a private call arrive at the first-to-answer service too,
// since the caller's function may have filtered its list down to one.
func addressedToService(d *decision) engine.Finding {
	kind := d.info.SessionType
	at := func(psi identity.URI) bool { return d.request.URI.Equal(cmp.Or(psi, d.policy.PSI)) }
	switch {
	case kind == mcpttinfo.AmbientSession && at(d.policy.AmbientListeningPSI),
		kind != mcpttinfo.AmbientSession && at(d.policy.FirstToAnswerPSI),
		kind == mcpttinfo.Private && at(d.policy.PrivatePSI):
		return engine.Passed("the Request-URI is that of this service")
	}
	return engine.NotFound(0).Because("the Request-URI is not our identity for such calls")
}

func callerNotBarred(d *decision) engine.Finding {
	if d.facts.Barred && d.info.SessionType == mcpttinfo.Private {
		return engine.Forbidden(warning.FunctionNotAllowed).Because(string(warning.LocalPolicy))
	}
	return engine.Passed("local policy does not refuse the caller")
}

func belowCallLimit(d *decision) engine.Finding {
	if d.granted.Emergency != raised && len(callsByCaller.List(&d.Run, d.sender.Key())) >= cmp.Or(d.policy.MaxCalls, engine.DefaultMaxCalls) {
		return engine.Busy(0).Because("the caller has started too many calls that still run")
	}
	return engine.Passed("the caller has few enough calls, or this is an emergency")
}

var noCalledParty = engine.Forbidden(warning.CalledPartyUnknown)

func targetsKnown(d *decision) engine.Finding {
	_, bad := mcmsg.Identities(d.request.Targets)
	switch count := len(d.request.Targets); {
	case d.request.reception.NoTargets != nil:
		return noCalledParty.Because(d.request.reception.NoTargets.Error())
	case count == 0:
		return noCalledParty.Because("there is no resource list")
	case bad != nil:
		return noCalledParty.Because("a target is no sip:, sips: or tel: URI")
	case count > 1 && d.info.SessionType != mcpttinfo.FirstToAnswer:
		return noCalledParty.Because("the list has more than one entry")
	}
	return engine.Passed("the resource list names the targets")
}

// A callee is a user to call, with the functional alias that was asked for, if any.
type callee struct{ id, alias identity.URI }

// findCallees leaves the caller out, who has a leg already.
func findCallees(d *decision) engine.Finding {
	seen := map[identity.Key]bool{d.sender.Key(): true}
	for _, target := range d.request.Callees() {
		users, alias := []identity.URI{target.Without("method")}, identity.URI("")
		if d.request.ToAliases() && d.info.SessionType != mcpttinfo.AmbientSession {
			users, alias = d.facts.Holders[target.Key()], target
		}
		for _, user := range users {
			if key := user.Key(); !seen[key] {
				seen[key] = true
				d.callees = append(d.callees, callee{mcmsg.Detached(user), alias})
			}
		}
	}
	if len(d.callees) == 0 {
		return noCalledParty.Because("nobody but the caller is named, or holds an alias that is")
	}
	return engine.Passed("the callees are known")
}

func redirectToHolder(d *decision) engine.Finding {
	if d.info.SessionType != mcpttinfo.Private || !d.request.ToAliases() {
		return engine.Skipped("not a private call to a functional alias")
	}
	d.refusal = d.source.NewResponse(sipmsg.StatusMultipleChoices, procedure.Recipient{ID: d.function()})
	d.refusal.Contact = procedure.Contact{URI: cmp.Or(d.facts.Session, d.policy.PSI), Params: mcmsg.FocusFeatures}
	d.refusal.Info = &mcpttinfo.Info{RequestURI: engine.Present(d.callees[0].id)}
	return engine.Refuse(sipmsg.StatusMultipleChoices, 0).Because("the client is to call the alias's holder")
}

func someCalleeReachable(d *decision) engine.Finding {
	d.callees = slices.DeleteFunc(d.callees, func(c callee) bool { return d.facts.Functions[c.id.Key()] == "" })
	if len(d.callees) == 0 {
		return engine.Refuse(sipmsg.StatusTemporarilyUnavailable, 0).Because("no callee's participating function is known")
	}
	return engine.Passed("a callee's participating function is known")
}

func inviteCallees(d *decision) engine.Finding {
	if o := d.named(); o.Failed() {
		return o
	}
	d.open(d.info.SessionType, d.sender)
	news := d.applyInPrivate()
	d.expect(len(d.callees))
	d.startSetup(storedSetup{Needed: 1})

	stored, info := d.callOut()
	invitation := d.invitation(stored, info, news)
	switch d.call.Kind {
	case mcpttinfo.Private:
		asked, _ := answermode.Read(d.request.Header) // two that disagree ask for nothing
		asked.AddTo(&invitation.header)
	case mcpttinfo.FirstToAnswer:
		answermode.Request{Priv: answermode.Value{Mode: answermode.Manual}}.AddTo(&invitation.header)
	default:
		d.startListening(invitation)
	}
	invitation.header = slices.Clip(invitation.header)
	for _, c := range d.callees {
		invite := d.invite(invitation, storedLeg{}, storedLeg{User: c.id, Function: d.facts.Functions[c.id.Key()], Invitee: true})
		if d.call.Kind == mcpttinfo.FirstToAnswer {
			invite.Info.CalledAlias = engine.Present(c.alias)
		}
	}
	return engine.Done("a call starts, and each callee is invited")
}

// connect answers the caller of a call without a group. The first callee to answer
// wins, and the others are cancelled.
func (d *decision) connect(winner *storedLeg, response *procedure.Response) {
	ok := d.accept(withAnswer(*d.endSetup(), response.SDP))
	if d.call.Kind != mcpttinfo.FirstToAnswer {
		return
	}
	ok.Info = &mcpttinfo.Info{CalledParty: engine.Present(winner.User)}
	for _, leg := range d.everyLeg() {
		if leg.State != legIn {
			d.remove(leg, nil)
		}
	}
}
