package decide

import (
	"strconv"

	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// A procedure is a clause: its steps, in the order in which they run. D is the
// state of one decision.
type procedure[D any] struct {
	clause string
	steps  []step[D]
}

type step[D any] struct {
	number string
	do     func(D) outcome
}

// follow runs the steps until one fails, and reports whether none did.
func (p *procedure[D]) follow(r *run, decision D) bool {
	const spare = 2 // for what the reader left out
	r.clause = p.clause
	if r.Trace == nil {
		r.Trace = make(Trace, 0, len(p.steps)+spare)
	}
	for _, s := range p.steps {
		if !r.record(s.number, s.do(decision)) {
			return false
		}
	}
	r.Allowed = true
	return true
}

// An outcome is how one step ended.
type outcome struct {
	result Result
	reason string
	refusal
}

func passed(reason string) outcome  { return outcome{result: Passed, reason: reason} }
func skipped(reason string) outcome { return outcome{result: Skipped, reason: reason} }
func done(reason string) outcome    { return outcome{result: Done, reason: reason} }

// A refusal is the reply to a check that fails.
type refusal struct {
	status sipmsg.Status
	code   warning.Code
}

func forbidden(code warning.Code) refusal { return refusal{sipmsg.StatusForbidden, code} }
func notFound(code warning.Code) refusal  { return refusal{sipmsg.StatusNotFound, code} }
func busy(code warning.Code) refusal      { return refusal{sipmsg.StatusBusyHere, code} }

func (r refusal) because(reason string) outcome { return outcome{Failed, reason, r} }

// A run is a verdict in the making.
type run struct {
	Verdict
	policy Policy
	clause string
}

// record adds a step to the trace, and reports whether the procedure goes on.
func (r *run) record(number string, o outcome) bool {
	r.Trace = append(r.Trace, Step{Clause: r.clause, Number: number, Result: o.result, Because: o.reason})
	if o.result != Failed {
		return true
	}
	r.Allowed, r.Status, r.Warning = false, o.status, o.code
	switch {
	case o.code == warning.FunctionNotAllowed && o.reason != "":
		r.Header.Add("Warning", warning.NotAllowed(r.policy.agent(), warning.Reason(o.reason)).String())
	case o.code != 0:
		r.Header.Add("Warning", warning.New(r.policy.agent(), o.code).String())
	}
	return false
}

// note adds what the reader left out of an allowed request to the trace.
func (r *run) note(leftOut []string) {
	for _, text := range leftOut {
		r.record(unnumbered, skipped(text))
	}
}

// checkLoad is the first step of nearly every procedure.
func (r *run) checkLoad(overloaded, priority bool) outcome {
	switch {
	case !overloaded:
		return passed("the server is not overloaded")
	case priority && !r.policy.NoPriorityException:
		return passed("the server is overloaded, but this is a priority call")
	case r.policy.RetryAfter > 0:
		r.Header.Add("Retry-After", strconv.Itoa(seconds(r.policy.RetryAfter)))
	}
	return refusal{status: sipmsg.StatusServerInternalError}.because("the server is overloaded")
}

// A requirement is a right that a step asks for, and the warning without it.
type requirement struct {
	right   profile.Right
	code    warning.Code
	granted string // made once: most calls pass
}

func needs(right profile.Right, code warning.Code) requirement {
	return requirement{right, code, string(right) + " is true"}
}

func (r requirement) check(p *profile.Profile) outcome {
	if p.Allows(r.right) {
		return passed(r.granted)
	}
	return forbidden(r.code).because(lacks(p, r.right))
}

// lacks says why a profile does not grant a right.
func lacks(p *profile.Profile, right profile.Right) string {
	switch {
	case p == nil:
		return "the user has no profile to grant " + string(right)
	case p.Disabled:
		return "the profile's Status is false, so it does not grant " + string(right)
	}
	if _, named := p.Rights[right]; named {
		return string(right) + " is not true"
	}
	return string(right) + " is absent"
}
