package decide

import (
	"cmp"

	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/profile"
)

// A run is a verdict in the making. The state of each decision embeds one.
type run struct {
	engine.Run[Step, Result]
	policy Policy
	large  bool // what is sent may be past a limit
}

func (p *Policy) newRun() run {
	return run{Run: engine.Run[Step, Result]{Agent: p.Agent, PSI: p.PSI}, policy: *p}
}

func (r *run) verdict() Verdict {
	return Verdict{Allowed: r.Allowed, Status: r.Status, Warning: r.Warning, Header: r.Header, Trace: r.Trace}
}

// admit comes before a procedure's steps, and reports whether they are to run.
// What is still encrypted is no reason to refuse a sender who has no keys: the
// steps will find that this sender is unknown.
func (r *run) admit(request *engine.Reception, encrypted error, hasKeys bool) bool {
	r.large = request.Large
	if err := cmp.Or(request.Locked, encrypted); err != nil && hasKeys {
		r.RefuseError(err)
		return false
	}
	return !r.RefuseUnsupported(engine.Unsupported(request.Required, r.policy.OptionTags))
}

func (r *run) checkLoad(overloaded, priority bool) engine.Outcome {
	return r.CheckLoad(overloaded, priority && !r.policy.NoPriorityException, r.policy.RetryAfter)
}

// fits comes after a procedure's steps, and refuses a request whose sequel could not
// be sent. A position is not worth a call, so a report is left out first.
func (r *run) fits(next *Request) bool {
	if !r.large {
		return true
	}
	err := next.Check()
	if err != nil && next.Location != nil && next.Location.Report != nil {
		r.Record(engine.Unnumbered, engine.Skipped("the location report is left out: "+err.Error()))
		next.Location = nil
		err = next.Check()
	}
	if err != nil {
		r.RefuseError(err)
	}
	return err == nil
}

// addReport adds the report in doc, and nothing else of it, to a request. One that
// could not be written must not cost the call later, and is left out now.
func (r *run) addReport(to *Request, doc *location.Document) bool {
	report, size := r.Report(doc)
	to.Location, r.large = report, r.large || size > engine.LargePart
	return report != nil
}

func (r *run) noteProblems(p *profile.Profile) {
	if p != nil {
		r.NoteProblems(p.Problems)
	}
}
