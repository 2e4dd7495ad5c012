package decide

import (
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/warning"
)

// Private and first-to-answer calls on a pre-established session.

const privateReferClause = "TS 24.379 11.1.1.3.1.2"

var privateRefer = originating{Clause: privateReferClause, Steps: originatingSteps{
	{"1", notOverloaded},
	{"3", callerBound},
	{"4", targetsKnown},
	{"5", oneTarget},
	{"8", controllingKnown},
	{"9", mayMakePrivateCalls},
	{"10a", mayAskForAutomatic},
	{"10b", mayAskForManual},
	{"10c", mayForceAutoAnswer},
	{"10d", targetPermitted},
	{"13", settleSubscription},
	{"14", acceptRefer},
	{"16", generateInvite},
	{"16", chooseOffer},
	{"16", nameCaller},
	{"17", addressToControlling},
	{"18", forwardAnswerMode},
	{"19", forwardPriority},
	{"19a", keepActiveAlias},
	{"19b", addLocationWhenTalking},
}, Gives: privateInvite.Gives}

var firstToAnswerRefer = originating{Clause: privateReferClause, Steps: originatingSteps{
	{"1", notOverloaded},
	{"3", callerBound},
	{"4", targetsKnown},
	{"6", severalTargets},
	{"8", controllingKnown},
	{"9", mayMakePrivateCalls},
	{"11", someTargetOnCallList},
	{"11a", aliasMayCallTargets},
	{"12", mayMakeFirstToAnswerCalls},
	{"13", settleSubscription},
	{"14", acceptRefer},
	{"16", generateInvite},
	{"16", chooseOffer},
	{"16", nameCaller},
	{"16b", filterTargets},
	{"17", addressToControlling},
	{"19", forwardPriority},
	{"19a", keepActiveAlias},
	{"19b", addLocationWhenTalking},
}, Gives: firstToAnswerInvite.Gives}

// unclearRefer is for a REFER whose targets are not those of any one call. Steps
// 4 to 6 all refuse it alike.
var unclearRefer = originating{Clause: privateReferClause, Steps: originatingSteps{
	{"1", notOverloaded},
	{"3", callerBound},
	{"4", refuseUnclearTargets},
}, Gives: engine.AtSender.Gives("call by REFER", warning.UserUnknown, warning.CalledPartyUnknown, warning.ControllingFunctionUnknown)}
