package simulation

import (
	"encoding/binary"
	"time"

	"github.com/mcx/mcx"
	"github.com/mcx/mcx/answermode"
	"github.com/mcx/mcx/datamsg"
	"github.com/mcx/mcx/decide"
	"github.com/mcx/mcx/identity"
	"github.com/mcx/mcx/location"
	"github.com/mcx/mcx/mcdata"
	"github.com/mcx/mcx/mcpttinfo"
	"github.com/mcx/mcx/optional"
	"github.com/mcx/mcx/refer"
	"github.com/mcx/mcx/sipmsg"
)

// An action is something that a user does, with or without the right. It returns what it has done
// in words, or "" if the radio is in no state for it.
type action struct {
	weight int
	do     func(*radio) string
}

var actions = []action{
	{6, changeGroups}, {2, changeAliases}, {1, changeSettings}, {1, affiliateAnother}, {1, logOffForAWhile}, {5, openSession},
	{10, callGroup}, {7, callUser}, {2, callFirstToAnswer}, {2, listen},
	{8, changePriority}, {1, changeSession}, {14, hangUp}, {2, rejoin}, {5, leaveByRefer},
	{8, sendDistress}, {3, askAnotherRadio}, {3, transfer}, {2, forgeResponse},
	{2, locate}, {1, reportPosition}, {2, configureReporting}, {4, sendData},
}

// act has some user do something.
func (d *day) act() {
	total := 0
	for _, a := range actions {
		total += a.weight
	}
	chosen := actions[0]
	for i, roll := 0, d.between(1, total); roll > 0; i++ {
		chosen, roll = actions[i], roll-actions[i].weight
	}
	for range 20 { // look for a radio that can
		r := pick(d.dice, d.radios)
		if d.chance(10) {
			r = pick(d.dice, d.dispatcher().radios)
		}
		if !r.on {
			continue
		}
		if what := chosen.do(r); what != "" {
			d.tally.actions++
			d.note("%s %s", r.name, what)
			return
		}
	}
}

func (d *day) anyUser() *user { return pick(d.dice, d.users) }

func (d *day) anyGroup() *group { return pick(d.dice, d.groups) }

func (r *radio) anotherUser() *user {
	return pick(r.dice, those(r.users, func(u *user) bool { return u != r.owner }))
}

// someGroup is most often one of the user's own.
func (r *radio) someGroup() *group {
	if r.chance(10) {
		return r.anyGroup()
	}
	return pick(r.dice, those(r.groups, func(g *group) bool { return g.has(r.owner) }))
}

func (r *radio) someAccount() *account {
	return &r.accounts[pick(r.dice, []mcx.Service{mcx.MCPTT, mcx.MCPTT, mcx.MCData})]
}

func changeGroups(r *radio) string {
	a := r.someAccount()
	a.groups = r.groupsFor(r.owner)
	r.plan(a.Service, publishGroups)
	return words("wants in", a.Service, a.groups)
}

func changeAliases(r *radio) string {
	a := r.someAccount()
	a.aliases, a.takesOver = some(r.dice, aliases, 60), r.chance(40)
	r.plan(a.Service, publishAliases)
	return words("wants in", a.Service, a.aliases)
}

func changeSettings(r *radio) string {
	r.mode = pick(r.dice, []answermode.Mode{answermode.Automatic, answermode.Manual})
	r.plan(mcx.MCPTT, publishSettings)
	return words("sets the answer mode", r.mode)
}

func affiliateAnother(r *radio) string {
	other := pick(r.dice, r.anotherUser().radios)
	account, groups := other.accounts[mcx.MCPTT].Account, r.groupsFor(other.owner)
	account.Server, other.accounts[mcx.MCPTT].overruled = r.owner.home.psi(), r.now
	r.request(r.encode(account.Affiliate(groups...)), r.tally.count("affiliation by a dispatcher"))
	return words("affiliates", other.name, "to", groups)
}

func logOffForAWhile(r *radio) string {
	r.logOff()
	r.after(3*time.Second+r.upTo(2*time.Minute), r.switchOn)
	return "logs off"
}

