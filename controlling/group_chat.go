package controlling

import (
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/warning"
)

var chat = clause{Clause: "TS 24.379 10.1.2.4.1.1", Steps: steps{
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
	{engine.Unnumbered, mayChat},
	{"7", mayRaiseEmergency},
	{"8", mayRaisePeril},
	{"9", priorityEarned},
	{engine.Unnumbered, senderEnabled},
	{"10", speechCodecOffered},
	{"12", hasRoom},
	{engine.Unnumbered, intervalFits},
	{"13", affiliate},
	{"14", join()},
	{engine.Unnumbered, welcome},
	{engine.Unnumbered, raiseLoneAlert},
}, Gives: engine.AtController.Gives("chat group call", warning.NoGroupDocument, warning.GroupDocumentUnavailable, warning.GroupDisabled, warning.NotGroupMember,
	warning.PreconfiguredGroupCallNotAllowed, warning.InvalidBodyCombination, warning.GroupIsPrearranged, warning.NotAffiliated, warning.ChatJoinNotAllowed,
	warning.TooManyParticipants, warning.InfoPending)}

func notFromFocus(d *decision) engine.Finding {
	if mcmsg.IsFocus(d.request.Header) {
		return engine.Forbidden(0).Because("Contact has the feature tag isfocus")
	}
	return engine.Passed("the sender controls no call")
}

func affiliatedOrEligible(d *decision) engine.Finding {
	if !d.isAffiliated() && d.client != "" && !d.facts.Ineligible {
		return engine.Passed("the sender is not affiliated, but may be by joining")
	}
	return senderAffiliated(d)
}

var mayChat = allowedBy((*group.Document).MayChat, warning.ChatJoinNotAllowed, "join",
	"the rules on join-handling in the group's document leave the sender out")
