package decide

import (
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/warning"
)

// Chat group calls.

var chatInvite = originating{Clause: "TS 24.379 10.1.2.3.1.1", Steps: originatingSteps{
	{"1", notOverloaded},
	{"2", callerBound},
	{"3", chatNotBarred},
	{"4", belowAffiliationLimit},
	{"5", speechCodecOffered},
	{"6", belowGroupCallLimit},
	{"7", controllingKnown},
	{"8", generateInvite},
	{"9", addressToControlling},
	{"10", nameCaller},
	{"11", forwardOffer},
	{"12", copyLocation},
	{"13", forwardPriority},
	{engine.Unnumbered, keepActiveAlias},
}, Gives: engine.AtSender.Gives("chat group call", warning.UserUnknown, warning.ControllingFunctionUnknown, warning.TooManyGroupCalls, warning.TooManyAffiliations,
	warning.ChatCallNotAllowed, warning.TransferNotAllowed, warning.ForwardingNotAllowed)}

var chatRefer = originating{Clause: "TS 24.379 10.1.2.3.2.1", Steps: originatingSteps{
	{"1", notOverloaded},
	{"3", callerBound},
	{"4", chatNotBarred},
	{"6", belowAffiliationLimit},
	{"7", belowGroupCallLimit},
	{"12", controllingKnown}, // before the 200: a REFER has one final response
	{"9", acceptRefer},
	{"10", settleSubscription},
	{"13", generateInvite},
	{"13", chooseOffer},
	{"13", nameCaller},
	{"14", addressToControlling},
	{"16", takeSessionPriority},
	{engine.Unnumbered, keepActiveAlias},
	{engine.Unnumbered, addLocationWhenTalking},
}, Gives: chatInvite.Gives}
