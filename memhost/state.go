package memhost

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/clock"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
)

// state is what the procedures decide by, and what they have built.
type state struct {
	site   directory.Config
	routes map[identity.Key]identity.URI // the controlling function of each group and alias

	// unprotected is why some hop of the directory cannot be sent over, or nil.
	unprotected error

	// The participating function.
	policy       decide.Policy
	positioning  positioning.Policy
	registration registration.Policy
	data         mcdata.Policy
	accounts
	calls      int
	sessions   map[identity.Key]*session
	cores      map[netip.Addr]bool
	askedFor   map[string][]*account    // whose position another server has been asked for, by our ID
	publishing map[string]*sip.Outgoing // the PUBLISHes that owners have not answered, by p-id

	// The controlling function.
	controlling    controlling.Policy
	owner          registration.Policy
	controlledData mcdata.Policy
	rooms          map[identity.Key]*room // by group
	roomsBySession map[identity.Key]*room
	privateCalls   map[identity.Key]int // how many each user has started that still run
	aliases        map[identity.Key]*alias
	checks         map[checkKey]*clock.Timer
	keepers        map[identity.Key][]identity.Key // the aliases that keep their holders in a group
	watchers       map[identity.Key][]identity.URI // who the directory says is subscribed to a group or an alias

	dataStore // of both functions
}

func (h *Host) load() {
	site := h.dir.Config()
	if !h.standIn {
		site.Policy.OptionTags = slices.Concat(site.Policy.OptionTags, optionTags)
	}
	common := procedure.Policy(site.Policy)
	h.state = state{
		site: site, policy: site.Policy, positioning: positioning.Policy{Policy: common}, data: mcdata.Policy{Policy: common, Service: site.DataService},
		routes: map[identity.Key]identity.URI{}, sessions: map[identity.Key]*session{}, cores: map[netip.Addr]bool{},
		askedFor: map[string][]*account{}, dataStore: newDataStore(),
		rooms: map[identity.Key]*room{}, roomsBySession: map[identity.Key]*room{}, aliases: map[identity.Key]*alias{},
		publishing: map[string]*sip.Outgoing{}, checks: map[checkKey]*clock.Timer{}, keepers: map[identity.Key][]identity.Key{}, watchers: map[identity.Key][]identity.URI{},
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
		for id := range user.WatchedAtOwner.All() {
			h.watchers[id.Key()] = append(h.watchers[id.Key()], user.Binding.ID)
		}
	}
	for _, a := range site.Aliases {
		for group := range a.KeepsIn.All() {
			h.keepers[group.Key()] = append(h.keepers[group.Key()], a.ID.Key())
		}
	}
	for _, record := range site.Sent {
		h.sent[dataKey{record.Sender.Key(), record.ID}] = &timed[mcdata.Record]{kept: kept[mcdata.Record]{value: record}}
		h.charge(record.Sender, 1, 0, 0)
	}
	h.loadAccounts()
	h.loadRooms()
	h.loadAliases()
}

func (h *Host) count(held Held) {
	held.add("calls", h.calls)
	held.add("controlled calls", len(h.roomsBySession))
	held.add("sessions", len(h.sessions))
	held.add("messages", h.messages())
	for _, service := range services {
		for _, a := range h.byID {
			held.add("bindings", len(a.records[service].Clients))
			held.add("subscriptions", len(a.records[service].Subscriptions))
		}
		for _, a := range h.aliases {
			held.add("subscriptions", len(a.held[service].Subscriptions))
		}
		for _, r := range h.rooms {
			for _, m := range r.members[service] {
				held.add("affiliations", len(m.Clients))
				held.add("subscriptions", len(m.Subscriptions))
			}
		}
	}
}
