package decide

import (
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/warning"
)

// Private and first-to-answer calls on demand.

const privateInviteClause = "TS 24.379 11.1.1.3.1.1"

var privateInvite = originating{Clause: privateInviteClause, Steps: originatingSteps{
	{"1", priorityUnderstood},
	{"2", notOverloaded},
	{"4", callerBound},
	{"7", controllingKnown},
	{"8", targetsKnown},
	{"9", oneTarget},
	{"10", mayMakePrivateCalls},
	{"11a", mayAskForAutomatic},
	{"11b", mayAskForManual},
	{"11c", targetPermitted},
	{"14", speechCodecOffered},
	{"15", generateInvite},
	{"16", addressToControlling},
	{"17", nameCaller},
	{"18b", mayForceAutoAnswer},
	{"18", forwardAnswerMode},
	{"19", forwardOffer},
	{"19a", keepActiveAlias},
	{"20", forwardPriority},
	{"21", addLocationWhenTalking},
}, Gives: engine.AtSender.Gives("private call", warning.UserUnknown, warning.ControllingFunctionUnknown, warning.CalledPartyUnknown, warning.PrivateCallNotAllowed,
	warning.CalleeNotAllowed, warning.AutomaticCommencementNotAllowed, warning.ManualCommencementNotAllowed, warning.ForceAutoAnswerNotAllowed, warning.TransferNotAllowed,
	warning.ForwardingNotAllowed)}

var firstToAnswerInvite = originating{Clause: privateInviteClause, Steps: originatingSteps{
	{"1", priorityUnderstood},
	{"2", notOverloaded},
	{"4", callerBound},
	{"7", controllingKnown},
	{"8", targetsKnown},
	{"10", mayMakePrivateCalls},
	{"12", someTargetOnCallList},
	{"12a", aliasMayCallTargets},
	{"13", mayMakeFirstToAnswerCalls},
	{"14", speechCodecOffered},
	{"15", generateInvite},
	{"15b", filterTargets},
	{"16", addressToControlling},
	{"17", nameCaller},
	{"19", forwardOffer},
	{"19a", keepActiveAlias},
	{"20", forwardPriority},
	{"21", addLocationWhenTalking},
}, Gives: engine.AtSender.Gives("first-to-answer call", warning.UserUnknown, warning.ControllingFunctionUnknown, warning.CalledPartyUnknown, warning.PrivateCallNotAllowed,
	warning.NoCalleeAllowed, warning.FirstToAnswerNotAllowed, warning.CalledAliasNotAllowed, warning.TransferNotAllowed, warning.ForwardingNotAllowed)}
