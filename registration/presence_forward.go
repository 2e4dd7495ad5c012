package registration

import (
	"github.com/mcx/mcx"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/pidf"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// A request about another server's user (TS 24.379 9.2.2.2.9 and 9.2.2.2.10).

func (a *asking) forward() engine.Finding {
	r := a.request
	next := r.passOn(a.facts.ServedBy, procedure.Recipient{ID: a.facts.ServedBy}, a.policy.PSI, "Expires", "SIP-If-Match", "Accept")
	next.Info = a.ForServer(r.info, r.Service())
	next.Info.CallingUser, next.Info.CallingGroup = optional.Of(a.sender), optional.Value[identity.URI]{}
	if r.filter != nil {
		next.Documents = append(next.Documents, procedure.Document{Type: sipmsg.TypeSimpleFilter, Content: r.filter})
	}
	if err := next.Check(); err != nil {
		return engine.Failure(err)
	}
	a.Send(next)
	return engine.Done("the request goes to the user's own server")
}

// passOn starts the copy of a request. Its pidf has only what we have read, since what we
// do not know may be a token, or a second list that nobody has checked.
func (p *Presence) passOn(uri identity.URI, to procedure.Recipient, us identity.URI, headers ...string) *procedure.Request {
	next := p.reception.NewRequest(p.method, uri, to)
	next.InDialog, next.Header = p.inDialog, mcmsg.AppendNamed(presenceHeader(us, p.Service()), p.header, headers...)
	if p.document != nil {
		next.Documents = presenceBody(p.document.Known())
	}
	return next
}

func presenceHeader(us identity.URI, service mcx.Service) (h sipmsg.Header) {
	mcmsg.Assert(&h, us)
	h.Add("P-Asserted-Service", string(service.ICSI()))
	h.Add("Event", "presence")
	return h
}

func presenceBody(d *pidf.Document) []procedure.Document {
	return []procedure.Document{{Type: sipmsg.TypePIDF, Content: d}}
}

// PassBack returns the reply to a PUBLISH or a SUBSCRIBE that has gone on to another
// server, from that server's response. Its Expires and SIP-ETag go back with it.
func (p Policy) PassBack(response *procedure.Response, to procedure.Recipient) procedure.Outcome {
	return engine.PassBack(p.Policy, response, to)
}

// RelayNotify passes another server's NOTIFY on to the client whose SUBSCRIBE has gone
// there, in that client's dialog. [Policy.PassBack] gives the reply.
func (p Policy) RelayNotify(request *Presence, subscriber procedure.Binding) procedure.Outcome {
	r, run := request, engine.New(p.Policy)
	switch {
	case r.method != sipmsg.NOTIFY:
		run.RefuseError(mcmsg.OtherProcedure("no NOTIFY"))
	case run.Admit(&r.reception, nil, true):
		run.Begin("TS 24.379 9.2.2.2.10", 1)
		if subscriber.ID == "" || subscriber.PublicID == "" {
			run.Record(engine.Unnumbered, noSuchDialog.Because("the subscriber is not logged in"))
			break
		}
		next := r.passOn(subscriber.PublicID, procedure.Recipient{ID: subscriber.ID, Client: true}, p.PSI, "Subscription-State")
		next.InDialog = true
		run.Send(next)
		run.Record(engine.Unnumbered, engine.Done("the NOTIFY goes to the client"))
	}
	return run.Outcome()
}
