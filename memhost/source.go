package memhost

import (
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/registration"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// Anyone can write P-Asserted-Identity. So unless it comes from the SIP core, it is believed
// only from where that identity's log-in came from.

// A source is where a log-in came from.
type source struct {
	role   Role // at whose address it arrived
	peer   Peer
	sentBy string // of its Via
}

// A logInKey names one of a user's log-ins.
type logInKey struct {
	service mcx.Service
	client  pidf.ClientID
}

// probeLimit is how long a client has to show that it is still there.
const probeLimit = 2 * time.Second

func (in *incoming) source() source {
	protocolAndHost, _ := topVia(in.msg)
	sentBy := protocolAndHost[strings.LastIndexAny(protocolAndHost, " \t")+1:]
	return source{in.role, in.peer, strings.Clone(sentBy)}
}

// ip returns the zero address for a peer that is on no network.
func (p Peer) ip() netip.Addr {
	address, _ := netip.ParseAddrPort(p.Address)
	return address.Addr().Unmap()
}

// believes reports whether the request in hand may speak for one of a user's log-ins.
func (e *event) believes(a *account, service mcx.Service, client registration.Client) bool {
	if e.standIn || e.in == nil || e.in.role != Client || e.in.dialog != nil && e.msg.InDialog() {
		return true
	}
	peer, ip := e.in.peer, e.in.peer.ip()
	switch from, known := a.sources[logInKey{service, client.ID}]; {
	case e.cores[ip]:
		return true
	case !known: // the directory states it
		return peer.Address == "" || ip.IsLoopback()
	case peer.Address == from.peer.Address:
		return true
	default: // a core has many ports, and a radio sends its large requests by TCP
		return ip.IsValid() && ip == from.peer.ip() && (client.Registered || strings.EqualFold(e.in.source().sentBy, from.sentBy))
	}
}

// senderAt returns the party that the request comes from, among those logged in at these identities.
func (e *event) senderAt(service mcx.Service, public []identity.URI) party {
	a, newest := e.boundAt(service, public)
	if a == nil {
		return party{account: new(account)}
	}
	if e.believes(a, service, newest) {
		return a.at(service, newest)
	}
	for _, c := range a.records[service].ClientsFor(e.now, "") {
		if c.PublicID.Equal(newest.PublicID) && e.believes(a, service, c) {
			return a.at(service, c)
		}
	}
	e.impostor = true
	return party{account: new(account)}
}

// noteSource keeps the source of a log-in for as long as that lasts. Only a token moves it.
func (e *event) noteSource(c registration.BindingChange) {
	a, key := e.account(c.User), logInKey{c.Service, c.Client.ID}
	switch {
	case c.For == 0:
		delete(a.sources, key)
	case e.showsToken:
		a.sources[key] = e.in.source()
	}
}

// mayRefresh refuses a PUBLISH with no token that speaks for another source's log-in.
func (e *event) mayRefresh(service mcx.Service, public []identity.URI) bool {
	return e.msg.Method == sipmsg.REGISTER || !e.refusesImpostor(service, e.senderAt(service, public))
}

// refusesImpostor is for a procedure that has no 404 of its own for a sender who is not believed.
func (e *event) refusesImpostor(service mcx.Service, sender party) bool {
	if sender.binding.ID != "" || !e.impostor {
		return false
	}
	e.settle(decide.Outcome{Verdict: e.policy.Refuse(sipmsg.StatusNotFound, engine.Code(service, warning.UserUnknown), "the sender is not logged in")})
	return true
}

// mayLogIn reports whether the log-in of a user with a valid token is to be decided now. If it
// would take an identity from another user at another source, that source is asked whether it is
// still there. The log-in is then refused, or decided later.
func (e *event) mayLogIn(user *account, service mcx.Service, public []identity.URI) bool {
	e.showsToken = true
	if e.in.probed || user.Binding.ID == "" {
		return true
	}
	var holders []*dialog
	for _, s := range services {
		for _, a := range e.allBoundAt(s, public) {
			for _, c := range a.records[s].ClientsFor(e.now, "") {
				contested := slices.ContainsFunc(public, func(id identity.URI) bool { return id.BindingKey() == c.PublicID.BindingKey() })
				if contested && a != user && e.knownAt[c.PublicID.BindingKey()] != user && !e.believes(a, s, c) {
					holders = append(holders, e.dialogToSource(a, s, c))
				}
			}
		}
	}
	if holders != nil {
		e.probe(holders, service)
	}
	return holders == nil
}

func (h *Host) dialogToSource(a *account, service mcx.Service, c registration.Client) *dialog {
	d := h.dialogTo(Client, decide.Recipient{ID: a.Binding.ID, Client: true}, c.PublicID)
	if from, known := a.sources[logInKey{service, c.ID}]; known && from.role == Client {
		d.peer = from.peer
	}
	return d
}

// probe sends an OPTIONS in each dialog. A core answers 404, 408, 480 or 503 for a radio that is gone.
func (e *event) probe(holders []*dialog, service mcx.Service) {
	var probes []*outgoing
	var limit *timer
	left := len(holders)
	end := func(held bool) {
		limit.stop()
		for _, o := range probes {
			o.forget()
		}
		switch e.in.probed = true; {
		case e.in.final:
		case held:
			e.settle(decide.Outcome{Verdict: e.policy.Refuse(sipmsg.StatusForbidden, engine.Code(service, warning.ServiceAccessFailed),
				"another user is logged in at this identity, from a source that still answers")})
		default:
			e.decide(e.in, nil)
		}
	}
	limit = e.schedule(probeLimit, func() { end(false) })
	for _, d := range holders {
		o := &outgoing{dialog: d, request: ownRequest(sipmsg.OPTIONS), initial: true, forwards: maxForwards, onFinal: func(response *sipmsg.Message) {
			gone := slices.Contains([]sipmsg.Status{
				sipmsg.StatusNotFound, sipmsg.StatusRequestTimeout, sipmsg.StatusTemporarilyUnavailable, sipmsg.StatusServiceUnavailable,
			}, response.Status)
			if left--; left == 0 || !gone {
				end(!gone)
			}
		}}
		probes = append(probes, o)
		o.start()
	}
}

// inDialogOf returns a client's request with the identity that its dialog has. Within a dialog
// the sender is the dialog's, whatever the header says.
func inDialogOf(d *dialog, request *sipmsg.Message) *sipmsg.Message {
	asserted := *request
	asserted.Header = slices.Clone(request.Header)
	engine.Assert(&asserted.Header, d.publicID)
	return &asserted
}
