package memhost

import (
	"cmp"
	"slices"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/directory"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/internal/fault"
	"github.com/mcx/mcx/internal/mcmsg"
	"github.com/mcx/mcx/sipmsg"
)

// The requests within a call, at the participating function.

func (c *call) fromClient(e *event) { c.request(e, c.far) }

func (c *call) fromServer(e *event) { c.request(e, c.clientDialog()) }

// request takes one that has come in either dialog. What goes on, goes into the other.
func (c *call) request(e *event, other *dialog) {
	fromClient := other == c.far
	switch e.procedure {
	case decide.ForLeaving:
		c.bye(e, other, fromClient)
	case decide.ForPriorityChange:
		c.changePriority(e, other, fromClient)
	case decide.ForSessionChange:
		c.changeSession(e, other)
	case decide.ForCallInfo:
		info, err := decide.ReadInfo(e.msg, e.hop)
		if err == nil && fromClient {
			err = mcmsg.OtherProcedure("a client's INFO")
		}
		if !e.failed(err) {
			c.act(e, e.policy.RelayInfo(c.state, info), nil)
		}
	default:
		e.failed(mcmsg.OtherProcedure("a %s within a call", fault.Name(string(e.msg.Method))))
	}
}

func (c *call) bye(e *event, other *dialog, fromClient bool) {
	defer e.in.dialog().end()
	bye, _ := decide.ReadBye(e.msg, e.hop) // it is a BYE
	if c.over || other == nil || !other.Confirmed || other.Ended() || c.ringing != nil {
		e.in.Reply(sipmsg.StatusOK)
		e.clock.Later(c.abandon)
		return
	}
	out := e.policy.Bye(c.state, bye, decide.ByeFacts{FromClient: fromClient, Controlling: c.far.Target})
	e.settle(out)
	for _, request := range out.Send {
		e.sendIn(other, request, e.passBack(e.policy.PassBack))
	}
	e.clock.Later(c.abandon)
}

func (c *call) changePriority(e *event, other *dialog, fromClient bool) {
	change, err := decide.ReadPriorityChange(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	var out decide.Outcome
	if fromClient {
		record := &c.records[mcx.MCPTT]
		client, _ := record.ClientAt(e.clock.Now, c.client.PublicID) // the dialog says who sends, and no header
		out = e.policy.PriorityChange(c.state, change, decide.PriorityChangeFacts{
			Now: e.clock.Now, Overloaded: e.overloaded(), Sender: record.Binding(client), Profile: c.Profile,
			ActiveAliases: record.ActiveAliases(e.clock.Now), Controlling: c.far.Target, Target: cmp.Or(c.group, c.peer),
		})
	} else {
		out = e.policy.IncomingPriorityChange(c.state, change)
		if out.Verdict.Allowed {
			c.tellOtherClients(change.AsAlert())
		}
	}
	e.settle(out)
	for _, request := range out.Send {
		c.passOn(e, other, request)
	}
}

// passOn sends a re-INVITE or an UPDATE into the call's other dialog. If one is under way
// there, the two have crossed, and their senders must try again (RFC 3261 14.1).
func (c *call) passOn(e *event, other *dialog, request *decide.Request) {
	if other != nil && (request.Method == sipmsg.INVITE || request.SDP != "") && other.Negotiating() {
		e.in.Reply(sipmsg.StatusRequestPending)
		return
	}
	in, back := e.in, e.passBack(e.policy.PassBack)
	in.Onward = e.sendIn(other, request, func(r *event) {
		endsDialog := r.msg.Status == sipmsg.StatusCallDoesNotExist || r.msg.Status == sipmsg.StatusRequestTimeout
		if endsDialog && c.near == nil && other == c.far { // the client would end its session too, and we would not
			in.Reply(sipmsg.StatusTemporarilyUnavailable)
			return
		}
		if r.msg.Status.IsSuccess() && c.session != nil && other == c.far && request.SDP != "" {
			c.session.moved(request.SDP)
		}
		back(r)
	})
}

func (e *event) leave() {
	request, err := decide.ReadLeave(e.msg, e.hop)
	if e.failed(err) {
		return
	}
	sender := e.sender(mcx.MCPTT)
	facts, c := decide.LeaveFacts{Now: e.clock.Now, Sender: sender.binding}, sender.callNamed(request.Call)
	_, facts.Session = e.sessionFor(sender)
	if i := slices.IndexFunc(sender.calls, func(c *call) bool { return c.near == nil }); c == nil && e.standIn && i >= 0 {
		c = sender.calls[i] // a capture has the real server's session identities, so the oldest call is a guess
	}
	switch {
	case c != nil:
		facts.Controlling = c.far.Target
	case e.standIn && e.isStatedCall(sender, request.Call):
		facts.Controlling = request.Call
	}
	v := e.policy.Leave(request, facts)
	e.settle(v.Outcome)
	for _, bye := range v.Send {
		switch {
		case c == nil:
			e.send(bye, nil)
		case c.far.Confirmed:
			e.sendIn(c.far, bye, nil)
			fallthrough
		default:
			c.abandon()
		}
	}
	if v.NotifyOwed {
		e.refer(sender, true)
	}
}

// isStatedCall reports whether the directory says that a user is in the call with this session identity.
func (h *Host) isStatedCall(user party, session identity.URI) bool {
	return user.Calls.Contains(session) || slices.ContainsFunc(h.site.Controlled, func(g directory.Group) bool {
		return g.Session.Equal(session) && slices.ContainsFunc(g.Participants, user.binding.ID.Equal)
	})
}

// callNamed returns one of the user's calls on a pre-established session. A media plane would
// tell the client a call's session identity. We have none, so the group or the other user names
// the call too.
func (a *account) callNamed(uri identity.URI) *call {
	i := slices.IndexFunc(a.calls, func(c *call) bool {
		return c.near == nil && (sessionKey(c.mapped) == sessionKey(uri) || uri.Equal(c.group) || uri.Equal(c.peer))
	})
	if i < 0 {
		return nil
	}
	return a.calls[i]
}
