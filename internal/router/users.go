package router

import (
	"cmp"
	"encoding/hex"
	"slices"
	"strings"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
	"github.com/mcx/mcx/xmlsec"
)

var nobody = new(directory.User)

// User returns the zero user for an unknown ID.
func (e *Event) User(id identity.Key) *directory.User { return cmp.Or(e.People.User(id), nobody) }

// KnownAt returns the user whose public identity this is said to be, or the zero user.
func (e *Event) KnownAt(public identity.URI) *directory.User {
	return cmp.Or(e.People.UserAt(public.BindingKey()), nobody)
}

var noGroup = new(directory.Group)

func (e *Event) group(id identity.Key) *directory.Group { return cmp.Or(e.People.Group(id), noGroup) }

// functionsOf returns the participating functions of at least those of these users who are known.
func (e *Event) functionsOf(users ...identity.URI) map[identity.Key]identity.URI {
	if !e.OtherUsers {
		return e.functions
	}
	functions := map[identity.Key]identity.URI{}
	for _, id := range users {
		if u := e.User(id.Key()); u != nobody {
			functions[id.Key()] = cmp.Or(u.ServedBy, e.Policy.PSI)
		}
	}
	return functions
}

// A party is one of our users at one client. Its binding is zero if that is not logged in.
type party struct {
	*directory.User
	client  registration.Client
	binding procedure.Binding
	// others are the further clients that a request for the user goes to.
	others []procedure.Binding
}

func at(u *directory.User, client registration.Client) party {
	return party{User: u, client: client, binding: registration.User{ID: u.Binding.ID}.Binding(client)}
}

func (p party) key() identity.Key { return p.binding.ID.Key() }

// LogIns returns a user's in one service. A decision that needs them meets the same error as this look-up.
func (e *Event) LogIns(user identity.URI, service mcx.Service) registration.User {
	u, _ := registration.FindLogIns(e.Stored, service, user.Key())
	return u
}

// stored is that with the groups and aliases.
func (e *Event) stored(user identity.URI, service mcx.Service) registration.User {
	u, _ := registration.FindUser(e.Stored, service, user.Key())
	return u
}

// sender returns the party that a client's request comes from.
func (e *Event) sender(service mcx.Service) party {
	if found := &e.senders[service]; found.in != e.Stored {
		p := e.senderAt(service, e.Msg.AssertedIdentities())
		found.party, found.in = &p, e.Stored
	}
	return *e.senders[service].party
}

func (e *Event) senderAt(service mcx.Service, public []identity.URI) party {
	logIns, newest, _ := registration.FindSender(e.Stored, service, e.Now, public...)
	u := e.User(logIns.ID.Key())
	first := &e.firstSender[service]
	switch *first = cmp.Or(*first, u); {
	case u == nobody || u.Binding.ID != (*first).Binding.ID: // the request was read with the first one's keys
		return party{User: nobody}
	case e.Host.Believes(u.Binding.ID, service, newest):
		return at(u, newest)
	}
	for _, c := range logIns.ClientsFor(e.Now, "") {
		if c.PublicID.Equal(newest.PublicID) && e.Host.Believes(u.Binding.ID, service, c) {
			return at(u, c)
		}
	}
	e.impostor = true
	return party{User: nobody}
}

// ifImpostor is for a procedure that has no 404 of its own for a sender who is not believed.
func (e *Event) ifImpostor(service mcx.Service, sender party) *procedure.Outcome {
	if sender.binding.ID != "" || !e.impostor {
		return nil
	}
	refusal := e.Refuse(sipmsg.StatusNotFound, mcmsg.Code(service, warning.UserUnknown), "the sender is not logged in")
	return &refusal
}

// HopFrom returns the keys of the sender of a request outside a dialog. A client who is not logged in has none.
func (e *Event) HopFrom() *xmlsec.Hop { return e.HopTo(e.Role, e.Sender()) }

