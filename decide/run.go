package decide

import (
	"cmp"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/mcpttinfo"
)

// A run is a verdict in the making. The state of each decision embeds one.
type run struct {
	engine.Run[Step, Result]
	policy Policy
}

func (p *Policy) newRun() run {
	return run{engine.Run[Step, Result]{Agent: p.Agent, PSI: p.PSI}, *p}
}

func (r *run) verdict() Verdict {
	return Verdict{Allowed: r.Allowed, Status: r.Status, Warning: r.Warning, Header: r.Header, Trace: r.Trace}
}

// admit comes before a procedure's steps, and reports whether they are to run.
// What is still encrypted is no reason to refuse a sender who has no keys: the
// steps will find that this sender is unknown.
func (r *run) admit(request *engine.Reception, encrypted error, hasKeys bool) bool {
	if err := cmp.Or(request.Locked, encrypted); err != nil && hasKeys {
		r.RefuseError(err)
		return false
	}
	return !r.RefuseUnsupported(engine.Unsupported(request.Required, r.policy.OptionTags))
}

func (r *run) checkLoad(overloaded, priority bool) engine.Outcome {
	return r.CheckLoad(overloaded, priority && !r.policy.NoPriorityException, r.policy.RetryAfter)
}

// forServer returns the copy of an info body that another server may see.
func (r *run) forServer(info *mcpttinfo.Info, service mcx.Service) *mcpttinfo.Info {
	clean, removed := info.Forwardable()
	clean.Service = service
	r.NoteRemoved(removed)
	return clean
}

// forClient returns the copy of an info body that a client may see.
func (r *run) forClient(info *mcpttinfo.Info, service mcx.Service) *mcpttinfo.Info {
	clean, removed := info.ForClient()
	clean.Service = service
	r.NoteRemoved(removed)
	return clean
}
