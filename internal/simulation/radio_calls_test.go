package simulation

import (
	"time"

	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/mcxtest"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/sipmsg"
)

// How a radio makes and takes calls.

// A call is what a dialog is for.
type call struct {
	kind  mcpttinfo.SessionType // empty for a subscription
	group *group
	peer  *user

	referred identity.URI // on a pre-established session, whom the radio has last called
	watches  *account     // for a subscription
}

// preEstablished is the kind of a session that carries calls by REFER.
const preEstablished mcpttinfo.SessionType = "pre-established"

const sdpOffer, sdpAnswer = mcxtest.Offer, mcxtest.Answer

// calls returns the dialogs of its calls and pre-established sessions that are set up.
func (r *radio) calls() []*dialog {
	return those(r.dialogs, func(g *dialog) bool { return g.kind != "" && g.confirmed })
}

func (r *radio) session() *dialog {
	return pick(r.dice, those(r.calls(), func(g *dialog) bool { return g.kind == preEstablished }))
}

// forgetCalls leaves it to the new log-in to end them.
func (r *radio) forgetCalls() {
	r.dialogs = those(r.dialogs, func(g *dialog) bool { return g.kind == "" })
}

// refreshCalls also finds out which of them the function no longer knows.
func (r *radio) refreshCalls() {
	for _, g := range r.calls() {
		r.ask(g, &sipmsg.Message{Method: sipmsg.UPDATE}, nil)
	}
}

// dial makes a call, most often by REFER if the radio has a session. Then may be nil.
func (r *radio) dial(c *decide.Call, then func(*sipmsg.Message)) {
	what := call{kind: c.SessionType(), group: r.group(c.Group())}
	target := c.Group()
	if len(c.Targets) > 0 {
		target, what.peer = c.Targets[0], r.user(c.Targets[0])
	}
	session := r.session()
	if session == nil || r.chance(30) {
		r.invite(what, r.write(c), then)
		return
	}
	c.Refer, session.referred = &decide.Refer{Subscription: pick(r.dice, []refer.Subscription{refer.Implicit, refer.Declined})}, target
	r.request(r.built(c.Encode(session.target, r.hop)), func(response *sipmsg.Message) {
		r.tally.allowIf(response, "call by REFER")
		if then != nil {
			then(response)
		}
	})
}

// invite starts a dialog. The user gives up if it rings for too long.
func (r *radio) invite(what call, msg *sipmsg.Message, then func(*sipmsg.Message)) *dialog {
	g := r.newDialog(msg.RequestURI)
	g.call = what
	o := r.ask(g, msg, then)
	patience := time.Minute
	if !r.calm && r.chance(10) {
		patience = r.upTo(3 * time.Second)
	}
	r.later(patience, func() {
		if !o.done {
			r.cancel(o)
		}
	})
	return g
}

// take takes a request that is new.
func (r *radio) take(in *incoming) {
	received, err := decide.Open(in.msg, r.hop)
	if err != nil {
		r.fail("a radio cannot read a request", []string{r.owner.name}, "%s: %v: %v", r.name, in.msg, err)
		r.reply(in, sipmsg.StatusBadRequest)
		return
	}
	info := received.Info
	if info == nil {
		info = new(mcpttinfo.Info)
	}
	switch in.msg.Method {
	case sipmsg.INVITE:
		r.takeInvite(in, info)
		return
	case sipmsg.MESSAGE:
		if !r.calm && r.owner.radioCount == 1 && r.chance(3) { // for a user with two, the other's 200 would be the reply
			r.reply(in, sipmsg.StatusServiceUnavailable)
			return
		}
		defer r.takeMessage(in.msg, info)
	case sipmsg.INFO:
		r.checkInfoFollowsAnswer(in.dialog)
	case sipmsg.BYE:
		r.drop(in.dialog)
	case sipmsg.NOTIFY:
		r.takeNotify(in)
	}
	r.reply(in, sipmsg.StatusOK)
}

// takeInvite answers as a user might. Only one who takes a call learns what its INVITE says.
func (r *radio) takeInvite(in *incoming, info *mcpttinfo.Info) {
	if in.dialog == nil {
		in.dialog = &dialog{call: call{kind: info.SessionType, group: r.group(valueOf(info.CallingGroup)), peer: r.user(valueOf(info.CallingUser))}}
		r.checkInvitation(in.dialog.call, info)
	}
	told := r.readNotice(in.msg, info)
	accept := func() {
		if !in.isAnswered() {
			r.learn(told)
			r.reply(in, sipmsg.StatusOK)
		}
	}
	switch {
	case r.calm:
		accept()
	case r.chance(8):
		r.reply(in, pick(r.dice, []sipmsg.Status{sipmsg.StatusBusyHere, sipmsg.StatusServiceUnavailable}))
	case !in.msg.InDialog() && info.SessionType == mcpttinfo.Private && r.chance(15):
		r.reply(in, sipmsg.StatusRinging)
		r.request(r.write(decide.NewRelayed(mcpttinfo.Forward, in.dialog.peer.id, r.anyUser().id)), r.tally.count("forwarding by hand"))
		r.later(5*time.Second, func() { r.reply(in, sipmsg.StatusTemporarilyUnavailable) })
	case in.msg.InDialog() || r.chance(60):
		accept()
	default:
		r.reply(in, sipmsg.StatusRinging)
		r.later(r.upTo(pick(r.dice, []time.Duration{3 * time.Second, 30 * time.Second})), accept)
	}
}

func valueOf[T comparable](v optional.Value[T]) T {
	value, _ := v.Get()
	return value
}
