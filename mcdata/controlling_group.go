package mcdata

import (
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/group"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// The checks of a message to a group.

func (c *control) groupExists() engine.Finding {
	named := c.message.Group()
	if g := c.facts.Group; g != nil && named != "" && !g.ID.Equal(named) {
		return engine.Refuse(sipmsg.StatusServerInternalError, 0).Because("the facts have the document of another group")
	}
	return engine.CheckGroupDocument(c.facts.Group != nil && named != "", c.facts.Unavailable, mcx.MCData)
}

func (c *control) notRegrouped() engine.Finding {
	if c.facts.Group.Regroup {
		return engine.Failure(mcmsg.OtherProcedure("a temporary or regrouped group"))
	}
	return engine.Passed("the group is no temporary one")
}

func (c *control) notPreconfigured() engine.Finding {
	return forbiddenIf(c.facts.Group.PreconfiguredOnly, warning.DataPreconfiguredGroupCallNotAllowed, "preconfigured-group-use-only is true", "the group is not for regroups only")
}

func (c *control) groupEnabled() engine.Finding {
	return forbiddenIf(c.facts.Group.Disabled, warning.DataGroupDisabled, "the group's document has on-network-disabled", "the group is not disabled")
}

func (c *control) senderIsMember() engine.Finding {
	return forbiddenIf(!c.facts.Group.HasData(c.message.sender()), warning.DataNotGroupMember,
		"no entry in the group's document has the sender as its mcdata-mcdata-id", "the sender is a member")
}

func (c *control) groupAllowsService() engine.Finding {
	if c.message.aboutFile() {
		return forbiddenIf(c.facts.Group.NoFiles, warning.DataGroupFDNotAllowed, "mcdata-allow-file-distribution is false", "the group allows files")
	}
	return forbiddenIf(c.facts.Group.NoShortData, warning.DataGroupSDSNotAllowed, "mcdata-allow-short-data-service is false", "the group allows short data")
}

func (c *control) groupSupportsService() engine.Finding {
	service := group.ShortData
	if c.message.aboutFile() {
		service = group.Files
	}
	if !c.facts.Group.Services.Has(service) {
		return engine.Refuse(sipmsg.StatusNotAcceptableHere, c.either(warning.DataGroupSDSNotSupported, warning.DataGroupFDNotSupported)).
			Because("the supported-services in the group's document lack " + service.String())
	}
	return engine.Passed("the group supports the service")
}

func (c *control) mayTransmitInGroup() engine.Finding {
	return forbiddenIf(!c.facts.Group.AllowsData(c.message.sender(), group.TransmitData), warning.DataGroupTransmitNotAllowed,
		"no rule in the group's document gives the sender mcdata-allow-transmit-data-in-this-group", "the sender may send to the group")
}

func (c *control) withinMemberLimit() engine.Finding {
	member, _ := c.facts.Group.Members.GetData(c.message.sender())
	return c.within(member.MaxDataSize, "mcdata-max-data-in-single-request", warning.DataGroupRequestTooLarge)
}

// withinGroupLimit gives a file the warning of the member's limit, as printed.
func (c *control) withinGroupLimit() engine.Finding {
	if c.message.aboutFile() {
		return c.within(c.facts.Group.MaxFileSize, "mcdata-on-network-max-data-size-for-FD", warning.DataGroupRequestTooLarge)
	}
	return c.within(c.facts.Group.MaxSDSSize, "mcdata-on-network-max-data-size-for-SDS", warning.DataGroupSDSTooLarge)
}

// senderAffiliated takes any client's affiliation for a message that names no client.
func (c *control) senderAffiliated() engine.Finding {
	client, _ := c.message.body().ClientID.Get()
	sender, err := registration.FindMembership(c.Stored, mcx.MCData, c.facts.Group.ID.Key(), c.message.sender())
	c.Adopt(err)
	clients := sender.Affiliated(c.facts.Now)
	return forbiddenIf(len(clients) == 0 || client != "" && !slices.Contains(clients, pidf.ClientID(client)), warning.DataNotAffiliated,
		"the sender's client is not affiliated to the group", "the sender is affiliated")
}

func (c *control) findRecipients() engine.Finding {
	members, err := registration.FindMembers(c.Stored, mcx.MCData, c.facts.Group.ID.Key())
	c.Adopt(err)
	sender := c.message.sender().Key()
	c.recipients = make([]recipient, 0, len(members))
	for _, m := range members {
		if m.User.Key() != sender && len(m.Affiliated(c.facts.Now)) > 0 && c.facts.Group.HasData(m.User) {
			c.recipients = append(c.recipients, recipient{m.User, m.Function})
		}
	}
	return forbiddenIf(len(c.recipients) == 0, warning.DataNoAffiliatedUsers, "no other member is affiliated", "other members are affiliated")
}

func forbiddenIf(refused bool, code warning.Code, because, otherwise string) engine.Finding {
	if refused {
		return engine.Forbidden(code).Because(because)
	}
	return engine.Passed(otherwise)
}
