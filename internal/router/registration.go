package router

import (
	"cmp"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// Log-in, affiliation, aliases and pre-established sessions, at the participating function and at their owner.

func profilesOf(u *directory.User) registration.Profiles {
	return registration.Profiles{MCPTT: []*profile.Profile{u.Profile}, MCData: []*profile.Data{u.DataProfile}}
}

func userFacts(u *directory.User) registration.UserFacts {
	return registration.UserFacts{ID: u.Binding.ID, Profiles: profilesOf(u), ServedBy: u.ServedBy}
}

func (e *Event) factsAbout(user identity.Key) registration.Facts {
	return registration.Facts{HostFacts: e.hostFacts(), User: userFacts(e.User(user)), Owners: e.routes, DefaultOwner: e.DefaultRoute, Aliases: e.aliases}
}

func (e *Event) userEvent(happened procedure.Event) procedure.Outcome {
	return e.Registration.Event(happened, e.factsAbout(happened.Key.Owner))
}

// LogOff logs one of a user's clients off, or with the empty ID all.
func (e *Event) LogOff(service mcx.Service, user identity.Key, client pidf.ClientID) procedure.Outcome {
	e.Role, e.Procedure = Client, decide.ForLogIn
	facts := e.factsAbout(user)
	stored, _ := registration.FindLogIns(e.Stored, service, user) // the user may be known no longer
	facts.User.ID = cmp.Or(facts.User.ID, stored.ID)
	return e.Registration.LogOff(service, client, facts)
}

func (e *Event) logIn() Plan {
	return with(e, registration.ReadLogIn, func(request *registration.LogIn) Plan {
		tokens, owner := map[mcx.Service]registration.Claims{}, identity.Key("")
		for _, service := range Services {
			if token, ok := request.Token(service); ok {
				tokens[service] = e.People.Claims(token)
				owner = cmp.Or(owner, e.User(tokens[service].User(service).Key()).Binding.ID.Key())
			}
		}
		var service mcx.Service
		var user identity.Key
		if len(tokens) == 0 {
			service, user, _ = request.FindUser(procedure.HostFacts{Now: e.Now, Stored: e.Stored})
		}
		return e.plan(cmp.Or(owner, user), func() procedure.Outcome {
			facts := registration.LogInFacts{Facts: e.factsAbout(user), Bearers: map[mcx.Service]registration.Bearer{}}
			for service, claims := range tokens { // in the user's turn, so that no log-in slips past a change of that user
				u := e.User(claims.User(service).Key())
				facts.Bearers[service] = registration.Bearer{Claims: claims, User: userFacts(u), NotServed: u.LogInBarred, Hop: u.Hop}
			}
			instead := e.Host.ScreenLogIn(e, request, &facts)
			if len(tokens) == 0 && e.Msg.Method != sipmsg.REGISTER {
				instead = e.ifImpostor(service, e.senderAt(service, request.PublicIDs()))
			}
			if instead != nil {
				return *instead
			}
			return e.Registration.LogIn(request, facts)
		})
	})
}

func (e *Event) presence() Plan {
	return with(e, registration.ReadPresence, func(request *registration.Presence) Plan {
		service, user, _ := request.FindUser(procedure.HostFacts{Stored: e.Stored, Key: e.Key})
		return e.plan(user, func() procedure.Outcome {
			facts := registration.PresenceFacts{Facts: e.factsAbout(user)}
			if e.Role != Client {
				facts.Sender = userFacts(e.User(request.Sender().Key()))
				return e.Registration.PeerPresence(request, facts)
			}
			sender := e.sender(service)
			facts.Sender, e.Party, e.Service = userFacts(sender.User), procedure.Recipient{ID: sender.binding.ID, Client: true}, service
			return e.Registration.Presence(request, facts)
		})
	})
}

func (e *Event) openSession() Plan {
	return with(e, registration.ReadSession, func(request *registration.SessionRequest) Plan {
		service := request.Service()
		return e.plan(e.sender(service).key(), func() procedure.Outcome {
			sender := e.sender(service)
			if refusal := e.ifImpostor(service, sender); refusal != nil {
				return *refusal
			}
			e.Party, e.Service = procedure.Recipient{ID: sender.binding.ID, Client: true}, service
			return e.Registration.OpenSession(request, registration.SessionFacts{
				HostFacts: e.hostFacts(), Sender: e.LogIns(sender.binding.ID, service), Profiles: profilesOf(sender.User), Barred: sender.SessionBarred,
				URI: e.Host.NewURI(Client, "session"), Answer: e.Host.Answer(request.Offer()),
			})
		})
	})
}

func (e *Event) ownerEvent(happened procedure.Event) procedure.Outcome {
	return e.Owner.OwnerEvent(happened, e.hostFacts())
}

func (e *Event) own() Plan {
	return with(e, registration.ReadPresence, func(request *registration.Presence) Plan {
		target, user := cmp.Or(e.Key.Owner, request.Target().Key()), cmp.Or(identity.Key(e.Key.ID), request.Sender().Key())
		return e.plan(target, func() procedure.Outcome { return e.Owner.Owner(request, e.ownerFacts(target, user)) })
	})
}

func (e *Event) ownerFacts(target, user identity.Key) registration.OwnerFacts {
	facts := registration.OwnerFacts{
		HostFacts: e.hostFacts(), Function: e.functionsOf(e.User(user).Binding.ID)[user], Profiles: profilesOf(e.User(user)), Alias: e.aliases[target], KeptInBy: e.keptInBy[target],
	}
	if g := e.group(target); g.Unavailable == 0 {
		facts.Group = g.Document
	}
	return facts
}
