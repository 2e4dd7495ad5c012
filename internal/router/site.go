package router

import (
	"cmp"
	"crypto/sha256"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/controlling"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/positioning"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/xmlsec"
)

// A Role is the connection that a message travels over. It says which function the
// message reaches, and how far its sender is believed.
type Role string

// The roles. In Server and Controlling the sender is believed.
const (
	Client      Role = "client"      // between the participating function and one of its clients
	Server      Role = "server"      // between the participating function and another server
	Controlling Role = "controlling" // between the controlling function and a participating function
)

// Services are the two that a user can log in to.
var Services = [...]mcx.Service{mcx.MCPTT, mcx.MCData}

// A Site is a directory, with the policies and the indexes that follow from it. It never changes.
type Site struct {
	Config directory.Config
	// DefaultRoute is the controlling function of each group to which the directory has no route, or "".
	DefaultRoute identity.URI
	// OtherUsers means that the users are not the directory's.
	OtherUsers bool
	// Unprotected is why some hop of the directory cannot be sent over, or nil.
	Unprotected error

	Policy       decide.Policy
	Registration registration.Policy
	positioning  positioning.Policy
	data         mcdata.Policy

	Controlling    controlling.Policy
	Owner          registration.Policy
	controlledData mcdata.Policy

	users     map[identity.Key]*directory.User
	knownAt   map[identity.Key]*directory.User // by the public identities in the directory
	byToken   map[[sha256.Size]byte]*directory.User
	functions map[identity.Key]identity.URI // the participating function of each user

	routes   map[identity.Key]identity.URI // the controlling function of each group and alias
	groups   map[identity.Key]*directory.Group
	aliases  map[identity.Key]*registration.AliasRules
	keptInBy map[identity.Key][]identity.Key // by group, the aliases whose holders may not leave it
}

// NewSite indexes a directory, which may be nil. Amend may change a copy of its configuration first.
func NewSite(dir *directory.Directory, amend func(*directory.Config)) *Site {
	dir = cmp.Or(dir, new(directory.Directory))
	c := dir.Config()
	amend(&c)
	common := procedure.Policy(c.Policy)
	focus := common
	focus.PSI = cmp.Or(c.ControllingPSI, focus.PSI)
	s := &Site{
		Config: c, Policy: c.Policy, positioning: positioning.Policy{Policy: common}, data: mcdata.Policy{Policy: common, Service: c.DataService},
		Registration: registration.Policy{Policy: common, MaxLogIns: c.Service.MaxLogIns, MaxDataLogIns: c.DataService.MaxLogIns, SessionPSI: c.SessionPSI, Sharing: c.Sharing},
		Controlling:  controlling.Policy{Policy: focus, Service: c.Service}, Owner: registration.Policy{Policy: focus}, controlledData: mcdata.Policy{Policy: focus, Service: c.DataService},
	}
	if problems := dir.Unprotected(); len(problems) > 0 {
		s.Unprotected = problems[0]
	}
	s.indexUsers()
	s.indexGroups()
	return s
}

func (s *Site) indexUsers() {
	s.users, s.knownAt, s.functions = map[identity.Key]*directory.User{}, map[identity.Key]*directory.User{}, map[identity.Key]identity.URI{}
	s.byToken = map[[sha256.Size]byte]*directory.User{}
	for i := range s.Config.Users {
		u := &s.Config.Users[i]
		s.users[u.Binding.ID.Key()], s.functions[u.Binding.ID.Key()] = u, cmp.Or(u.ServedBy, s.Policy.PSI)
		if token, err := u.AccessToken.Get(); err == nil {
			s.byToken[sha256.Sum256([]byte(token.Reveal()))] = u
		}
		s.knownAt[u.Binding.PublicID.BindingKey()] = u
		for _, c := range u.OtherClients {
			s.knownAt[c.PublicID.BindingKey()] = u
		}
	}
	delete(s.knownAt, "")
}

