package memhost

import (
	"cmp"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/internal/sip"
	"github.com/mcx/mcx/sipmsg"
)

// The requests that the procedures send, and their responses.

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
func (e *event) send(request *decide.Request, then func(*event)) *sip.Outgoing {
	if request.InDialog || request.Method == sipmsg.CANCEL {
		return e.sendIn(e.named[request.Dialog], request, then)
	}
	d := e.dialogTo(e.roleTo(request.Recipient), request)
	o := e.outgoing(d, request, then)
	d.Open(o)
	return o
}

// open sends a request that starts a dialog, and returns that.
func (e *event) open(request *decide.Request, k *handler, then func(*event)) *dialog {
	d := e.dialogTo(e.roleTo(request.Recipient), request)
	d.id, d.handler = cmp.Or(request.Dialog, d.id), k
	e.name(d)
	d.Keep()
	o := e.outgoing(d, request, then)
	o.NoRetry = d.role != Controlling // the caller hears of a 422
	d.Open(o)
	return d
}

// sendIn sends a request within a dialog. If that is gone, then hears of a 481.
func (e *event) sendIn(d *dialog, request *decide.Request, then func(*event)) *sip.Outgoing {
	madeUp := d == nil
	if madeUp {
		d = e.madeUpDialog(e.roleTo(request.Recipient), request)
	}
	o := e.outgoing(d, request, then)
	switch {
	case request.Method != sipmsg.CANCEL || madeUp:
		d.Send(o)
	default:
		d.CancelInvite()
	}
	return o
}

// madeUpDialog stands in for one that the directory only speaks of. For a server it is one
// that has ended.
func (h *Host) madeUpDialog(role Role, request *decide.Request) *dialog {
	d := h.dialogTo(role, request)
	if request.Method != sipmsg.CANCEL {
		d.RemoteTag, d.Confirmed = h.newID(), true
		d.Remote += ";tag=" + d.RemoteTag
	}
	if !h.standIn {
		d.End()
	}
	return d
}

func (e *event) outgoing(d *dialog, request *decide.Request, then func(*event)) *sip.Outgoing {
	h, procedure := e.Host, e.procedure
	o := &sip.Outgoing{Method: request.Method, NoRetry: then != nil, Encode: func() (*sipmsg.Message, error) {
		msg, err := d.encode(request)
		if err != nil {
			h.observe(Record{Role: d.role, Procedure: procedure, Err: err})
		}
		return msg, err
	}}
	if e.msg != nil && e.msg.Method != "" && !h.standIn {
		o.Cause = e.msg
	}
	offers := request.Method == sipmsg.INVITE || request.SDP != ""
	if then != nil || offers {
		o.Then = func(response *sipmsg.Message) {
			if offers && response.Status.IsSuccess() {
				d.media = d.media.Accepted()
				if d.role != Controlling { // which never asks, and would read each member's answer twice
					d.theirs = sdpIn(response)
				}
			}
			if then != nil {
				r := h.as(d.role, procedure)
				r.msg, r.hop = response, d.hop
				then(r)
			}
		}
	}
	return o
}

// onFinal calls done when a request has its final response, before anyone else hears of it.
func onFinal(o *sip.Outgoing, done func()) {
	then := o.Then
	o.Then = func(response *sipmsg.Message) {
		if !response.Status.IsProvisional() {
			done()
		}
		if then != nil {
			then(response)
		}
	}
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
		e.clock.Later(d.Lose)
	}
	return decide.Source{}.NewResponse(status, decide.Recipient{})
}
