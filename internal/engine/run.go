package engine

import (
	"cmp"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// A Run is an outcome in the making. The zero Run refuses.
type Run struct {
	Policy procedure.Policy
	Stored *procedure.Stored // what a [Shelf] reads from

	Allowed bool
	Status  sipmsg.Status // of the reply; a step sets it when an allowed request is answered at once
	Warning warning.Code
	Header  sipmsg.Header // of the reply
	Trace   procedure.Trace
	Clause  string

	// Out collects what is to be sent and changed. A refusal does not empty it, so
	// put the steps that fill it after the checks.
	Out   procedure.Outcome
	Large bool // what is sent may be past a limit

	refused bool
	inTable bool
	gives   *Statement // of that table
	needs   procedure.Needs
	damage  error
	index   map[procedure.Key]int // into Out.Changes, once there are many
}

// New starts a run.
func New(p procedure.Policy) Run { return Run{Policy: p} }

// Over starts a run that reads stored values.
func Over(p procedure.Policy, s *procedure.Stored) Run { return Run{Policy: p, Stored: s} }

// Admit comes before a procedure's steps, and reports whether they are to run. It
// refuses a request that is locked or still encrypted, unless its sender has no
// keys: the steps will find that this sender is unknown. Then it checks Require.
func (r *Run) Admit(request *Reception, encrypted error, hasKeys bool) bool {
	r.Large = request.Large
	if err := cmp.Or(request.Locked, encrypted); err != nil && hasKeys {
		r.RefuseError(mcmsg.InService(request.Service, err))
		return false
	}
	return r.Supports(request.Required)
}

// Supports gives 420 if a request requires an option tag that we lack, and reports whether it does not.
func (r *Run) Supports(required []string) bool {
	if mcmsg.Unsupported(required, r.Policy.OptionTags) == "" {
		return true
	}
	r.adopt(r.Policy.CheckRequire(&sipmsg.Message{Header: sipmsg.Header{{Name: "Require", Value: strings.Join(required, ",")}}}))
	return false
}

// Begin starts a clause of about so many steps. The request is allowed from now
// on, until a step fails.
func (r *Run) Begin(clause string, steps int) {
	const spare = 2 // for what the reader left out
	if r.Trace == nil {
		r.Trace = make(procedure.Trace, 0, steps+spare)
	}
	r.Clause, r.Allowed, r.inTable, r.gives = clause, !r.refused, false, nil
}

func (r *Run) enter(clause string, steps int, gives *Statement) {
	r.Begin(clause, steps)
	r.inTable, r.gives = true, gives
}

// Record adds a step to the trace, and reports whether the procedure goes on. A
// step that fails makes the refusal, in place of any reply that was planned.
func (r *Run) Record(number string, f Finding) bool {
	r.RecordFor("", number, f)
	if !f.Failed() {
		return true
	}
	r.checkStated(f.Code)
	r.refused, r.Allowed, r.Status, r.Warning = true, false, f.Status, f.Code
	mcmsg.AddWarning(&r.Header, r.Policy.Agent, r.Policy.PSI, f.Code, f.reason)
	return false
}

// RecordFor adds a step that ran for one of several targets. It never refuses the
// request.
func (r *Run) RecordFor(target identity.URI, number string, f Finding) {
	r.Trace = append(r.Trace, procedure.Step{Clause: r.Clause, Number: number, Result: f.result, Because: f.reason, Target: target})
}

// RefuseError refuses a request that could not be read or decided. The cause goes
// into the trace, and not into the reply.
func (r *Run) RefuseError(err error) { r.adopt(r.Policy.Refusal(err)) }

func (r *Run) adopt(refusal procedure.Verdict) {
	r.refused, r.Allowed, r.Status, r.Warning, r.Header = true, false, refusal.Status, refusal.Warning, refusal.Header
	r.Trace, r.Clause = append(r.Trace, refusal.Trace...), refusal.Trace[0].Clause
}

// Warn adds a warning to the reply of an allowed request. The verdict names the
// first one.
func (r *Run) Warn(code warning.Code) {
	r.Warning = cmp.Or(r.Warning, code)
	r.AddWarning(&r.Header, code)
}

// AddWarning adds a warning to the header of any response, unless the code is zero.
func (r *Run) AddWarning(h *sipmsg.Header, code warning.Code) {
	r.checkStated(code)
	mcmsg.AddWarning(h, r.Policy.Agent, r.Policy.PSI, code, "")
}

// Note adds a line to the trace for each thing that goes no further.
func (r *Run) Note(leftOut []string) {
	for _, text := range leftOut {
		r.Record(Unnumbered, Skipped(text))
	}
}

// NoteRemoved adds a line to the trace for each thing that was taken out of a
// document before it goes on.
func (r *Run) NoteRemoved(removed []string) {
	for _, what := range removed {
		r.Record(Unnumbered, Done(what+" is removed"))
	}
}

// NoteProblems adds a line to the trace for each element of a profile that was not
// read as it stands.
func (r *Run) NoteProblems(problems []profile.Problem) {
	for _, problem := range problems {
		r.Record(Unnumbered, Skipped("the profile has a problem at "+problem.String()))
	}
}

// NoteProfile is [Run.NoteProblems] for an MCPTT profile, which may be nil.
func (r *Run) NoteProfile(p *profile.Profile) {
	if p != nil {
		r.NoteProblems(p.Problems)
	}
}

// Send adds requests to Out.
func (r *Run) Send(requests ...*procedure.Request) { r.Out.Send = append(r.Out.Send, requests...) }

// SetTimer starts a key's timer afresh, or with no duration stops it.
func (r *Run) SetTimer(key procedure.Key, after time.Duration) {
	r.Out.Timers = append(r.Out.Timers, procedure.Timer{Key: key, After: after})
}

// Announce adds a note to Out.
func (r *Run) Announce(kind procedure.NoteKind, attrs ...slog.Attr) {
	r.Out.Notes = append(r.Out.Notes, procedure.Note{Kind: kind, Attrs: attrs})
}

// AnnounceTimer adds the note that one of the specification's timers starts, or with no duration stops.
func (r *Run) AnnounceTimer(name string, after time.Duration, more ...slog.Attr) {
	r.Announce("timer", append([]slog.Attr{slog.String("name", name), slog.Int("seconds", mcmsg.Seconds(after))}, more...)...)
}

// Text is the attribute of a note.
func Text[T ~string](key string, value T) slog.Attr { return slog.String(key, string(value)) }

// Tell adds an event for another decision to Out.
func (r *Run) Tell(key procedure.Key, name procedure.EventName) {
	r.Out.Events = append(r.Out.Events, procedure.Event{Key: key, Name: name})
}

// Verdict returns the verdict so far.
func (r *Run) Verdict() procedure.Verdict {
	return procedure.Verdict{Allowed: r.Allowed, Status: r.Status, Warning: r.Warning, Header: r.Header, Trace: r.Trace}
}

// Outcome returns Out with the verdict. A run that could not read what it needed has decided nothing.
func (r *Run) Outcome() procedure.Outcome {
	if err := r.Err(); err != nil {
		needs := slices.SortedFunc(slices.Values(r.needs), func(a, b procedure.Key) int {
			return cmp.Or(cmp.Compare(a.Owner, b.Owner), cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.ID, b.ID))
		})
		return procedure.Outcome{Verdict: r.Policy.Refuse(sipmsg.StatusServerInternalError, 0, err.Error()), Needs: slices.Compact(needs)}
	}
	out := r.Out
	out.Verdict = r.Verdict()
	return out
}

// Bare is [Run.Outcome] for a refusal that does nothing else.
func (r *Run) Bare() procedure.Outcome {
	r.Out, r.index = procedure.Outcome{}, nil
	return r.Outcome()
}

// Finish is [Run.Outcome] for a procedure whose refusal does nothing else. It makes sure that what
// an allowed request sends can be written. One message stands for a whole fan-out.
func (r *Run) Finish(request *Reception) procedure.Outcome {
	if !r.Allowed || len(r.Out.Send) > 0 && !r.Fits(r.Out.Send[0]) {
		return r.Bare()
	}
	r.Note(request.LeftOut)
	return r.Outcome()
}
