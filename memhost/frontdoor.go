package memhost

import (
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// What a SIP core would do for a radio that has none: assert its identity, and take its REGISTER.

// asserted returns a client's request with the identity that it claims. Within a dialog that is the
// dialog's, whatever the header says. Whether it is believed depends on the request's source.
func (e *event) asserted() *sipmsg.Message {
	request, claimed := e.msg, []identity.URI(nil)
	switch d := e.in.dialog(); {
	case e.in.role() != Client:
	case d != nil && d.publicID != "":
		claimed = append(claimed, d.publicID)
	case !e.cores[ipOf(e.in.Peer)] && request.Header.Get("P-Asserted-Identity") == "":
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
	return e.msg.Method == sipmsg.REGISTER && e.in.role() == Client && e.config.RegisterFrom != Client
}

// mayRegister reports whether a REGISTER is taken from where the request has come.
func (e *event) mayRegister() bool { return e.in.role() == e.config.RegisterFrom || e.isOwnRegister() }

// ownRegistration returns the Call-ID of a radio's own REGISTER, or "" for any other request.
func (e *event) ownRegistration() string {
	if !e.isOwnRegister() {
		return ""
	}
	return e.msg.Header.Get("Call-ID")
}

// sameCallID returns the clients whose last REGISTER had the Call-ID of a radio's own.
func (e *event) sameCallID(a *account, service mcx.Service) (clients []pidf.ClientID) {
	for key, from := range a.sources {
		if key.service == service && from.registration != "" && from.registration == e.ownRegistration() {
			clients = append(clients, key.client)
		}
	}
	return clients
}

// followsOwnRegister reports whether a radio's REGISTER with no token may extend or end a log-in:
// only one that it has made by a REGISTER from this source. Any other gets 200, and stores nothing.
func (e *event) followsOwnRegister(public []identity.URI) bool {
	found := false
	for _, l := range e.logInsAt(public) {
		own := l.source != nil && l.source.registration != ""
		if !e.believes(l.account, l.service, l.client) || l.client.Registered && !own {
			return false
		}
		found = found || own
	}
	return found && e.msg.Header.Get("Contact") != "" // without one it only asks (RFC 3261 10.2.3)
}

func (e *event) storeNothing() {
	e.settle(decide.Outcome{Verdict: decide.Verdict{Allowed: true, Status: sipmsg.StatusOK, Trace: []procedure.Step{
		{Clause: "local policy", Number: engine.Unnumbered, Result: procedure.Skipped, Because: "a radio's own REGISTER with no token stores nothing"},
	}}})
}

// isTrustedListener reports whether a URI names an address of ours at which senders are believed.
func (h *Host) isTrustedListener(uri identity.URI) bool {
	address := sip.HostPort(uri)
	return address != h.address(Client) && address != "" && (address == h.address(Server) || address == h.address(Controlling))
}
