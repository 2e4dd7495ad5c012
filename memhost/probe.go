package memhost

import (
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/clock"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// probeLimit is how long a client has to show that it is still there.
const probeLimit = 2 * time.Second

// mayLogIn reports whether the log-in of a user with a valid token is to be decided now. If it
// would take an identity from another user at another source, that source is asked whether it is
// still there. The log-in is then refused, or decided later.
func (e *event) mayLogIn(user *account, service mcx.Service, public []identity.URI) bool {
	if e.in.probed || user.Binding.ID == "" {
		return true
	}
	var holders []*dialog
	for _, l := range e.logInsAt(public) {
		if l.account != user && e.knownAt[l.client.PublicID.BindingKey()] != user && !e.believes(l.account, l.service, l.client) {
			d := e.dialogTo(Client, decide.Source{}.NewRequest(sipmsg.OPTIONS, l.client.PublicID, decide.Recipient{}))
			d.reach(l.source)
			holders = append(holders, d)
		}
	}
	if holders != nil {
		e.probe(holders, service)
	}
	return holders == nil
}

// probe sends an OPTIONS in each dialog. A core answers 404, 408, 480 or 503 for a radio that is gone.
func (e *event) probe(holders []*dialog, service mcx.Service) {
	var probes []*sip.Outgoing
	var limit *clock.Timer
	left := len(holders)
	end := func(held bool) {
		limit.Stop()
		for _, o := range probes {
			o.Forget()
		}
		switch e.in.probed = true; {
		case e.in.Answered():
		case held:
			e.settle(decide.Outcome{Verdict: e.policy.Refuse(sipmsg.StatusForbidden, mcmsg.Code(service, warning.ServiceAccessFailed),
				"another user is logged in at this identity, from a source that still answers")})
		default:
			e.decide(e.in, nil)
		}
	}
	limit = e.clock.Schedule(probeLimit, func() { end(false) })
	for _, d := range holders {
		o := sip.Plain(sipmsg.OPTIONS)
		o.Then = func(response *sipmsg.Message) {
			gone := slices.Contains([]sipmsg.Status{
				sipmsg.StatusNotFound, sipmsg.StatusRequestTimeout, sipmsg.StatusTemporarilyUnavailable, sipmsg.StatusServiceUnavailable,
			}, response.Status)
			if left--; left == 0 || !gone {
				end(!gone)
			}
		}
		probes = append(probes, o)
		d.Open(o)
	}
}