// Sender returns whose keys those are: a client's ID, or a server's URI.
func (e *Event) Sender() identity.URI {
	if e.Role != Client {
		return sip.URIOf(e.Msg.Header.Get("From"))
	}
	public := e.Msg.AssertedIdentities()
	if e.Msg.Method == sipmsg.REGISTER {
		public = []identity.URI{sip.URIOf(e.Msg.Header.Get("To"))}
	}
	mayBeLogIn := e.Msg.Method == sipmsg.PUBLISH || e.Msg.Method == sipmsg.REGISTER
	for _, service := range Services {
		var u *directory.User
		if mayBeLogIn {
			bound, _, _ := registration.FindSender(e.Stored, service, e.Now, public...)
			u = e.User(bound.ID.Key())
		} else {
			u = e.sender(service).User
		}
		if u != nobody {
			return u.Binding.ID
		}
	}
	for _, id := range public { // we read no MIKEY, so the directory must say whose identity this is
		if u := e.KnownAt(id); u != nobody && mayBeLogIn {
			return u.Binding.ID
		}
	}
	return ""
}

func isDisabled(u *directory.User, service mcx.Service) bool {
	if service == mcx.MCData {
		return u.DataProfile.IsDisabled()
	}
	return u.Profile.IsDisabled()
}

// addressOf returns the binding that reaches one of a user's clients. Those that one request reaches have the same.
func (e *Event) addressOf(user *registration.User, c registration.Client) procedure.Binding {
	binding, first, shared := user.Binding(c), pidf.ClientID(""), false
	for _, other := range user.Clients {
		if other.ID != c.ID && other.PublicID.Equal(c.PublicID) && e.Host.Apart(user.ID, user.Service, c.ID, other.ID) {
			shared = true
		} else if other.PublicID.Equal(c.PublicID) {
			first = other.ID // the newest comes last
		}
	}
	if shared {
		binding.PublicID += clientParam + identity.URI(hex.EncodeToString([]byte(first)))
	}
	return binding
}

// A procedure addresses a client by its public identity. Where that is shared by clients which are
// apart, it carries this parameter with the client's ID, up to the dialog that is made for the request.
const clientParam = ";mcx-client="

// CutClient returns the public identity in a request's URI, and the client that it is for, if it names one.
func CutClient(uri identity.URI) (identity.URI, pidf.ClientID) {
	public, written, _ := strings.Cut(string(uri), clientParam)
	client, _ := hex.DecodeString(written)
	return identity.URI(public), pidf.ClientID(client)
}

// recipient returns the party that a request for a user goes to. A disabled user is not logged in. The group may be empty.
func (e *Event) recipient(service mcx.Service, id, group identity.URI) party {
	p := party{User: e.User(id.Key())}
	user := e.LogIns(p.Binding.ID, service)
	if len(user.Clients) > 1 && group != "" {
		user = e.stored(user.ID, service)
	}
	for _, client := range user.ClientsFor(e.Now, group) {
		switch b := e.addressOf(&user, client); {
		case isDisabled(p.User, service):
		case p.binding.ID == "":
			p.client, p.binding = client, b
		case b.PublicID != p.binding.PublicID && !slices.ContainsFunc(p.others, func(other procedure.Binding) bool { return other.PublicID == b.PublicID }):
			p.others = append(p.others, b)
		}
	}
	return p
}

// holdersOf returns who holds an alias, by its owner's word if that is us, and by our users'.
func (e *Event) holdersOf(service mcx.Service, alias identity.URI) []identity.URI {
	if e.Amend.Holders != nil {
		return e.Amend.Holders(service, alias.Key())
	}
	granted, _ := registration.FindHolders(e.Stored, service, alias.Key(), e.Now)
	users, _ := registration.FindAliasUsers(e.Stored, service, alias.Key())
	return slices.Collect(identity.NewSet(append(granted, users...)...).All())
}
