package controlling

import (
	"cmp"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/sdp"
	"github.com/mcx/mcx/warning"
)

// What the procedures for requests share.

func (d *decision) noSender() error {
	if d.sender == "" {
		return fault.Malformed("the request names no user in mcptt-calling-user-id")
	}
	return nil
}

func (d *decision) noGroup() error {
	if d.request.Group() == "" {
		return fault.Malformed("the request names no group in mcptt-request-uri")
	}
	return nil
}

func (d *decision) regroup() error {
	if d.facts.Regroup || d.group != nil && d.group.Regroup {
		return mcmsg.OtherProcedure("a temporary or regrouped group")
	}
	return nil
}

// function returns where requests for the sender go. In a dialog that is the
// Contact, so a user whose function the host does not know can still get a BYE.
func (d *decision) function() identity.URI {
	if known := cmp.Or(d.member.function, d.facts.Functions[d.sender.Key()], d.leg.Function); known != "" {
		return known
	}
	contact, _ := d.request.Header.Address("Contact")
	id, _ := identity.Parse(string(contact.URI))
	return mcmsg.Detached(id)
}

func (d *decision) timer() mcmsg.SessionTimer {
	return mcmsg.ReadSessionTimer(d.request.Header).Within(d.policy.SessionTimer)
}

// waiting returns what the request's 200 needs.
func (d *decision) waiting(warnings ...warning.Code) *waitingInvite {
	return &waitingInvite{
		Timer: storeTimer(d.timer()), Answer: octets(mcmsg.Detached(d.facts.Answer)), Warnings: warnings,
		Info: d.pendingInfo(), Floor: sdp.ImplicitRequest(d.request.SDP),
	}
}

func notOverloaded(d *decision) engine.Finding {
	return d.Load(d.facts.Overloaded, !d.granted.only(raised).none())
}

func speechCodecOffered(d *decision) engine.Finding { return d.SpeechCodec(d.request.SDP) }

func intervalFits(d *decision) engine.Finding {
	return d.CheckInterval(mcmsg.ReadSessionTimer(d.request.Header))
}

func hasBothFeatureTags(d *decision) engine.Finding {
	if !mcmsg.AcceptsTag(d.request.Header, mcx.TagMCPTT) {
		return engine.Forbidden(0).Because("Accept-Contact lacks the feature tag g.3gpp.mcptt")
	}
	return namesService(d)
}

func namesService(d *decision) engine.Finding {
	if !mcmsg.Accepts(d.request.Header, mcx.ICSIMCPTT) {
		return engine.Forbidden(0).Because("Accept-Contact does not name the MCPTT service in g.3gpp.icsi-ref")
	}
	return engine.Passed("Accept-Contact names MCPTT")
}

func groupExists(d *decision) engine.Finding {
	return engine.CheckGroupDocument(d.group != nil, d.facts.Unavailable, mcx.MCPTT)
}

func groupEnabled(d *decision) engine.Finding {
	if d.group.Disabled {
		return engine.Forbidden(warning.GroupDisabled).Because("the group's document has on-network-disabled")
	}
	return engine.Passed("the group is not disabled")
}

func notPreconfigured(code warning.Code) func(*decision) engine.Finding {
	return func(d *decision) engine.Finding {
		if d.group != nil && d.group.PreconfiguredOnly {
			return engine.Forbidden(code).Because("the group's document has preconfigured-group-use-only")
		}
		return engine.Passed("the group is not for regroups only")
	}
}

func senderIsMember(otherwise warning.Code) func(*decision) engine.Finding {
	return func(d *decision) engine.Finding {
		if !d.group.Has(d.sender) {
			return engine.Forbidden(otherwise).Because("the list in the group's document has no entry for the sender")
		}
		return engine.Passed("the sender is a member")
	}
}

// named refuses a call that the host could not tell from another. Any other's dialog is accepted.
func (d *decision) named() engine.Finding {
	switch {
	case d.asked == "":
		return hostError("the facts have no name for the dialog")
	case !d.call.exists() && d.facts.Session == "":
		return hostError("the facts have no session identity for a new call")
	}
	owner := cmp.Or(d.owner, mcmsg.SessionKey(d.facts.Session))
	d.Out.Accept = LegKey(owner, d.sender)
	return engine.Passed("the call and the dialog have names")
}
