package memhost

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/registration"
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

	commencement answermode.Mode
	showsToken   bool // the request is a log-in with a token
	impostor     bool // it asserts an identity whose log-in came from another source
}

func (h *Host) as(role Role, procedure decide.Procedure) *event {
	return &event{Host: h, role: role, procedure: procedure}
}

// sequel returns an event that follows from this one, and owes no reply.
func (e *event) sequel() *event { return e.as(e.role, e.procedure) }

// A keeper is whoever a dialog belongs to. Its functions may be nil.
type keeper struct {
	procedure decide.Procedure
	onRequest func(*event)
	onEnd     func(*event, ending) // the dialog is over without a BYE from the far end
	onPrack   func(e *event, acknowledged bool)
}

// An ending is why a dialog is over.
type ending uint8

const (
	lost      ending = iota // the far end has vanished, or we are stopping
	cancelled               // its first request was
)

// accept makes the dialog that the request starts.
func (e *event) accept(party decide.Recipient, k *keeper) *dialog {
	e.in.dialog = e.in.dialogFrom(party)
	e.in.dialog.keep(k)
	if party.Client {
		e.in.dialog.publicID = e.boundIdentity(party.ID)
	}
	if e.msg.Method == sipmsg.INVITE {
		e.in.dialog.offered = e.in
	}
	return e.in.dialog
}

// boundIdentity returns the one of the request's asserted identities at which a user is logged in.
func (e *event) boundIdentity(user identity.URI) identity.URI {
	for _, record := range e.account(user).records {
		if client, bound := record.ClientAt(e.now, e.msg.AssertedIdentities()...); bound {
			return client.PublicID
		}
	}
	return ""
}

// failed refuses a request that a reader has returned an error for, and reports whether it has.
func (e *event) failed(err error) bool {
	if err == nil {
		return false
	}
	v := e.policyOf(e.role).Refusal(err)
	e.observe(Record{Role: e.role, Procedure: e.procedure, Request: e.msg, Outcome: decide.Outcome{Verdict: v}, Err: err})
	e.in.respond(v.Reply(e.msg))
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
	if len(e.msg.Body) < engine.LargePart && e.msg.Header.Get("Content-Encoding") == "" {
		return true
	}
	_, err := next[0].Encode(hopTo(next[0]))
	return !errors.Is(err, mcx.ErrTooLarge) || !e.failed(err)
}

// settle stores an outcome's changes, and gives the responses that are due.
func (e *event) settle(out decide.Outcome) {
	if e.impostor && !out.Verdict.Allowed {
		out.Verdict.Trace = slices.Insert(out.Verdict.Trace, 0, decide.Step{
			Clause: "local policy", Number: engine.Unnumbered, Result: decide.Skipped, Because: "the asserted identity is not believed: its log-in came from another source",
		})
	}
	record := Record{Role: e.role, Procedure: e.procedure, Outcome: out, Commencement: e.commencement}
	if e.in != nil && e.msg == e.in.msg {
		record.Request = e.msg
	}
	if !out.Verdict.Allowed && out.Verdict.Status == sipmsg.StatusNotImplemented && len(out.Verdict.Trace) > 0 && record.Request != nil {
		because := out.Verdict.Trace[len(out.Verdict.Trace)-1].Because
		record.Err = engine.OtherProcedure("%s", strings.TrimPrefix(because, decide.ErrOtherProcedure.Error()+": "))
	}
	e.observe(record)
	for _, change := range out.Changes {
		e.store(change)
	}
	if e.in != nil {
		e.answer(e.in, out.Provisional)
		if out.Response != nil {
			e.answer(e.in, out.Response)
		} else if reply := out.Verdict.Reply(e.in.msg); reply != nil {
			e.in.respond(reply)
		}
	}
	for _, response := range out.Answers {
		if d := e.named[response.Dialog]; d != nil && d.offered != nil {
			e.answer(d.offered, response)
		}
	}
}

func (e *event) answer(in *incoming, response *decide.Response) {
	if response == nil {
		return
	}
	if err := in.answer(response); err != nil {
		e.observe(Record{Role: e.role, Procedure: e.procedure, Err: err})
	}
}

// store applies a change that needs no more than itself to say where it belongs.
func (e *event) store(change decide.Change) {
	switch c := change.(type) {
	case registration.UserChange:
		e.storeUser(c.User)
	case registration.BindingChange:
		e.noteSource(c)
		e.bindingChanged(c)
	case registration.StatusChange:
		e.statusChanged(c)
	case registration.DialogChange:
		e.named[c.Dialog].end()
	case registration.SessionChange:
		e.storeSession(c)
	case registration.MembershipChange:
		e.storeMembership(c)
	case registration.AliasChange:
		e.storeAlias(c.Alias)
	case registration.OverruledChange:
		e.overrule(c)
	case decide.PermitChange:
		e.storePermit(c)
	case decide.PositionWaitChange:
		e.storeWait(c)
	case decide.PositionChange:
		e.storePosition(c)
	default:
		e.storeData(change)
	}
}

