package host

import (
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/router"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
)

// What a SIP core would do for a radio that has none: assert its identity, and take its REGISTER.

// asserted returns a client's request with the identity that it claims. Within a dialog that is the
// dialog's, whatever the header says. Whether it is believed depends on the request's source.
func (r *arrival) asserted(e *event, d *dialog) *sipmsg.Message {
	request, claimed := r.Message.Message, []identity.URI(nil)
	switch {
	case Role(r.Side) != Client:
	case d != nil && d.PublicID != "":
		claimed = append(claimed, d.PublicID)
	case !e.config.isCore(r.Peer) && request.Header.Get("P-Asserted-Identity") == "":
		for preferred := range request.Header.List("P-Preferred-Identity") {
			claimed = append(claimed, sip.URIOf(preferred))
		}
		if claimed == nil {
			claimed = append(claimed, sip.URIOf(request.Header.Get("From")))
		}
	}
	if claimed == nil || slices.Contains(claimed, "") {
		return request
	}
	changed := *request
	changed.Header = slices.Clone(request.Header)
	mcmsg.Assert(&changed.Header, claimed[0])
	for _, id := range claimed[1:] {
		changed.Header.Add("P-Asserted-Identity", "<"+string(id)+">")
	}
	return &changed
}

// isOwnRegister reports whether the request is a radio's REGISTER, and not the core's word of one.
func (e *event) isOwnRegister() bool {
	return e.arrival.Message.Method == sipmsg.REGISTER && Role(e.arrival.Side) == Client && e.config.RegisterFrom != Client
}

// ownRegistration returns the Call-ID of a radio's own REGISTER, or "" for any other request.
func (e *event) ownRegistration() string {
	if !e.isOwnRegister() {
		return ""
	}
	return e.arrival.Message.Header.Get("Call-ID")
}

// A logIn is that of one of a user's clients, in one service.
type logIn struct {
	user    identity.URI
	service mcx.Service
	client  registration.Client
	source  *source // nil if the directory states it
}

// logInsAt returns those of every user and service at these public identities.
func (e *event) logInsAt(public []identity.URI) (all []logIn) {
	for _, service := range router.Services {
		users, _ := registration.FindUsersAt(e.stored, service, public...) // the decision meets the same error
		for _, user := range users {
			for _, c := range user.ClientsFor(e.now, "") {
				if isAmong(c.PublicID, public) {
					all = append(all, logIn{user.ID, service, c, e.source(user.ID, service, c.ID)})
				}
			}
		}
	}
	return all
}

// ScreenLogIn implements [router.Host].
func (e *event) ScreenLogIn(by *router.Event, request *registration.LogIn, facts *registration.LogInFacts) *procedure.Outcome {
	public := request.PublicIDs()
	facts.FromCore = Role(e.arrival.Side) == e.config.RegisterFrom || e.isOwnRegister()
	for _, service := range router.Services {
		bearer, found := facts.Bearers[service]
		if !found || bearer.User.ID == "" {
			continue
		}
		if e.probesFirst(by, bearer.User.ID, service, public) {
			return localOutcome(0, "another user is logged in at this identity, so that user's source is asked whether it is still there")
		}
		for _, c := range by.LogIns(bearer.User.ID, service).Clients {
			// A radio whose REGISTER has the Call-ID of its last one has not started afresh (RFC 3261 10.2.4).
			if from := e.source(bearer.User.ID, service, c.ID); from != nil && from.Registration != "" && from.Registration == e.ownRegistration() {
				bearer.SameCallID = append(bearer.SameCallID, c.ID)
			}
		}
		facts.Bearers[service] = bearer
	}
	if len(facts.Bearers) == 0 && e.isOwnRegister() && !e.followsOwnRegister(public) {
		return localOutcome(sipmsg.StatusOK, "a radio's own REGISTER with no token stores nothing")
	}
	return nil
}

func localOutcome(status sipmsg.Status, because string) *procedure.Outcome {
	return &procedure.Outcome{Verdict: procedure.Verdict{Allowed: true, Status: status, Trace: procedure.Trace{router.LocalStep(because)}}}
}

// followsOwnRegister reports whether a radio's REGISTER with no token may extend or end a log-in:
// only one that it has made by a REGISTER from this source. Any other gets 200, and stores nothing.
func (e *event) followsOwnRegister(public []identity.URI) bool {
	found := false
	for _, l := range e.logInsAt(public) {
		own := l.source != nil && l.source.Registration != ""
		if !e.Believes(l.user, l.service, l.client) || l.client.Registered && !own {
			return false
		}
		found = found || own
	}
	return found && e.arrival.Message.Header.Get("Contact") != "" // without one it only asks (RFC 3261 10.2.3)
}
