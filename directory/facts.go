package directory

import (
	"crypto/rand"
	"maps"
	"time"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/sipmsg"
)

// OriginatingFacts returns the facts of a call from this [Directory.Sender].
func (d *Directory) OriginatingFacts(call *decide.Call, caller User, now time.Time) decide.OriginatingFacts {
	d = d.orEmpty()
	age, _ := caller.LastLocationAge.Get()
	return decide.OriginatingFacts{
		Now:               now,
		Overloaded:        d.config.Overloaded,
		Caller:            caller.Binding,
		Profile:           caller.Profile,
		Controlling:       d.controlling(call),
		Affiliations:      caller.Affiliations,
		GroupCalls:        caller.GroupCalls,
		ActiveAliases:     caller.ActiveAliases,
		ChatBarred:        caller.ChatBarred,
		PrearrangedBarred: caller.PrearrangedBarred,
		Session:           caller.Session,
		LastLocation:      caller.LastLocation,
		LastLocationAt:    now.Add(-age),
		Client:            caller.ClientID,
		Calls:             caller.GroupCalls + caller.PrivateCalls.Len(),
	}
}

func (d *Directory) controlling(call *decide.Call) identity.URI {
	switch call.SessionType() {
	case mcpttinfo.Private:
		return d.config.Private
	case mcpttinfo.FirstToAnswer:
		return d.config.FirstToAnswer
	case mcpttinfo.AmbientSession:
		return d.config.AmbientListening
	}
	return d.groups[call.Group().Key()]
}

// TerminatingFacts returns the facts of a call to one of our users.
func (d *Directory) TerminatingFacts(call *decide.IncomingCall, now time.Time) decide.TerminatingFacts {
	d = d.orEmpty()
	callee := d.User(call.Callee())
	return decide.TerminatingFacts{
		Now:        now,
		Overloaded: d.config.Overloaded,
		Callee:     callee.Binding,
		Profile:    callee.Profile,
		Setting:    callee.AnswerMode,
	}
}

// LocationFacts returns the facts of a request from this [Directory.Sender], with
// a random seed.
func (d *Directory) LocationFacts(request *decide.LocationRequest, requester User, now time.Time) decide.LocationFacts {
	d = d.orEmpty()
	return decide.LocationFacts{
		Now:          now,
		Overloaded:   d.config.Overloaded,
		Requester:    requester.Binding,
		MayConfigure: requester.MayConfigureLocation,
		Targets:      d.locationTargets(request, requester.Binding.ID),
		Seed:         rand.Text(),
	}
}

// PeerLocationFacts returns the facts of a request from another server, with a
// random seed. It believes that server: the requester is the user who is bound to
// the asserted identity, or else the one in mcdata-calling-user-id.
func (d *Directory) PeerLocationFacts(request *decide.LocationRequest, now time.Time) decide.PeerLocationFacts {
	d = d.orEmpty()
	requester := d.peerRequester(request, now)
	return decide.PeerLocationFacts{
		Now:        now,
		Overloaded: d.config.Overloaded,
		Requester:  requester,
		Targets:    d.locationTargets(request, requester),
		Seed:       rand.Text(),
	}
}

func (d *Directory) peerRequester(request *decide.LocationRequest, now time.Time) identity.URI {
	if request == nil {
		return ""
	}
	if sender := d.Sender(&sipmsg.Message{Header: request.Header}, now); sender.Binding.ValidAt(now) {
		return sender.Binding.ID
	}
	if request.Info == nil {
		return ""
	}
	named, _ := request.Info.CallingUser.Get() // what is absent or encrypted names nobody
	return named
}

func (d *Directory) locationTargets(request *decide.LocationRequest, requester identity.URI) (targets []decide.LocationTarget) {
	if request == nil {
		return nil
	}
	for _, uri := range request.Targets {
		id, _ := identity.Parse(string(uri)) // the decision reports what is no identity
		if u := d.byID[id.Key()]; u != nil {
			targets = append(targets, decide.LocationTarget{
				Binding:        u.Binding,
				ServedBy:       u.ServedBy,
				SharesLocation: u.SharesLocationWith.Contains(requester),
				Configurable:   u.ConfigurableBy.Contains(requester),
			})
		}
	}
	return targets
}

// GatewayFacts returns the facts of either point of the gateway.
func (d *Directory) GatewayFacts() decide.GatewayFacts {
	d = d.orEmpty()
	facts := d.config.Gateway
	facts.Partners = maps.Clone(facts.Partners)
	return facts
}
