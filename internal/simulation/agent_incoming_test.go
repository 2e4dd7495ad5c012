package simulation

import (
	"slices"

	"github.com/mcx/mcx/sipmsg"
)

// The requests that an agent gets.

func (a *agent) receiveRequest(from *port, msg *sipmsg.Message) {
	key := transactionOf(msg, msg.Method)
	if in := a.incoming[key]; in != nil {
		a.transmit(a.port, from, in.last)
		return
	}
	in := &incoming{msg: msg, from: from}
	a.incoming[key] = in
	if i := slices.IndexFunc(a.dialogs, func(g *dialog) bool { return g.callID == msg.Header.Get("Call-ID") }); i >= 0 {
		in.dialog = a.dialogs[i]
	}
	switch {
	case msg.Method == sipmsg.CANCEL:
		a.reply(in, sipmsg.StatusOK)
		if invite := a.incoming[transactionOf(msg, sipmsg.INVITE)]; invite != nil {
			a.reply(invite, sipmsg.StatusRequestTerminated)
		}
	case msg.InDialog() && in.dialog == nil:
		a.reply(in, sipmsg.StatusCallDoesNotExist)
	case msg.Method == sipmsg.INVITE && in.dialog != nil && in.dialog.inviting:
		a.reply(in, sipmsg.StatusRequestPending)
	default:
		a.onRequest(in)
	}
}

// reply responds to a request, unless that has had its final response.
func (a *agent) reply(in *incoming, status sipmsg.Status) {
	if in.isAnswered() {
		return
	}
	in.last = in.msg.Response(status)
	if in.msg.Method == sipmsg.INVITE && in.isAnswered() {
		a.answer(in)
	} else {
		a.transmit(a.port, in.from, in.last)
	}
	if in.isAnswered() {
		a.later(timeout+longestDelay, func() { delete(a.incoming, transactionOf(in.msg, in.msg.Method)) })
	}
}

// answer repeats the final response to an INVITE until its ACK comes.
func (a *agent) answer(in *incoming) {
	accepted, given := in.last.Status.IsSuccess(), a.now
	if accepted {
		in.last.Header.Set("Contact", "<sip:"+a.port.name+"@"+a.port.address+">")
		a.must(in.last.SetParts(sipmsg.Part{Type: sipmsg.TypeSDP, Body: []byte(sdpAnswer)}))
	}
	if g := in.dialog; accepted && !g.confirmed {
		g.callID, g.local, g.remote = in.msg.Header.Get("Call-ID"), in.last.Header.Get("To"), in.msg.Header.Get("From")
		g.target, g.confirmed = contactOf(in.msg), true
		a.keep(g)
	}
	a.incoming[ackOf(in.msg)] = in
	a.repeat(in.from, in.last, t1, func() bool { return in.acknowledged || a.now.Sub(given) > timeout })
	a.later(timeout, func() {
		delete(a.incoming, ackOf(in.msg))
		if accepted && !in.acknowledged {
			a.hangUp(in.dialog)
		}
	})
}
