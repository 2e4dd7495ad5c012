package controlling

import (
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// AmbientListening decides an INVITE for a call in which one user hears another, whose
// radio gives no sign of it (TS 24.379 11.1.6). The two rights are checked by the
// caller's participating function. The host must carry only the heard user's speech:
// see [Call.Heard].
func (p Policy) AmbientListening(request *Request, facts PrivateCallFacts) Result {
	h := p.privateCallDecision(request, &facts)
	unfit := mcmsg.OtherProcedure("an INVITE for no ambient listening")
	if h.info.SessionType == mcpttinfo.AmbientSession {
		unfit = h.request.noCall()
	}
	if h.opens(unfit) {
		ambient.Follow(h)
	}
	return h.finish()
}

var ambient = clause{Clause: "TS 24.379 11.1.6.4", Steps: steps{
	{engine.Unnumbered, addressedToAmbientService},
	{engine.Unnumbered, listenerAdmitted},
	{engine.Unnumbered, senderEnabled},
	{engine.Unnumbered, func(h *decision) engine.Finding { return engine.CheckAmbientListening(h.info) }},
	{engine.Unnumbered, targetsKnown},
	{engine.Unnumbered, findCallees},
	{engine.Unnumbered, speechCodecOffered},
	{engine.Unnumbered, someCalleeReachable},
	{engine.Unnumbered, belowCallLimit},
	{engine.Unnumbered, intervalFits},
	{engine.Unnumbered, inviteCallees},
}}

func addressedToAmbientService(h *decision) engine.Finding {
	if !h.isAt(h.policy.AmbientListeningPSI) {
		return engine.NotFound(0).Because("the Request-URI is not our identity for ambient listening")
	}
	return engine.Passed("the Request-URI is that of this service")
}

func listenerAdmitted(h *decision) engine.Finding {
	switch {
	case h.sender == "":
		return engine.Forbidden(0).Because("the request names no user in mcptt-calling-user-id")
	case h.private.Barred:
		return engine.Forbidden(0).Because("local policy refuses the caller")
	}
	return engine.Passed("local policy does not refuse the caller")
}

// mayRelease tells a client that it may end the call.
const mayRelease = "*;" + string(mcx.TagAmbientListeningRelease)

func (h *decision) startListening(invitation *invitation) {
	answermode.Request{Priv: answermode.Value{Mode: answermode.Automatic}}.AddTo(&invitation.header)
	if h.info.AmbientListening == mcpttinfo.RemoteInit {
		h.call.Heard = h.callees[0].id
		invitation.header.Add("Alert-Info", "<file:///dev/null>") // no ring tone
	} else {
		h.call.Heard = h.sender
		invitation.header.Add("Feature-Caps", mayRelease)
	}
}

// releaseListening ends such a call on the server's initiative. The heard user gets a
// BYE with no reason, and only then is the listener told why.
func (t *turn) releaseListening(because string, reason mcpttinfo.ReleaseReason) {
	t.release(because, nil)
	i := slices.IndexFunc(t.Out.Send, func(r *procedure.Request) bool { return r.Method == sipmsg.BYE && !t.isHeardIn(r.Dialog) })
	if i < 0 {
		return
	}
	toListener := t.Out.Send[i]
	toListener.Info = releaseInfo(reason)
	if len(t.Out.Send) > 1 {
		t.Out.Send = slices.Delete(t.Out.Send, i, i+1)
		t.afterwards = &procedure.Outcome{Verdict: procedure.Verdict{Allowed: true}, Send: []*procedure.Request{toListener}}
	}
}

func (t *turn) isHeardIn(dialog procedure.DialogID) bool {
	i, known := t.touched[t.call.Heard.Key()]
	return known && t.legChanges[i].Leg.r.Dialog == dialog
}
