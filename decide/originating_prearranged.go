package decide

import (
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/warning"
)

// Prearranged group calls. These clauses give no outcome for an unknown caller or
// controlling function, so they get those of the private call.

var prearrangedInvite = originating{Clause: "TS 24.379 10.1.1.3.1.1", Steps: originatingSteps{
	{"1", notOverloaded},
	{"2", callerBound},
	{"3", prearrangedNotBarred},
	{"4", belowAffiliationLimit},
	{"5", speechCodecOffered},
	{"6", belowGroupCallLimit},
	{"8", controllingKnown},
	{"9", generateInvite},
	{"10", addressToControlling},
	{"11", nameCaller},
	{"12", forwardOffer},
	{"13", forwardPriority},
	{engine.Unnumbered, keepActiveAlias},
	{engine.Unnumbered, addLocationWhenTalking},
}, Gives: engine.AtSender.Gives("prearranged group call", warning.UserUnknown, warning.ControllingFunctionUnknown, warning.TooManyGroupCalls, warning.TooManyAffiliations,
	warning.PrearrangedCallNotAllowed, warning.TransferNotAllowed, warning.ForwardingNotAllowed)}

var prearrangedRefer = originating{Clause: "TS 24.379 10.1.1.3.1.2", Steps: originatingSteps{
	{"1", notOverloaded},
	{"3", callerBound}, // before step 2, whose limit is the caller's
	{"2", belowGroupCallLimit},
	{"4", prearrangedNotBarred},
	{"9", controllingKnown}, // before the 200: a REFER has one final response
	{engine.Unnumbered, affiliateByPriority},
	{"5", settleSubscription},
	{"6", acceptRefer},
	{"8", generateInvite},
	{"8", nameCaller},
	{"9", addressToControlling}, // the text has the group's own URI
	{"11", chooseOffer},
	{engine.Unnumbered, forwardPriority},
	{engine.Unnumbered, keepActiveAlias},
	{engine.Unnumbered, addLocationWhenTalking},
}, Gives: prearrangedInvite.Gives}
