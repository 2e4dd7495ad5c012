package memhost

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/clock"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/registration"
)

var services = [...]mcx.Service{mcx.MCPTT, mcx.MCData}

// An account is one of the directory's users, and what has become of that user since.
type account struct {
	directory.User

	// By service.
	records [len(services)]registration.User
	expiry  [len(services)]*clock.Timer

	watching []*dialog // the subscriptions of the user's clients

	sources  map[logInKey]*source
	referred []identity.URI // for a stand-in
	cameBack bool
}

// A kept value has a timer that forgets it.
type kept[T any] struct {
	value T
	end   *clock.Timer
}

// accounts is the participating function's store, with its indexes by service.
type accounts struct {
	byID    map[identity.Key]*account
	byToken map[[sha256.Size]byte]*account
	knownAt map[identity.Key]*account // by the public identity in the directory

	logInsFrom map[sip.Peer]int

	byPublicID [len(services)]map[identity.Key][]*account
	byTag      [len(services)]map[string]*account
	holders    [len(services)]map[identity.Key][]identity.URI
}

func (h *Host) loadAccounts() {
	h.accounts = accounts{byID: map[identity.Key]*account{}, byToken: map[[sha256.Size]byte]*account{}, knownAt: map[identity.Key]*account{}, logInsFrom: map[sip.Peer]int{}}
	for _, service := range services {
		h.byPublicID[service], h.byTag[service], h.holders[service] = map[identity.Key][]*account{}, map[string]*account{}, map[identity.Key][]identity.URI{}
	}
	var bound []boundUser
	for user := range h.dir.Users() {
		knownAt := []identity.URI{user.Binding.PublicID}
		for _, c := range user.OtherClients {
			knownAt = append(knownAt, c.PublicID)
		}
		if h.config.Validate != nil {
			user = loggedOut(user)
		}
		a := &account{User: user, sources: map[logInKey]*source{}}
		h.byID[user.Binding.ID.Key()] = a
		if token, err := user.AccessToken.Get(); err == nil {
			h.byToken[sha256.Sum256([]byte(token.Reveal()))] = a
		}
		for _, id := range knownAt {
			if id != "" {
				h.knownAt[id.BindingKey()] = a
			}
		}
		for _, service := range services {
			h.index(a, h.startingRecord(&user, service))
			if len(a.records[service].Clients) > 0 {
				bound = append(bound, boundUser{a, service})
			}
			for alias := range user.ActiveAliases.All() {
				h.holders[service][alias.Key()] = append(h.holders[service][alias.Key()], user.Binding.ID)
			}
		}
		for _, permit := range user.Permits {
			h.clock.Later(func() { h.as(Client, "").do(permit.Restore(h.clock.Now)) })
		}
		h.clock.Later(func() { h.seed(statedPosition(&a.User, h.clock.Now)) })
	}
	h.clock.Later(func() { h.startBindings(bound) })
}

type boundUser struct {
	*account
	service mcx.Service
}

// startBindings is for those that the directory states, once the host knows the time. A server
// then makes sure that the owners have the same affiliations, for one user after another.
func (h *Host) startBindings(bound []boundUser) {
	const gap = 2 * time.Millisecond
	notAfter, wait := h.clock.Now.Add(cmp.Or(h.config.MaxBinding, registration.DefaultMaxBinding)), time.Duration(0)
	for _, b := range bound {
		record := &b.records[b.service]
		for i := range record.Clients {
			c := &record.Clients[i]
			if c.NotAfter = notAfter; c.ID == b.ClientID {
				c.NotAfter = notAfter.Add(-b.TokenAge)
			}
		}
		switch {
		case h.standIn:
		case len(record.Aliases) > 0 || record.Affiliations(h.clock.Now).Len() > 0:
			wait += gap
			h.expireIn(b.account, b.service, wait)
		default:
			h.storeUser(*record)
		}
	}
}

// loggedOut takes from a user all that would let it in without a valid token.
func loggedOut(u directory.User) directory.User {
	u.AccessToken, u.Binding = optional.Value[mcpttinfo.Token]{}, decide.Binding{ID: u.Binding.ID}
	u.OtherClients, u.Pending, u.Watches, u.ActiveAliases, u.LastLocation = nil, nil, nil, identity.Set{}, nil
	return u
}

