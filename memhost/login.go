package memhost

import (
	"crypto/sha256"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
)

// Log-in, affiliation and aliases at the participating function.

func init() {
	areas["registration"] = area{role: Client, procedure: decide.ForAffiliation, request: (*event).presence,
		event: func(e *event, happened procedure.Event) procedure.Outcome {
			return e.registration.Event(happened, e.factsAbout(happened.Key.Owner))
		},
	}
}

func (e *event) factsAbout(user identity.Key) registration.Facts {
	return registration.Facts{HostFacts: e.hostFacts(), User: e.accountOf(user).facts(), Owners: e.routes, Aliases: e.aliases}
}

func (e *event) logIn() {
	request, err := registration.ReadLogIn(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	bearers, public := map[mcx.Service]registration.Bearer{}, request.PublicIDs()
	for _, service := range services {
		if token, ok := request.Token(service); ok {
			claims := e.validate(token)
			user := e.account(claims.User(service))
			if !e.mayLogIn(user, service, public) {
				return
			}
			bearers[service] = registration.Bearer{Claims: claims, User: user.facts(), NotServed: user.LogInBarred, Hop: user.Hop, SameCallID: e.sameCallID(user, service)}
		}
	}
	service, user, _ := request.FindUser(procedure.HostFacts{Now: e.clock.Now, Stored: e.stored})
	if len(bearers) > 0 {
		user = ""
	} else if !e.mayRefresh(service, public) {
		return
	}
	e.do(e.registration.LogIn(request, registration.LogInFacts{Facts: e.factsAbout(user), Bearers: bearers, FromCore: e.mayRegister()}))
}

func (h *Host) validate(token string) registration.Claims {
	if a := h.byToken[sha256.Sum256([]byte(token))]; a != nil {
		return registration.Claims{MCPTTID: a.Binding.ID, MCDataID: a.Binding.ID, Scope: registration.ScopeMCPTT + " " + registration.ScopeMCData}
	}
	if h.config.Validate == nil {
		return registration.Claims{}
	}
	return h.config.Validate(token)
}

func (e *event) presence() {
	request, err := registration.ReadPresence(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	service, user, _ := request.FindUser(procedure.HostFacts{Stored: e.stored, Key: e.key})
	facts := registration.PresenceFacts{Facts: e.factsAbout(user)}
	if e.role != Client {
		facts.Sender = e.account(request.Sender()).facts()
		e.do(e.registration.PeerPresence(request, facts))
		return
	}
	sender := e.sender(service)
	facts.Sender, e.party, e.service = sender.facts(), sender.asRecipient(), service
	e.do(e.registration.Presence(request, facts))
}

// logEveryoneOff is for a host that stops. It has no store to come back to, so the clients and
// the owners must not go on believing in its records.
func (h *Host) logEveryoneOff() {
	for user := range h.dir.Users() {
		for _, service := range services {
			if e := h.as(Client, decide.ForLogIn); len(h.account(user.Binding.ID).logIns(service).Clients) > 0 {
				e.do(e.registration.LogOff(service, "", e.factsAbout(user.Binding.ID.Key())))
			}
		}
	}
}
