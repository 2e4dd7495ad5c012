package decide

import (
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/stored"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

const ambientClause = "TS 24.379 11.1.6"

// ambientHeaders go on from the controlling function, and never from a client.
var ambientHeaders = []string{"Alert-Info", "Feature-Caps"}

var ambientInvite = originating{Clause: ambientClause, Steps: originatingSteps{
	{"1", func(o *origination) engine.Finding { return o.Load(o.facts.Overloaded, false) }},
	{"2", callerBound},
	{engine.Unnumbered, func(o *origination) engine.Finding { return engine.CheckAmbientListening(o.info) }},
	{"4", mayListen},
	{"5", controllingKnown},
	{"6", targetsKnown},
	{"6", oneTarget},
	{"7", mayMakePrivateCalls},
	{"8", targetOnCallList},
	{"9", speechCodecOffered},
	{engine.Unnumbered, generateInvite},
	{engine.Unnumbered, addressToControlling},
	{engine.Unnumbered, nameCaller},
	{engine.Unnumbered, forceAutoAnswer},
	{engine.Unnumbered, forwardOffer},
	{engine.Unnumbered, keepActiveAlias},
	{engine.Unnumbered, forwardPriority},
	{engine.Unnumbered, addLocationWhenHeard},
}, Gives: engine.AtSender.Gives("ambient listening", warning.UserUnknown, warning.ControllingFunctionUnknown, warning.CalledPartyUnknown, warning.PrivateCallNotAllowed,
	warning.CalleeNotAllowed, warning.AmbientListeningNotAllowed, warning.InvalidBodyCombination)}

var afterAmbientInvite = responseSteps{clause: ambientClause, provisional: provisionalRelayed, success: answerRelayed, failure: failureRelayed}

// A listening is one that has ended at the heard user's client, whose listener is still to be told why.
type listening struct {
	Call   userCall                `json:"call"`
	Reason mcpttinfo.ReleaseReason `json:"reason"`
}

var listenings = engine.Shelf[listening]{Kind: "decide.listening", Codec: stored.Codec[listening]{
	Name: "the ended listening", Version: 1, Check: func(l *listening) error { return calls.Check(&l.Call) },
}}

// stopListening ends each ambient listening in which the user is heard, because another call begins.
// The user's client is told first and with no reason, and only then the listener.
func (d *decision) stopListening(all []userCall, reason mcpttinfo.ReleaseReason) {
	for _, c := range all {
		switch {
		case !c.Heard:
		case !c.Answered:
			d.end(&c)
		default:
			d.forget(&c)
			bye := Source{}.NewRequest(sipmsg.BYE, c.state().PublicID, c.state().client())
			bye.Dialog, bye.InDialog, bye.Key = c.Branches[0].Dialog, true, listenings.Key(d.user, c.ID)
			d.Send(bye)
			listenings.Keep(&d.Run, d.user, c.ID, listening{c, reason}, longestInvite)
		}
	}
}

func (d *decision) listeningStopped(key procedure.Key) {
	if l, found := listenings.Get(&d.Run, d.user, key.ID); found {
		listenings.Delete(&d.Run, d.user, key.ID)
		c := &inCall{decision: d, call: &l.Call, branch: &l.Call.Branches[0], fromClient: true}
		c.passBye(&Bye{Info: &mcpttinfo.Info{ReleaseReason: l.Reason}}).PassBack = 0
	}
}

var (
	remoteListening = engine.Needs(profile.RemoteAmbientListening, warning.AmbientListeningNotAllowed)
	localListening  = engine.Needs(profile.LocalAmbientListening, warning.AmbientListeningNotAllowed)
)

func mayListen(o *origination) engine.Finding {
	if o.info.AmbientListening == mcpttinfo.LocalInit {
		return localListening.Check(o.facts.Profile)
	}
	return remoteListening.Check(o.facts.Profile)
}

var forced = answermode.Request{Priv: answermode.Value{Mode: answermode.Automatic}}

func forceAutoAnswer(o *origination) engine.Finding {
	forced.AddTo(&o.invite.Header)
	return engine.Done("Priv-Answer-Mode: Auto goes on, whatever came")
}

func addLocationWhenHeard(o *origination) engine.Finding {
	if o.info.AmbientListening != mcpttinfo.LocalInit {
		return engine.Skipped("a listener's location does not go on")
	}
	return addLocationWhenTalking(o)
}
