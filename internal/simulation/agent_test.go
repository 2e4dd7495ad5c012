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