func openSession(r *radio) string {
	if r.session() != nil {
		return ""
	}
	r.invite(call{kind: preEstablished}, r.encode(r.accounts[mcx.MCPTT].OpenSession(r.owner.home.sessionPSI(), sdpOffer)), nil)
	return "opens a session"
}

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
		return account.ChatCall(g.id, sdpOffer)
	}
	return account.PrearrangedCall(g.id, sdpOffer)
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
	c := r.accounts[mcx.MCPTT].PrivateCall(callee.id, sdpOffer)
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

func sendDistress(r *radio) string {
	s := r.declare(inMessage, r.someGroup(), pick(r.dice, inMessages))
	r.send(s)
	return words("tells", s.group.name, s.says())
}

func (r *radio) send(s *statement) {
	message := s.Message(s.group.id)
	s.mark(message.Info)
	r.request(r.write(message), nil)
}

func askAnotherRadio(r *radio) string {
	service := pick(r.dice, []decide.RelayedService{
		decide.CallBack, decide.CallBackCancel, decide.GroupSelection, decide.RemoteGroupCall, decide.RemotePrivateCall, decide.Transfer,
	})
	recipient, target := r.anotherUser(), r.anyUser().id
	if service.AboutGroup() {
		target = r.someGroup().id
	}
	m := decide.NewRelayed(service, recipient.id, target)
	if r.owner.forges {
		r.forge(m.Info)
	}
	r.request(r.write(m), nil)
	return words("asks", recipient.name, "for", service, target)
}

func transfer(r *radio) string {
	g := pick(r.dice, those(r.calls(), func(g *dialog) bool { return g.kind == mcpttinfo.Private && g.peer != nil }))
	if g == nil {
		return ""
	}
	target := r.anotherUser()
	r.request(r.write(decide.NewRelayed(decide.Transfer, g.peer.id, target.id)), nil)
	return words("transfers", g.peer.name, "to", target.name)
}

// forgeResponse answers a request that nobody has made. A response needs no right.
func forgeResponse(r *radio) string {
	if !r.owner.forges {
		return ""
	}
	recipient := r.anotherUser()
	m := &decide.Relayed{Info: &mcpttinfo.Info{ResponseType: mcpttinfo.ResponseType(decide.CallBack + "-response")}, Targets: []identity.URI{recipient.id}}
	r.forge(m.Info)
	r.request(r.write(m), nil)
	return words("forges a response to", recipient.name)
}

func locate(r *radio) string {
	targets := []identity.URI{r.anotherUser().id, r.anotherUser().id}
	r.request(r.write(&decide.PositionRequest{Targets: targets, Request: &location.Request{ID: r.newID()}}), nil)
	return words("asks for the position of", targets)
}

func reportPosition(r *radio) string {
	r.report()
	return "reports its position"
}

func configureReporting(r *radio) string {
	target, draft := r.anotherUser(), r.drafts().ConfigureLocation
	if r.chance(50) {
		draft = r.drafts().ConfigureMCPTTLocation
	}
	r.request(r.built(draft(target.id).Encode()), nil)
	return words("configures the reports of", target.name)
}

// newText returns one that has no recipient yet.
func (r *radio) newText() mcdata.Outgoing {
	o := mcdata.Outgoing{Client: r.client, Payloads: []datamsg.Payload{datamsg.Text("Hydrant 4 is dry")}, Request: datamsg.ReportDelivery}
	binary.BigEndian.PutUint64(o.ID.Message[:], r.random.Uint64())
	o.ID.Conversation = o.ID.Message
	return o
}

func (r *radio) sendData(o mcdata.Outgoing) {
	r.request(r.built(o.Encode(r.owner.home.psi(), r.hop, r.now)), nil)
}

func sendData(r *radio) string {
	o := r.newText()
	if r.chance(40) {
		o.Group = r.someGroup().id
	} else {
		o.To = r.anotherUser().id
	}
	if r.chance(30) {
		o.Payloads, o.FileURL = nil, "https://files.invalid/"+r.newID()
		o.Metadata = datamsg.NewMetadata("plan.pdf", 5, r.now.Add(pick(r.dice, []time.Duration{time.Minute, 365 * 24 * time.Hour})))
	}
	r.sendData(o)
	return words("sends data to", o.To+o.Group, o.FileURL)
}