func (s *Site) indexGroups() {
	s.routes, s.groups = map[identity.Key]identity.URI{}, map[identity.Key]*directory.Group{}
	s.aliases, s.keptInBy = map[identity.Key]*registration.AliasRules{}, map[identity.Key][]identity.Key{}
	for id, function := range s.Config.Groups {
		s.routes[id.Key()] = function
	}
	for _, g := range s.Config.Controlled {
		s.groups[g.ID.Key()] = &g
	}
	for _, a := range s.Config.Aliases {
		s.aliases[a.ID.Key()] = &a.Rules
		for group := range a.KeepsIn.All() {
			s.keptInBy[group.Key()] = append(s.keptInBy[group.Key()], a.ID.Key())
		}
	}
}

// People are the users, the groups and the tokens. Each method returns nil, or the zero value, for what it
// does not know. A [Site] has those of its directory.
type People interface {
	User(id identity.Key) *directory.User
	UserAt(publicID identity.Key) *directory.User
	Group(id identity.Key) *directory.Group
	Claims(token string) registration.Claims
}

// User implements [People], as the next three do.
func (s *Site) User(id identity.Key) *directory.User { return s.users[id] }

// UserAt returns the user of a public identity.
func (s *Site) UserAt(publicID identity.Key) *directory.User { return s.knownAt[publicID] }

// Group returns one that we control.
func (s *Site) Group(id identity.Key) *directory.Group { return s.groups[id] }

// Claims gives a user's token both services.
func (s *Site) Claims(token string) registration.Claims {
	if u := s.byToken[sha256.Sum256([]byte(token))]; u != nil {
		return registration.Claims{MCPTTID: u.Binding.ID, MCDataID: u.Binding.ID, Scope: registration.ScopeMCPTT + " " + registration.ScopeMCData}
	}
	return registration.Claims{}
}

// route returns the controlling function of a group or an alias.
func (s *Site) route(id identity.URI) identity.URI { return cmp.Or(s.routes[id.Key()], s.DefaultRoute) }

// PolicyOf returns the common part of the policy in a role.
func (s *Site) PolicyOf(role Role) procedure.Policy {
	if role == Controlling {
		return s.Controlling.Policy
	}
	return procedure.Policy(s.Policy)
}

// NameOf returns the URI in From of the requests that we send in a role.
func (s *Site) NameOf(role Role) identity.URI {
	policy := s.PolicyOf(role)
	return cmp.Or(policy.PSI, policy.Contact, "sip:mcx.invalid")
}

// isOtherFunction reports whether a server's URI is that of our own other function.
// That only chooses the identity that the one key between servers is derived with,
// so a sender gains nothing by a false claim.
func (s *Site) isOtherFunction(role Role, uri identity.URI) bool {
	other := Controlling
	if role == Controlling {
		other = Server
	}
	name := s.NameOf(other)
	return uri != "" && (uri == name || sip.HostPort(uri) == sip.HostPort(name) && sip.HostPort(name) != sip.HostPort(s.NameOf(role)) || mcmsg.SessionKey(uri) == mcmsg.SessionKey(name))
}

// HopOf returns the keys of the hop that a request of ours goes over.
func (e *Event) HopOf(r *procedure.Request) *xmlsec.Hop {
	return e.HopTo(e.RoleTo(r.Recipient), FarEnd(e.RoleTo(r.Recipient), r))
}

// FarEnd returns what [Event.HopTo] knows a request's recipient by.
func FarEnd(role Role, r *procedure.Request) identity.URI {
	if role == Client {
		return r.Recipient.ID
	}
	return r.URI
}

// HopTo returns the keys between a role and a far end, which is a client's ID or a server's URI.
func (e *Event) HopTo(role Role, uri identity.URI) *xmlsec.Hop {
	hops, peer := e.Config.ControllingHops, e.Config.PeerHop
	switch {
	case role == Client:
		return e.User(uri.Key()).Hop
	case peer == nil && hops == (directory.ControllingHops{}):
		return nil
	case role == Controlling && e.isOtherFunction(role, uri):
		return cmp.Or(hops.ToOurs, peer)
	case role == Controlling:
		return cmp.Or(hops.ToOthers, peer)
	case e.isOtherFunction(role, uri):
		return cmp.Or(hops.FromOurs, peer)
	}
	return peer
}

// RoleTo returns the role in which a request for this party leaves.
func (e *Event) RoleTo(party procedure.Recipient) Role {
	switch {
	case e.Role == Controlling:
		return Controlling
	case party.Client:
		return Client
	}
	return Server
}
