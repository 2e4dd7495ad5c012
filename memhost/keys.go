package memhost

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/internal/clock"
	"github.com/mcx/mcx/internal/engine"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/procedure"
	"github.com/mcx/mcx/sipmsg"
)

// An area is who decides for the keys of some kinds.
type area struct {
	role      Role
	procedure decide.Procedure                                // in the records of its events
	event     func(*event, procedure.Event) procedure.Outcome // looks the facts up, and decides
	request   func(*event)                                    // takes a request in the dialog of e.key
}

var areas = map[string]area{}

func (e *event) hostFacts() procedure.HostFacts {
	facts := procedure.HostFacts{Now: e.clock.Now, Overloaded: e.overloaded(), Seed: e.newID(), Stored: e.stored, Key: e.key}
	if e.in != nil {
		facts.Dialog = cmp.Or(e.claimed, e.in.id())
	}
	return facts
}

// deliver decides an event, and carries the outcome out.
func (h *Host) deliver(happened procedure.Event) {
	if a, known := areas[happened.Key.Kind.Area()]; known {
		e := h.as(a.role, a.procedure)
		e.do(a.event(e, happened))
	}
}

// seed stores the state that the directory lists. Its timers start once the host knows the time.
func (h *Host) seed(out procedure.Outcome) {
	h.apply(&procedure.Outcome{Changes: out.Changes})
	h.clock.Later(func() { h.apply(&procedure.Outcome{Timers: out.Timers}) })
}

// apply stores an outcome's changes and sets its timers.
func (h *Host) apply(out *procedure.Outcome) {
	h.stored.Apply(out.Changes...)
	for _, c := range out.Changes {
		h.restart(h.keeps, procedure.Timer{Key: c.Key, After: c.Keep}, func(key procedure.Key) { h.stored.Apply(procedure.Change{Key: key}) })
	}
	for _, t := range out.Timers {
		h.restart(h.timers, t, func(key procedure.Key) { h.deliver(procedure.Event{Key: key, Name: procedure.Expired}) })
	}
	for _, happened := range out.Events {
		if happened.Key.Kind != engine.AffiliationKind {
			h.clock.Later(func() { h.deliver(happened) })
		}
	}
}

func (h *Host) restart(timers map[procedure.Key]*clock.Timer, t procedure.Timer, expired func(procedure.Key)) {
	timers[t.Key].Stop()
	delete(timers, t.Key)
	if t.After > 0 && !h.stopping {
		timers[t.Key] = h.clock.Schedule(t.After, func() {
			delete(timers, t.Key)
			expired(t.Key)
		})
	}
}

// do carries out an outcome.
func (e *event) do(out procedure.Outcome) {
	if leaves := e.in != nil && e.in.Message.Method == sipmsg.BYE; !leaves && !e.writable(out.Send...) { // a call must be able to end
		return
	}
	if out.Accept != (procedure.Key{}) {
		d, in := e.accept(e.party, e.handlerOf(out.Accept, e.in.id())), e.in
		in.OnOver = func() {
			if !d.Confirmed && in.Message.Method == sipmsg.INVITE {
				e.clock.Later(func() { e.deliver(procedure.Event{Key: out.Accept, Name: procedure.Acked, Dialog: d.id}) })
			}
		}
	}
	e.settle(out)
	for _, happened := range out.Events {
		if happened.Key.Kind == engine.AffiliationKind {
			e.deliver(happened)
		}
	}
	passedOn := 0
	for _, request := range out.Send {
		e.dispatch(request, &passedOn)
	}
	if e.in != nil && e.msg.Method == sipmsg.BYE {
		e.in.dialog().end()
	}
	for _, id := range out.End {
		e.end(id)
	}
}

func (e *event) handlerOf(key procedure.Key, id procedure.DialogID) *handler {
	h := e.Host
	happens := func(name procedure.EventName) { h.deliver(procedure.Event{Key: key, Name: name, Dialog: id}) }
	return &handler{
		key: key, procedure: e.procedure,
		onRequest: func(n *event) {
			d := n.in.dialog()
			if n.key = key; n.msg.Method == sipmsg.INVITE && sdpIn(n.msg) == "" {
				n.in.OnACK = func(ack *sipmsg.Message) {
					if answer := (&procedure.Response{Bodies: procedure.Bodies{SDP: sdpIn(ack)}}); answer.SDP != "" {
						h.deliver(procedure.Event{Key: key, Name: procedure.Acked, Dialog: id, Response: answer})
					}
				}
			}
			if areas[key.Kind.Area()].request(n); n.msg.Method == sipmsg.BYE {
				d.end()
			}
		},
		onEnd: func(_ *event, why sip.Ending) {
			happens(map[sip.Ending]procedure.EventName{sip.Lost: procedure.Lost, sip.Cancelled: procedure.Cancelled}[why])
		},
		onPrack: func(_ *event, acknowledged bool) {
			happens(map[bool]procedure.EventName{true: procedure.Pracked, false: procedure.Unpracked}[acknowledged])
		},
	}
}

