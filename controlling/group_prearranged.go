package controlling

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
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
}, Gives: engine.AtController.Gives("prearranged group call", warning.NoGroupDocument, warning.GroupDocumentUnavailable, warning.GroupDisabled, warning.NotGroupMember,
	warning.PreconfiguredGroupCallNotAllowed, warning.InvalidBodyCombination, warning.GroupIsChat)}

var startPrearranged = clause{Clause: prearrangedClause, Steps: steps{
	{"14a", senderAffiliated},
	{"14b", mayInitiate},
	{"14g", enoughAffiliated},
	{"14", inviteMembers},
	{engine.Unnumbered, intervalFits},
	{"14", affiliate},
	{engine.Unnumbered, welcome},
	{engine.Unnumbered, raiseLoneAlert},
}, Gives: engine.AtController.Gives("prearranged group call", warning.NotAffiliated, warning.GroupCallStartNotAllowed, warning.RequiredMembersNotInSession,
	warning.ProceededWithoutRequiredMembers, warning.TooManyParticipants, warning.InfoPending)}

var joinPrearranged = clause{Clause: prearrangedClause, Steps: steps{
	{"15a", senderAffiliated},
	{"15b", mayJoin},
	{"15d", hasRoom},
	{engine.Unnumbered, intervalFits},
	{"15", affiliate},
	{"15", join(warning.SessionExists)},
	{engine.Unnumbered, welcome},
	{engine.Unnumbered, raiseLoneAlert},
}, Gives: engine.AtController.Gives("prearranged group call", warning.NotAffiliated, warning.GroupCallJoinNotAllowed, warning.TooManyParticipants, warning.SessionExists,
	warning.InfoPending,
	warning.ProceededWithoutRequiredMembers, warning.RequiredMembersNotInSession)}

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
}, Gives: engine.AtController.Gives("prearranged group call", warning.NoGroupDocument, warning.GroupDocumentUnavailable, warning.GroupDisabled, warning.InvalidBodyCombination,
	warning.GroupCallJoinNotAllowed, warning.NotAffiliated, warning.TooManyParticipants, warning.InfoPending,
	warning.ProceededWithoutRequiredMembers, warning.RequiredMembersNotInSession)}

func sessionExists(d *decision) engine.Finding {
	if d.call.Kind != mcpttinfo.Prearranged || mcmsg.SessionKey(d.call.Session) != mcmsg.SessionKey(d.request.URI) {
		return engine.NotFound(0).Because("no prearranged call has this session identity")
	}
	return engine.Passed("the session is a prearranged call")
}

var mayInitiate = allowedBy((*group.Document).MayInitiate, warning.GroupCallStartNotAllowed, "start a call",
	"no rule in the group's document gives the sender allow-initiate-conference")

func enoughAffiliated(d *decision) engine.Finding {
	abandoned := engine.Refuse(sipmsg.StatusTemporarilyUnavailable, warning.RequiredMembersNotInSession)
	d.invitees = d.everyMember(d.sender)
	if uint(len(d.invitees))+1 < d.group.MinAffiliated {
		return abandoned.Because("fewer members are affiliated than on-network-minimum-number-of-affiliated-members")
	}
	for m := range d.group.Members.MustAffiliate() {
		_, found := slices.BinarySearchFunc(d.invitees, d.group.Members.Index(m.ID), func(i invitee, index int) int { return cmp.Compare(i.index, index) })
		if !found && !m.ID.Equal(d.sender) {
			return abandoned.Because(fault.Name(string(m.ID)) + " has on-network-affiliation-to-group-required, and is not affiliated")
		}
	}
	return engine.Passed("enough members are affiliated")
}

// inviteMembers starts the call and its set-up. A member whose participating function
// is unknown fails at once, which may settle the caller's refusal.
func inviteMembers(d *decision) engine.Finding {
	invitees, cut := d.chosen()
	if len(invitees) == 0 {
		return engine.Refuse(sipmsg.StatusTemporarilyUnavailable, 0).Because("no other member is affiliated, or the call has no room for one")
	}
	if o := d.named(); o.Failed() {
		return o
	}
	effect := d.apply(d.news())
	d.open(mcpttinfo.Prearranged, d.sender)
	stored, info := d.callOut()
	var err error
	if stored.Info, err = storeInfo(info); err != nil {
		return engine.Failure(err)
	}
	d.call.Invitation = stored

	d.expect(len(invitees))
	caller := d.startSetup(storedSetup{Needed: int(min(max(d.group.MinToStart, 1), group.MaxMembers)), Proceed: d.group.ProceedWithoutRequired, Cut: cut})
	if s := &d.call.Setup; invitees[0].required {
		d.startTimer(&s.TNG1, tng1, d.group.WaitForRequired())
		s.Expired = !s.TNG1.runs()
	}
	invitation := d.invitation(stored, info, effect.bulletin)
	for _, m := range invitees {
		leg := storedLeg{User: m.id, Function: m.function, State: legFailed, Invitee: true, Required: m.required}
		if m.function != "" {
			d.invite(invitation, storedLeg{}, leg)
		} else if d.put(storedLeg{}, leg); m.required {
			d.failure = sipmsg.StatusTemporarilyUnavailable
		}
	}
	if status, code, because := d.setupAnswer(); status != 0 {
		return engine.Refuse(status, code).Because(because + ": a member's participating function is unknown")
	}
	d.announce(effect, d.sender)
	if caller.Waiting.Correction != "" {
		d.startCorrection(&caller)
	}
	return engine.Done("a call starts, and " + strconv.Itoa(d.call.Pending-1) + " of the members are invited")
}

// chosen returns the invitees, the required ones first, and whether the participant
// limit has left some out.
func (d *decision) chosen() (invitees []invitee, cut bool) {
	invitees = d.invitees
	slices.SortStableFunc(invitees, func(a, b invitee) int {
		switch {
		case a.required == b.required:
			return 0
		case a.required:
			return -1
		}
		return 1
	})
	if limit, err := d.group.MaxParticipants.Get(); err == nil && limit <= uint(len(invitees)) {
		return invitees[:max(limit, 1)-1], true
	}
	return invitees, false
}

// startSetup makes the sender the caller who waits, and returns that leg.
func (d *decision) startSetup(s storedSetup) storedLeg {
	caller := d.newLeg()
	s.Caller = &caller
	d.call.Setup = s
	d.put(storedLeg{}, caller)
	return caller
}
