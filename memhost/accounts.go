package memhost

import (
	"cmp"
	"crypto/sha256"
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/registration"
)

var services = [...]mcx.Service{mcx.MCPTT, mcx.MCData}

// An account is one of the directory's users, and what has become of that user since.
type account struct {
	directory.User

	stored   *procedure.Stored
	sources  map[logInKey]*source
	referred []identity.URI // for a stand-in
}

// accounts are the directory's users.
type accounts struct {
	byID    map[identity.Key]*account
	byToken map[[sha256.Size]byte]*account
	knownAt map[identity.Key]*account // by the public identity in the directory

	logInsFrom map[sip.Peer]int

	// onlyStatedHolders is a judge's short cut: an alias's holders are the users who have it.
	onlyStatedHolders bool
}

func (h *Host) loadAccounts() {
	h.accounts = accounts{byID: map[identity.Key]*account{}, byToken: map[[sha256.Size]byte]*account{}, knownAt: map[identity.Key]*account{}, logInsFrom: map[sip.Peer]int{}}
	for user := range h.dir.Users() {
		knownAt := []identity.URI{user.Binding.PublicID}
		for _, c := range user.OtherClients {
			knownAt = append(knownAt, c.PublicID)
		}
		if h.config.Validate != nil {
			user = loggedOut(user)
		}
		a := &account{User: user, stored: h.stored, sources: map[logInKey]*source{}}
		h.byID[user.Binding.ID.Key()] = a
		if token, err := user.AccessToken.Get(); err == nil {
			h.byToken[sha256.Sum256([]byte(token.Reveal()))] = a
		}
		for _, id := range knownAt {
			if id != "" {
				h.knownAt[id.BindingKey()] = a
			}
		}
		for _, permit := range user.Permits {
			h.clock.Later(func() { h.as(Client, "").do(permit.Restore(h.clock.Now)) })
		}
		h.clock.Later(func() { h.seed(statedPosition(&a.User, h.clock.Now)) })
	}
	h.restoreUsers(false)
	h.clock.Later(func() { h.restoreUsers(!h.standIn) }) // again, once the host knows the time
}

// loggedOut takes from a user all that would let it in without a valid token.
func loggedOut(u directory.User) directory.User {
	u.AccessToken, u.Binding = optional.Value[mcpttinfo.Token]{}, decide.Binding{ID: u.Binding.ID}
	u.OtherClients, u.Pending, u.Watches, u.ActiveAliases, u.LastLocation = nil, nil, nil, identity.Set{}, nil
	return u
}

// account returns that of a user. One who is not in the directory has an empty one.
func (h *Host) account(id identity.URI) *account { return h.accountOf(id.Key()) }

func (h *Host) accountOf(key identity.Key) *account {
	if a := h.byID[key]; a != nil {
		return a
	}
	return new(account)
}

// user returns all that is stored of the user in a service.
func (a *account) user(service mcx.Service) registration.User {
	u, _ := registration.FindUser(a.stored, service, a.Binding.ID.Key())
	u.ID = a.Binding.ID
	return u
}

// logIns is that without the groups and aliases.
func (a *account) logIns(service mcx.Service) registration.User {
	u, _ := registration.FindLogIns(a.stored, service, a.Binding.ID.Key())
	u.ID = a.Binding.ID
	return u
}

func (a *account) facts() registration.UserFacts {
	return registration.UserFacts{ID: a.Binding.ID, Profiles: a.profiles(), ServedBy: a.ServedBy}
}

// boundAt returns the user who is logged in at one of these identities, or nil.
func (h *Host) boundAt(service mcx.Service, public []identity.URI) (*account, registration.Client) {
	u, client, _ := registration.FindSender(h.stored, service, h.clock.Now, public...)
	return h.byID[u.ID.Key()], client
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

func (a *account) at(client registration.Client) party {
	return party{account: a, client: client, binding: procedure.Binding{ID: a.Binding.ID, PublicID: client.PublicID, Expires: client.Expires}}
}

// recipients returns the parties that a request for a user goes to: one for each public identity and
// place, or one that is not logged in, as a disabled user counts. The group may be empty.
func (h *Host) recipients(service mcx.Service, id, group identity.URI) (all []party) {
	a := h.account(id)
	user := a.logIns(service)
	if len(user.Clients) > 1 && group != "" {
		user = a.user(service)
	}
	for _, client := range user.ClientsFor(h.clock.Now, group) {
		p := a.at(client)
		if a.disabled(service) || slices.ContainsFunc(all, func(other party) bool { return h.reachedAlike(service, p, other) }) {
			continue
		}
		if slices.ContainsFunc(user.Clients, func(other registration.Client) bool {
			return other.PublicID.Equal(client.PublicID) && h.apart(a, service, client, other)
		}) {
			p.binding.PublicID = withClient(client.PublicID, client.ID)
		}
		all = append(all, p)
	}
	if all == nil {
		return []party{a.at(registration.Client{Settings: registration.Settings{AnswerMode: a.AnswerMode}})}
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
	holders, _ := registration.FindAliasUsers(h.stored, service, id.Key())
	if granted, _ := registration.FindHolders(h.stored, service, id.Key(), h.clock.Now); !h.onlyStatedHolders {
		return slices.Collect(identity.NewSet(append(granted, holders...)...).All())
	}
	return holders
}
