package controlling

import (
	"log/slog"
	"slices"

	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/registration"
)

// isAffiliated is TS 24.379 6.3.6. Any client will do for a request that names none.
func (d *decision) isAffiliated() bool {
	clients := d.member.clients
	return len(clients) > 0 && (d.client == "" || slices.Contains(clients, d.client))
}

// affiliate affiliates the sender's client, if need be and if the request names it.
func affiliate(d *decision) engine.Finding {
	switch {
	case d.isAffiliated():
		return engine.Skipped("the sender is affiliated already")
	case d.client == "":
		return engine.Skipped("the request names no client that could be affiliated")
	case len(d.member.clients) < registration.MaxClients: // a request may name any client ID
	case d.granted.only(raised).none():
		return engine.Busy(0).Because("the sender has too many affiliated clients")
	default:
		return engine.Skipped("the sender has too many affiliated clients, and is heard without one more")
	}
	d.affiliates = mcmsg.Detached(d.client)
	d.Announce("owner-affiliation", engine.Text("user", d.sender), engine.Text("group", d.groupID), slog.Any("clients", append(slices.Clip(d.member.clients), d.affiliates)))
	return engine.Done("the sender is affiliated implicitly")
}

// welcome tells a sender who was not affiliated what the members have been told, but for
// what this request has raised.
func welcome(d *decision) engine.Finding {
	if d.isAffiliated() {
		return engine.Skipped("the sender was affiliated, and knows the group's state")
	}
	m := member{id: d.sender, function: d.function()}
	if declared := d.granted.Emergency == raised || d.granted.Peril == raised && d.state.Condition == ImminentPeril; !declared {
		d.tellCondition(m)
	}
	d.tellAlerts(m)
	return engine.Done("the sender is told of any condition and any alert in the group")
}

func (d *decision) tellCondition(m member) {
	if d.state.Condition != Normal {
		d.messages(bulletin{notice: d.standing(Normal)})(m.id, m.function)
	}
}

// tellAlerts sends one MESSAGE for each outstanding alert (TS 24.379 12.1.3.4), but for one that
// the member raises with this request.
func (d *decision) tellAlerts(m member) {
	for _, a := range d.state.Alerts {
		if d.granted.Alert != raised || !a.Owner.Equal(m.id) {
			d.messages(bulletin{notice: alertNotice(a.Owner), org: a.Org, location: loadLocation(a.Location)})(m.id, m.function)
		}
	}
}

// affiliated follows when any client of a member affiliates to the group, publishes its
// affiliation again, or regains coverage.
//
// A member with no leg is invited to a prearranged call that is running and is not full (TS
// 24.379 10.1.1.4.6). The invitation, or else a MESSAGE, tells of the group's emergency or
// peril, and a further MESSAGE of each outstanding alert. A member who is in the call gets
// these too, since the client that has come may be another than the one in the call.
func (d *decision) affiliated() {
	d.Clause = "TS 24.379 10.1.1.4.6"
	m := d.member
	switch {
	case !d.group.Has(m.id) || d.group.Disabled:
		d.skip("the user is no member, or the group is disabled")
		return
	case m.function == "":
		d.skip("the member's participating function is unknown")
		return
	case d.call.Kind == mcpttinfo.Prearranged && d.call.Invitation != nil && !d.leg.State.live() && d.group.HasRoom(d.others(&d.leg)):
		d.inviteLate(m, d.leg)
	default:
		d.tellCondition(m)
	}
	d.Clause = "TS 24.379 12.1.3.4"
	d.tellAlerts(m)
	d.did("the member is told of any condition and any alert in the group")
}

func (d *decision) inviteLate(m member, old storedLeg) {
	info, err := loadInfo(d.call.Invitation.Info)
	if err != nil {
		d.skip("the stored invitation cannot be read: " + err.Error())
		d.tellCondition(m)
		return
	}
	mcmsg.DropIndicators(info) // format version 1 kept some of the caller's
	leg := storedLeg{User: mcmsg.Detached(m.id), Function: m.function, Invitee: d.call.settingUp(), Required: old.Required}
	d.invite(d.invitation(d.call.Invitation, info, bulletin{}), old, leg)
	d.did("the member is invited")
}

// deaffiliated follows when a user's last affiliation to the group has ended. The user is removed
// from the call, which is released if fewer members remain affiliated than the group asks for.
func (d *decision) deaffiliated() {
	d.departed = d.member.id
	switch {
	case d.call.Group == "":
		d.skip("the group has no call")
	case !d.call.settingUp() && !d.enoughRemain():
		d.release("too few members remain affiliated", nil)
	case d.leg.State.live():
		d.removeUser()
	default:
		d.skip("the user is not in the call")
	}
}
