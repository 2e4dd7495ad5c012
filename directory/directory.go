// Package directory holds users, bindings and routes in memory, and supplies the
// facts of a decision. It is for tests, the command and small servers.
//
//	dir, err := directory.Load("directory.json")
//	caller := dir.Sender(msg, now)
//	call, err := decide.ReadCall(msg, caller.Hop)
//	v := dir.Policy().Originating(call, dir.OriginatingFacts(call, caller, now))
//
// [New] makes a directory in code. One never changes, so it counts no calls and
// records no affiliations. Package memhost starts from one, and does.
package directory

import (
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/gateway"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/serviceconfig"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// A Config describes a [Directory].
type Config struct {
	Policy     decide.Policy
	Overloaded bool
	Users      []User

	// The controlling functions of the two services, and of each group.
	Private       identity.URI
	FirstToAnswer identity.URI
	Groups        map[identity.URI]identity.URI

	// PeerHop is the protection between us and other servers. See [Directory.Unprotected]
	// for nil.
	PeerHop *xmlsec.Hop

	Gateway gateway.Facts

	// The controlling functions of ambient listening, and of MCData between two users.
	// Groups also has the owner of each functional alias.
	AmbientListening, OneToOneData identity.URI

	// ControllingPSI is our identity as a controlling function. If it is empty, the policy's is.
	ControllingPSI  identity.URI
	ControllingHops ControllingHops

	// Controlled are the groups that we control, and Aliases those that we own.
	Controlled []Group
	Aliases    []Alias

	Service     serviceconfig.MCPTT
	DataService serviceconfig.MCData

	// These are as in registration.Policy and decide.InvitationFacts.
	SessionPSI              identity.URI
	Sharing                 registration.Sharing
	MaxImmediateForwardings optional.Value[uint]

	// Files is what we know of each file, by its URL. QueueFiles holds every announcement of one
	// back, and Sent are the records that the controlling function starts with.
	Files      map[string]mcdata.File
	QueueFiles bool
	Sent       []mcdata.SentMessage
}

// A Directory answers questions about its users. Any number of goroutines may
// share one. The zero Directory knows nobody.
type Directory struct {
	config     Config
	byID       map[identity.Key]*User
	byPublicID map[identity.Key]*User
	byBinding  map[identity.Key]*User // by BindingKey; nil for one that two users share
	groups     map[identity.Key]identity.URI
}

// New indexes a Config. It is an error if a user has no ID, or if two users or two
// groups share an identity.
func New(c Config) (*Directory, error) {
	c.Users, c.Gateway.Partners = slices.Clone(c.Users), maps.Clone(c.Gateway.Partners)
	d := &Directory{
		config:     c,
		byID:       make(map[identity.Key]*User, len(c.Users)),
		byBinding:  make(map[identity.Key]*User, len(c.Users)),
		byPublicID: make(map[identity.Key]*User, len(c.Users)),
		groups:     make(map[identity.Key]identity.URI, len(c.Groups)),
	}
	for i := range c.Users {
		if err := d.add(&c.Users[i]); err != nil {
			return nil, fmt.Errorf("user %d: %w", i+1, err)
		}
	}
	for _, group := range slices.Sorted(maps.Keys(c.Groups)) {
		if _, taken := d.groups[group.Key()]; taken {
			return nil, fmt.Errorf("the group %q has two controlling functions", group)
		}
		d.groups[group.Key()] = c.Groups[group]
	}
	if err := checkOwned(&c); err != nil {
		return nil, err
	}
	return d, nil
}

func checkOwned(c *Config) error {
	var ids []identity.URI
	for _, g := range c.Controlled {
		ids = append(ids, g.ID)
	}
	for _, a := range c.Aliases {
		ids = append(ids, a.ID)
	}
	if identity.NewSet(ids...).Len() != len(ids) {
		return errors.New("a group or an alias has no id, or the id of another")
	}
	return nil
}

func (d *Directory) add(u *User) error {
	id, public := u.Binding.ID, u.Binding.PublicID
	switch {
	case id == "":
		return errors.New("there is no id")
	case d.byID[id.Key()] != nil:
		return fmt.Errorf("an earlier user has the id %q too", id)
	case d.byPublicID[public.Key()] != nil:
		return fmt.Errorf("an earlier user is bound to %q too", public)
	case public != "":
		d.byPublicID[public.Key()] = u
		if _, shared := d.byBinding[public.BindingKey()]; shared {
			d.byBinding[public.BindingKey()] = nil
		} else {
			d.byBinding[public.BindingKey()] = u
		}
	}
	d.byID[id.Key()] = u
	return nil
}

// Policy returns the policy to decide with.
func (d *Directory) Policy() decide.Policy { return d.config.Policy }

// Config returns what the directory was made of. Its slices and maps must not be changed.
func (d *Directory) Config() Config { return d.config }

// Users yields the users in the order they were given.
func (d *Directory) Users() iter.Seq[User] { return slices.Values(d.config.Users) }

// User returns the user with this MCPTT or MCData ID, or else the zero User.
func (d *Directory) User(id identity.URI) User {
	if u := d.byID[id.Key()]; u != nil {
		return *u
	}
	return User{}
}

// Sender returns the user who is bound to one of the request's asserted
// identities. Of one whose binding has expired it returns only that binding, so
// that the trace can say so: such a user has no keys. Anyone else is the zero User.
func (d *Directory) Sender(request *sipmsg.Message, now time.Time) (sender User) {
	for _, id := range request.AssertedIdentities() {
		switch u := d.boundTo(id); {
		case u == nil:
		case u.Binding.ValidAt(now):
			return *u
		default:
			sender.Binding = u.Binding
		}
	}
	return sender
}

// boundTo prefers the exact identity, which tells apart two users whose identities
// have one BindingKey.
func (d *Directory) boundTo(public identity.URI) *User {
	if u := d.byPublicID[public.Key()]; u != nil {
		return u
	}
	return d.byBinding[public.BindingKey()]
}

// PeerHop returns the hop for reading what another server sends.
func (d *Directory) PeerHop() *xmlsec.Hop { return d.config.PeerHop }

// Unprotected returns an error for each hop that nothing may be sent over. In a directory with
// any key that is each nil one, which may have been forgotten: xmlsec.Clear says that a hop is
// meant to be in clear. A server should not start with such a directory.
func (d *Directory) Unprotected() (problems []error) {
	c := d.Config()
	if !c.hasKeys() {
		return nil
	}
	const advice = `%s has no protection, though other hops have keys: add the line "%s": "none", or a key in place of "none"`
	if c.PeerHop == nil {
		problems = append(problems, fmt.Errorf(advice, "the hop between servers", "peer_protection"))
	}
	for i, u := range c.Users {
		if u.Hop == nil && u.ServedBy == "" {
			problems = append(problems, fmt.Errorf(advice, fmt.Sprintf("user %d, %s,", i+1, u.Binding.ID), "protection"))
		}
	}
	return problems
}

func (c *Config) hasKeys() bool {
	return c.PeerHop.Encrypts() || slices.ContainsFunc(c.Users, func(u User) bool { return u.Hop.Encrypts() })
}

// HopTo returns the hop for encoding a message to this recipient. For a client
// that the directory does not know it is nil, which exposes nothing.
func (d *Directory) HopTo(r decide.Recipient) *xmlsec.Hop {
	if r.Client {
		return d.User(r.ID).Hop
	}
	return d.PeerHop()
}
