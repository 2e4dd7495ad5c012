package memhost

import (
	"cmp"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/procedure"
)

// Location configurations, requests and reports.

func init() {
	areas["positioning"] = area{role: Client, procedure: decide.ForLocationReport, event: func(e *event, happened procedure.Event) procedure.Outcome {
		return e.positioning.Event(happened, e.hostFacts())
	}}
}

func (e *event) configure() {
	request, err := positioning.ReadConfigurationRequest(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	service := mcx.MCData
	if request.MCPTT {
		service = mcx.MCPTT
	}
	sender := e.sender(service)
	facts := e.positioningFacts(sender, sender.MayConfigureLocation && !sender.disabled(service))
	if facts.Users = e.knownAmong(service, request.Targets); facts.FromServer {
		facts.Sender.Binding.ID = cmp.Or(sender.binding.ID, mcmsg.URIIn(mcmsg.OrEmpty(request.Info).CallingUser))
	}
	e.do(e.positioning.Configure(request, facts))
}

func (e *event) locate() {
	request, err := positioning.ReadPositionRequest(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	sender, targets := e.sender(mcx.MCPTT), request.Targets
	if len(targets) == 0 {
		targets = e.holdersOf(mcx.MCPTT, request.Alias)
	}
	facts := e.positioningFacts(sender, sender.MayRequestLocation && !sender.disabled(mcx.MCPTT))
	if facts.Users = e.knownAmong(mcx.MCPTT, targets); facts.FromServer {
		facts.Sender = e.positioningUser(mcx.MCPTT, cmp.Or(sender.binding.ID, request.Requester))
	}
	e.do(e.positioning.PositionRequest(request, facts))
}

func (e *event) report() {
	report, err := positioning.ReadPositionReport(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	sender := e.sender(mcx.MCPTT)
	facts := e.positioningFacts(sender, !sender.ReportBarred)
	if requesters, err := positioning.FindRequesters(report, facts); !e.failed(err) {
		facts.Users = e.knownAmong(mcx.MCPTT, requesters)
		e.do(e.positioning.PositionReport(report, facts))
	}
}

func (e *event) positioningFacts(sender party, permitted bool) positioning.Facts {
	return positioning.Facts{
		HostFacts: e.hostFacts(), FromServer: e.role != Client, Permitted: permitted, Profile: sender.Profile,
		Sender: positioning.User{Binding: sender.binding, SharesLocationWith: sender.SharesLocationWith},
	}
}

func (h *Host) positioningUser(service mcx.Service, id identity.URI) positioning.User {
	p := h.recipient(service, id, "")
	p.binding.ID = cmp.Or(p.binding.ID, id)
	return positioning.User{Binding: p.binding, OtherClients: p.others, ServedBy: p.ServedBy, SharesLocationWith: p.SharesLocationWith, ConfigurableBy: p.ConfigurableBy}
}

func (h *Host) knownAmong(service mcx.Service, ids []identity.URI) (known []positioning.User) {
	for _, id := range ids {
		if h.byID[id.Key()] != nil {
			known = append(known, h.positioningUser(service, id))
		}
	}
	return known
}