// startingRecord gives the directory's binding to both services.
func (h *Host) startingRecord(u *directory.User, service mcx.Service) registration.User {
	records := func(ids identity.Set, status pidf.Status) (list []registration.Record) {
		for id := range ids.All() {
			list = append(list, registration.Record{ID: id, Status: status})
		}
		return list
	}
	record := registration.User{Service: service, ID: u.Binding.ID, Aliases: records(u.ActiveAliases, pidf.Activated)}
	settings := registration.Settings{AnswerMode: u.AnswerMode}
	for _, c := range slices.Backward(u.OtherClients) { // the newest client comes last
		record.Clients = append(record.Clients, registration.Client{
			ID: c.ID, PublicID: c.PublicID, Settings: registration.Settings{AnswerMode: c.AnswerMode}, Groups: records(c.Affiliations, pidf.Affiliated),
		})
	}
	own := registration.Client{
		ID: u.ClientID, PublicID: u.Binding.PublicID, Expires: u.Binding.Expires, Settings: settings, Tags: u.Tags,
		Registered: u.RegistrationToken != "", RegistrationToken: u.RegistrationToken, Groups: records(u.Affiliations, pidf.Affiliated),
	}
	for _, r := range u.Pending {
		if r.Status == pidf.Activating || r.Status == pidf.Deactivating {
			record.Aliases = append(record.Aliases, r)
		} else {
			own.Groups = append(own.Groups, r)
		}
	}
	if own.PublicID != "" {
		record.Clients = append(record.Clients, own)
	}
	for _, topic := range u.Watches {
		record.Subscriptions = append(record.Subscriptions, registration.Subscription{
			Dialog: procedure.DialogID(fmt.Sprint(u.Binding.ID, " watches ", topic)), Topic: topic,
			Subscriber: decide.Recipient{ID: u.Binding.ID, Client: true}, Address: own.PublicID, User: u.Binding.ID, Client: own.ID,
		})
	}
	return record
}

// index replaces an account's record in one service.
func (h *Host) index(a *account, record registration.User) {
	public, tags := h.byPublicID[record.Service], h.byTag[record.Service]
	for _, c := range a.records[record.Service].Clients {
		key := c.PublicID.BindingKey()
		public[key] = slices.DeleteFunc(public[key], func(other *account) bool { return other == a })
		if len(public[key]) == 0 {
			delete(public, key)
		}
		for _, tag := range c.Tags {
			if tags[tag.Value] == a {
				delete(tags, tag.Value)
			}
		}
	}
	a.records[record.Service] = record
	for _, c := range record.Clients {
		if key := c.PublicID.BindingKey(); !slices.Contains(public[key], a) {
			public[key] = append(public[key], a)
		}
		for _, tag := range c.Tags {
			tags[tag.Value] = a
		}
	}
}

func (h *Host) storeUser(record registration.User) {
	a := h.byID[record.ID.Key()]
	h.index(a, record)
	a.expiry[record.Service].Stop()
	if due := record.Due(); !due.IsZero() && !h.stopping {
		h.expireIn(a, record.Service, max(due.Sub(h.clock.Now), 0))
	}
}

func (h *Host) expireIn(a *account, service mcx.Service, wait time.Duration) {
	a.expiry[service] = h.clock.Schedule(wait, func() {
		h.as(Client, decide.ForLogIn).carryFor(h.registration.Expire(h.userFacts(a, service)))
		if due := a.records[service].Due(); due.After(h.clock.Now) && !a.expiry[service].Running() { // the outcome has changed nothing
			h.storeUser(a.records[service])
		}
	})
}

func (h *Host) statusChanged(c registration.StatusChange) {
	if c.Topic != registration.OfAliases {
		return
	}
	a, key := h.byID[c.User.Key()], c.ID.Key()
	for _, service := range services {
		holders := h.holders[service]
		holders[key] = slices.DeleteFunc(holders[key], c.User.Equal)
		if a.records[service].ActiveAliases(h.clock.Now).Contains(c.ID) {
			holders[key] = append(holders[key], c.User)
		} else if len(holders[key]) == 0 {
			delete(holders, key)
		}
	}
}

