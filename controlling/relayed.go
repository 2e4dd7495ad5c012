package controlling

import (
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/xmlenc"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

func (r *Incoming) relayed() mcmsg.Relayed {
	return mcmsg.Relayed{Info: r.info(), Targets: r.Targets}
}

// Target returns what a relayed request is about: a group, a user to call, or "".
func (r *Incoming) Target() identity.URI { return r.relayed().Target() }

// Relayed passes a MESSAGE on to its recipient's participating function: see
// [mcpttinfo.RelayedService]. That function's response answers it.
//
// facts.Group is the document of [Incoming.Target], without which nobody is a member. If the
// target is a functional alias, the first of its holders but the recipient is chosen.
func (p Policy) Relayed(request *Incoming, facts Facts) procedure.Outcome {
	d := p.beginRequest(request, &facts)
	if message := request.relayed(); d.opens(message.Check()) {
		if message.RelayedService().AboutGroup() {
			d.group, d.owner = facts.Group, message.Target().Key()
		}
		d.member, d.passedOn = d.memberOf(d.owner, message.Recipient()), d.ForServer(d.info, mcx.MCPTT)
		mcmsg.DropIndicators(d.passedOn)
		relayed.Follow(d)
	}
	return d.finish()
}

var relayed = clause{Clause: "TS 24.379 10.1.4, 10.1.5, 11.1.5 and 11.1.7 to 11.1.9", Steps: steps{
	{engine.Unnumbered, notOverloaded},
	{engine.Unnumbered, namesService},
	{engine.Unnumbered, partiesKnown},
	{engine.Unnumbered, notPreconfigured(warning.PreconfiguredGroupCallNotAllowed)},
	{engine.Unnumbered, recipientInGroup},
	{engine.Unnumbered, resolveTarget},
	{engine.Unnumbered, passOn},
}, Gives: engine.AtController.Gives("relayed message", warning.CalledPartyUnknown, warning.PreconfiguredGroupCallNotAllowed, warning.NotAffiliated)}

func partiesKnown(d *decision) engine.Finding {
	switch {
	case d.member.id == "":
		return noCalledParty.Because("the resource list does not name exactly one user")
	case d.request.relayed().LacksTarget():
		return noCalledParty.Because("the request names no target")
	case d.group != nil && !d.group.ID.Equal(d.request.Target()):
		return hostError("the facts are about another group than the request")
	}
	return engine.Passed("the request names its recipient")
}

func recipientInGroup(d *decision) engine.Finding {
	service := d.info.RelayedService()
	if !service.AboutGroup() {
		return engine.Skipped("the request is about no group")
	}
	d.passedOn.CallingGroup = engine.Present(d.request.Target())
	if d.request.relayed().IsResponse() {
		return engine.Done("the group goes into mcptt-calling-group-id")
	}
	if service == mcpttinfo.GroupSelection {
		d.passedOn.AffiliationRequired = optional.Value[bool]{} // a sender's false would stall the client
	}
	switch {
	case d.group != nil && len(d.member.clients) > 0:
		return engine.Passed("the recipient is affiliated to the group")
	case service == mcpttinfo.GroupSelection && d.group.Has(d.member.id):
		d.passedOn.AffiliationRequired = optional.Of(true)
		return engine.Done("the recipient is a member, and is told to affiliate")
	}
	return engine.Forbidden(warning.NotAffiliated).Because("the recipient is not affiliated to the group")
}

func resolveTarget(d *decision) engine.Finding {
	service := d.info.RelayedService()
	if d.request.relayed().IsResponse() || service != mcpttinfo.Transfer && service != mcpttinfo.Forward {
		return engine.Skipped("no call is to be made to another user")
	}
	asked, toAlias := d.request.Target(), d.request.ToAliases()
	target := asked
	if toAlias {
		holders := d.facts.Holders[asked.Key()]
		i := slices.IndexFunc(holders, func(holder identity.URI) bool { return !holder.Equal(d.member.id) })
		if i < 0 {
			return noCalledParty.Because("nobody but the recipient holds the functional alias")
		}
		target, d.passedOn.CallToAlias = holders[i], optional.Of(false)
	}
	switch {
	case service == mcpttinfo.Forward:
		original, _ := d.info.Address(mcpttinfo.OriginalForwardingTarget)
		secret := xmlenc.Value[identity.URI](original).IsSecret() // the copy must not give it away
		d.passedOn.SetAddress(mcpttinfo.ForwardingTarget, optional.Value[identity.URI](xmlenc.Of(target, secret)))
		d.passedOn.SetFlag(mcpttinfo.ForwardingTargetIsAlias, toAlias)
	case toAlias:
		d.passedOn.CalledParty, d.passedOn.CalledAlias = engine.Present(target), engine.Present(asked)
	}
	return engine.Done("the user to call is named")
}

func passOn(d *decision) engine.Finding {
	function := d.member.function
	if function == "" {
		return engine.NotFound(0).Because("the recipient's participating function is unknown")
	}
	message := d.newRequest(sipmsg.MESSAGE, function, "")
	message.Header = mcmsg.AppendNamed(d.identity(), d.request.Header, "Accept-Contact")
	message.Header.Add("P-Asserted-Service", mcmsg.MCPTTService)
	message.Info, message.PassBack = addressed(d.passedOn, d.member.id), procedure.As200
	mcmsg.TidyIndicators(message.Info)
	d.send(message)
	return engine.Done("the MESSAGE goes to the recipient's participating function")
}
