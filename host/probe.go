package host

import (
	"slices"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/router"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// A log-in that would take an identity from another user at another source waits, while that source is
// asked whether it is still there. The request has an access token, so only the node that took it keeps it.

// probeLimit is how long a client has to show that it is still there.
const probeLimit = 2 * time.Second

// A probe is stored under the tag of the log-in that waits for it.
type probe struct {
	Service mcx.Service `json:"service"`
	Tags    []string    `json:"tags,omitempty"` // of its OPTIONS requests; none once it is over
	Left    int         `json:"left,omitempty"` // how many have no answer yet
}

var probes = engine.NewShelf[*probe]("host.probe", "the probe", 1, nil)

func waitingID(tag string) string { return "waiting " + tag }

// probesFirst reports whether the log-in of a user with a valid token must wait, and if so starts its probe.
func (e *event) probesFirst(by *router.Event, user identity.URI, service mcx.Service, public []identity.URI) bool {
	r, p := e.arrival, probe{Service: service}
	holders := slices.DeleteFunc(e.logInsAt(public), func(l logIn) bool {
		return l.user.Equal(user) || by.KnownAt(l.client.PublicID).Binding.ID.Equal(user) || e.Believes(l.user, l.service, l.client)
	})
	if len(holders) == 0 || get(e, probes, e.owner, r.tag) != nil {
		return false
	}
	for _, l := range holders {
		d := e.dial(by, procedure.Source{}.NewRequest(sipmsg.OPTIONS, l.client.PublicID, procedure.Recipient{Client: true}))
		e.reach(d, l.source)
		o := sip.Plain(sipmsg.OPTIONS)
		o.Purpose, p.Tags = sip.Purpose{Kind: string(probes.Kind), ID: r.tag}, append(p.Tags, d.LocalTag)
		d.Open(o)
	}
	p.Left = len(p.Tags)
	put(e, probes, e.owner, r.tag, &p, sip.TransactionLimit)
	e.setTimer(probes.Key(e.owner, r.tag), e.now.Add(probeLimit))
	e.after = append(e.after, func() {
		e.mu.Lock()
		defer e.mu.Unlock()
		e.local.Put(localKey(waitingID(r.tag)), &localValue{waiting: r}, e.now.Add(2*probeLimit))
	})
	return true
}

// probeAnswered takes 404, 408, 480 and 503 for a radio that is gone, since a core answers so.
func (e *event) probeAnswered(tag string, status sipmsg.Status) {
	old := get(e, probes, e.owner, tag)
	gone := slices.Contains([]sipmsg.Status{sipmsg.StatusNotFound, sipmsg.StatusRequestTimeout, sipmsg.StatusTemporarilyUnavailable, sipmsg.StatusServiceUnavailable}, status)
	if old != nil && gone && old.Left > 1 {
		put(e, probes, e.owner, tag, &probe{old.Service, old.Tags, old.Left - 1}, sip.TransactionLimit)
	} else {
		e.endProbe(tag, !gone)
	}
}

func (e *event) endProbe(tag string, held bool) {
	p, d := get(e, probes, e.owner, tag), e.dialog(tag)
	if p == nil || p.Left == 0 || d == nil {
		return
	}
	e.setTimer(probes.Key(e.owner, tag), time.Time{})
	for _, asked := range p.Tags {
		if options := e.dialog(asked); options != nil {
			options.Out = nil
		}
	}
	put(e, probes, e.owner, tag, &probe{Service: p.Service}, sip.TransactionLimit)
	waiting := e.locally(waitingID(tag)).waiting
	switch in := d.Waiting(sipmsg.PUBLISH, sipmsg.REGISTER); {
	case in == nil:
	case held:
		out := e.router(nil).Refuse(sipmsg.StatusForbidden, mcmsg.Code(p.Service, warning.ServiceAccessFailed), "another user is logged in at this identity, from a source that still answers")
		e.record(Record{Role: Client, Procedure: d.Procedure, Request: in.Message.Message, Outcome: out})
		e.reply(in, &out)
	case waiting != nil:
		again := *waiting
		again.in, e.arrival, e.from = in, &again, nil
		again.route(e, nil)
		e.decide(&again, d)
	case in.Peer.Reliable: // another node has the request, or has lost it
		in.Reply(sipmsg.StatusServerInternalError, sipmsg.Field{Name: "Retry-After", Value: "1"})
	default:
		d.In = nil // so that its next repeat is decided
	}
}
