package decide

import (
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// A decision is one on the stored values of one user.
type decision struct {
	engine.Run
	facts Facts
	user  identity.Key
}

// newDecision copies the user's key, which may be a piece of the request, and outlives that in the store.
func (p Policy) newDecision(facts *Facts, user identity.Key) *decision {
	return &decision{Run: engine.Over(procedure.Policy(p), facts.Stored), facts: *facts, user: mcmsg.Detached(user)}
}

// take makes another run's verdict ours.
func (d *decision) take(v Verdict) {
	d.Allowed, d.Status, d.Warning, d.Header, d.Trace = v.Allowed, v.Status, v.Warning, v.Header, v.Trace
	if len(v.Trace) > 0 {
		d.Clause = v.Trace[len(v.Trace)-1].Clause
	}
}

func (d *decision) did(reason string) { d.Record(engine.Unnumbered, engine.Done(reason)) }

func (d *decision) skipped(reason string) { d.Record(engine.Unnumbered, engine.Skipped(reason)) }

func (d *decision) refuse(status sipmsg.Status, reason string) Outcome {
	d.Record(engine.Unnumbered, engine.Refuse(status, 0).Because(reason))
	return d.Bare()
}

// sendAsOurs sends a request that asserts our own identity.
func (d *decision) sendAsOurs(request *Request) {
	mcmsg.Assert(&request.Header, d.Policy.PSI)
	d.Send(request)
}

// answer adds a response of our own to the request that waits in a dialog.
func (d *decision) answer(dialog procedure.DialogID, status sipmsg.Status, to Recipient) *Response {
	response := Source{}.NewResponse(status, to)
	response.Dialog = dialog
	d.Out.Answers = append(d.Out.Answers, response)
	return response
}

func clientOf(user identity.URI) Recipient { return Recipient{ID: user, Client: true} }

func (d *decision) noCall() Outcome {
	d.Begin("RFC 3261 12.2.2", 1)
	return d.refuse(sipmsg.StatusCallDoesNotExist, "the dialog's call or session has ended")
}
