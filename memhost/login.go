package memhost

import (
	"cmp"
	"crypto/sha256"
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// Log-in, affiliation and aliases at the participating function.

func (h *Host) userFacts(a *account, service mcx.Service) registration.Facts {
	record := a.records[service]
	if h.standIn { // a directory's binding that has expired is long gone
		record.Clients = slices.DeleteFunc(slices.Clone(record.Clients), func(c registration.Client) bool { return !record.Binding(c).ValidAt(h.now) })
	}
	return registration.Facts{Now: h.now, User: record, Profiles: a.profiles(), Owners: h.routes, Seed: h.newID()}
}

func (e *event) logIn() {
	request, err := registration.ReadLogIn(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	service, public := e.serviceByTag(request.Service(), request.Tag()), request.PublicIDs()
	facts := registration.LogInFacts{FromCore: e.standIn || e.in.role == e.config.RegisterFrom}
	user, _ := e.boundAt(service, public)
	involved := services[:]
	if token, ok := request.Token(); ok {
		facts.Claims, service = e.validate(token), request.Service()
		user = e.account(facts.Claims.User(service))
		facts.NotServed = user.ServedBy != "" || user.LogInBarred
		if !e.mayLogIn(user, service, public) {
			return
		}
	} else if !e.mayRefresh(service, public) {
		return
	} else if e.standIn { // where one binding serves both services, either one keeps it
		if request.Withdraws(service) && !request.Withdraws(mcx.MCData) {
			service = mcx.MCData
		}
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
	e.carryFor(e.registration.LogIn(request, facts))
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

// bindingChanged ends what a client that is logged off still has.
func (e *event) bindingChanged(c registration.BindingChange) {
	if c.For > 0 || e.standIn {
		return
	}
	a := e.account(c.User)
	e.later(func() {
		for _, s := range slices.Clone(a.sessions) {
			if s.Service == c.Service && s.Client == c.Client.ID {
				s.release(e.sequel(), false)
			}
		}
		for _, call := range slices.Clone(a.calls) {
			if c.Service == mcx.MCPTT && call.client.ID == c.Client.ID {
				call.abandon()
			}
		}
		for _, d := range slices.Clone(a.watching) {
			if d.watcher == (watcher{c.Service, c.Client.ID}) {
				d.lose()
			}
		}
	})
}

// A watcher is the client that a subscription's dialog is with.
type watcher struct {
	service mcx.Service
	client  pidf.ClientID
}

// carryFor carries out an outcome of package registration, and hears what its owners answer.
func (e *event) carryFor(out decide.Outcome) {
	if !e.writable(out.Send...) {
		return
	}
	e.settle(out)
	for _, request := range out.Send {
		if request.Method == sipmsg.NOTIFY {
			e.sequel().sendIn(e.named[request.Dialog], request, nil)
			continue
		}
		if request.InDialog {
			e.sequel().unsubscribe(request)
			continue
		}
		id, _ := request.Info.CallingUser.Get()
		a, service := e.account(id), request.Info.Service
		answered := final(func(r *event) {
			facts := registration.OwnerResponseFacts{Facts: r.userFacts(a, service), MayTakeOver: r.mayTakeOver(a, request)}
			r.carryFor(r.registration.OwnerResponse(request, r.msg.Status, facts))
		})
		if request.Method == sipmsg.PUBLISH {
			e.sequel().publish(request, answered)
			continue
		}
		e.sequel().open(request, &keeper{
			procedure: e.procedure,
			onRequest: func(n *event) { n.ownerNotifies(a, service, request.Dialog) },
			onEnd: func(n *event, _ ending) {
				n.carryFor(n.registration.Unsubscribe(request.Dialog, n.userFacts(a, service)))
			},
		}, answered)
	}
}

func (h *Host) mayTakeOver(a *account, sent *decide.Request) bool {
	id, _ := sent.Info.RequestURI.Get()
	alias := h.aliases[id.Key()]
	if alias == nil || !alias.Rules.AllowTakeOver || !alias.Rules.Users.Contains(a.Binding.ID) {
		return false
	}
	if sent.Info.Service == mcx.MCData {
		return a.DataProfile.Allows(profile.TakeOverAlias)
	}
	return a.Profile.Allows(profile.TakeOverAlias)
}

func (e *event) ownerNotifies(a *account, service mcx.Service, dialog decide.DialogID) {
	request, err := registration.ReadPresence(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	if e.in.dialog.expiry.running() && !e.standIn { // we have unsubscribed, and a 481 would keep the last NOTIFY from coming
		e.in.reply(sipmsg.StatusOK)
	} else {
		e.carryFor(e.registration.OwnerNotify(request, registration.NotifyFacts{Facts: e.userFacts(a, service), Dialog: dialog}))
	}
	if engine.Terminates(e.msg.Header) {
		e.in.dialog.end()
	}
}
