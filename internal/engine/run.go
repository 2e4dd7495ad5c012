package engine

import (
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/profile"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// step is the shape of decide.Step, and R stands for decide.Result. A Run takes
// them as type arguments so that its trace is the verdict's, without a copy.
type step[R ~string] interface {
	~struct {
		Clause  string       `json:"clause"`
		Number  string       `json:"step"`
		Result  R            `json:"result"`
		Because string       `json:"because"`
		Target  identity.URI `json:"target,omitempty"`
	}
}

// A Run is a verdict in the making. The zero Run refuses.
type Run[S step[R], R ~string] struct {
	Allowed bool
	Status  sipmsg.Status // of the reply; a step sets it when an allowed request is answered at once
	Warning warning.Code
	Header  sipmsg.Header // of the reply
	Trace   []S
	Clause  string

	// Agent is the host in Warning headers. If it is empty, that of PSI is.
	Agent string
	PSI   identity.URI

	refused bool
}

// Begin starts a clause of about so many steps. The request is allowed from now
// on, until a step fails.
func (r *Run[S, R]) Begin(clause string, steps int) {
	const spare = 2 // for what the reader left out
	if r.Trace == nil {
		r.Trace = make([]S, 0, steps+spare)
	}
	r.Clause, r.Allowed = clause, !r.refused
}

// Record adds a step to the trace, and reports whether the procedure goes on. A
// step that fails makes the refusal, in place of any reply that was planned.
func (r *Run[S, R]) Record(number string, o Outcome) bool {
	r.RecordFor("", number, o)
	if !o.Failed() {
		return true
	}
	r.refused, r.Allowed, r.Status, r.Warning = true, false, o.Status, o.Code
	switch {
	case o.Code == warning.FunctionNotAllowed && o.reason != "":
		r.Header.Add("Warning", warning.NotAllowed(r.agent(), warning.Reason(o.reason)).String())
	case o.Code != 0:
		r.Header.Add("Warning", warning.New(r.agent(), o.Code).String())
	}
	return false
}

// RecordFor adds a step that ran for one of several targets. It never refuses the
// request.
func (r *Run[S, R]) RecordFor(target identity.URI, number string, o Outcome) {
	r.Trace = append(r.Trace, S{Clause: r.Clause, Number: number, Result: R(o.result), Because: o.reason, Target: target})
}

// Note adds a line to the trace for each thing that goes no further.
func (r *Run[S, R]) Note(leftOut []string) {
	for _, text := range leftOut {
		r.Record(Unnumbered, Skipped(text))
	}
}

// Warn adds a warning to the reply of an allowed request. The verdict names the
// first one.
func (r *Run[S, R]) Warn(code warning.Code) {
	if r.Warning == 0 {
		r.Warning = code
	}
	r.Header.Add("Warning", warning.New(r.agent(), code).String())
}

func (r *Run[S, R]) agent() string {
	if r.Agent != "" {
		return r.Agent
	}
	return r.PSI.Host()
}

// NoteRemoved adds a line to the trace for each thing that was taken out of a
// document before it goes on.
func (r *Run[S, R]) NoteRemoved(removed []string) {
	for _, what := range removed {
		r.Record(Unnumbered, Done(what+" is removed"))
	}
}

// NoteProblems adds a line to the trace for each element of a profile that was not
// read as it stands.
func (r *Run[S, R]) NoteProblems(problems []profile.Problem) {
	for _, problem := range problems {
		r.Record(Unnumbered, Skipped("the profile has a problem at "+problem.String()))
	}
}
