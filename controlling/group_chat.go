package controlling

import (
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/warning"
)

var chat = procedure{Clause: "TS 24.379 10.1.2.4.1.1", Steps: steps{
	{"1", notOverloaded},
	{"2", hasBothFeatureTags},
	{"2", notFromFocus},
	{"3", validCombination},
	{"4", groupExists},
	{"4", groupEnabled},
	{"4", senderIsMember(warning.NotGroupMember)},
	{"4", typeFitsGroup},
	{"4", notPreconfigured(warning.PreconfiguredGroupCallNotAllowed)},
	{"6", affiliatedOrEligible},
	{engine.Unnumbered, joiningNotDenied},
	{"7", mayRaiseEmergency},
	{"8", mayRaisePeril},
	{"9", priorityEarned},
	{"10", speechCodecOffered},
	{"12", hasRoom},
	{engine.Unnumbered, intervalFits},
	{"13", affiliate},
	{"14", join()},
}}

func notFromFocus(h *hearing) engine.Outcome {
	if engine.IsFocus(h.request.Header) {
		return engine.Forbidden(0).Because("Contact has the feature tag isfocus")
	}
	return engine.Passed("the sender controls no call")
}

func affiliatedOrEligible(h *hearing) engine.Outcome {
	if !h.isAffiliated() && h.client != "" && !h.ineligible {
		return engine.Passed("the sender is not affiliated, but may be by joining")
	}
	return senderAffiliated(h)
}

// joiningNotDenied admits a member of whom no rule speaks: the clause reads no rule.
func joiningNotDenied(h *hearing) engine.Outcome {
	if h.group.Denies(h.sender, group.JoinCall) {
		return engine.Forbidden(warning.ChatJoinNotAllowed).Because("join-handling is false for the sender in the group's document")
	}
	return engine.Passed("no rule keeps the sender out")
}
