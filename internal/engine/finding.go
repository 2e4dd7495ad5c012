package engine

import (
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/warning"
)

// A Finding is how one step ended, and why.
type Finding struct {
	result procedure.StepResult
	reason string
	Refusal
}

// Passed is a check that held.
func Passed(reason string) Finding { return Finding{result: procedure.Passed, reason: reason} }

// Skipped is a step that did not apply.
func Skipped(reason string) Finding { return Finding{result: procedure.Skipped, reason: reason} }

// Done is a step that shaped what is sent.
func Done(reason string) Finding { return Finding{result: procedure.Done, reason: reason} }

// Ignored ends one target's part in a procedure. It is for [Run.RecordFor].
func Ignored(reason string) Finding {
	return Finding{result: procedure.Failed, reason: "ignored: " + reason}
}

// Failed reports whether the step ends its procedure.
func (f Finding) Failed() bool { return f.result == procedure.Failed }

// Failure is the finding of a step that has met an error.
func Failure(err error) Finding { return Refuse(mcmsg.RefusalOf(err)).Because(err.Error()) }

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

// Because is the finding of a check that fails. The reason goes into the trace, and
// into the reply only as the reason of warning 100.
func (r Refusal) Because(reason string) Finding { return Finding{procedure.Failed, reason, r} }
