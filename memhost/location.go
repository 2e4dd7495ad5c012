package memhost

import (
	"cmp"
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/positioning"
)

// Location configurations, requests and reports.

func (e *event) configure() {
	request, err := positioning.ReadLocationRequest(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	service := mcx.MCData
	if request.MCPTT {
		service = mcx.MCPTT
	}
	sender := e.sender(service)
	requester := sender.binding.ID
	if e.role != Client && request.Info != nil {
		requester = cmp.Or(requester, mcmsg.URIIn(request.Info.CallingUser))
	}
	var targets []positioning.LocationTarget
	for _, t := range e.knownAmong(service, request.Targets) {
		targets = append(targets, positioning.LocationTarget{
			Binding: t.binding, OtherClients: t.others, ServedBy: t.ServedBy,
			SharesLocation: t.SharesLocationWith.Contains(requester), Configurable: t.ConfigurableBy.Contains(requester),
		})
	}
	var v positioning.LocationResult
	if e.role == Client {
		v = e.positioning.Location(request, positioning.LocationFacts{
			Now: e.clock.Now, Overloaded: e.overloaded(), Requester: sender.binding, Targets: targets, Seed: e.newID(),
			MayConfigure: sender.MayConfigureLocation && !sender.disabled(service),
		})
	} else {
		v = e.positioning.PeerLocation(request, positioning.PeerLocationFacts{Now: e.clock.Now, Overloaded: e.overloaded(), Requester: requester, Targets: targets, Seed: e.newID()})
	}
	e.carry(decide.Outcome{Verdict: v.Verdict, Send: v.Messages}, nil)
}

func (h *Host) knownAmong(service mcx.Service, uris []identity.URI) (known []party) {
	for _, uri := range uris {
		if h.byID[uri.Key()] != nil {
			known = append(known, h.recipient(service, uri, ""))
		}
	}
	return known
}

func (h *Host) requester(id identity.URI) positioning.Requester {
	p := h.recipient(mcx.MCPTT, id, "")
	p.binding.ID = cmp.Or(p.binding.ID, id)
	return positioning.Requester{Binding: p.binding, OtherClients: p.others, ServedBy: p.ServedBy}
}

func (e *event) locate() {
	request, err := positioning.ReadPositionRequest(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	sender, decideIt := e.sender(mcx.MCPTT), e.positioning.PositionRequest
	facts := positioning.PositionFacts{
		Now: e.clock.Now, Overloaded: e.overloaded(), Requester: positioning.Requester{Binding: sender.binding},
		MayRequest: sender.MayRequestLocation && !sender.disabled(mcx.MCPTT),
		Holders:    e.holdersOf(mcx.MCPTT, request.Alias), Seed: e.newID(),
	}
	if e.role != Client {
		facts.Requester, decideIt = e.requester(cmp.Or(sender.binding.ID, request.Requester)), e.positioning.PeerPositionRequest
	}
	for _, t := range e.knownAmong(mcx.MCPTT, slices.Concat(request.Targets, facts.Holders)) {
		target := positioning.PositionTarget{
			Binding: t.binding, OtherClients: t.others, ServedBy: t.ServedBy,
			SharesLocation: t.SharesLocationWith.Contains(facts.Requester.Binding.ID), Last: t.LastLocation, LastAt: t.reportedAt,
		}
		for _, w := range t.waits {
			if w.value.Requester == facts.Requester.Binding.ID {
				target.Waits++
			}
		}
		if age, err := t.LastLocationAge.Get(); err == nil && t.reportedAt.IsZero() {
			target.LastAt = e.clock.Started.Add(-age)
		}
		facts.Targets = append(facts.Targets, target)
	}
	e.carry(decideIt(request, facts), nil)
}

func (e *event) report() {
	report, err := positioning.ReadPositionReport(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	sender, decideIt := e.sender(mcx.MCPTT), e.positioning.PositionReport
	facts := positioning.PositionReportFacts{Now: e.clock.Now, Overloaded: e.overloaded(), Sender: sender.binding, Profile: sender.Profile, Barred: sender.ReportBarred}
	waits := sender.waits
	if e.role != Client {
		waits, decideIt = nil, e.positioning.PeerPositionReport
		for _, a := range e.askedFor[report.Report.ID] {
			waits = append(waits, a.waits...)
		}
	}
	for _, w := range waits {
		facts.Waiting = append(facts.Waiting, positioning.Waiting{
			Wait: w.value, Requester: e.requester(w.value.Requester), SharesLocation: sender.SharesLocationWith.Contains(w.value.Requester),
		})
	}
	e.carry(decideIt(report, facts), nil)
}

// loadWaits lets those of the directory wait for ever.
func (h *Host) loadWaits(a *account) {
	for _, wait := range a.LocationRequests {
		wait.Expires = time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)
		a.waits, h.askedFor[wait.SentID] = append(a.waits, &kept[positioning.PositionWait]{value: wait}), append(h.askedFor[wait.SentID], a)
	}
}

func (h *Host) storeWait(c positioning.PositionWaitChange) {
	a, id := h.account(c.Wait.User), c.Wait.SentID
	keepAmong(h, &a.waits, c.Wait, c.After, func(other positioning.PositionWait) bool {
		return other.SentID == id && other.Requester == c.Wait.Requester
	})
	if c.After > 0 && c.Wait.Server != "" {
		h.askedFor[id] = []*account{a}
		h.clock.Schedule(c.After, func() { delete(h.askedFor, id) })
	}
}

func (h *Host) storePosition(c positioning.PositionChange) {
	a := h.account(c.User)
	a.LastLocation, a.reportedAt = c.Report, h.clock.Now
}
