package simulation

import (
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/sipmsg"
)

// The actions that start, change and end calls.

// The things that a user declares in a new call, in a running one, and with none.
var (
	raised, cancelled = decide.Raised, decide.Cancelled

	inNewCalls = []decide.Distress{{Emergency: raised}, {Emergency: raised, Alert: raised}, {ImminentPeril: raised}, {Alert: raised}}
	inCalls    = append([]decide.Distress{{Emergency: cancelled}, {Emergency: cancelled, Alert: cancelled}, {ImminentPeril: cancelled}}, inNewCalls...)
	inMessages = []decide.Distress{{Alert: raised}, {Alert: raised}, {Alert: cancelled}, {Emergency: cancelled}, {ImminentPeril: cancelled}}

	// In a new call these must have no effect, whoever sends them.
	forgedInNewCalls = []decide.Distress{{Alert: cancelled}, {Emergency: cancelled}, {ImminentPeril: cancelled}}
)

// urgency chooses what a new call declares, which is most often nothing.
func (r *radio) urgency() decide.Distress {
	switch {
	case r.owner.forges && r.chance(40):
		return pick(r.dice, forgedInNewCalls)
	case r.chance(35):
		return pick(r.dice, inNewCalls)
	}
	return decide.Distress{}
}

func (r *radio) groupCall(g *group) *decide.Call {
	account := r.accounts[mcx.MCPTT].Account
	if r.chance(20) {
		account.Client = "" // as some real clients do
	}
	if g.chat {
		return decide.NewGroupCall(mcpttinfo.Chat, g.id, account.Client, sdpOffer)
	}
	return decide.NewGroupCall(mcpttinfo.Prearranged, g.id, account.Client, sdpOffer)
}

func callGroup(r *radio) string {
	g := r.someGroup()
	s := r.declare(inNewCall, g, r.urgency())
	c := r.groupCall(g)
	if s.says() != "" {
		c = s.NewCall(c)
	}
	s.mark(c.Info)
	r.dial(c, nil)
	return words("calls", g.name, s.says())
}

func callUser(r *radio) string {
	callee, s := r.anotherUser(), r.declare(inNewCall, nil, r.urgency())
	c := decide.NewPrivateCall(callee.id, sdpOffer)
	c.AnswerMode.Answer.Mode = pick(r.dice, []answermode.Mode{"", answermode.Automatic, answermode.Manual})
	if s.says() != "" {
		c = s.NewCall(c)
	}
	r.dial(c, nil)
	return words("calls", callee.name, s.says())
}

func callFirstToAnswer(r *radio) string {
	c := &decide.Call{Info: &mcpttinfo.Info{SessionType: mcpttinfo.FirstToAnswer}, SDP: sdpOffer, Targets: aliases}
	if r.chance(30) {
		c.Info.CallToAlias = optional.Of(true)
	} else {
		c.Targets = []identity.URI{r.anotherUser().id, r.anotherUser().id, r.anotherUser().id}
	}
	r.dial(c, nil)
	return words("calls the first of", c.Targets)
}

func listen(r *radio) string {
	other, way := r.anotherUser(), pick(r.dice, []mcpttinfo.AmbientListening{mcpttinfo.RemoteInit, mcpttinfo.LocalInit})
	r.invite(call{kind: mcpttinfo.AmbientSession, peer: other}, r.built(r.drafts().Listen(other.id, way).Encode()), nil)
	return words("starts ambient listening with", other.name, way)
}

// idleCall returns a call in which a re-INVITE may be sent, or nil.
func (r *radio) idleCall() *dialog {
	return pick(r.dice, those(r.calls(), func(g *dialog) bool { return !g.inviting && g.kind != mcpttinfo.AmbientSession }))
}

func changePriority(r *radio) string {
	g := r.idleCall()
	if g == nil {
		return ""
	}
	s := r.declare(inCall, g.group, pick(r.dice, inCalls))
	change := s.InCall(sdpOffer)
	s.mark(change.Info)
	r.reInvite(g, r.write(change))
	return words("says in the call", g.callID, s.says())
}

func changeSession(r *radio) string {
	g := r.idleCall()
	if g == nil {
		return ""
	}
	r.reInvite(g, r.newOffer())
	return words("makes a new offer in the call", g.callID)
}

func (r *radio) newOffer() *sipmsg.Message {
	msg := &sipmsg.Message{Method: sipmsg.INVITE}
	r.must(msg.SetParts(sipmsg.Part{Type: sipmsg.TypeSDP, Body: []byte(sdpOffer)}))
	return msg
}

func (r *radio) reInvite(g *dialog, msg *sipmsg.Message) {
	o := r.ask(g, msg, r.tally.count("re-INVITE"))
	r.later(time.Minute, func() { r.cancel(o) })
}

func hangUp(r *radio) string {
	g := pick(r.dice, r.calls())
	if g == nil || g.kind == preEstablished && r.chance(70) {
		return ""
	}
	r.hangUp(g)
	if g.kind == mcpttinfo.Prearranged {
		r.left = g
	}
	return words("hangs up", g.callID)
}

// rejoin calls the session identity of a call that the user has left.
func rejoin(r *radio) string {
	left := r.left
	if left == nil {
		return ""
	}
	r.left = nil
	r.invite(left.call, r.built(r.groupCall(left.group).Encode(left.target, r.hop)), r.tally.count("rejoin"))
	return words("rejoins the call of", left.group.name)
}

func leaveByRefer(r *radio) string {
	session := r.session()
	if session == nil || session.referred == "" {
		return ""
	}
	leave := &decide.Leave{Call: session.referred, Refer: decide.Refer{Subscription: refer.Declined}}
	session.referred = ""
	r.request(r.built(leave.Encode(session.target, r.hop)), nil)
	return words("leaves the call with", leave.Call)
}
