package decide

import (
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/profile"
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
	warning.CalleeNotAllowed, warning.AmbientListeningNotAllowed, warning.InvalidBodyCombination, warning.TransferNotAllowed, warning.ForwardingNotAllowed)}

var (
	remoteListening = needs(profile.RemoteAmbientListening, warning.AmbientListeningNotAllowed)
	localListening  = needs(profile.LocalAmbientListening, warning.AmbientListeningNotAllowed)
)

func mayListen(o *origination) engine.Finding {
	if o.info.AmbientListening == mcpttinfo.LocalInit {
		return localListening(o)
	}
	return remoteListening(o)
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
