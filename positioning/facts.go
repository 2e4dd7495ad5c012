package positioning

import (
	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// A Policy is what this package's decisions have in common. It needs only a PSI.
type Policy struct{ procedure.Policy }

// Facts are what the host knows of a request or a report. The zero Facts are those of an unknown
// user. Their Seed makes the IDs of our own requests, and whoever can guess one can forge another
// server's report, so use crypto/rand.Text.
type Facts struct {
	procedure.HostFacts

	// FromServer means that the message comes from another server. It then needs no right, and
	// is never forwarded again. So set it by having authenticated that server, and never by the message.
	FromServer bool

	// Sender is the user who is bound at one of the message's asserted identities. For another
	// server's request it is the user whom the host believes that server to speak for.
	Sender User

	// Permitted means that local policy lets a client's user send this kind of message. A
	// disabled user may neither ask for positions nor configure others.
	Permitted bool

	// Profile is the sender's. An emergency report passes overload if it allows alerts.
	Profile *profile.Profile

	// Users are those of a request's targets that the host knows, in any order. For a request
	// that names only an alias they are its holders, and for a report those of [FindRequesters].
	Users []User
}

// A User is one who asks for positions, or reports them.
type User struct {
	Binding      procedure.Binding   // needs only its ID if the user is served elsewhere
	OtherClients []procedure.Binding // the user's further clients
	ServedBy     identity.URI        // the participating function that has the user, if it is not ours

	// SharesLocationWith are the requesters who may learn the user's position. They may also
	// configure the user's reporting, but by way of another server only those in ConfigurableBy
	// may, as TS 24.282 prints it.
	SharesLocationWith, ConfigurableBy identity.Set

	// Areas says for the TriggerId of each area in the user's configuration whether the user is
	// inside it. An area that is missing is unknown, and a filter on it lets nothing pass.
	Areas map[string]bool
}

// A decision holds what the steps of any procedure here share.
type decision struct {
	engine.Run
	facts   Facts
	service mcx.Service
	header  sipmsg.Header // of the request
}

func (p Policy) begin(facts Facts, service mcx.Service, header sipmsg.Header) decision {
	return decision{engine.Over(p.Policy, facts.Stored), facts, service, header}
}

// hasKeys reports whether the host can have had the keys of the message's sender.
func (f *Facts) hasKeys() bool { return f.FromServer || f.Sender.Binding.ValidAt(f.Now) }

func (d *decision) code(voice, data warning.Code) warning.Code {
	if d.service == mcx.MCPTT {
		return voice
	}
	return data
}

func (d *decision) notOverloaded() engine.Finding { return d.Load(d.facts.Overloaded, false) }

func (d *decision) senderBound() engine.Finding {
	return engine.SenderBound(d.facts.Sender.Binding, d.facts.Now, d.header, engine.NotFound(d.code(warning.UserUnknown, warning.DataUserUnknown)))
}

// permitted asks local policy whether the sender may do something.
func (d *decision) permitted(what string, otherwise warning.Code) engine.Finding {
	if !d.facts.Permitted {
		return engine.Forbidden(otherwise).Because("the user may not " + what)
	}
	return engine.Passed("the user may " + what)
}

// toServer starts the copy of a request for the server that has one of its targets.
func (d *decision) toServer(source procedure.Source, t *User) *procedure.Request {
	m := engine.ToServer(source, sipmsg.MESSAGE, t.ServedBy)
	m.Header, m.Targets = mcmsg.AppendNamed(nil, d.header, mcmsg.Carried...), []identity.URI{t.Binding.ID}
	mcmsg.AddAcceptContact(&m.Header, mcmsg.AcceptICSI(d.service))
	m.Header.Add("P-Asserted-Service", string(d.service.ICSI()))
	return m
}

func (f *Facts) usersByKey() map[identity.Key]*User {
	users := make(map[identity.Key]*User, len(f.Users))
	for i := range f.Users {
		users[f.Users[i].Binding.ID.Key()] = &f.Users[i]
	}
	return users
}
