package controlling

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

const prearrangedClause = "TS 24.379 10.1.1.4.2"

var prearranged = clause{Clause: prearrangedClause, Steps: steps{
	{"1", notOverloaded},
	{"2", speechCodecOffered},
	{"3", hasBothFeatureTags},
	{"4", validCombination},
	{"5", groupExists},
	{"5", groupEnabled},
	{"5", senderIsMember(warning.NotGroupMember)},
	{"5", typeFitsGroup},
	{"5", notPreconfigured(warning.PreconfiguredGroupCallNotAllowed)},
	{"10", mayRaiseEmergency},
	{"11", mayRaisePeril},
	{"12", priorityEarned},
	{engine.Unnumbered, senderEnabled},
}}

var startPrearranged = clause{Clause: prearrangedClause, Steps: steps{
	{"14a", senderAffiliated},
	{"14b", mayInitiate},
	{"14g", enoughAffiliated},
	{"14", inviteMembers},
	{engine.Unnumbered, intervalFits},
	{"14", affiliate},
	{engine.Unnumbered, welcome},
	{engine.Unnumbered, raiseLoneAlert},
}}

var joinPrearranged = clause{Clause: prearrangedClause, Steps: steps{
	{"15a", senderAffiliated},
	{"15b", mayJoin},
	{"15d", hasRoom},
	{engine.Unnumbered, intervalFits},
	{"15", affiliate},
	{"15", join(warning.SessionExists)},
	{engine.Unnumbered, welcome},
	{engine.Unnumbered, raiseLoneAlert},
}}

var rejoin = clause{Clause: "TS 24.379 10.1.1.4.5.1", Steps: steps{
	{engine.Unnumbered, notOverloaded},
	{engine.Unnumbered, sessionExists},
	{engine.Unnumbered, groupExists},
	{engine.Unnumbered, groupEnabled},
	{engine.Unnumbered, speechCodecOffered},
	{engine.Unnumbered, hasBothFeatureTags},
	{engine.Unnumbered, validCombination},
	{engine.Unnumbered, mayRaiseEmergency},
	{engine.Unnumbered, mayRaisePeril},
	{engine.Unnumbered, priorityEarned},
	{engine.Unnumbered, senderEnabled},
	{engine.Unnumbered, mayJoin},
	{engine.Unnumbered, senderAffiliated},
	{engine.Unnumbered, hasRoom},
	{engine.Unnumbered, intervalFits},
	{engine.Unnumbered, affiliate},
	{engine.Unnumbered, join()},
	{engine.Unnumbered, welcome},
	{engine.Unnumbered, raiseLoneAlert},
}}

func sessionExists(h *decision) engine.Finding {
	if h.call.Kind != mcpttinfo.Prearranged || h.info.SessionType != mcpttinfo.Prearranged {
		return engine.NotFound(0).Because("no prearranged call has this session identity")
	}
	return engine.Passed("the session is a prearranged call")
}

func mayInitiate(h *decision) engine.Finding {
	if !h.group.MayInitiate(h.sender) {
		return engine.Forbidden(warning.GroupCallStartNotAllowed).Because(
			"no rule in the group's document gives the sender allow-initiate-conference, or its supported-services lack MCPTT speech")
	}
	return engine.Passed("the sender may start a call")
}

func enoughAffiliated(h *decision) engine.Finding {
	abandoned := engine.Refuse(sipmsg.StatusTemporarilyUnavailable, warning.RequiredMembersNotInSession)
	h.invitees = h.affiliated(h.sender)
	if uint(len(h.invitees))+1 < h.group.MinAffiliated {
		return abandoned.Because("fewer members are affiliated than on-network-minimum-number-of-affiliated-members")
	}
	for m := range h.group.Members.MustAffiliate() {
		_, found := slices.BinarySearchFunc(h.invitees, h.group.Members.Index(m.ID), func(i invitee, index int) int { return cmp.Compare(i.index, index) })
		if !found && !m.ID.Equal(h.sender) {
			return abandoned.Because(fault.Name(string(m.ID)) + " has on-network-affiliation-to-group-required, and is not affiliated")
		}
	}
	return engine.Passed("enough members are affiliated")
}

// inviteMembers starts the call and its set-up. A member whose participating function
// is unknown fails at once, which may settle the caller's refusal.
func inviteMembers(h *decision) engine.Finding {
	invitees, cut := h.chosen()
	if len(invitees) == 0 {
		return engine.Refuse(sipmsg.StatusTemporarilyUnavailable, 0).Because("no other member is affiliated, or the call has no room for one")
	}
	if o := h.named(); o.Failed() {
		return o
	}
	effect := h.apply(h.news())
	h.open(mcpttinfo.Prearranged, h.sender)
	record, info := h.callOut()
	var err error
	if record.Info, err = storeInfo(info); err != nil {
		return engine.Failure(err)
	}
	h.call.Invitation = record

	h.expect(len(invitees))
	caller := h.startSetup(setupRecord{Needed: int(min(max(h.group.MinToStart, 1), group.MaxMembers)), Proceed: h.group.ProceedWithoutRequired, Cut: cut})
	if s := &h.call.Setup; invitees[0].required {
		h.startTimer(&s.TNG1, Timer{Name: TNG1, After: h.group.WaitForRequired()})
		s.Expired = !s.TNG1.runs()
	}
	invitation := h.invitation(record, info, effect.bulletin)
	for _, m := range invitees {
		h.inviteOrFail(invitation, legRecord{User: m.id, Function: m.function, Invitee: true, Required: m.required})
	}
	if answer := h.setupAnswer(); answer.Status != 0 {
		return answer.Because(answer.because + ": a member's participating function is unknown")
	}
	h.announce(effect, h.sender)
	if caller.Waiting.Correction != "" {
		h.startCorrection(&caller)
	}
	return engine.Done("a call starts, and " + strconv.Itoa(h.call.Pending-1) + " of the members are invited")
}

// chosen returns the invitees, the required ones first, and whether the participant
// limit has left some out.
func (h *decision) chosen() (invitees []invitee, cut bool) {
	invitees = h.invitees
	slices.SortStableFunc(invitees, func(a, b invitee) int {
		switch {
		case a.required == b.required:
			return 0
		case a.required:
			return -1
		}
		return 1
	})
	if limit, err := h.group.MaxParticipants.Get(); err == nil && limit <= uint(len(invitees)) {
		return invitees[:max(limit, 1)-1], true
	}
	return invitees, false
}

// startSetup makes the sender the caller who waits, and returns that leg.
func (h *decision) startSetup(s setupRecord) legRecord {
	caller := h.newLeg()
	s.Caller = &caller
	h.call.Setup = s
	h.put(legRecord{}, caller).SDP = h.request.SDP
	return caller
}

func (h *decision) inviteOrFail(invitation *invitation, leg legRecord) *procedure.Request {
	if leg.Function != "" {
		return h.invite(invitation, legRecord{}, leg)
	}
	leg.State = Failed
	h.put(legRecord{}, leg)
	if leg.Required {
		h.failure = sipmsg.StatusTemporarilyUnavailable
	}
	return nil
}