// account returns that of a user. One who is not in the directory has an empty one.
func (h *Host) account(id identity.URI) *account {
	if a := h.byID[id.Key()]; a != nil {
		return a
	}
	return new(account)
}

// boundAt returns the user who is logged in at one of these identities, or nil. It prefers
// the exact identity, which tells apart two users whose identities have one BindingKey.
func (h *Host) boundAt(service mcx.Service, public []identity.URI) (found *account, at registration.Client) {
	for _, id := range public {
		for _, a := range h.byPublicID[service][id.BindingKey()] {
			if client, bound := a.records[service].ClientAt(h.clock.Now, id); bound && (found == nil || client.PublicID.Equal(id)) {
				found, at = a, client
			}
		}
		if found != nil {
			break
		}
	}
	return found, at
}

// A party is one of our users at one client. Its binding is zero if that is not logged in.
type party struct {
	*account
	client  registration.Client
	binding decide.Binding
	// others are the further clients that a request for the user goes to.
	others []decide.Binding
}

// sender returns the party that a client's request comes from.
func (e *event) sender(service mcx.Service) party {
	return e.senderAt(service, e.msg.AssertedIdentities())
}

func (a *account) disabled(service mcx.Service) bool {
	if service == mcx.MCData {
		return a.DataProfile.IsDisabled()
	}
	return a.Profile.IsDisabled()
}

func (a *account) at(service mcx.Service, client registration.Client) party {
	return party{account: a, client: client, binding: a.records[service].Binding(client)}
}

// recipients returns the parties that a request for a user goes to: one for each public identity and
// place, or one that is not logged in, as a disabled user counts. The group may be empty.
func (h *Host) recipients(service mcx.Service, id, group identity.URI) (all []party) {
	a := h.account(id)
	for _, client := range a.records[service].ClientsFor(h.clock.Now, group) {
		p := a.at(service, client)
		if a.disabled(service) || slices.ContainsFunc(all, func(other party) bool { return h.reachedAlike(service, p, other) }) {
			continue
		}
		if slices.ContainsFunc(a.records[service].Clients, func(other registration.Client) bool {
			return other.PublicID.Equal(client.PublicID) && h.apart(a, service, client, other)
		}) {
			p.binding.PublicID = withClient(client.PublicID, client.ID)
		}
		all = append(all, p)
	}
	if all == nil {
		return []party{a.at(service, registration.Client{Settings: registration.Settings{AnswerMode: a.AnswerMode}})}
	}
	return all
}

// reachedAlike reports whether one request gets to both of a user's clients.
func (h *Host) reachedAlike(service mcx.Service, p, other party) bool {
	return p.client.PublicID.Equal(other.client.PublicID) && !h.apart(p.account, service, p.client, other.client)
}

// recipient returns the first of those, with the others' bindings.
func (h *Host) recipient(service mcx.Service, id, group identity.URI) party {
	all := h.recipients(service, id, group)
	for _, other := range all[1:] {
		all[0].others = append(all[0].others, other.binding)
	}
	return all[0]
}

func (p party) asRecipient() decide.Recipient {
	return decide.Recipient{ID: p.binding.ID, Client: true}
}

func (a *account) profiles() registration.Profiles {
	return registration.Profiles{MCPTT: []*profile.Profile{a.Profile}, MCData: []*profile.Data{a.DataProfile}}
}

// functionOf returns a user's participating function, or "" for one who is not in the directory.
func (h *Host) functionOf(id identity.URI) identity.URI {
	if a := h.byID[id.Key()]; a != nil {
		return cmp.Or(a.ServedBy, h.site.Policy.PSI)
	}
	return ""
}

// holdersOf returns who holds an alias, by its owner's word if that is us, and by our users'.
func (h *Host) holdersOf(service mcx.Service, id identity.URI) []identity.URI {
	holders := h.holders[service][id.Key()]
	if granted, _ := registration.FindHolders(h.stored, service, id.Key(), h.clock.Now); !h.standIn {
		return slices.Collect(identity.NewSet(append(granted, holders...)...).All())
	}
	return holders
}
