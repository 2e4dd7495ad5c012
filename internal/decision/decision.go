// Package decision joins internal/engine to the types of package decide, for the
// procedures of the packages above it.
//
//	type admission struct {
//		decision.Run
//		request *Request
//		facts   Facts
//	}
//
//	var steps = engine.Procedure[*admission]{Clause: "TS 24.379 1.2.3", Steps: engine.Table[*admission]{
//		{"1", (*admission).notOverloaded},
//	}}
//
//	a := &admission{Run: decision.New(policy), request: request, facts: facts}
//	if !a.Admit(&request.reception, nil, true) || !steps.Follow(a) {
//		return Result{Outcome: a.Outcome()}
//	}
package decision

import (
	"cmp"
	"time"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/sipmsg"
)

// A Run is an outcome in the making.
type Run struct {
	engine.Run[decide.Step, decide.Result]
	Policy decide.Policy

	// Out collects what is to be sent and changed. A refusal does not empty it, so
	// put the steps that fill it after the checks.
	Out decide.Outcome
}

// New starts a run.
func New(p decide.Policy) Run {
	return Run{Run: engine.Run[decide.Step, decide.Result]{Agent: p.Agent, PSI: p.PSI}, Policy: p}
}

// Admit comes before a procedure's steps, and reports whether they are to run. It
// refuses a request that is locked or still encrypted, unless its sender has no
// keys: the steps will find that this sender is unknown. Then it checks Require.
func (r *Run) Admit(request *Reception, encrypted error, hasKeys bool) bool {
	if err := cmp.Or(request.Locked, encrypted); err != nil && hasKeys {
		r.RefuseError(engine.InService(request.Service, err))
		return false
	}
	return !r.RefuseUnsupported(engine.Unsupported(request.Required, r.Policy.OptionTags))
}

// Verdict returns the verdict so far.
func (r *Run) Verdict() decide.Verdict {
	return decide.Verdict{Allowed: r.Allowed, Status: r.Status, Warning: r.Warning, Header: r.Header, Trace: r.Trace}
}

// Outcome returns Out with the verdict.
func (r *Run) Outcome() decide.Outcome {
	out := r.Out
	out.Verdict = r.Verdict()
	return out
}

// Respond makes Out.Response from the status and the header so far, for a reply
// that needs a Contact or a body. Call it after the last step that can refuse.
func (r *Run) Respond(from decide.Source, to decide.Recipient) *decide.Response {
	r.Out.Response = from.NewResponse(r.Status, to)
	r.Out.Response.Header = append(sipmsg.Header(nil), r.Header...)
	return r.Out.Response
}

// Send adds requests to Out.
func (r *Run) Send(requests ...*decide.Request) { r.Out.Send = append(r.Out.Send, requests...) }

// Change adds changes to Out.
func (r *Run) Change(changes ...decide.Change) { r.Out.Changes = append(r.Out.Changes, changes...) }

// Load is the check for overload. A priority request passes, unless the policy has
// no such exception.
func (r *Run) Load(overloaded, priority bool) engine.Outcome {
	return r.CheckLoad(overloaded, priority && !r.Policy.NoPriorityException, r.Policy.RetryAfter)
}

// Bound is the check that the user whom a request is for has a binding.
func Bound(b decide.Binding, now time.Time, otherwise engine.Refusal) engine.Outcome {
	return engine.Binding(b).Check(now, otherwise)
}

// SenderBound is [Bound] for the sender of a request with this header.
func SenderBound(b decide.Binding, now time.Time, h sipmsg.Header, otherwise engine.Refusal) engine.Outcome {
	return engine.Binding(b).CheckSender(now, h, otherwise)
}

// SpeechCodec is the check that gives 488.
func (r *Run) SpeechCodec(offer string) engine.Outcome {
	return engine.CheckOffer(offer != "", r.Policy.AcceptsOffer(offer))
}

// Contact returns our own Contact with these feature tags.
func (r *Run) Contact(params string) decide.Contact {
	return decide.Contact{URI: cmp.Or(r.Policy.Contact, r.Policy.PSI), Params: params}
}
