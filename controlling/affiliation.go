package controlling

import (
	"log/slog"
	"slices"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
)

// An AffiliationChange is an implicit affiliation: a user has joined a chat group,
// or raised an emergency or an alert, without being affiliated. The host stores it
// with the group's other affiliations. Do not pass it to [Policy.Affiliated].
type AffiliationChange struct {
	Group, User identity.URI

	// Clients is the user's whole list.
	Clients []pidf.ClientID
}

// Kind returns "owner-affiliation".
func (AffiliationChange) Kind() procedure.ChangeKind { return "owner-affiliation" }

// LogValue returns "user", "group" and "clients".
func (c AffiliationChange) LogValue() slog.Value {
	return slog.GroupValue(uriAttr("user", c.User), uriAttr("group", c.Group), slog.Any("clients", c.Clients))
}

// isAffiliated is TS 24.379 6.3.6. Any client will do for a request that names none.
func (h *decision) isAffiliated() bool {
	clients := h.facts.Sender.Clients
	return len(clients) > 0 && (h.client == "" || slices.Contains(clients, h.client))
}

// affiliate affiliates the sender's client, if need be and if the request names it.
func affiliate(h *decision) engine.Finding {
	switch {
	case h.isAffiliated():
		return engine.Skipped("the sender is affiliated already")
	case h.client == "":
		return engine.Skipped("the request names no client that could be affiliated")
	case len(h.facts.Sender.Clients) < registration.MaxClients: // a request may name any client ID
	case h.granted.only(raised).none():
		return engine.Busy(0).Because("the sender has too many affiliated clients")
	default:
		return engine.Skipped("the sender has too many affiliated clients, and is heard without one more")
	}
	h.OldChange(AffiliationChange{mcmsg.Detached(h.groupID), h.sender, append(slices.Clip(h.facts.Sender.Clients), mcmsg.Detached(h.client))})
	return engine.Done("the sender is affiliated implicitly")
}

// welcome tells a sender who was not affiliated what the members have been told, but for
// what this request has raised.
func welcome(h *decision) engine.Finding {
	if h.isAffiliated() {
		return engine.Skipped("the sender was affiliated, and knows the group's state")
	}
	member := UserFacts{ID: h.sender, Function: h.function()}
	if declared := h.granted.Emergency == raised || h.granted.Peril == raised && h.state.Condition == ImminentPeril; !declared {
		h.tellCondition(member)
	}
	if h.granted.Alert == raised {
		h.tellAlerts(member, h.sender)
	} else {
		h.tellAlerts(member, "")
	}
	return engine.Done("the sender is told of any condition and any alert in the group")
}

func (t *turn) tellCondition(member UserFacts) {
	if t.state.Condition != Normal {
		t.messages(bulletin{notice: t.standing(Normal)}).send(member.ID, member.Function)
	}
}

// tellAlerts sends one MESSAGE for each outstanding alert but one user's (TS 24.379 12.1.3.4).
func (t *turn) tellAlerts(member UserFacts, but identity.URI) {
	for _, a := range t.state.Alerts {
		if !a.Owner.Equal(but) {
			said := notice{Sender: a.Owner, indicators: indicators{Alert: raised}}
			t.messages(bulletin{notice: said, org: a.Org, location: loadLocation(a.Location)}).send(member.ID, member.Function)
		}
	}
}

// Affiliated says what follows when any client of a member affiliates to the group,
// publishes its affiliation again, or regains coverage. records.Leg is that member's.
//
// A member with no leg is invited to a prearranged call that is running and has room (TS
// 24.379 10.1.1.4.6). The invitation, or else a MESSAGE, tells of the group's emergency or
// peril, and a further MESSAGE of each outstanding alert. A member who is in the call gets
// these too, since the client that has come may be another than the one in the call.
func (p Policy) Affiliated(member UserFacts, records Records) Result {
	t := p.event(&records, procedure.Source{}, "TS 24.379 10.1.1.4.6")
	old := records.Leg.r
	switch {
	case old.User != "" && !old.User.Equal(member.ID):
		t.Record(engine.Unnumbered, slip("the facts have the leg of another user"))
		return t.result()
	case !t.group.Has(member.ID) || t.group.Disabled:
		return t.skip("the user is no member, or the group is disabled")
	case member.Function == "":
		return t.skip("the member's participating function is unknown")
	case t.call.Kind == mcpttinfo.Prearranged && t.call.Invitation != nil && !old.State.live() && t.group.HasRoom(t.others(&old)):
		t.inviteLate(member, old)
	default:
		t.tellCondition(member)
	}
	t.Clause = "TS 24.379 12.1.3.4"
	t.tellAlerts(member, "")
	t.did("the member is told of any condition and any alert in the group")
	return t.result()
}

func (t *turn) inviteLate(member UserFacts, old legRecord) {
	info, err := loadInfo(t.call.Invitation.Info)
	if err != nil {
		t.Record(engine.Unnumbered, engine.Skipped("the stored invitation cannot be read: "+err.Error()))
		t.tellCondition(member)
		return
	}
	mcmsg.DropIndicators(info) // format version 1 kept some of the caller's
	leg := legRecord{User: mcmsg.Detached(member.ID), Function: member.Function, Invitee: t.call.settingUp(), Required: old.Required}
	t.invite(t.invitation(t.call.Invitation, info, bulletin{}), old, leg)
	t.did("the member is invited")
}

// Deaffiliated says what follows when a user's last affiliation to the group has
// ended. records.Leg is that user's, and the roster no longer has the user as
// affiliated. The user is removed from the call, which is released if fewer members
// remain affiliated than the group asks for.
func (p Policy) Deaffiliated(user identity.URI, records Records) Result {
	t := p.event(&records, procedure.Source{}, releaseClause)
	leg := records.Leg.r
	t.departed = user
	switch {
	case leg.User != "" && !leg.User.Equal(user):
		t.Record(engine.Unnumbered, slip("the facts have the leg of another user"))
	case t.call.Group == "":
		return t.skip("the group has no call")
	case !t.call.settingUp() && t.group != nil && t.group.MinAffiliated > 0 && uint(len(t.affiliated(user))) < t.group.MinAffiliated:
		t.release("too few members remain affiliated", nil)
	case leg.State.live():
		t.did("the user is removed")
		t.remove(leg, nil)
		t.left(&leg, nil)
	default:
		return t.skip("the user is not in the call")
	}
	return t.result()
}
