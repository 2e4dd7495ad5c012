package memhost

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
)

// state is what the procedures decide by, and what they have built.
type state struct {
	site      directory.Config
	routes    map[identity.Key]identity.URI // the controlling function of each group and alias
	functions map[identity.Key]identity.URI // the participating function of each user

	// unprotected is why some hop of the directory cannot be sent over, or nil.
	unprotected error

	// The participating function.
	policy       decide.Policy
	positioning  positioning.Policy
	registration registration.Policy
	data         mcdata.Policy
	accounts
	cores map[netip.Addr]bool

	// The controlling function.
	controlling    controlling.Policy
	owner          registration.Policy
	controlledData mcdata.Policy
	callFacts
	groups   map[identity.Key]*directory.Group
	aliases  map[identity.Key]*registration.AliasRules
	keptInBy map[identity.Key][]identity.Key // by group, the aliases whose holders may not leave it

	dataShortCuts dataShortCuts
}

func (h *Host) load() {
	site := h.dir.Config()
	if !h.standIn {
		site.Policy.OptionTags = slices.Concat(site.Policy.OptionTags, optionTags)
	}
	common := procedure.Policy(site.Policy)
	h.state = state{
		site: site, policy: site.Policy, positioning: positioning.Policy{Policy: common}, data: mcdata.Policy{Policy: common, Service: site.DataService},
		routes: map[identity.Key]identity.URI{}, cores: map[netip.Addr]bool{},
		functions: map[identity.Key]identity.URI{},
	}
	if problems := h.dir.Unprotected(); len(problems) > 0 {
		h.unprotected = problems[0]
	}
	h.registration = registration.Policy{
		Policy: common, MaxLogIns: site.Service.MaxLogIns, MaxDataLogIns: site.DataService.MaxLogIns,
		SessionPSI: site.SessionPSI, Sharing: site.Sharing, MaxBinding: h.config.MaxBinding,
	}
	focus := common
	focus.PSI = cmp.Or(site.ControllingPSI, focus.PSI)
	h.controlling = controlling.Policy{Policy: focus, Service: site.Service}
	h.owner, h.controlledData = registration.Policy{Policy: focus}, mcdata.Policy{Policy: focus, Service: site.DataService}

	for _, core := range h.config.Cores {
		h.cores[core.Unmap()] = core.IsValid()
	}
	for id, function := range site.Groups {
		h.routes[id.Key()] = function
	}
	for _, user := range site.Users {
		h.functions[user.Binding.ID.Key()] = cmp.Or(user.ServedBy, common.PSI)
	}
	h.clock.Later(h.seedSent)
	h.loadAccounts()
	h.loadOwned()
	h.loadControlled()
}

func (h *Host) count(held Held) {
	for key := range h.stored.All() {
		if name := map[procedure.Kind]string{"decide.call": "calls", "controlling.call": "controlled calls", "registration.session": "sessions", "mcdata.held": "messages", "mcdata-controlling.sent": "messages"}[key.Kind]; name != "" {
			held.add(name, 1)
		}
	}
	bindings, affiliations, subscriptions := registration.Count(h.stored)
	held.add("bindings", bindings)
	held.add("affiliations", affiliations)
	held.add("subscriptions", subscriptions)
}
