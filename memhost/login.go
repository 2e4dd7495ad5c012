package memhost

import (
	"cmp"
	"crypto/sha256"
	"slices"
	"strings"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// Log-in, affiliation and aliases at the participating function.

func (h *Host) userFacts(a *account, service mcx.Service) registration.Facts {
	record := a.records[service]
	if h.standIn { // a directory's binding that has expired is long gone
		record.Clients = slices.DeleteFunc(slices.Clone(record.Clients), func(c registration.Client) bool { return !record.Binding(c).ValidAt(h.clock.Now) })
	}
	return registration.Facts{Now: h.clock.Now, User: record, Profiles: a.profiles(), Owners: h.routes, Seed: h.newID()}
}

func (e *event) logIn() {
	request, err := registration.ReadLogIn(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	if _, hasToken := request.Token(); !hasToken && e.isOwnRegister() && !e.followsOwnRegister(request.PublicIDs()) {
		e.storeNothing()
		return
	}
	var outcomes []decide.Outcome
	for _, one := range request.PerService() {
		facts, decidedNow := e.logInFacts(one)
		if !decidedNow {
			return
		}
		outcomes = append(outcomes, e.registration.LogIn(one, facts))
	}
	out := registration.Combine(outcomes...)
	if e.standIn && len(outcomes) > 1 { // where one binding serves both services, it is reported once
		said := map[string]bool{}
		out.Old = slices.DeleteFunc(out.Old, func(c procedure.OldChange) bool {
			text := string(c.Kind()) + c.LogValue().String()
			repeated := said[text] && c.Kind() != procedure.KindRecord
			said[text] = true
			return repeated
		})
	}
	e.carryFor(out)
}

// logInFacts also reports whether the request's source lets it be decided now.
func (e *event) logInFacts(request *registration.LogIn) (registration.LogInFacts, bool) {
	service, public := e.serviceByTag(request.Service(), request.Tag()), request.PublicIDs()
	facts := registration.LogInFacts{FromCore: e.standIn || e.in.role() == e.config.RegisterFrom || e.isOwnRegister()}
	user, _ := e.boundAt(service, public)
	if token, ok := request.Token(); ok {
		facts.Claims, service = e.validate(token), request.Service()
		user = e.account(facts.Claims.User(service))
		facts.Hop, facts.NotServed = user.Hop, user.ServedBy != "" || user.LogInBarred
		if !e.mayLogIn(user, service, public) {
			return facts, false
		}
	} else if !e.mayRefresh(service, public) {
		return facts, false
	} else if e.standIn && request.Withdraws(service) && !request.Withdraws(mcx.MCData) {
		service = mcx.MCData // where one binding serves both services, either one keeps it
	}
	involved := services[:]
	if e.standIn {
		involved = []mcx.Service{service}
	}
	facts.Facts = e.userFacts(cmp.Or(user, new(account)), service)
	for _, other := range involved {
		for _, a := range e.allBoundAt(other, public) {
			if a != user || other != service {
				facts.Others = append(facts.Others, e.userFacts(a, other).User)
			}
		}
	}
	return facts, true
}

func (h *Host) allBoundAt(service mcx.Service, public []identity.URI) (all []*account) {
	for _, id := range public {
		for _, a := range h.byPublicID[service][id.BindingKey()] {
			if !slices.Contains(all, a) {
				all = append(all, a)
			}
		}
	}
	return all
}

// serviceByTag is for a request with no body to say which service it is for.
func (h *Host) serviceByTag(said mcx.Service, tag string) mcx.Service {
	if h.byTag[said][tag] == nil && h.byTag[mcx.MCData][tag] != nil {
		return mcx.MCData
	}
	return said
}

func (h *Host) validate(token string) registration.Claims {
	if a := h.byToken[sha256.Sum256([]byte(token))]; a != nil {
		return registration.Claims{MCPTTID: a.Binding.ID, MCDataID: a.Binding.ID, Scope: registration.ScopeMCPTT + " " + registration.ScopeMCData}
	}
	if h.config.Validate == nil {
		return registration.Claims{}
	}
	return h.config.Validate(token)
}

// bindingChanged ends what a client still has that has logged off, or has come back without it.
func (e *event) bindingChanged(c registration.BindingChange) {
	a, loggedOff := e.account(c.User), c.For == 0
	if loggedOff && len(a.records[mcx.MCPTT].Clients) == 0 {
		e.apply(&procedure.Outcome{Events: []procedure.Event{{Key: engine.PositionKey(c.User.Key()), Name: engine.LoggedOff}}})
	}
	if e.standIn || !loggedOff && !c.CameBack {
		return
	}
	name := engine.CameBack
	if loggedOff {
		name = engine.LoggedOff
	}
	a.cameBack = c.CameBack
	e.clock.Later(func() {
		a.cameBack = false
		e.deliver(procedure.Event{Key: engine.ClientKey(c.Service, c.User, c.Client.ID), Name: name})
		for _, d := range slices.Clone(a.watching) {
			if loggedOff && !d.Ended() && d.watcher == (logInKey{c.Service, c.Client.ID}) {
				d.Terminate("noresource")
				d.Over(sip.Lost)
			}
		}
	})
}

func init() {
	areas["registration"] = area{role: Client, procedure: decide.ForAffiliation, event: func(e *event, happened procedure.Event) procedure.Outcome {
		group, client, _ := strings.Cut(happened.Key.ID, " ")
		facts := e.userFacts(e.byID[happened.Key.Owner], mcx.MCPTT)
		switch happened.Name {
		case engine.CallMade:
			e.carryFor(e.registration.AffiliateByCall(pidf.ClientID(client), identity.URI(group), facts))
		case engine.CallAccepted:
			e.carryFor(e.registration.CallAnswered(pidf.ClientID(client), identity.URI(group), sipmsg.StatusOK, facts))
		case engine.CallRefused:
			e.carryFor(e.registration.CallAnswered(pidf.ClientID(client), identity.URI(group), sipmsg.StatusForbidden, facts))
		}
		return procedure.Outcome{Verdict: procedure.Verdict{Allowed: true}}
	}}
}

// logEveryoneOff is for a host that stops. It has no store to come back to, so the clients and
// the owners must not go on believing in its records.
func (h *Host) logEveryoneOff() {
	for user := range h.dir.Users() {
		for _, service := range services {
			if a := h.account(user.Binding.ID); len(a.records[service].Clients) > 0 {
				h.as(Client, decide.ForLogIn).carryFor(h.registration.LogOff("", h.userFacts(a, service)))
			}
		}
	}
}
