package memhost

import (
	"errors"
	"slices"
	"strings"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
	"github.com/mcx/mcx/xmlsec"
)

// An event is something to decide on: a request, a response, or a timer's expiry.
type event struct {
	*Host
	role      Role
	procedure decide.Procedure

	msg *sipmsg.Message // the request or the response, if there is one
	hop *xmlsec.Hop
	in  *incoming // the request that waits for a reply, or nil

	key   procedure.Key       // of the dialog that the request is in
	party procedure.Recipient // at the far end of a dialog that the request opens

	service  mcx.Service        // of the log-in that such a dialog rests on
	claimed  procedure.DialogID // the dialog that a judge takes the request to be in
	impostor bool               // it asserts an identity whose log-in came from another source
}

func (h *Host) as(role Role, procedure decide.Procedure) *event {
	return &event{Host: h, role: role, procedure: procedure}
}

// sequel returns an event that follows from this one, and owes no reply.
func (e *event) sequel() *event { return e.as(e.role, e.procedure) }

// failed refuses a request that a reader has returned an error for, and reports whether it has.
func (e *event) failed(err error) bool {
	if err == nil {
		return false
	}
	v := e.policyOf(e.role).Refusal(err)
	e.observe(Record{Role: e.role, Procedure: e.procedure, Request: e.msg, Outcome: decide.Outcome{Verdict: v}, Err: err})
	if reply := v.Reply(e.msg); reply != nil {
		e.in.Respond(reply)
	}
	return true
}

func (e *event) refuse(status sipmsg.Status, reason string) {
	e.settle(decide.Outcome{Verdict: e.policyOf(e.role).Refuse(status, 0, reason)})
}

// writable makes sure, before a request is answered, that what follows from it has a hop to go over,
// and can be encrypted within the size of a message. If not, it refuses the request.
func (e *event) writable(next ...*decide.Request) bool {
	if len(next) == 0 || next[0] == nil || e.in == nil {
		return true
	}
	hopTo := func(r *decide.Request) *xmlsec.Hop { return e.hopOf(e.roleTo(r.Recipient), r.Recipient, r.URI) }
	if e.unprotected != nil && slices.ContainsFunc(next, func(r *decide.Request) bool { return hopTo(r) == nil }) {
		e.refuse(sipmsg.StatusServerInternalError, e.unprotected.Error())
		return false
	}
	if len(e.msg.Body) < mcmsg.LargePart && e.msg.Header.Get("Content-Encoding") == "" {
		return true
	}
	_, err := next[0].Encode(hopTo(next[0]))
	return !errors.Is(err, mcx.ErrTooLarge) || !e.failed(err)
}

// settle stores an outcome's changes, and gives the responses that are due.
func (e *event) settle(out decide.Outcome) {
	if e.impostor && !out.Verdict.Allowed {
		out.Verdict.Trace = slices.Insert(out.Verdict.Trace, 0, procedure.Step{
			Clause: "local policy", Number: engine.Unnumbered, Result: procedure.Skipped, Because: "the asserted identity is not believed: its log-in came from another source",
		})
	}
	record := Record{Role: e.role, Procedure: e.procedure, Outcome: out}
	if e.in != nil && e.msg == e.in.Message {
		record.Request = e.msg
	}
	if !out.Verdict.Allowed && out.Verdict.Status == sipmsg.StatusNotImplemented && len(out.Verdict.Trace) > 0 && record.Request != nil {
		because := out.Verdict.Trace[len(out.Verdict.Trace)-1].Because
		record.Err = mcmsg.OtherProcedure("%s", strings.TrimPrefix(because, decide.ErrOtherProcedure.Error()+": "))
	}
	e.observe(record)
	e.apply(&out)
	e.noteSources(out.Events)
	if e.in != nil {
		e.answer(e.in, out.Provisional)
		if out.Response != nil {
			e.answer(e.in, out.Response)
		} else if reply := out.Verdict.Reply(e.in.Message); reply != nil {
			e.in.Respond(reply)
		}
	}
	for _, response := range out.Answers {
		if response.Method == sipmsg.BYE {
			e.answer(e.byes[response.Dialog], response)
			delete(e.byes, response.Dialog)
		} else {
			e.answer(e.named[response.Dialog].waiting(), response)
		}
	}
}
