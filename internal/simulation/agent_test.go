package simulation

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/sipmsg"
)

// An agent is a client's SIP stack: the transactions and dialogs of RFC 3261, over UDP.
type agent struct {
	*day
	port   *port
	server *port // where its requests go
	uri    identity.URI

	onRequest func(*incoming)

	life     int // how often it has lost its memory
	serial   int
	dialogs  []*dialog
	outgoing map[string]*outgoing // by transactionOf
	incoming map[string]*incoming
}

const (
	t1      = 500 * time.Millisecond
	t2      = 4 * time.Second
	timeout = 64 * t1
)

// A dialog is also what a request outside any is addressed by.
type dialog struct {
	callID, local, remote string
	target                identity.URI
	confirmed             bool
	inviting              bool // an INVITE of ours waits for its final response
	wanted                bool // its 2xx came while we still waited for one
	call                       // what it is for, if an INVITE has made it
}

type outgoing struct {
	msg                *sipmsg.Message
	dialog             *dialog
	then               func(final *sipmsg.Message)
	ringing, done      bool
	cancelled, initial bool
}

type incoming struct {
	msg          *sipmsg.Message
	from         *port
	dialog       *dialog // nil outside any
	last         *sipmsg.Message
	acknowledged bool
}

func (in *incoming) isAnswered() bool { return in.last != nil && !in.last.Status.IsProvisional() }

// reset makes it forget everything, and stops its timers.
func (a *agent) reset() {
	a.life++
	a.dialogs, a.outgoing, a.incoming = nil, map[string]*outgoing{}, map[string]*incoming{}
}

// later is a timer of its own.
func (a *agent) later(wait time.Duration, do func()) {
	life := a.life
	a.after(wait, func() {
		if a.life == life {
			do()
		}
	})
}

// repeat sends a message with ever longer pauses, until that is of no more use.
func (a *agent) repeat(to *port, msg *sipmsg.Message, pause time.Duration, enough func() bool) {
	a.transmit(a.port, to, msg)
	a.later(pause, func() {
		if !enough() {
			a.repeat(to, msg, min(2*pause, t2), enough)
		}
	})
}

func (a *agent) newID() string {
	a.serial++
	return a.port.name + "-" + strconv.Itoa(a.serial)
}

// newDialog addresses a request outside any dialog.
func (a *agent) newDialog(to identity.URI) *dialog {
	id := a.newID()
	return &dialog{callID: id, local: "<" + string(a.uri) + ">;tag=" + id, remote: "<" + string(to) + ">", target: to}
}

func (a *agent) keep(g *dialog) {
	if !slices.Contains(a.dialogs, g) {
		a.dialogs = append(a.dialogs, g)
	}
}

func (a *agent) drop(g *dialog) {
	a.dialogs = slices.DeleteFunc(a.dialogs, func(other *dialog) bool { return other == g })
}

// address gives a request the headers of a dialog and of a new transaction.
func (a *agent) address(g *dialog, msg *sipmsg.Message) *sipmsg.Message {
	msg.RequestURI = g.target
	msg.Header.Set("Via", "SIP/2.0/UDP "+a.port.address+";branch=z9hG4bK"+a.newID())
	msg.Header.Set("Max-Forwards", "70")
	msg.Header.Set("From", g.local)
	msg.Header.Set("To", g.remote)
	msg.Header.Set("Call-ID", g.callID)
	msg.Header.Set("CSeq", fmt.Sprint(a.serial, " ", msg.Method))
	msg.Header.Set("P-Asserted-Identity", "<"+string(a.uri)+">")
	if msg.Method != sipmsg.REGISTER {
		msg.Header.Set("Contact", "<sip:"+a.port.name+"@"+a.port.address+">")
	}
	return msg
}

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

func (a *agent) receive(from *port, msg *sipmsg.Message) {
	switch msg.Method {
	case "":
		a.receiveResponse(msg)
	case sipmsg.ACK:
		if in := a.incoming[ackOf(msg)]; in != nil {
			in.acknowledged = true
		}
	default:
		a.receiveRequest(from, msg)
	}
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

// sibling returns the CANCEL or the ACK that shares an INVITE's branch.
func sibling(invite *sipmsg.Message, method sipmsg.Method) *sipmsg.Message {
	msg := &sipmsg.Message{Method: method, RequestURI: invite.RequestURI}
	for _, name := range []string{"Via", "Max-Forwards", "From", "To", "Call-ID"} {
		msg.Header.Add(name, invite.Header.Get(name))
	}
	number, _, _ := strings.Cut(invite.Header.Get("CSeq"), " ")
	msg.Header.Add("CSeq", number+" "+string(method))
	return msg
}

func transactionOf(msg *sipmsg.Message, method sipmsg.Method) string {
	_, branch, _ := strings.Cut(msg.Header.Get("Via"), "branch=")
	branch, _, _ = strings.Cut(branch, ";")
	return branch + " " + string(method)
}

// ackOf is what an INVITE and its ACK have in common.
func ackOf(msg *sipmsg.Message) string {
	number, _, _ := strings.Cut(msg.Header.Get("CSeq"), " ")
	return msg.Header.Get("Call-ID") + " " + number
}

func methodOf(msg *sipmsg.Message) sipmsg.Method {
	_, method, _ := strings.Cut(msg.Header.Get("CSeq"), " ")
	return sipmsg.Method(method)
}

func contactOf(msg *sipmsg.Message) identity.URI {
	contact, _ := msg.Header.Address("Contact")
	return contact.URI
}

func addressIn(uri identity.URI) string {
	_, address, _ := strings.Cut(string(uri), "@")
	return address
}
