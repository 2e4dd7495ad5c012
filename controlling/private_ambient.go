package controlling

import (
	"errors"
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

var ambient = clause{Clause: "TS 24.379 11.1.6.4", Steps: steps{
	{engine.Unnumbered, addressedToService},
	{engine.Unnumbered, listenerAdmitted},
	{engine.Unnumbered, senderEnabled},
	{engine.Unnumbered, func(d *decision) engine.Finding { return engine.CheckAmbientListening(d.info) }},
	{engine.Unnumbered, targetsKnown},
	{engine.Unnumbered, findCallees},
	{engine.Unnumbered, speechCodecOffered},
	{engine.Unnumbered, someCalleeReachable},
	{engine.Unnumbered, belowCallLimit},
	{engine.Unnumbered, intervalFits},
	{engine.Unnumbered, inviteCallees},
}, Gives: engine.AtController.Gives("ambient listening", warning.FunctionNotAllowed, warning.CalledPartyUnknown, warning.InvalidBodyCombination)}

func listenerAdmitted(d *decision) engine.Finding {
	switch {
	case d.sender == "":
		return engine.Forbidden(0).Because("the request names no user in mcptt-calling-user-id")
	case d.facts.Barred:
		return engine.Forbidden(0).Because("local policy refuses the caller")
	}
	return engine.Passed("local policy does not refuse the caller")
}

// mayRelease tells a client that it may end the call.
const mayRelease = "*;" + string(mcx.TagAmbientListeningRelease)

func (d *decision) startListening(invitation *invitation) {
	answermode.Request{Priv: answermode.Value{Mode: answermode.Automatic}}.AddTo(&invitation.header)
	if d.info.AmbientListening == mcpttinfo.RemoteInit {
		d.call.Heard = d.callees[0].id
		invitation.header.Add("Alert-Info", "<file:///dev/null>") // no ring tone
	} else {
		d.call.Heard = d.sender
		invitation.header.Add("Feature-Caps", mayRelease)
	}
}

// releaseListening ends such a call on the server's initiative. The heard user gets a
// BYE with no reason, and only then is the listener told why.
func (d *decision) releaseListening(because string, reason mcpttinfo.ReleaseReason) {
	d.release(because, nil)
	i := slices.IndexFunc(d.Out.Send, func(r *procedure.Request) bool { return r.Method == sipmsg.BYE && !d.isHeardIn(r.Dialog) })
	if i < 0 {
		return
	}
	toListener := d.Out.Send[i]
	toListener.Info, d.Out.Send = releaseInfo(reason), slices.Delete(d.Out.Send, i, i+1)
	if !d.afterBye(parting{Dialog: toListener.Dialog, Function: toListener.URI, Reason: reason}) {
		d.Send(toListener)
	}
}

func (d *decision) isHeardIn(dialog procedure.DialogID) bool {
	i, known := d.touched[d.call.Heard.Key()]
	return known && d.legChanges[i].leg.Dialog == dialog
}

// A parting is the last message of ambient listening, which says that nobody is heard any more. So it
// waits for the response to our BYE in the other dialog, whatever that is.
type parting struct {
	Dialog   procedure.DialogID      `json:"dialog"`
	Function identity.URI            `json:"function,omitempty"`
	Answer   bool                    `json:"answer,omitempty"` // it is the 200 to the user's BYE, and not a BYE of ours
	Reason   mcpttinfo.ReleaseReason `json:"reason,omitempty"`
	Source   procedure.Source        `json:"source,omitzero"`
}

func (p *parting) check() error {
	if !p.Answer && p.Function == "" {
		return errors.New("its BYE has no address")
	}
	return nil
}

// afterBye has a parting wait for the BYE that this decision sends, and reports whether there is one.
func (d *decision) afterBye(p parting) bool {
	i := slices.IndexFunc(d.Out.Send, func(r *procedure.Request) bool { return r.Method == sipmsg.BYE })
	if i >= 0 {
		p.Source, d.Out.Send[i].Key = d.source, partings.Key(d.owner, "")
		partings.Put(&d.Run, d.owner, "", p)
	}
	return i >= 0
}

func (d *decision) part(owner identity.Key) {
	p, waits := partings.Get(&d.Run, owner, "")
	if !waits {
		d.unexpected("nothing waits for the response")
		return
	}
	partings.Delete(&d.Run, owner, "")
	d.did("nobody is heard any more")
	if d.source = p.Source; p.Answer {
		ok := d.source.NewResponse(sipmsg.StatusOK, procedure.Recipient{ID: p.Function})
		ok.Dialog, ok.Method = p.Dialog, sipmsg.BYE
		d.Out.Answers = append(d.Out.Answers, ok)
	} else {
		d.bye(&storedLeg{Function: p.Function, Dialog: p.Dialog}, releaseInfo(p.Reason))
	}
}