// carry does all that an outcome says. If the reply waits for the next hops', back makes it from the
// first success, or else from the last failure.
func (e *event) carry(out decide.Outcome, back func(*decide.Response, decide.Recipient) decide.Outcome) {
	e.carryAnd(out, back, func(*decide.Request) {})
}

// carryAnd also calls done for each request, once that has had its final response.
func (e *event) carryAnd(out decide.Outcome, back func(*decide.Response, decide.Recipient) decide.Outcome, done func(*decide.Request)) {
	if !e.writable(out.Send...) {
		return
	}
	e.settle(out)
	var then func(*event)
	if in, left, reply := e.in, len(out.Send), e.passBack(back); in != nil && !in.final {
		then = final(func(r *event) {
			if left--; left == 0 || left > 0 && r.msg.Status.IsSuccess() {
				left = 0
				reply(r)
			}
		})
	}
	for _, request := range out.Send {
		e.send(request, then).onFinal = func(*sipmsg.Message) { done(request) }
	}
}

// passBack returns what answers the event's request, from the response to the next hop's.
func (e *event) passBack(back func(*decide.Response, decide.Recipient) decide.Outcome) func(*event) {
	in, to := e.in, decide.Recipient{Client: e.role == Client}
	return func(r *event) {
		if r.msg.Status.IsProvisional() {
			return
		}
		response, _ := decide.OpenResponse(r.msg, r.hop) // one that cannot be read becomes a 502
		r.in = in
		r.settle(back(response, to))
	}
}

func (e *event) roleTo(party decide.Recipient) Role {
	switch {
	case e.role == Controlling:
		return Controlling
	case party.Client:
		return Client
	}
	return Server
}

// send sends a request outside any dialog, or in the one that it names. Its responses go to
// then, which may be nil.
func (e *event) send(request *decide.Request, then func(*event)) *outgoing {
	if request.InDialog || request.Method == sipmsg.CANCEL {
		return e.sendIn(e.named[request.Dialog], request, then)
	}
	o := e.outgoing(e.dialogTo(e.roleTo(request.Recipient), request.Recipient, request.URI), request, then)
	o.initial = true
	o.start()
	return o
}

// open sends a request that starts a dialog, and returns that.
func (e *event) open(request *decide.Request, k *keeper, then func(*event)) *dialog {
	d := e.dialogTo(e.roleTo(request.Recipient), request.Recipient, request.URI)
	d.id, d.subscription = cmp.Or(request.Dialog, d.id), request.Method == sipmsg.SUBSCRIBE
	d.keep(k)
	o := e.outgoing(d, request, then)
	o.initial = true
	o.start()
	return d
}

// sendIn sends a request within a dialog. If that is gone, then hears of a 481.
func (e *event) sendIn(d *dialog, request *decide.Request, then func(*event)) *outgoing {
	if d == nil {
		d = e.madeUpDialog(e.roleTo(request.Recipient), request)
	}
	o := e.outgoing(d, request, then)
	switch {
	case request.Method != sipmsg.CANCEL:
		d.submit(o)
	case d.inviting != nil:
		d.inviting.cancel()
	case e.standIn && !d.kept:
		o.start()
	}
	return o
}

// madeUpDialog stands in for one that the directory only speaks of. For a server it is one
// that has ended.
func (h *Host) madeUpDialog(role Role, request *decide.Request) *dialog {
	d := h.dialogTo(role, request.Recipient, request.URI)
	d.ended = !h.standIn
	if request.Method != sipmsg.CANCEL {
		d.remoteTag, d.confirmed = h.newID(), true
		d.remote += ";tag=" + d.remoteTag
	}
	return d
}

// outgoing counts Max-Forwards down, so that a request which is routed in a circle ends.
func (e *event) outgoing(d *dialog, request *decide.Request, then func(*event)) *outgoing {
	o := &outgoing{dialog: d, request: request, procedure: e.procedure, then: then, forwards: maxForwards}
	if e.msg != nil && e.msg.Method != "" && !e.standIn {
		o.forwards = max(forwardsLeft(e.msg)-1, 0)
	}
	return o
}

// final wraps what is to hear only of a final response.
func final(then func(*event)) func(*event) {
	return func(r *event) {
		if !r.msg.Status.IsProvisional() {
			then(r)
		}
	}
}

// afterAll returns what each of so many requests reports to, and calls done after the last.
func afterAll(count int, done func()) func(*event) {
	if count == 0 {
		done()
	}
	return final(func(*event) {
		count--
		if count == 0 {
			done()
		}
	})
}

// response reads a response to an INVITE. One that cannot be read counts as a 502, and the
// dialog that it may have made is ended.
func (e *event) response(d *dialog) *decide.Response {
	response, err := decide.ReadResponse(e.msg, e.hop)
	if err == nil {
		return response
	}
	status := sipmsg.StatusBadGateway
	switch {
	case e.msg.Status.IsProvisional():
		status = sipmsg.StatusTrying
	case e.msg.Status.IsSuccess() && d != nil:
		e.later(d.lose)
	}
	return decide.Source{}.NewResponse(status, decide.Recipient{})
}
