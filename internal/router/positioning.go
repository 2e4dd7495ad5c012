package router

import (
	"cmp"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/procedure"
)

// Location configurations, requests and reports.

func (e *Event) positionEvent(happened procedure.Event) procedure.Outcome {
	return e.positioning.Event(happened, e.hostFacts())
}

func (e *Event) configure() Plan {
	return with(e, positioning.ReadConfigurationRequest, func(request *positioning.ConfigurationRequest) Plan {
		service := mcx.MCData
		if request.MCPTT {
			service = mcx.MCPTT
		}
		return e.plan(e.sender(service).key(), func() procedure.Outcome {
			sender := e.sender(service)
			facts := e.positioningFacts(sender, sender.MayConfigureLocation && !isDisabled(sender.User, service))
			if facts.Users = e.knownAmong(service, request.Targets); facts.FromServer {
				facts.Sender.Binding.ID = cmp.Or(sender.binding.ID, mcmsg.URIIn(mcmsg.OrEmpty(request.Info).CallingUser))
			}
			return e.positioning.Configure(request, facts)
		})
	})
}

func (e *Event) locate() Plan {
	return with(e, positioning.ReadPositionRequest, func(request *positioning.PositionRequest) Plan {
		requester := cmp.Or(e.sender(mcx.MCPTT).binding.ID, request.Requester)
		return e.plan(requester.Key(), func() procedure.Outcome {
			sender, targets := e.sender(mcx.MCPTT), request.Targets
			if len(targets) == 0 {
				targets = e.holdersOf(mcx.MCPTT, request.Alias)
			}
			facts := e.positioningFacts(sender, sender.MayRequestLocation && !isDisabled(sender.User, mcx.MCPTT))
			if facts.Users = e.knownAmong(mcx.MCPTT, targets); facts.FromServer {
				facts.Sender = e.positioningUser(mcx.MCPTT, requester)
			}
			return e.positioning.PositionRequest(request, facts)
		})
	})
}

func (e *Event) report() Plan {
	return with(e, positioning.ReadPositionReport, func(report *positioning.PositionReport) Plan {
		return e.plan(e.sender(mcx.MCPTT).key(), func() procedure.Outcome {
			sender := e.sender(mcx.MCPTT)
			facts := e.positioningFacts(sender, !sender.ReportBarred)
			requesters, err := positioning.FindRequesters(report, facts)
			if err != nil {
				return e.refusal(err)
			}
			facts.Users = e.knownAmong(mcx.MCPTT, requesters)
			return e.positioning.PositionReport(report, facts)
		})
	})
}

func (e *Event) positioningFacts(sender party, permitted bool) positioning.Facts {
	return positioning.Facts{
		HostFacts: e.hostFacts(), FromServer: e.Role != Client, Permitted: permitted, Profile: sender.Profile,
		Sender: positioning.User{Binding: sender.binding, SharesLocationWith: sender.SharesLocationWith},
	}
}

func (e *Event) positioningUser(service mcx.Service, id identity.URI) positioning.User {
	p := e.recipient(service, id, "")
	p.binding.ID = cmp.Or(p.binding.ID, id)
	return positioning.User{Binding: p.binding, OtherClients: p.others, ServedBy: p.ServedBy, SharesLocationWith: p.SharesLocationWith, ConfigurableBy: p.ConfigurableBy}
}

func (e *Event) knownAmong(service mcx.Service, ids []identity.URI) (known []positioning.User) {
	for _, id := range ids {
		if e.User(id.Key()) != nobody {
			known = append(known, e.positioningUser(service, id))
		}
	}
	return known
}
