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
	message := request.relayed()
	r := &relaying{decision: d, message: message, service: message.RelayedService()}
	if d.opens(message.Check()) {
		if r.service.AboutGroup() {
			d.group, d.owner = facts.Group, message.Target().Key()
		}
		d.member = d.memberOf(d.owner, message.Recipient())
		r.copy = d.ForServer(d.info, mcx.MCPTT)
		mcmsg.DropIndicators(r.copy)
		relayed.Follow(r)
	}
	return d.finish()
}

type relaying struct {
	*decision
	message mcmsg.Relayed
	service mcpttinfo.RelayedService
	copy    *mcpttinfo.Info // what goes on
}

var relayed = engine.Procedure[*relaying]{Clause: "TS 24.379 10.1.4, 10.1.5, 11.1.5 and 11.1.7 to 11.1.9", Steps: engine.Table[*relaying]{
	{engine.Unnumbered, func(r *relaying) engine.Finding { return notOverloaded(r.decision) }},
	{engine.Unnumbered, func(r *relaying) engine.Finding { return namesService(r.decision) }},
	{engine.Unnumbered, (*relaying).partiesKnown},
	{engine.Unnumbered, func(r *relaying) engine.Finding {
		return notPreconfigured(warning.PreconfiguredGroupCallNotAllowed)(r.decision)
	}},
	{engine.Unnumbered, (*relaying).recipientInGroup},
	{engine.Unnumbered, (*relaying).resolveTarget},
	{engine.Unnumbered, (*relaying).passOn},
}, Gives: engine.AtController.Gives("relayed message", warning.CalledPartyUnknown, warning.PreconfiguredGroupCallNotAllowed, warning.NotAffiliated)}

func (r *relaying) partiesKnown() engine.Finding {
	recipient := r.message.Recipient()
	switch {
	case recipient == "":
		return noCalledParty.Because("the resource list does not name exactly one user")
	case r.message.LacksTarget():
		return noCalledParty.Because("the request names no target")
	case r.group != nil && !r.group.ID.Equal(r.message.Target()):
		return hostError("the facts are about another group than the request")
	}
	return engine.Passed("the request names its recipient")
}

func (r *relaying) recipientInGroup() engine.Finding {
	if !r.service.AboutGroup() {
		return engine.Skipped("the request is about no group")
	}
	r.copy.CallingGroup = present(r.message.Target())
	if r.message.IsResponse() {
		return engine.Done("the group goes into mcptt-calling-group-id")
	}
	affiliated := r.group != nil && len(r.member.clients) > 0
	if r.service == mcpttinfo.GroupSelection {
		r.copy.AffiliationRequired = optional.Value[bool]{} // a sender's false would stall the client
	}
	switch {
	case affiliated:
		return engine.Passed("the recipient is affiliated to the group")
	case r.service == mcpttinfo.GroupSelection && r.group.Has(r.member.id):
		r.copy.AffiliationRequired = optional.Of(true)
		return engine.Done("the recipient is a member, and is told to affiliate")
	}
	return engine.Forbidden(warning.NotAffiliated).Because("the recipient is not affiliated to the group")
}

func (r *relaying) resolveTarget() engine.Finding {
	if r.message.IsResponse() || r.service != mcpttinfo.Transfer && r.service != mcpttinfo.Forward {
		return engine.Skipped("no call is to be made to another user")
	}
	asked, toAlias := r.message.Target(), r.request.ToAliases()
	target := asked
	if toAlias {
		holders := r.facts.Holders[asked.Key()]
		i := slices.IndexFunc(holders, func(holder identity.URI) bool { return !holder.Equal(r.message.Recipient()) })
		if i < 0 {
			return noCalledParty.Because("nobody but the recipient holds the functional alias")
		}
		target, r.copy.CallToAlias = holders[i], optional.Of(false)
	}
	switch {
	case r.service == mcpttinfo.Forward:
		original, _ := r.info.Address(mcpttinfo.OriginalForwardingTarget)
		secret := xmlenc.Value[identity.URI](original).IsSecret() // the copy must not give it away
		r.copy.SetAddress(mcpttinfo.ForwardingTarget, optional.Value[identity.URI](xmlenc.Of(target, secret)))
		r.copy.SetFlag(mcpttinfo.ForwardingTargetIsAlias, toAlias)
	case toAlias:
		r.copy.CalledParty, r.copy.CalledAlias = present(target), present(asked)
	}
	return engine.Done("the user to call is named")
}

func (r *relaying) passOn() engine.Finding {
	function := r.member.function
	if function == "" {
		return engine.NotFound(0).Because("the recipient's participating function is unknown")
	}
	message := r.newRequest(sipmsg.MESSAGE, function, "")
	message.Header = mcmsg.AppendNamed(r.identity(), r.request.Header, "Accept-Contact")
	message.Header.Add("P-Asserted-Service", mcmsg.MCPTTService)
	message.Info, message.PassBack = addressed(r.copy, r.message.Recipient()), procedure.As200
	mcmsg.TidyIndicators(message.Info)
	r.send(message)
	return engine.Done("the MESSAGE goes to the recipient's participating function")
}
