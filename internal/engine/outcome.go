package engine

import (
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// An Outcome is how one step ended, and why.
type Outcome struct {
	result result
	reason string
	Refusal
}

// A result has the values of decide.Result.
type result string

const (
	passed  result = "passed"
	failed  result = "failed"
	skipped result = "skipped"
	done    result = "done"
)

// Passed is a check that held.
func Passed(reason string) Outcome { return Outcome{result: passed, reason: reason} }

// Skipped is a step that did not apply.
func Skipped(reason string) Outcome { return Outcome{result: skipped, reason: reason} }

// Done is a step that shaped what is sent.
func Done(reason string) Outcome { return Outcome{result: done, reason: reason} }

// Ignored ends one target's part in a procedure. It is for [Run.RecordFor].
func Ignored(reason string) Outcome { return Outcome{result: failed, reason: "ignored: " + reason} }

// Failed reports whether the step ends its procedure.
func (o Outcome) Failed() bool { return o.result == failed }

// A Refusal is the reply to a check that fails. The code may be zero.
type Refusal struct {
	Status sipmsg.Status
	Code   warning.Code
}

// Refuse is the refusal with this status and warning.
func Refuse(status sipmsg.Status, code warning.Code) Refusal { return Refusal{status, code} }

// Forbidden is 403 with this warning.
func Forbidden(code warning.Code) Refusal { return Refusal{sipmsg.StatusForbidden, code} }

// NotFound is 404 with this warning.
func NotFound(code warning.Code) Refusal { return Refusal{sipmsg.StatusNotFound, code} }

// Busy is 486 with this warning.
func Busy(code warning.Code) Refusal { return Refusal{sipmsg.StatusBusyHere, code} }

// Because is the outcome of a check that fails. The reason goes into the trace, and
// into the reply only as the reason of warning 100.
func (r Refusal) Because(reason string) Outcome { return Outcome{failed, reason, r} }