// dispatch sends one of an outcome's requests. passedOn counts those whose response may still answer the request in hand.
func (e *event) dispatch(request *procedure.Request, passedOn *int) {
	if request.Method == sipmsg.NOTIFY && strings.HasPrefix(request.Header.Get("Event"), "refer") {
		e.reportToReferrer(request)
		return
	}
	if request.PassBack == 0 && request.Header.Get("Event") != "" {
		e = e.sequel() // a subscription or a publication of our own is no further hop of the request in hand
		if request.InDialog && request.Key == (procedure.Key{}) && lastsNoTime(request) {
			e.unsubscribe(request)
			return
		}
	}
	in, to := e.in, procedure.Recipient{Client: e.role == Client}
	answered := procedure.Event{Key: request.Key, Name: procedure.Responded, Dialog: request.Dialog, Method: request.Method, Recipient: request.Recipient}
	back := request.PassBack
	if in == nil || in.Answered() {
		back = 0
	} else if back != 0 {
		*passedOn++
	}
	var then func(*event)
	if back != 0 || request.Key != (procedure.Key{}) {
		then = func(r *event) {
			var made *dialog // which a 2xx that cannot be read costs
			if answered.Method == sipmsg.INVITE || answered.Method == sipmsg.SUBSCRIBE {
				made = e.named[answered.Dialog]
			}
			if answered.Response = r.response(made); answered.Method != sipmsg.INVITE && answered.Response.Status != r.msg.Status {
				answered.Response = procedure.Source{}.NewResponse(r.msg.Status, procedure.Recipient{})
			}
			if r.deliver(answered); back == 0 || r.msg.Status.IsProvisional() {
				return
			}
			if *passedOn--; !in.Answered() && (*passedOn == 0 || r.msg.Status.IsSuccess()) {
				response, _ := procedure.ReadResponse(r.msg, r.hop) // one that cannot be read becomes a 502
				r.in = in
				r.settle(back.Reply(r.policyOf(r.role), response, to))
			}
		}
	}
	if !request.InDialog && slices.Contains([]sipmsg.Method{sipmsg.INVITE, sipmsg.SUBSCRIBE}, request.Method) {
		if d := e.open(request, e.handlerOf(request.Key, request.Dialog), then); lastsNoTime(request) {
			d.EndWithin(2 * sip.TransactionLimit) // it only fetches, and its one NOTIFY may never come
		}
		return
	}
	o := e.send(request, then)
	switch {
	case request.InDialog && request.Method == sipmsg.INVITE && in != nil && e.msg.InDialog() && !in.Answered():
		in.Onward = o // its sender waits for the other end, and may give up
	case !request.InDialog && request.Dialog != "" && request.Method != sipmsg.CANCEL:
		e.underWay[request.Dialog] = o
		onFinal(o, func() { delete(e.underWay, answered.Dialog) })
	}
}

// reportToReferrer leaves the NOTIFY of a REFER to the SIP agent, which keeps that subscription. The first one starts it.
func (e *event) reportToReferrer(notify *procedure.Request) {
	var r *sip.Referral
	if d := e.named[notify.Dialog]; d != nil {
		r = d.Referral(notify.Header.Get("Event"))
	}
	if r == nil && e.in != nil && e.msg.Method == sipmsg.REFER && notify.Dialog == e.in.id() && strings.TrimPrefix(notify.Header.Get("Event"), "refer;id=") == e.in.Sequence() && !e.standIn {
		r = e.in.Refer(func(u *sip.Usage) {
			d := e.adopt(u, notify.Recipient)
			e.named[d.id] = d
		})
	}
	if r != nil {
		r.Report(notify.Other[0], mcmsg.Terminates(notify.Header))
	}
}

func (h *Host) end(id procedure.DialogID) {
	if o := h.underWay[id]; o != nil {
		o.StopRepeating()
	}
	h.named[id].hangUp()
}
