package simulation

import (
	"github.com/mcx/mcx/sipmsg"
)

// The requests that an agent sends.

// ask sends a request. Its final response goes to then, which may be nil, and is a 408 if none comes.
func (a *agent) ask(g *dialog, msg *sipmsg.Message, then func(*sipmsg.Message)) *outgoing {
	o := &outgoing{msg: a.address(g, msg), dialog: g, then: then, initial: !g.confirmed}
	g.inviting = g.inviting || msg.Method == sipmsg.INVITE
	if o.initial && (msg.Method == sipmsg.INVITE || msg.Method == sipmsg.SUBSCRIBE) {
		a.keep(g)
	}
	a.start(o)
	return o
}

func (a *agent) start(o *outgoing) {
	to := a.server
	if o.msg.Method == sipmsg.REGISTER { // the agent plays the SIP core too
		to = a.ports[addressIn(o.msg.RequestURI)]
	}
	a.outgoing[transactionOf(o.msg, o.msg.Method)] = o
	a.repeat(to, o.msg, t1, func() bool { return o.ringing || o.done })
	a.later(timeout, func() {
		if !o.ringing {
			a.conclude(o, o.msg.Response(sipmsg.StatusRequestTimeout))
		}
	})
}

// cancel gives up an INVITE. The CANCEL must wait for a provisional response.
func (a *agent) cancel(o *outgoing) {
	if o.cancelled = true; !o.ringing || o.done {
		return
	}
	a.start(&outgoing{msg: sibling(o.msg, sipmsg.CANCEL), dialog: new(dialog)})
	a.later(timeout, func() { a.conclude(o, o.msg.Response(sipmsg.StatusRequestTimeout)) })
}

func (a *agent) receiveResponse(msg *sipmsg.Message) {
	o := a.outgoing[transactionOf(msg, methodOf(msg))]
	switch {
	case o == nil:
	case !msg.Status.IsProvisional():
		if g := o.dialog; o.initial && msg.Status.IsSuccess() {
			g.remote, g.target, g.confirmed = msg.Header.Get("To"), contactOf(msg), true
		}
		if o.msg.Method == sipmsg.INVITE {
			a.acknowledge(o, msg)
		}
		a.conclude(o, msg)
	case o.msg.Method == sipmsg.INVITE && !o.ringing:
		if o.ringing = true; o.cancelled {
			a.cancel(o)
		}
	}
}

func (a *agent) acknowledge(o *outgoing, response *sipmsg.Message) {
	ack := sibling(o.msg, sipmsg.ACK)
	ack.Header.Set("To", response.Header.Get("To"))
	if response.Status.IsSuccess() {
		ack.RequestURI = o.dialog.target
		ack.Header.Set("Via", ack.Header.Get("Via")+"-ack")
	}
	a.transmit(a.port, a.server, ack)
	if o.initial && response.Status.IsSuccess() && (o.done || o.cancelled) && !o.dialog.wanted {
		a.hangUp(o.dialog)
	}
}

func (a *agent) conclude(o *outgoing, response *sipmsg.Message) {
	if o.done {
		return
	}
	o.done = true
	a.later(timeout, func() { delete(a.outgoing, transactionOf(o.msg, o.msg.Method)) })
	g, status := o.dialog, response.Status
	if o.msg.Method == sipmsg.INVITE {
		g.inviting, g.wanted = false, g.wanted || status.IsSuccess() && !o.cancelled
	}
	switch {
	case o.initial && !status.IsSuccess(), status == sipmsg.StatusCallDoesNotExist:
		a.drop(g)
	case status == sipmsg.StatusRequestTimeout && o.msg.Method != sipmsg.BYE:
		a.hangUp(g)
	case o.initial && g.wanted:
		a.keep(g)
	}
	if o.then != nil {
		o.then(response)
	}
}

func (a *agent) hangUp(g *dialog) {
	a.drop(g)
	if g.confirmed && g.kind != "" {
		a.ask(g, &sipmsg.Message{Method: sipmsg.BYE}, nil)
	}
}
